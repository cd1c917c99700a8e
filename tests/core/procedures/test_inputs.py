"""Named indices, mixes, lags, gaps and lengths, in advice and in the loop."""

import numpy as np
import pytest
from pydantic import ValidationError

from tacline.core.data.observations import Catch, Lengths, Observations
from tacline.core.evaluation.loop import closed_loop
from tacline.core.model.record import Record
from tacline.core.procedures.procedure import decide
from tacline.core.replicates.streams import Streams
from tacline.core.specs.base import DataError
from tacline.service.ingest.arrays.export import simulated_tables
from tacline.service.ingest.arrays.observations import to_observations
from tests.support import presets
from tests.support.production import simulate
from tests.support.rules import OMP_2020, advise, data, formula, series
from tests.support.steps import redo

MIX = {"series": {"a": 3, "b": 1}, "reference_from": 2017, "reference_to": 2018}


def read(text, seen, **index):
    return advise(formula(text, indices={"x": index}), seen)


def test_a_mix_weighs_series_that_are_each_over_their_reference_mean():
    seen = data(a=[1, 3, 4, 6], b=[500, 1500, 500, 2000])
    found = read("sum(index('x', 2))", seen, **MIX)
    assert found.tac[0] == pytest.approx((3 * 2 + 0.5) / 4 + (3 * 3 + 2) / 4)
    assert redo(found)["x_reference2"] == 1000


def test_a_mix_by_cv():
    a, b = series([1, 3, 4, 6], 0.2), series([500, 1500, 500, 2000], [0.3, 0.3, 0.3, 0.1])
    found = read("last(index('x', 1))", data(a=a, b=b), **MIX, by_cv=True)
    assert redo(found)["tac"] == pytest.approx((75 * 3 + 100 * 2) / 175)
    unstated = data(a=a, b=series([500, 1500, 500, 2000]))
    failure = read("last(index('x', 1))", unstated, **MIX, by_cv=True).failure[0]
    assert "CV above zero for the index b in 2020" in failure


@pytest.mark.parametrize("years", [1, 2])
def test_a_series_missing_from_a_mix_fails_or_is_said(years):
    seen, text = data(a=[1, 3, 4, 6], b=[500, 1500, 500, None]), f"last(index('x', {years}))"
    assert "the index b" in read(text, seen, **MIX).failure[0]
    found = read(text, seen, **MIX, allowed_gap=1)
    assert redo(found)["tac"] == 3
    assert found.notes == ("There is no value of the index b for 2020.",)


def test_a_series_that_has_stopped_cannot_hide_in_a_mix_with_a_short_window():
    seen = data(a=[1, 3, 4, 6], b=[500, 1500, None, None])
    assert "the index b" in read("last(index('x', 1))", seen, **MIX, allowed_gap=1).failure[0]


def test_a_mix_needs_a_scale():
    with pytest.raises(ValidationError, match="reference_from and reference_to"):
        formula("last(index('x'))", indices={"x": {"series": {"a": 1, "b": 1}}})


def test_each_input_has_its_own_lag():
    procedure = formula(
        "last(index('x', 1)) + last(catch(1)) + last(index('b', 1))",
        indices={"x": {"series": "a", "lag": 2}},
        catch={"lag": 1},
        procedure={"data_lag": 1},
    )
    seen = data([10, 20, 30, 40], a=[1, 2, 3, 4], b=[100, 200, 300, 400])
    assert advise(procedure, seen).tac[0] == 1 + 20 + 300
    assert procedure.rule.needs(2019) == {"indices": 2019, "catch": 2018}


def test_a_slope_over_gaps_is_per_year():
    seen = data(a=[1, None, 5, None, 9, None])
    assert redo(read("slope(index('x', 6))", seen, series="a", allowed_gap=1))["tac"] == 2
    assert (
        "2016, 2018 and 2020 are missing" in read("slope(index('x'))", seen, series="a").failure[0]
    )


def test_an_unknown_series_is_refused_with_those_that_there_are():
    with pytest.raises(DataError, match=r"'trawl' is needed.*The data have 'cpue', 'a'"):
        advise(formula("last(index('trawl'))"), data(cpue=[1], a=[1]))


@pytest.mark.parametrize("preset", ["prince-edward-omp-2020", "bluefin-rh1"])
def test_a_built_in_rule_reads_a_named_index_with_gaps(preset):
    changes = {"rule.index": {"series": "a", "allowed_gap": 1, "lag": 1}, "data_lag": 0}
    if preset == "bluefin-rh1":
        term = {"type": "cpue_trend", "name": "cpue", "window": 3, "gain": 1}
        changes |= {"rule.terms": [term]}
    seen = data(cpue=[9] * 4, a=[1, None, 1.21, 50])
    seen = Observations(**vars(seen) | {"recaptures": series([44] * 6)})
    steps = redo(advise(presets.procedure(preset, changes), seen))
    expected = {"mean_cpue": 1.105} if "omp" in preset else {"cpue_input": np.log(1.1)}
    assert {name: steps[name] for name in expected} == pytest.approx(expected)


def test_lengths():
    trawl = Lengths(2019, np.array([[[1.0, 6, 10, 3], [2, 4, 2, 2]]]), np.array([10.0, 20, 30, 40]))
    line = Lengths(2020, np.array([[[10.0]]]), np.array([55.0]))
    seen = Observations(lengths={"trawl": trawl, "line": line})
    steps = {
        "lc": "first_capture(2)",
        "above": "last(mean_length(1, above=lc))",
        "share": "first(length_share(2, above=30))",
        "tac": "last(mean_length(1))",
    }
    found = redo(advise(formula(steps=steps, lengths={"fleet": "trawl"}), seen))
    assert [found[name] for name in steps] == pytest.approx([20, 27.5, 0.65, 24])
    assert advise(formula(steps=steps), seen).tac[0] == pytest.approx(39.5)


SAMPLED = {
    "projection_years": 8,
    "sampling.indices": {
        "trawl": {"first_year": 2010, "sigma": 0.2, "every": 2, "stated_cv": 0.2},
        "acoustic": {"first_year": 2012, "sigma": 0.1, "level": 500, "stated_cv": 0.1},
    },
    "sampling.by_fleet": {"trotline": {"first_year": 2011, "measured": 400, "every": 3}},
}


def test_the_loop_gives_the_advice_that_its_exported_data_give():
    model = presets.model("prince-edward-like", SAMPLED)
    mix = {"series": {"trawl": 1, "acoustic": 2}, "allowed_gap": 1, "lag": 1, "by_cv": True}
    procedure = formula(
        "mean(catch(2)) * mean(index('x', 3)) * mean(mean_length(4, above=first_capture())) / 85"
        " * (0.05 / mean(brownie('harvest_rate', 3))) ** 0.1",
        indices={"x": mix | {"reference_from": 2012, "reference_to": 2016}},
        lengths={"fleet": "trotline", "allowed_gap": 2},
        brownie={"natural_mortality": 0.13},
    )
    outcome = closed_loop(model, procedure, Record(), Streams(1, 0, 4))
    assert not outcome.failures
    tables = simulated_tables(model, outcome, 2)
    assert {r["year"] % 2 for r in tables["indices"] if r["series"] == "trawl"} == {0}
    assert {r["year"] for r in tables["length_frequency"]} == set(range(2011, 2029, 3))
    tables["catch"] = [{"fleet": "all"} | row for row in tables["catch"]]
    for year in (2021, 2024, 2028):
        tacs = outcome.run.tac[2, year - 1 - model.years.start :]
        advice = decide(procedure, to_observations(tables), year, tacs[:1])
        assert redo(advice)["tac"] == pytest.approx(tacs[1], rel=1e-6)
    assert {"indices.trawl", "indices.acoustic", "lengths.trotline", "catch"} < {
        *outcome.indicators
    }
    assert "brownie harvest_rate" in outcome.errors


@pytest.mark.parametrize(
    ("text", "needed"),
    [("last(index('trawl'))", "sampling.indices.trawl"), ("last(mean_length())", "compositions")],
)
def test_the_model_must_sample_what_the_rule_reads(text, needed):
    with pytest.raises(DataError, match=needed):
        closed_loop(presets.model(), formula(text), Record(), Streams(1, 0, 2))


def test_omp_2020_as_a_formula_gives_the_built_in_rules_tacs():
    model, name = presets.model("prince-edward-like"), "prince-edward-omp-2020"
    built_in, written = (
        closed_loop(model, presets.procedure(name, changes), Record(), Streams(1, 0, 100)).run
        for changes in ({}, {"rule": OMP_2020})
    )
    assert built_in.tac[:, -1].std() > 10
    np.testing.assert_allclose(written.tac, built_in.tac, rtol=1e-12)
    assert (written.at_limit == built_in.at_limit).all()


@pytest.mark.parametrize("spatial", [False, True])
def test_a_formula_reads_the_tag_model_as_the_built_in_rules_do(spatial):
    model = presets.model(changes={"projection_years": 6})
    settings = {"rule.estimator.spatial": spatial, "limits": {}}
    built_in = presets.procedure(changes=settings).model_dump(mode="json")
    built_in["rule"] |= {"type": "hockey_stick", "trigger_biomass_t": 1e5}
    target = built_in["rule"]["target"]
    written = formula(
        f"current_tac * {target} * mean(brownie('biomass', 4)) / 1e5"
        " / mean(brownie('harvest_rate', 4))",
        brownie=built_in["rule"]["estimator"],
        procedure={"interval": 5},
    )
    runs = (
        closed_loop(model, each, Record(), Streams(1, 0, 3)).run.tac
        for each in (written, type(written).model_validate(built_in))
    )
    np.testing.assert_allclose(*runs, rtol=1e-9)


def test_catch_weighted_by_fleet():
    rows = {
        (2019, "all", "kept"): 100.0,
        (2020, "all", "kept"): 80.0,
        (2020, "all", "thrown"): 30.0,
    }
    seen = Observations(catch=Catch.summed(rows))
    found = advise(formula("sum(catch(2))", catch={"fleets": {"kept": 1, "thrown": 0.5}}), seen)
    assert redo(found)["tac"] == 195
    with pytest.raises(DataError, match="a weight for 'thrown' too"):
        advise(formula("sum(catch(2))", catch={"fleets": {"kept": 1}}), seen)


def test_an_index_with_settings_is_still_the_series_of_its_name():
    procedure = formula("last(index('a', 2))", indices={"a": {"allowed_gap": 1}})
    assert advise(procedure, data(cpue=[1, 1], a=[70, None])).tac[0] == 70


def test_a_series_joins_a_mix_when_it_starts():
    found = read("first(index('x'))", data(a=[8, 1, 3, 4, 6], b=[500, 1500, 500, 2000]), **MIX)
    assert redo(found)["tac"] == 4
    assert "b starts in 2017" in found.notes[0]


def test_series_with_different_lags_meet_in_the_years_that_they_share():
    found = read(
        "sum(catch(3) / index('x', 3))", data([10, 20, 30, 40], a=[1, 2, 3, 9]), series="a", lag=1
    )
    assert redo(found)["tac"] == 20 / 2 + 30 / 3


def test_an_estimate_at_first_use_stays_as_it_was():
    steps = {"today": "production('msy')", "tac": "production('msy', as_of=start_data_year)"}
    procedure, seen = (
        formula(steps=steps, production={}, procedure={"start_year": 2001}),
        simulate(1)[0],
    )
    first, later = (redo(advise(procedure, seen, year=year)) for year in (2001, 2011))
    assert later["tac"] == first["tac"] == first["today"] != later["today"]


def test_a_production_model_reads_the_formulas_catch_and_index():
    seen = simulate(1)[0]
    rows = {
        (y, "all", f): t
        for y, t in zip(seen.catch.years, seen.catch.values.ravel(), strict=True)
        for f in "ab"
    }
    split = Observations(
        catch=Catch.summed(rows), cpue=series([1] * 50), indices={"trawl": seen.cpue}
    )
    procedure = formula(
        "production('msy')",
        production={"indices": [{"series": "x"}]},
        indices={"x": {"series": "trawl"}},
        catch={"fleets": {"a": 0.25, "b": 0.75}},
    )
    plain = advise(formula("production('msy')", production={}), seen, year=2011)
    assert advise(procedure, split, year=2011).tac[0] == pytest.approx(plain.tac[0], rel=1e-6)
