"""The preset rules: by hand on small series, and against their sources' figures on real files."""

import csv

import numpy as np
import pytest

from tacline.core.data.observations import Lengths, Observations
from tacline.core.estimators.production.fit import fit_production
from tacline.core.specs.base import DataError
from tacline.service.ingest.arrays.observations import to_observations
from tests.support import presets
from tests.support.files import shared
from tests.support.production import simulate
from tests.support.rules import advise, data
from tests.support.steps import redo
from tests.support.uploads import read


def steps(name, seen, current=100, year=2021, changes=None, **parameters):
    changes = (changes or {}) | {f"rule.parameters.{n}": value for n, value in parameters.items()}
    found = advise(presets.procedure(name, changes), seen, current, year)
    assert not found.failed[0], found.failure[0]
    return redo(found)


def real(options=None, **files):
    files = {part: shared(f"data/{path}").read_bytes() for part, path in files.items()}
    return to_observations(read(options, **files).tables)


LENGTHS = {"all": Lengths(2016, np.array([[[1.0, 6, 10, 4]] * 5]), np.array([10.0, 20, 30, 40]))}
SMALL = Observations(**vars(data([50] * 10, [2] * 8 + [1, 3])) | {"lengths": LENGTHS})
TIER_4 = {"reference_from": 2011, "reference_to": 2015, "limit_share": 0.4, "max_catch_t": 999}


@pytest.mark.parametrize(
    ("name", "parameters", "proposed"),
    [
        ("index-slope", {}, 40 * (1 + 0.4 * np.log(1.5**2 * 0.5) / 10)),
        ("index-slope", {"from_catch": 0}, 100 * (1 + 0.4 * np.log(1.5**2 * 0.5) / 10)),
        ("catch-slope", {"gain": 10, "most": 0.1}, 55),
        ("index-target", {}, 25 * (1 + 0.4 / 1.4)),
        ("index-ratio", {"years": 1}, 25 * 3),
        ("ices-rb", {}, 50),
        ("ices-rfb", {"linf_cm": 60, "k": 0.25}, 100 * (29 / 30) * 0.9),
        ("ices-chr", {"linf_cm": 40}, 3 * (3 * 25 + 50 + 50 / 3) / 5 * 0.5),
        ("tier-4", TIER_4 | {"years": 1}, 50 * 2.2 / 1.2),
        ("tier-4", TIER_4 | {"years": 1, "max_catch_t": 70}, 70),
        ("swordfish-mcc11", {"base_t": 100, "tuning": 1}, 115),
    ],
)
def test_by_hand(name, parameters, proposed):
    assert steps(name, SMALL, **parameters)["proposed_tac"] == pytest.approx(proposed)


def test_a_setting_with_no_usual_value_must_be_given():
    with pytest.raises(DataError, match=r"Set a value for rule\.parameters\.linf_cm, rule"):
        presets.procedure("ices-rfb").ready()
    too_fast = {"rule.parameters.linf_cm": 60, "rule.parameters.k": 0.4}
    assert "ices-chr" in advise(presets.procedure("ices-rfb", too_fast), SMALL).failure[0]


def test_a_percentage_is_not_taken_for_a_share():
    with pytest.raises(DataError, match=r"For 40%, write 0\.4"):
        steps("tier-4", SMALL, **TIER_4 | {"years": 1, "limit_share": 40})


def test_the_trigger_is_fixed_at_first_use():
    seen = data(cpue=[2, 2, 2, 2, 2, 2, 1])
    assert steps("ices-rb", seen, changes={"start_year": 2019})["trigger"] == 2.8
    assert steps("ices-rb", seen)["trigger"] == 1.4
    assert "start_year to 2021" in advise(presets.procedure("ices-rb"), seen).notes[0]


@pytest.fixture(scope="module")
def plaice():
    return real(
        {"tables": {"length_frequency": {"units": {"length": "mm"}}}},
        catch="plaice/ple7e_catch.csv",
        cpue="plaice/ple7e_idx.csv",
        length_frequency="plaice/ple7e_length.csv",
    )


@pytest.mark.parametrize(
    ("name", "changes", "parameters", "published"),
    [
        (
            "ices-rfb",
            {"rule.steps.reference_length": "0.75 * 26.4 + 0.25 * linf_cm"},
            {"linf_cm": 58.5, "k": 0.1},
            {"proposed_tac": 1134, "r": 0.738718, "f": 0.927225, "mean_length_2021": 31.91974},
        ),
        ("ices-rb", {}, {}, {"proposed_tac": 643, "trigger": 0.3924721}),
        (
            "ices-chr",
            {"rule.steps.reference_length": 33},
            {},
            {"proposed_tac": 1138, "rate": 2212.27, "lc": 26},
        ),
    ],
)
def test_ices_on_plaice(plaice, name, changes, parameters, published):
    found = steps(name, plaice, 1742, 2023, changes | {"data_lag": 1}, **parameters)
    published = published | {"tac": 1219.4}
    assert {step: found[step] for step in published} == pytest.approx(published, rel=1e-3)


def test_ices_chr_below_its_trigger_with_discards_that_survive():
    path = "plaice/ple7e_WKBPLAICE.csv"
    seen = real({"fleet_columns": ["landings", "discards"]}, catch=path, cpue=path)
    rule = {
        "type": "formula",
        "catch": {"fleets": {"landings": 1, "discards": 0.5}},
        "steps": {
            "rate": '0.66 * mean(catch(from=2003) / index("cpue", from=2003))',
            "recent": 'mean(index("cpue", 2))',
            "b": 'min(1, recent / (3.7 * last(index("cpue", 1, to=2007))))',
            "dead": "recent * rate * b",
            "tac": "dead / (1 - 0.2643168 * 0.5)",
        },
    }
    found = steps("ices-chr", seen, 1219, 2025, {"rule": rule, "data_lag": 1})
    published = {"recent": 0.716437, "rate": 1395.323, "b": 0.690709, "dead": 690, "tac": 795.62}
    assert {step: found[step] for step in published} == pytest.approx(published, rel=1e-3)


def test_swordfish():
    changes = {"rule.indices.abundance.series": "index_2024", "data_lag": 2}
    found = steps("swordfish-mcc11", real(indices="swordfish/index.csv"), 13200, 2025, changes)
    assert found["tac"] == pytest.approx(14769.02, abs=0.01)


DLMTOOL = {
    **{
        f"Islope{at}": ("index-slope", {"gain": gain, "first_cut": cut})
        for at, (gain, cut) in enumerate([(0.4, 0.2), (0.4, 0.3), (0.4, 0.4), (0.2, 0.4)], 1)
    },
    **{
        f"Itarget{at}": ("index-target", {"multiple": multiple, "first_cut": cut})
        for at, (multiple, cut) in enumerate([(1.5, 0), (2, 0), (2.5, 0), (2.5, 0.3)], 1)
    },
    "GB_slope": ("catch-slope", {}),
}


def test_dlmtool():
    stocks = {
        "albacore": (real(tables="albacore/albacore.csv"), 1990),
        "hake": (real(tables="namibian-hake/hake.csv"), 1989),
    }
    rows = [*csv.DictReader(shared("reference/dlmtool-rules.csv").read_text().splitlines())]
    assert len(rows) == 36
    for row in rows:
        (name, parameters), (seen, year) = DLMTOOL[row["mp"]], stocks[row["data"]]
        start = {"start_year": int(row["last_historical_year"]) + 1} if "I" in row["mp"] else {}
        current = float(row["previous_tac"].replace("NA", "1"))
        found = steps(name, seen, current, year, start, **parameters)
        assert found["tac"] == pytest.approx(float(row["tac"]), rel=1e-9), row


def test_bigeye():
    found = steps("bigeye", real(tables="bigeye/mp_example_data.csv"), 94803.09, 2022)
    theirs = {"capacity": 2070639, "biomass": 587079.1, "proposed_tac": 68404.23, "tac": 80582.62}
    assert {step: found[step] for step in theirs} == pytest.approx(theirs, rel=1e-3)


def test_bigeye_cuts_without_a_fit_when_its_index_collapses():
    seen = data([100] * 12, [10] * 5 + [6, 4, 3, 2, 1, 0.5, 0.5])
    assert steps("bigeye", seen, changes={"limits": {}})["tac"] == 85


def test_the_hockey_stick_is_on_the_production_models_own_estimates():
    seen, _ = simulate(1, one_way=True)
    procedure = presets.procedure("production-hockey-stick", {"rule.parameters.trigger": 0.9})
    fit = fit_production(
        procedure.rule.production, Observations(catch=seen.catch, indices={"abundance": seen.cpue})
    )
    share = (fit.depletion.values[0, -1] - 0.1) / 0.8
    assert 0 < share < 1
    expected = 0.8 * share * fit.r[0] / 2 * fit.biomass.values[0, -1]
    assert redo(advise(procedure, seen, year=2011))["tac"] == pytest.approx(expected)


def test_a_production_model_does_not_run_on_past_its_data():
    seen, procedure = simulate(1)[0], presets.procedure("production-hockey-stick")
    with pytest.raises(DataError, match="the catch of 2011"):
        advise(procedure, seen, year=2012)
    stale = Observations(catch=seen.catch, cpue=seen.cpue.up_to(2009))
    assert "no value from 2010 on" in advise(procedure, stale, year=2011).failure[0]
    allowed = {"rule.indices.abundance.allowed_gap": 1}
    assert steps("production-hockey-stick", stale, year=2011, changes=allowed)["tac"] > 0
