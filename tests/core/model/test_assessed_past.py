"""A change for the future leaves the past as it was, and one for all time says how far it moved it."""

from functools import cache

import numpy as np
import pytest

from tacline.core.assessment.fit import Fit
from tacline.core.assessment.handover import handed_over
from tacline.core.model.changes import Change, Scenario
from tacline.core.model.doubts import scenario_notes
from tacline.core.model.overrides import with_set
from tacline.core.model.projection import project
from tacline.core.model.record import Record
from tacline.core.model.timeline import Timeline
from tacline.core.model.world import World
from tacline.core.replicates.streams import Streams
from tacline.core.specs.base import DataError
from tacline.service.ingest.arrays.observations import to_record
from tacline.service.presets import presets as every_preset
from tests.core.model.test_every_path import numbers
from tests.support import presets
from tests.support.assessments import BIOMASS, histories, one_way_trip, problem
from tests.support.imports import imported
from tests.support.synthesis import Stock

SIGMA, M = "stock.recruitment.sigma", "stock.natural_mortality"
PRESETS = [name for name, each in every_preset().items() if each.kind == "operating_model"]
ASSESSED = ["fitted", "fitted with draws", "imported", "bluefin-like"]
# Written apart from the code's own list.
FOR_THE_FUTURE = ("stock.recruitment.", "sampling.", "projection_years", "fishing.catch_")
ENDINGS = (".share", ".fixed_catch_t", ".max_harvest_rate")
LAYOUT = ("history", "first_", "last_age", "projection", "unfished", "blocks")
LINE = {"name": "line", "selectivity": {"type": "logistic", "at_50": 60, "at_95": 70}}


@cache
def fit():
    """Two fleets that share a catch which names neither, on a stock that starts fished."""
    [(tables, _)] = histories(one_way_trip(0.4))
    tables["catch"] = [row | {"fleet": "all"} for row in tables["catch"]]
    trawl = one_way_trip().fleets[0].model_dump()
    start = one_way_trip(0.4, {"fleets": [trawl, LINE], "history.start_rate": 0.02})
    return Fit.of(problem(to_record(tables), start))


@cache
def case(name):
    if name in PRESETS:
        return presets.model(name, {"projection_years": 2}), Record()
    if name == "imported":
        found = imported({"Report.sso": Stock().report()})
        return found.model, to_record(found.data.tables)
    model, record = handed_over(fit(), None, []), fit().objective.problem.record
    if name == "fitted":
        return model, record
    size, values = model.stock.unfished_spawning_biomass, np.array(model.history.deviations.values)
    draws = [
        {BIOMASS: size * f, SIGMA: 0.4 * f, "history.deviations.values": [*values * f]}
        for f in (0.95, 1.1, 1.2)
    ]
    return with_set(model, {"uncertainty.draws": draws}, keep_past=False), record


def run(model, record, ahead=-1):
    """Up to so many years after the first TAC year."""
    world = World(model, record, Streams(7, 0, 3))
    found = project(world, record, lambda _, tac: tac, until=model.first_tac_year + ahead)
    names = ("depletion", "catch", "harvest_rate", "recruits", "exploitable")
    return np.array([found[name] for name in names])


def settings(model, seed):
    """Each number of the model, with a new value at random."""
    rng = np.random.default_rng(seed)
    for path, value in numbers(model.model_dump(mode="json", include={*_PARTS})):
        if isinstance(value, int):
            yield path, value + 1
        else:
            factor = rng.uniform(1.01, 1.05) if "95" in path else rng.uniform(0.5, 0.95)
            yield path, np.multiply(value, factor).tolist() if value else rng.uniform(0.1, 0.3)


_PARTS = ("stock", "fleets", "fishing", "sampling", "projection_years")


def is_for_the_future(path):
    return path.startswith(FOR_THE_FUTURE) or (path.endswith(ENDINGS) and "stock" not in path)


def held_past(name, changed_models):
    """How many of them the model takes. Each must have the same past."""
    model, record = case(name)
    past, taken = run(model, record), 0
    for path, make in changed_models:
        try:
            changed = make()
            Timeline(changed).check()
        except DataError:
            assert "sampling" in path or not is_for_the_future(path), path
            continue
        np.testing.assert_allclose(run(changed, record), past, 1e-10, err_msg=path)
        taken += 1
    return taken


def ways(model, path, value):
    start = model.first_tac_year
    yield lambda: with_set(model, {path: value})
    if path == "projection_years":
        return
    for years in ({}, {"years": 3}, {"to_year": start + 1}):
        yield lambda years=years: model.under(
            Scenario(set={path: value}, **years).all_changes(start)
        )
    yield lambda: with_set(model, {"changes": [*_dumped(model.changes), {"set": {path: value}}]})
    if isinstance(value, float):
        grid = {path: {"values": [value, 0.9 * value]}}
        if not model.uncertainty.paths():
            yield lambda: with_set(model, {"uncertainty.grid": grid})
        yield lambda: model.under([Change(scale={path: 0.9})])


def _dumped(changes):
    return [each.model_dump(mode="json") for each in changes]


def check_assessed(name, share):
    model, rng = case(name)[0], np.random.default_rng(1)
    future = [(path, value) for path, value in settings(model, 2) if is_for_the_future(path)]
    future += [("fishing.max_harvest_rate", 0.01), ("fishing.allocation", "biomass")]
    future += [("stock.recruitment.bias_correction", False)]
    tried = [(p, way) for p, v in future for way in ways(model, p, v) if rng.random() < share]
    assert held_past(name, tried) > 0.8 * len(tried) > 5


def check_dated(name, share):
    model, rng = case(name)[0], np.random.default_rng(3)
    tried = [
        (path, lambda new={path: value}: model.under([Change(years=50, set=new)]))
        for path, value in settings(model, 4)
        if not any(word in path for word in LAYOUT) and rng.random() < share
    ]
    assert held_past(name, tried) > 0.6 * len(tried) > 2


@pytest.mark.parametrize("name", ASSESSED)
def test_a_setting_for_the_future_leaves_an_assessed_past_however_it_is_given(name):
    check_assessed(name, 0.15)


@pytest.mark.parametrize("name", dict.fromkeys([*PRESETS, *ASSESSED]))
def test_any_change_from_the_first_tac_year_leaves_the_past(name):
    check_dated(name, 0.2)


@pytest.mark.long
@pytest.mark.parametrize("name", dict.fromkeys([*PRESETS, *ASSESSED]))
def test_both_hold_for_every_path_and_way(name):
    check_dated(name, 1)
    if name in ASSESSED:
        check_assessed(name, 1)


@pytest.mark.parametrize("name", ["fitted", "fitted with draws"])
@pytest.mark.parametrize(
    ("given", "leaves"),
    [
        ({SIGMA: 0.9}, None),
        ({"stock.recruitment.multiplier": 0.5, "fleets.line.share": 4.0}, None),
        ({"fleets.1.fixed_catch_t": 300.0}, None),
        ({"stock.recruitment": {"sigma": 0.1}}, {SIGMA: 0.1}),
        ({"fishing": {"allocation": "biomass"}}, {"fishing.allocation": "biomass"}),
        ({"fleets.line": LINE | {"share": 0}}, {"fleets.line.share": 0}),
    ],
)
def test_it_acts_from_the_first_tac_year(name, given, leaves):
    model, record = case(name)
    wanted = run(model.under([Change(from_year=2021, set=leaves or given)]), record, 4)
    assert not np.allclose(wanted, run(model, record, 4))
    for changed in (with_set(model, given), model.under([Change(set=given)])):
        np.testing.assert_allclose(run(changed, record, 4), wanted, 1e-10)
    [note] = {*with_set(model, given, lambda _: record).warnings} - {*model.warnings}
    assert (note.code, note.level) == ("set_from_first_tac_year", "note")


def test_the_last_set_wins_and_a_new_fleet_takes_none_of_the_old_catch():
    model, record = case("fitted")
    twice, once = (
        with_set(with_set(model, {SIGMA: 0.1}), {SIGMA: 0.9}),
        with_set(model, {SIGMA: 0.9}),
    )
    np.testing.assert_allclose(run(twice, record, 4), run(once, record, 4))
    assert not [each for each in twice.warnings if each.is_grave and each not in model.warnings]
    drawn = with_set(twice, {"uncertainty.grid": {SIGMA: {"values": [0.2]}}})
    wanted = run(with_set(model, {SIGMA: 0.2}), record, 4)
    np.testing.assert_allclose(run(drawn, record, 4), wanted)
    more = with_set(model, {"fleets": [*_dumped(model.fleets), LINE | {"name": "pots"}]})
    np.testing.assert_allclose(run(more, record)[:4], run(model, record)[:4], 1e-10)
    assert Timeline(more).at(2021).model.fleets[2].share == 1


def test_a_sigma_that_is_dated_in_the_past_spares_the_fitted_year_classes():
    model, record = case("fitted")
    given = model.history.deviations
    fitted = given.first_year + len(given.values) - model.years[0]
    new, old = (
        run(model.under([Change(from_year=2000, set={SIGMA: 1})]), record),
        run(model, record),
    )
    np.testing.assert_allclose(new[..., :fitted], old[..., :fitted])
    assert not np.allclose(new[3, :, fitted], old[3, :, fitted])


@pytest.mark.parametrize("name", ["fitted", "fitted with draws", "imported"])
def test_a_setting_for_all_time_says_how_far_it_moved_the_past(name):
    model, record = case(name)
    start = model.first_tac_year
    higher = {M: np.multiply(model.stock.natural_mortality, 1.4).tolist()}

    def moved(notes):
        return [each for each in notes if "reaches into the assessed past" in each]

    def in_scenario(**years):
        return moved(scenario_notes(model, model.under([Change(set=higher, **years)]), record))

    changed = with_set(model, higher, lambda _: record)
    [said] = moved(changed.warnings)
    assert (said.level, in_scenario()) == ("serious", [said])
    assert f"from_year {start}" in said
    assert [each.level for each in in_scenario(from_year=start - 5)] == ["note"]
    assert in_scenario(from_year=start) == []
    if name == "imported":  # whose recruits are given, so that no run is random
        old, new = (run(each, record)[0, 0, -1] for each in (model, changed))
        assert f"in {start - 1} from {old:.3f} to {new:.3f}" in said


def test_a_model_that_was_not_assessed_takes_a_setting_for_all_time():
    changed = with_set(presets.model(), {SIGMA: 0.9, "fleets.north.share": 3})
    assert (changed.stock.recruitment.sigma, changed.changes, changed.cautions) == (0.9, [], [])
