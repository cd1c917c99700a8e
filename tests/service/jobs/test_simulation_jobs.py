import csv
import io
from itertools import pairwise

import numpy as np
import pytest

from tests.support.files import MACQUARIE
from tests.support.service import faults

EXAMPLE, MP1, MP2 = ({"preset": f"macquarie-{name}"} for name in ("example", "mp1", "mp2"))
OBJECTIVE = {"depletion": 0.5, "year": 41, "probability": 0.5}


def mse(**changes):
    request = {"operating_model": EXAMPLE, "procedures": {"MP1": MP1}, "replicates": 20, "seed": 7}
    return {"kind": "mse", **request, **changes}


def tune(**changes):
    request = {"operating_model": EXAMPLE, "procedure": MP1, "parameter": "rule.target"}
    request |= {"bounds": [0.02, 0.05], "objective": OBJECTIVE, "replicates": 100, "seed": 7}
    return {"kind": "tune", **request, **changes}


def table(api, path):
    return list(csv.DictReader(io.StringIO(api.get(path).text)))


@pytest.mark.long
def test_the_tuned_presets_reproduce_the_worked_example(api):
    result = api.run(**mse(procedures={"MP1": MP1, "MP2": MP2}, replicates=1000))
    for found in result["results"]:
        statistics, paths = found["statistics"], found["trajectories"]
        assert 0.59 < paths["depletion"]["median"][paths["years"].index(20)] < 0.63
        assert statistics["depletion_final"]["median"] == pytest.approx(0.5, abs=0.005)
        assert 0.045 < statistics["aav"]["median"] < 0.08
        assert statistics["max_change_probability"] < 0.03
        tac = [paths["tac"]["median"][year - 1] for year in (20, 21, 26, 31, 36)]
        assert tac[1] > tac[0]
        assert tac[2] > tac[3] > tac[4]
        assert statistics["failed_fit_share"] == 0
        assert all(result["definitions"][name] for name in statistics)


def test_one_worker_and_several_give_identical_results(production, embedded):
    request = mse(replicates=450, scenarios=["low_recruitment+overcatch"])
    one, several = (running.api.run(**request)["results"] for running in (embedded, production))
    assert [found["scenario"] for found in one] == ["base", "low_recruitment+overcatch"]
    assert one == several


@pytest.mark.parametrize("procedure", [MP1, MP2], ids=["MP1", "MP2"])
def test_a_decision_in_the_loop_is_the_advice_on_its_exported_data(api, procedure):
    job = api.submit(**mse(procedures={"MP": procedure}, export_replicates=2))
    tacs = api.result(job)["results"][0]["trajectories"]["tac"]["runs"][1]
    dataset = api.ok("POST", "/v1/datasets", json=api.ok("GET", f"/v1/jobs/{job}/datasets/2"))
    for year in (21, 26, 31, 36):
        advice = api.run(
            kind="advice",
            dataset=dataset["id"],
            procedure=procedure,
            tac_year=year,
            current_tac=tacs[year - 2],
        )
        assert advice["tac"] == pytest.approx(tacs[year - 1], rel=1e-10)


def test_a_real_fishery_starts_from_its_own_advice_and_keeps_its_data(api):
    dataset = api.upload(MACQUARIE)
    sampling = {"first_year": 2018, "measured": 200, "aged_share": 0.2}
    changes = {"history": {"first_year": 1994, "dataset": dataset["id"]}, "projection_years": 6}
    model = {"preset": "macquarie-2017", "set": changes | {"sampling.compositions": sampling}}
    job = api.submit(**mse(operating_model=model, export_replicates=1))
    result = api.result(job)
    paths = result["results"][0]["trajectories"]
    advice = api.run(
        kind="advice", dataset=dataset["id"], procedure=MP1, tac_year=2018, current_tac=450
    )
    first = paths["years"].index(2018)
    assert (paths["tac"]["p05"][first], paths["tac"]["p95"][first]) == pytest.approx(
        [advice["tac"]] * 2
    )
    assert paths["catch"]["median"][first - 1] == pytest.approx(104.1 + 28.5 + 225.0)
    assert result["provenance"]["dataset_sha256"] == dataset["sha256"]

    exported = api.ok("GET", f"/v1/jobs/{job}/datasets/1")
    rows = exported["tables"]["recaptures"]
    real = sum(
        int(row["recaptured"]) for row in csv.DictReader((MACQUARIE / "recaptures.csv").open())
    )
    assert sum(row["recaptured"] for row in rows if row["recapture_year"] < 2018) == real
    assert any(row["release_year"] < 2015 and row["recapture_year"] > 2020 for row in rows)
    assert {"length_frequency", "age_length"} < set(
        api.ok("POST", "/v1/datasets", json=exported)["tables"]
    )


def test_per_replicate_values_download_as_csv(api):
    job = api.submit(**mse(replicates=130))
    found = api.result(job)["results"][0]
    replicates = table(api, f"/v1/jobs/{job}/replicates.csv")
    assert [int(row["replicate"]) for row in replicates] == list(range(1, 131))
    assert (
        np.median([float(row["aav"]) for row in replicates]) == found["statistics"]["aav"]["median"]
    )
    first = [
        row for row in table(api, f"/v1/jobs/{job}/trajectories.csv") if row["replicate"] == "1"
    ]
    assert [float(row["tac"]) for row in first] == found["trajectories"]["tac"]["runs"][0]
    assert api.get(f"/v1/jobs/{job}/datasets/1").status_code == 409


def test_failed_fits_and_shortfalls_are_in_the_warnings(api):
    changes = {"sampling.tags.tags_per_tonne": 0.002, "history.current_tac": 9000}
    warnings = " ".join(api.run(**mse(operating_model=EXAMPLE | {"set": changes}))["warnings"])
    assert "decisions kept the old TAC" in warnings
    assert "could not be caught in full" in warnings


def test_a_tuned_procedure_meets_its_objective_in_an_mse_with_the_same_seed(api):
    tuned = api.run(**tune())
    assert tuned["procedure"]["rule"]["target"] == tuned["value"] == tuned["trace"][-1]["value"]
    ordered = sorted(tuned["trace"], key=lambda trial: trial["value"])
    assert all(a["achieved"] >= b["achieved"] for a, b in pairwise(ordered))
    statistics = {"thresholds": [{"depletion": 0.5, "year": 41}]}
    found = api.run(
        **mse(procedures={"x": tuned["procedure"]}, replicates=100, statistics=statistics)
    )
    assert found["results"][0]["statistics"]["probability_above"] == {"0.5 in 41": 0.5}
    assert tuned["achieved"] == 0.5


def test_tuning_takes_a_path_into_the_model_and_says_when_bounds_miss(api):
    tuned = api.run(
        **tune(parameter="operating_model.fishing.catch_ratio", bounds=[0.5, 2], replicates=20)
    )
    assert tuned["value"] == pytest.approx(1, abs=0.15)
    job = api.ended(api.submit(**tune(bounds=[0.01, 0.02], replicates=20)))
    assert (job["status"], "do not bracket" in job["error"]) == ("failed", True)


def test_reference_points_of_a_stored_model(api):
    spec = api.ok("GET", "/v1/presets/macquarie-example")["spec"]
    stored = api.ok("POST", "/v1/operating-models", json={"name": "example", "spec": spec})
    found = api.run(kind="reference_points", operating_model={"id": stored["id"]})
    assert (found["yield_at_target"], found["msy"]) == pytest.approx((455, 588), rel=0.03)
    assert max(found["curve"]["yield_t"]) <= found["msy"] + 1e-6
    double = {"id": stored["id"], "set": {"stock.unfished_spawning_biomass": 2 * 3618}}
    assert api.run(kind="reference_points", operating_model=double)["msy"] == pytest.approx(
        2 * found["msy"]
    )


def test_the_ccamlr_rule_with_catch_splits(api):
    splits = {
        "60:40": {
            "fixed_t": {"AT longline": 250},
            "shares": {"NMR longline": 60, "SMR longline": 40},
        },
        "north": {"shares": {"NMR longline": 1}},
    }
    request = {"kind": "ccamlr", "operating_model": {"preset": "macquarie-2017"}, "replicates": 200}
    found = api.run(**request, splits=splits)
    assert 400 < found["tac"] == found["target_catch"] < 600
    assert found["splits"][1]["tac"] != found["tac"]
    for split in found["splits"]:
        assert split["depletion_final"]["median"] == pytest.approx(0.5, abs=0.002)
    strict = api.run(**request, limit=0.49)
    assert (strict["binding"], strict["splits"][0]["risk"]) == (
        "limit",
        pytest.approx(0.1, abs=0.006),
    )


def test_advice_overtakes_a_long_mse_which_can_then_be_cancelled(api, macquarie):
    job = api.submit(**mse(procedures={"MP2": MP2}, replicates=20_000))
    api.run(kind="advice", dataset=macquarie, procedure=MP1, tac_year=2018, current_tac=450)
    running = api.ok("GET", f"/v1/jobs/{job}")
    assert (running["status"], running["progress"] < 0.5) == ("running", True)
    assert api.ok("POST", f"/v1/jobs/{job}/cancel")["status"] == "cancelled"


@pytest.mark.parametrize(
    ("request_", "field", "words"),
    [
        (mse(scenarios=["nope"]), "scenarios", "low_recruitment"),
        (mse(scenarios={"x": {"set": {"stock.steepness": 3}}}), "scenarios.x", "stock.steepness"),
        (
            mse(operating_model=EXAMPLE | {"set": {"sampling.tags": None}}),
            "procedures.MP1",
            "sampling.tags",
        ),
        (mse(statistics={"depletion_years": [2035]}), "statistics", "1 to 41"),
        (mse(operating_model=MP1), "operating_model", "macquarie-example"),
        (mse(replicates=0), "replicates", "1"),
        (tune(parameter="rule.type"), "parameter", "not a number"),
        (tune(bounds=[0.02, 5]), "bounds", "rule.target"),
        (tune(objective=OBJECTIVE | {"year": 10}), "objective.year", "22 to 41"),
    ],
)
def test_a_bad_simulation_is_refused_before_it_is_queued(api, request_, field, words):
    [fault] = faults(api.post("/v1/jobs", json=request_))
    assert fault["field"] == field
    assert words in fault["message"]
