"""One order: the preset, `set`, draws, the model's changes, and then the scenario's."""

from contextlib import nullcontext

import numpy as np
import pytest

from tacline.core.model.changes import Scenario
from tacline.core.model.overrides import with_set
from tacline.core.model.stock_size import drawn_size_notes
from tacline.core.model.timeline import Timeline
from tacline.core.replicates.drawn import batch
from tacline.core.replicates.streams import Streams, block_count
from tacline.core.specs.base import DataError
from tests.support import presets

M, RATIO, REPORTING = (
    "stock.natural_mortality",
    "fishing.catch_ratio",
    "sampling.tags.reporting_rate",
)
BIOMASS = "stock.unfished_spawning_biomass"


def under(scenario, changes=None):
    model = presets.model(changes=changes)
    return model.under(Scenario.model_validate(scenario).all_changes(model.first_tac_year))


def ratios(model, draws=None):
    """The unfished state's, and then each year's."""
    timeline = Timeline(model, draws)
    states = [timeline.base, *map(timeline.at, model.years)]
    return np.array([batch(state.model.fishing.catch_ratio)[0] for state in states])


@pytest.mark.parametrize(
    ("outer", "inner", "years"),
    [
        ({"from_year": 21}, {}, range(21, 42)),
        ({"years": 3}, {}, range(21, 24)),
        ({"to_year": 7}, {}, range(1, 8)),
        ({"from_year": 25}, {"years": 2}, range(25, 27)),
        ({"from_year": 25}, {"to_year": 30}, range(25, 31)),
        ({"from_year": 25, "to_year": 32}, {"from_year": 30}, range(30, 33)),
        ({"from_year": 25}, {"from_year": 10}, range(25, 42)),
        ({"years": 6}, {"from_year": 24}, range(24, 27)),
        ({"to_year": 22}, {"years": 9}, range(21, 23)),
    ],
)
def test_a_scenarios_years_reach_its_nested_changes(outer, inner, years):
    found = ratios(under(outer | {"changes": [inner | {"set": {RATIO: 2}}]}))
    assert np.flatnonzero(found == 2).tolist() == list(years)


def test_a_nested_change_outside_its_scenarios_years_is_refused():
    with pytest.raises(DataError, match="outside its scenario's years"):
        under({"from_year": 30, "changes": [{"to_year": 25, "set": {RATIO: 2}}]})


@pytest.mark.parametrize("seed", range(25))
def test_changes_act_in_the_order_listed_on_top_of_the_draw(seed):
    rng = np.random.default_rng(seed)

    def change():
        first, last = sorted(rng.integers(1, 42, 2).tolist())
        dates = [{}, {"from_year": first}, {"from_year": first, "to_year": last}][rng.integers(3)]
        values = [{"set": {RATIO: 1}}, {"set": {RATIO: 0.7}}, {"scale": {RATIO: 1.25}}]
        return dates | values[rng.choice(3, p=[0.2, 0.2, 0.6])]

    own, scenario = [change() for _ in range(3)], [change() for _ in range(2)]
    expected = np.full(42, 0.9)
    for each in own + scenario:
        years = slice(each.get("from_year", 0), each.get("to_year", 41) + 1)
        expected[years] = each["set"][RATIO] if "set" in each else expected[years] * 1.25
    model = under({"changes": scenario}, {"changes": own})
    np.testing.assert_allclose(ratios(model, {RATIO: np.array([0.9])}), expected)


def test_a_change_may_name_a_field_that_an_earlier_one_left_to_its_default():
    own = [{"from_year": 21, "set": {"fishing": {"catch_cv": 0.1}}}]
    assert ratios(under({"scale": {RATIO: 2}}, {"changes": own}))[-1] == 2


def test_a_whole_is_set_before_its_parts_and_one_value_may_not_undo_another():
    values = {"stock.recruitment.sigma": 0.5, "stock.recruitment": {"autocorrelation": 0.3}}
    found = presets.model(changes=values).stock.recruitment
    assert (found.sigma, found.autocorrelation) == (0.5, 0.3)
    with pytest.raises(DataError, match="would undo"):
        presets.model(changes={"fleets.0.share": 2, "fleets.north.share": 3})


@pytest.mark.parametrize(
    ("uncertainty", "values"),
    [
        ({"grid": {"stock.steepness": {"values": [0.6, 0.8]}}}, {"stock.steepness": 0.3}),
        ({"grid": {"fleets.0.share": {"values": [1, 2]}}}, {"fleets.north.share": 3}),
        ({"draws": [{RATIO: 0.5}, {RATIO: 2}], "draw_weights": [1, 2]}, {"fishing": {}}),
        ({"distributions": {RATIO: {"type": "uniform", "lower": 1, "upper": 2}}}, {RATIO: 1}),
    ],
)
def test_set_replaces_a_parameters_draws(uncertainty, values):
    drawn = presets.model(changes={"uncertainty": uncertainty})
    assert with_set(drawn, values) == presets.model(changes=values)


def test_set_keeps_other_draws_and_those_that_it_gives_itself():
    bluefin = presets.model("bluefin-like")
    assert with_set(bluefin, {"stock.steepness": 0.3}).uncertainty.paths() == [M]
    again = {"stock.steepness": 0.3, "uncertainty.grid": {"stock.steepness": {"values": [0.4]}}}
    assert with_set(bluefin, again).uncertainty.paths() == ["stock.steepness"]
    with pytest.raises(DataError, match="part of the drawn"):
        with_set(bluefin, {f"{M}.3": 0.2})


def test_set_says_when_the_models_own_change_replaces_it():
    [caution] = with_set(presets.model("bluefin-like"), {"sampling.kin.adults": 50}).cautions
    assert "sampling.kin.adults from 2020" in caution


@pytest.mark.parametrize("dates", [{}, {"from_year": 30}])
@pytest.mark.parametrize(
    "uncertainty",
    [
        {"grid": {REPORTING: {"values": [0.3, 0.9]}}},
        {"draws": [{REPORTING: 0.3}, {REPORTING: 0.9}]},
        {"distributions": {REPORTING: {"type": "uniform", "lower": 0.3, "upper": 0.9}}},
    ],
)
def test_a_scaled_draw_must_meet_its_fields_bounds(dates, uncertainty):
    changes = {REPORTING: 0.5, "uncertainty": uncertainty}
    Timeline(under(dates | {"scale": {REPORTING: 1.1}}, changes)).check()
    with pytest.raises(DataError, match=r"times 1.5, can be 1.35.*less than or equal to 1"):
        Timeline(under(dates | {"scale": {REPORTING: 1.5}}, changes)).check()


def test_one_parameter_cannot_be_drawn_under_two_names():
    grid = {f"fleets.{name}.share": {"values": [1, 2]} for name in ("0", "north")}
    with pytest.raises(DataError, match="draw the same parameter"):
        Timeline(presets.model(changes={"uncertainty.grid": grid})).check()


@pytest.mark.parametrize("count", [1, 2, 7, 80, 250, 1000])
def test_any_number_of_replicates_spreads_over_sorted_draws_and_repeats_none_early(count):
    draws = [{RATIO: at / count} for at in range(count)]
    uncertainty = presets.model(changes={"uncertainty.draws": draws}).uncertainty
    blocks = (Streams.of_job(1, at, count) for at in range(block_count(count)))
    taken = np.concatenate([uncertainty.sample(streams)[RATIO] for streams in blocks])
    assert len(set(taken)) == count
    for replicates in (n for n in (20, 50, 200) if n < count):
        quarters = np.histogram(taken[:replicates], np.linspace(0, 1, 5))[0]
        assert np.abs(quarters - replicates / 4).max() <= 2


def test_biology_that_moves_recruitment_at_a_fixed_biomass_gets_a_caution():
    model = presets.model()
    [caution] = with_set(model, {M: 0.155}).cautions
    assert "multiplies unfished recruitment by 1.98" in caution
    assert with_set(model, {"stock.biology.maturity_50_cm": 110}).cautions
    assert not with_set(model, {M: 0.155, BIOMASS: 2000}).cautions
    assert not with_set(model, {M: 0.132}).cautions

    assert drawn_size_notes(with_set(model, {"uncertainty.grid": {M: {"values": [0.13, 0.155]}}}))
    joint = [{M: 0.13, BIOMASS: 3618}, {M: 0.155, BIOMASS: 2000}]
    assert not drawn_size_notes(with_set(model, {"uncertainty.draws": joint}))


AT_50, AT_95 = (f"fleets.north.selectivity.at_{level}" for level in (50, 95))


def uniform(lower, upper):
    return {"type": "uniform", "lower": lower, "upper": upper}


@pytest.mark.parametrize(
    ("uncertainty", "valid"),
    [
        ({"draws": [{AT_50: 45, AT_95: 50}, {AT_50: 85, AT_95: 95}]}, True),
        (
            {"draws": [{AT_50: 45, AT_95: 50}, {AT_50: 70, AT_95: 65}, {AT_50: 85, AT_95: 95}]},
            False,
        ),
        ({"distributions": {AT_50: uniform(85, 90), AT_95: uniform(95, 99)}}, True),
        ({"distributions": {AT_50: uniform(60, 71), AT_95: uniform(70, 90)}}, False),
    ],
)
def test_parameters_that_bound_each_other_are_checked_as_they_are_drawn(uncertainty, valid):
    timeline = Timeline(presets.model(changes={"uncertainty": uncertainty}))
    with nullcontext() if valid else pytest.raises(DataError, match=r"north.*at_50' can be 7"):
        timeline.check()


def test_a_drawn_parameters_own_value_is_named_when_a_change_takes_it_out_of_bounds():
    changes = {"uncertainty.distributions": {REPORTING: uniform(0.3, 0.5)}}
    with pytest.raises(DataError, match="own value"):
        Timeline(under({"scale": {REPORTING: 1.5}}, changes)).check()
