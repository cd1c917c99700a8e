"""Fish, tags and the index carry their past through a change."""

import numpy as np
import pytest

from tacline.core.model.record import Record
from tacline.core.model.timeline import Timeline
from tacline.core.model.world import World
from tacline.core.replicates.streams import Streams
from tests.support import presets
from tests.support.simulation import STEADY, constant_catch

FEMALE = "stock.biology.sexes.female"
EXACT_INDEX = STEADY | {"sampling.cpue": {"first_year": 5, "sigma": 0.0}}


def lengths(changes):
    """The females' mean and standard deviation, each [year, age]."""
    model = presets.model(changes={"changes": changes, "projection_years": 100})
    timeline = Timeline(model)
    return np.array([timeline.at(y).schedules.lengths for y in model.years])[:, :, 0, 0].swapaxes(
        0, 1
    )


def observed(changes, source, count=1, tac=400):
    model = presets.model(changes=changes)
    return getattr(constant_catch(model, tac, count, [source])[1].observations(), source)


def test_a_cohort_adds_each_years_increment_to_the_length_it_has():
    mean, _ = lengths([{"from_year": 21, "years": 4, "set": {f"{FEMALE}.k": 0.03}}])
    length = 165 * (1 - np.exp(-0.057 * (10 - 0.19)))  # at age 10, at the start of year 21
    for later in range(1, 12):
        length += (165 - length) * (1 - np.exp(-(0.03 if later <= 4 else 0.057)))
        assert mean[20 + later, 9 + later] == pytest.approx(length)


@pytest.mark.parametrize("values", [{"k": 0.02}, {"linf_cm": 100}, {"cv": 0.05}, {"t0": 3}])
def test_no_cohort_shrinks_and_new_ones_end_on_the_new_curve(values):
    values = {f"{FEMALE}.{name}": value for name, value in values.items()}
    found, always = lengths([{"from_year": 21, "set": values}]), lengths([{"set": values}])
    assert (found[:, 1:, 1:-1] >= found[:, :-1, :-2]).all()
    np.testing.assert_allclose(found[:, -1, :-1], always[:, -1, :-1], rtol=1e-9)
    np.testing.assert_allclose(found[:, -1, -1], always[:, -1, -1], rtol=0.01)


def test_slower_growth_does_not_take_biomass_away_at_once():
    model = presets.model(changes=STEADY)
    slower = model.under(model.scenarios["slower_growth"].all_changes())
    base, changed = (constant_catch(each, 400)[0]["depletion"][0] for each in (model, slower))
    assert changed[20] == pytest.approx(base[20], rel=1e-12)
    assert 0.97 < changed[21] / base[21] < 1
    assert changed[-1] < 0.85 * base[-1]


def old_cohorts_returns(change):
    """Expected returns after year 20 of the tags of year 12, as a share of the unchanged model's."""
    many = STEADY | {"sampling.tags.tags_per_tonne": 1000, "sampling.tags.overdispersion": 1}
    changed, base = (
        observed(many | {"changes": changes}, "tags", 20).recaptured[:, 1, :, 10:14].sum((0, 1, 3))
        for changes in ([change], [])
    )
    return changed / base


def test_a_year_of_shedding_takes_its_own_toll_for_good():
    change = {"from_year": 21, "years": 1, "set": {"sampling.tags.shedding_rate": 0.2}}
    np.testing.assert_allclose(old_cohorts_returns(change), 1 - (1 - np.exp(-0.2)) ** 2, atol=0.004)


def test_a_fish_keeps_the_number_of_tags_that_it_was_released_with():
    values = {"sampling.tags.shedding_rate": 0.2, "sampling.tags.tags_per_fish": 1}
    expected = 1 - (1 - np.exp(-0.2 * np.arange(1, 5))) ** 2
    np.testing.assert_allclose(
        old_cohorts_returns({"from_year": 21, "set": values}), expected, atol=0.004
    )


def log_recruits(changes, years, count=4000):
    """[replicate, year], over unfished recruitment, which steepness 1 makes the curve's."""
    world = World(
        presets.model(changes={"stock.steepness": 1} | changes), Record(), Streams(1, 0, count)
    )
    found = []
    for _ in range(years):
        world.fish_history()
        found.append(np.log(world.numbers[..., 0].sum((1, 2)) / world.unfished.recruits))
    return np.stack(found, axis=1)


@pytest.mark.parametrize("given", ["recruits", "numbers_at_age"])
def test_simulated_recruits_go_on_from_the_last_assessed_deviation(given):
    unfished = World(presets.model(), Record(), Streams(1, 0, 1)).unfished
    weak = {
        "recruits": [unfished.recruits[0], 0.4 * unfished.recruits[0]],
        "numbers_at_age": (unfished.numbers[0] * ([0.4] + [1] * 51)).tolist(),
    }
    spec = {"stock.recruitment": {"sigma": 0.5, "autocorrelation": 0.8}}
    found = log_recruits(spec | {f"history.{given}": weak[given]}, 4)[
        :, 2 * (given == "recruits") :
    ]
    for later in (1, 2):
        expected = 0.8**later * (np.log(0.4) + 0.125) - 0.125
        assert found[:, later - 1].mean() == pytest.approx(expected, abs=0.02)
    assert found[:, 0].std() == pytest.approx(0.5 * 0.6, rel=0.04)


def test_a_new_sigma_sizes_new_shocks_and_keeps_the_mean():
    spec = {"stock.recruitment": {"sigma": 0.2, "autocorrelation": 0.8}}
    change = {"changes": [{"from_year": 4, "set": {"stock.recruitment.sigma": 0.8}}]}
    before, after = log_recruits(spec | change, 3)[:, 1:].T
    assert np.polyfit(before, after, 1)[0] == pytest.approx(0.8, abs=0.1)
    assert np.exp(after).mean() == pytest.approx(1, abs=0.025)


@pytest.mark.parametrize(
    "values", [{"power": 0.5}, {"measure": "numbers"}, {"fleets": ["south"]}], ids=str
)
def test_the_index_does_not_jump_when_its_form_changes(values):
    values = {f"sampling.cpue.{name}": value for name, value in values.items()}
    changed, always = (
        observed(EXACT_INDEX | {"changes": [dates | {"set": values}]}, "cpue").values[0]
        for dates in ({"from_year": 21}, {})
    )
    np.testing.assert_allclose(changed[:16], observed(EXACT_INDEX, "cpue").values[0, :16])
    np.testing.assert_allclose(changed[15:] / changed[15], always[15:] / always[15])


def test_a_step_within_the_years_that_set_the_level_leaves_earlier_ones_alone():
    step = {"changes": [{"from_year": 15, "scale": {"sampling.cpue.catchability": 2}}]}
    ratio = observed(EXACT_INDEX | step, "cpue").values / observed(EXACT_INDEX, "cpue").values
    np.testing.assert_allclose(ratio[0], np.where(np.arange(5, 42) < 15, 1, 2))


SURVEY = {"name": "survey", "region": "North", "share": 0}
SURVEY["selectivity"] = {"type": "logistic", "at_50": 40, "at_95": 60}


@pytest.mark.parametrize(
    ("closure", "index", "has_value"),
    [
        ({"fishing.catch_ratio": 0}, {"fleets": ["north", "south"]}, False),
        ({"fleets.north.share": 0}, {"fleets": ["north"]}, False),
        ({"fleets.north.share": 0}, {"fleets": ["north", "south"]}, True),
        ({"fishing.catch_ratio": 0}, {"fleets": ["survey"]}, True),
        ({"fishing.catch_ratio": 0}, {"fleets": ["north"], "survey": True}, True),
    ],
)
def test_a_fleet_that_catches_nothing_gives_no_cpue_and_a_survey_goes_on(closure, index, has_value):
    changes = {
        "fleets": [*presets.model().model_dump()["fleets"], SURVEY],
        "sampling.cpue": {"first_year": 5, "sigma": 0.1, **index},
        "changes": [{"from_year": 25, "to_year": 27, "set": closure}],
    }
    series = observed(changes, "cpue", 3)
    missing = [
        year for year, v in zip(series.years, series.values.T, strict=True) if np.isnan(v).any()
    ]
    assert missing == ([] if has_value else [25, 26, 27])


def test_a_fleet_that_has_left_the_fishery_is_no_survey():
    index = {"sampling.cpue": {"first_year": 2005, "sigma": 0.1, "fleets": ["AT trawl"]}}
    monitoring = constant_catch(presets.model("macquarie-2017", index), 450, 1, ["cpue"])[1]
    assert np.flatnonzero(np.isfinite(monitoring.observations().cpue.values[0])).tolist() == [
        0,
        1,
        2,
        3,
    ]
