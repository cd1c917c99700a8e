"""How real data join a simulation, and what is said when they do not fit it."""

from functools import cache

import numpy as np
import pytest
from tacline.service.advice.question import answer

from tacline.core.data.observations import Observations, Series
from tacline.core.evaluation.ccamlr import critical_catches
from tacline.core.evaluation.loop import closed_loop, decision_years
from tacline.core.evaluation.mishaps import what_happened
from tacline.core.evaluation.pairing import pairing_notes
from tacline.core.evaluation.statistics import per_replicate
from tacline.core.model.doubts import findings, own_value_notes, scenario_notes
from tacline.core.model.record import Record
from tacline.core.model.world import World
from tacline.core.replicates.streams import Streams
from tacline.service.ingest.arrays.observations import to_record
from tacline.service.presets import presets as shipped
from tests.support import presets
from tests.support.simulation import STEADY, constant_catch, evaluate, simulated_datasets

BIOMASS = "stock.unfished_spawning_biomass"
TAGS, KIN = ["releases", "recaptures"], ["parent_offspring", "half_siblings"]
PAIRS = {
    "macquarie-2017": "macquarie-mp1",
    "prince-edward-like": "prince-edward-omp-2020",
    "bluefin-like": "bluefin-rh1",
}
HOCKEY = {"rule.type": "hockey_stick", "rule": presets.procedure("macquarie-mp2").rule.model_dump()}
HOCKEY |= {"rule.trigger_biomass_t": 30_000}


@cache
def history(name):
    return next(simulated_datasets(presets.model(name), presets.procedure(PAIRS[name])))


def only(name, tables):
    return to_record({table: history(name)[table] for table in tables})


def until(tables, table, column, year):
    return tables | {table: [row for row in tables[table] if row[column] <= year]}


def incomplete(name):
    """The whole record, and records with the gaps that advice allows."""
    tables = history(name)
    yield tables
    if name == "bluefin-like":
        late = until(tables, "gene_tags", "year", 2017)
        yield until(
            until(late, "half_siblings", "cohort2", 2015), "parent_offspring", "capture_year", 2018
        )
    elif name == "prince-edward-like":
        yield {table: rows for table, rows in tables.items() if table != "releases"}
    else:  # an absent row of catch is no closed season
        yield tables | {
            "catch": [row for row in tables["catch"] if row["catch_t"] or row["year"] > 2013]
        }


@pytest.mark.parametrize(
    ("name", "rule", "changes"),
    [
        ("macquarie-2017", "macquarie-mp1", {}),
        ("macquarie-2017", "macquarie-mp2", {"data_lag": 2}),
        ("macquarie-2017", "macquarie-mp2", HOCKEY),
        ("prince-edward-like", "prince-edward-omp-2020", {}),
        *(
            ("bluefin-like", rule, {})
            for rule in shipped()
            if rule.startswith(("bluefin-rh", "bluefin-d"))
        ),
    ],
)
def test_the_first_decision_is_the_advice_on_the_same_data(name, rule, changes):
    model = presets.model(name, {"projection_years": 1, "history.current_tac": 600})
    procedure = presets.procedure(rule, changes | {"limits": {}})
    for tables in incomplete(name):
        record = to_record(tables)
        run = closed_loop(model, procedure, record, Streams(5, 0, 3)).run
        advice = answer(procedure, tables, model.first_tac_year, 600).tac[0]
        np.testing.assert_allclose(run.tac[:, -2], advice, rtol=1e-12)
        assert {each.code for each in pairing_notes(model, procedure, record)} <= {
            "gap_in_rule_input"
        }


def test_simulated_data_fill_in_only_with_a_word_on_why():
    model, procedure = presets.model("macquarie-2017"), presets.procedure(changes={"limits": {}})
    record = to_record(until(history("macquarie-2017"), "recaptures", "recapture_year", 2015))
    assert np.ptp(closed_loop(model, procedure, record, Streams(1, 0, 9), until=2019).run.change)
    [note] = pairing_notes(model, procedure, record)
    assert "no advice for 2018" in note
    assert "2016 is missing" in note


def test_real_recaptures_stand_for_their_years_without_releases():
    record = Record(Observations(recaptures=Series.of(dict.fromkeys(range(2011, 2021), 7))))
    seen = constant_catch(presets.model("prince-edward-like"), 500, 2, ["tags"], record)[1]
    returns = seen.observations().recaptures
    assert (returns.over(range(2011, 2021)) == 7).all()
    assert (returns.over(range(2021, 2025)) > 15).all()


@pytest.mark.parametrize(
    ("tacs", "limit", "fished", "words"),
    [
        ({21: 300, 22: 310}, None, [300, 310], None),
        ({20: 500, 21: 300, 23: 320}, None, [300, 300, 320], "no TAC for 22"),
        ({21: 300, 22: 310}, 21, [300], None),
        ({21: 300, 22: 310}, 20, [], None),
        (dict.fromkeys(range(21, 41), 300), None, [], "leave nothing to decide"),
    ],
)
def test_tacs_already_set_are_fished_before_the_first_decision(tacs, limit, fished, words):
    model, procedure = presets.model(changes={"history.tacs_until": limit}), presets.procedure()
    record, count = Record(tac=tacs), len(fished)
    run = closed_loop(model, procedure, record, Streams(1, 0, 3)).run
    np.testing.assert_allclose(run.catch[:, 20 : 20 + count], [fished] * 3)
    assert decision_years(model, procedure, record) == range(21 + count, 41, 5)
    np.testing.assert_allclose(
        run.tac[:, 20 + count], run.tac[:, 19 + count] * (1 + run.change[:, 0])
    )
    warnings = findings(model, record).warnings
    assert words in warnings[0] if words else not warnings


def test_the_ccamlr_catch_follows_the_tacs_already_set():
    model, record = presets.model(changes=STEADY), Record(tac={21: 2000, 22: 2000})
    after, without = (
        critical_catches(World(model, each, Streams(1, 0, 1)), 0.5, 0.2)[0][0]
        for each in (record, Record())
    )
    assert after < 0.8 * without
    final = constant_catch(model, after, record=record)[0]["depletion"][0, -1]
    assert final == pytest.approx(0.5, abs=1e-4)


def resized(name, factor):
    model = presets.model(name)
    values = {BIOMASS: model.stock.unfished_spawning_biomass}
    values |= {f"history.{n}": getattr(model.history, n) for n in ("numbers_at_age", "recruits")}
    scaled = {path: (factor * np.array(v)).tolist() for path, v in values.items() if v}
    return presets.model(name, scaled | {"changes": []})


@pytest.mark.parametrize(
    ("name", "tables", "words"),
    [
        ("macquarie-2017", TAGS, "tags"),
        ("prince-edward-like", TAGS, "tags"),
        ("bluefin-like", ["gene_tags"], "gene tags"),
        ("bluefin-like", KIN, "kin pairs"),
    ],
)
def test_a_model_passes_its_own_data_and_one_ten_times_too_large_does_not(name, tables, words):
    record = only(name, tables)
    true, large = (findings(resized(name, factor), record) for factor in (1, 10))
    assert true.warnings == []
    assert true.comparisons[0].observed == pytest.approx(true.comparisons[0].expected, rel=0.25)
    [warning] = large.warnings
    first = large.comparisons[0]
    assert f"does not fit the real {words}" in warning
    assert f"({first.observed / first.expected:.2f} times)" in warning
    assert 8 < first.observed / first.expected < 25


@pytest.mark.parametrize("name", ["prince-edward-like", "bluefin-like"])
def test_a_stock_ten_times_too_large_does_not_pass_on_a_noisy_index_alone(name):
    record = only(name, ["cpue"])
    assert findings(resized(name, 1), record).warnings == []
    [warning] = findings(resized(name, 10), record).warnings
    assert "may be far too large" in warning


def test_wide_draws_do_not_hide_a_stock_ten_times_too_large():
    grid = {BIOMASS: {"values": [3618, 36180], "weights": [1, 9]}}
    model = presets.model("macquarie-2017", {"uncertainty.grid": grid})
    assert "does not fit" in findings(model, only("macquarie-2017", TAGS)).warnings[0]


def test_a_job_at_equilibrium_checks_the_models_own_values_and_not_only_its_draws():
    model = presets.model(
        "macquarie-2017", {BIOMASS: 36180, "uncertainty.grid": {BIOMASS: {"values": [3618]}}}
    )
    record = only("macquarie-2017", TAGS)
    assert findings(model, record).warnings == []
    _, apart, misfit = own_value_notes(model, record)
    assert "is 36180, but the draws" in apart
    assert misfit.startswith("With its own values: The model does not fit")


def test_a_late_fall_in_returns_and_a_lack_of_movement_are_misfits():
    def flagged(tables, changes=None):
        found = findings(presets.model("macquarie-2017", changes), to_record(tables))
        return [each.quantity for each in found.comparisons if each.flagged]

    tables = {table: history("macquarie-2017")[table] for table in TAGS}
    assert "recaptures outside their region of release in 1996 to 2017" in flagged(
        tables, {"stock.movement": []}
    )
    late = [
        row
        for at, row in enumerate(tables["recaptures"])
        if row["recapture_year"] < 2016 or at % 5 == 0
    ]
    assert "recaptures in 2016 to 2017" in flagged(tables | {"recaptures": late})


def test_a_dataset_without_the_rules_tables_an_old_tac_and_idle_draws_are_named():
    changes = {"history.dataset": "x", "changes": [{"set": {"stock.steepness": 0.7}}]}
    model = presets.model(
        changes=changes | {"uncertainty.grid": {"stock.steepness": {"values": [0.6]}}}
    )
    record = Record(tac={15: 500})
    assert "has no tag releases" in next(pairing_notes(model, presets.procedure(), record))
    old, idle = findings(model, record).warnings
    assert "TACs end in 15" in old
    assert "draws of stock.steepness have no effect" in idle


def test_a_table_cut_at_some_time_at_liberty_is_no_misfit():
    tables = {table: history("macquarie-2017")[table] for table in TAGS}
    tables["recaptures"] = [
        r for r in tables["recaptures"] if r["recapture_year"] - r["release_year"] <= 2
    ]
    assert findings(presets.model("macquarie-2017"), to_record(tables)).warnings == []


@pytest.mark.parametrize(
    ("factor", "shape", "flagged"),
    [
        (1, lambda at: 0.978**at, []),
        (10, lambda at: 0.978**at, ["trend"]),
        (1, lambda at: 1.08**at, ["trend", "level"]),
        (1, lambda at: 0.978**at * 1.5 ** (-1) ** at, ["scatter"]),
    ],
)
def test_an_index_is_held_against_the_models_trend_level_and_error(factor, shape, flagged):
    record = Record(Observations(cpue=Series.of({2010 + at: 40 * shape(at) for at in range(11)})))
    found = findings(resized("prince-edward-like", factor), record)
    assert [c.quantity.split()[0].strip(",") for c in found.comparisons if c.flagged] == flagged
    assert len(found.warnings) == bool(flagged)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"history": {"first_year": 1996, "dataset": "x"}}, "catch before 1996, 1,360 t"),
        ({"history": {"first_year": 1994, "harvest_rate": 0.01}}, "not fished with the dataset's"),
        ({BIOMASS: 150}, "too small for its historical catch"),
        ({"history.current_tac": 300}, "not from the dataset's 358 t"),
    ],
)
def test_a_history_that_differs_from_the_record_is_named(changes, words):
    record = only("macquarie-2017", ["catch"])
    record.tac[2017] = 358
    model = presets.model("macquarie-2017", {"history.current_tac": None} | changes)
    [warning] = (w for w in findings(model, record).warnings if "collapsed" not in w)
    assert words in warning


@pytest.mark.parametrize("name", [n for n, p in shipped().items() if p.kind == "operating_model"])
def test_the_shipped_models_and_their_scenarios_give_no_warning(name):
    model = presets.model(name)
    assert findings(model, Record()).warnings == []
    for scenario in model.scenarios.values():
        assert scenario_notes(model, model.under(scenario.all_changes()), Record()) == []


def test_a_closed_season_is_not_a_year_without_recaptures():
    closed = {"changes": [{"from_year": 2020, "years": 1, "set": {"fishing.catch_ratio": 0}}]}
    model = presets.model("macquarie-2017", closed | {"projection_years": 5})
    assert what_happened(model, evaluate(model, presets.procedure(), 10)) == []


@pytest.mark.parametrize(
    "values",
    [{"fleets.north.share": 0}, {"fleets.north.share": 0, "fleets.north.fixed_catch_t": 90}],
)
def test_relative_cpue_compares_the_same_fleets(values):
    model = presets.model(changes={"projection_years": 1, "changes": [{"years": 9, "set": values}]})
    found = per_replicate(model, evaluate(model, presets.procedure(), 10))["relative_cpue"]
    np.testing.assert_allclose(found, 1, atol=0.06)
