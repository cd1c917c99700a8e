"""From a dataset to a fit, its diagnostics and its posterior, and on into the other jobs."""

import numpy as np
import pytest

from tests.support.assessments import BIOMASS, histories, one_way_trip
from tests.support.service import faults

SAMPLED = {"sampling.by_fleet": {"trawl": {"first_year": 2012, "aged": 300}}}
TRUTH = one_way_trip(0.0, SAMPLED)
STOCK = TRUTH.stock.model_dump(
    mode="json", include={"last_age", "natural_mortality", "steepness", "biology"}
)
[(TABLES, DEPLETION)] = histories(TRUTH)
INDEX_ALONE = {name: TABLES[name] for name in ("catch", "cpue")}
TREND = {
    "rule": {
        "type": "combined",
        "terms": [{"name": "c", "type": "cpue_trend", "window": 5, "gain": 1}],
    }
}


def upload(api, tables, last=2020):
    kept = {name: [row for row in rows if row["year"] <= last] for name, rows in tables.items()}
    return api.ok("POST", "/v1/datasets", json={"name": "assessed", "tables": kept})["id"]


def request(api, tables=INDEX_ALONE, last=2020, **more):
    dataset = upload(api, tables, last)
    return {"kind": "assess", "dataset": dataset, "operating_model": {"stock": STOCK}} | more


@pytest.fixture(scope="module")
def posterior(production):
    job = production.api.submit(**request(production.api, draws=150))
    return job, production.api.result(job)


def test_the_biology_and_the_data_are_enough_and_each_assumption_is_said(api, posterior):
    _, found = posterior
    size = found["parameters"][BIOMASS]
    assert (found["converged"], [*found["parameters"]]) == (
        True,
        [BIOMASS, "sampling.indices.cpue.sigma"],
    )
    assert abs(size["value"] - 10_000) < 3 * size["se"] < 2500
    assert size["p05"] < size["median"] < size["p95"]
    assert (size["rhat"] < 1.05, size["ess"] > 400) == (True, True)
    np.testing.assert_allclose(found["depletion"]["median"], DEPLETION, atol=0.08)
    assert [(f["code"], f["level"]) for f in found["operating_model"]["findings"]] == [
        ("fit_assumes_recruitment_sigma", "serious"),
        ("fit_assumes_unfished_start", "note"),
        ("fit_assumes_selectivity", "note"),
        ("fit_assumes_index", "note"),
        ("catch_at_start_of_year", "note"),
    ]
    assert found["warnings"] == [
        each.removeprefix("In its assessment: ") for each in found["operating_model"]["cautions"]
    ]


def test_ages_add_selectivity_and_recruitment_and_the_stored_request_repeats(api):
    tables = TABLES | {"catch": [row | {"fleet": "trawl"} for row in TABLES["catch"]]}
    found = api.result(job := api.submit(**request(api, tables)))
    assert "fleets.trawl.selectivity.at_50" in found["parameters"]
    assert found["recruitment_years"]["to_year"] in range(2015, 2019)
    assert abs(found["depletion"]["value"][-1] - DEPLETION[-1]) < 3 * found["depletion"]["se"][-1]
    again = api.run(**api.ok("GET", f"/v1/jobs/{job}/inputs")["spec"])
    assert (again["parameters"], again["warnings"]) == (found["parameters"], found["warnings"])


@pytest.mark.long
def test_the_draws_are_the_same_in_another_deployment(embedded, posterior):
    found = embedded.api.run(**request(embedded.api, draws=150))
    assert found["operating_model"]["uncertainty"] == posterior[1]["operating_model"]["uncertainty"]


def test_other_jobs_take_the_model_with_its_draws_and_its_data(api, posterior):
    job, fit = posterior
    mse = api.run(kind="mse", operating_model={"job": job}, procedures={"t": TREND}, replicates=150)
    paths = mse["results"][0]["trajectories"]
    for end in ("median", "p05", "p95"):
        np.testing.assert_allclose(paths["depletion"][end][:30], fit["depletion"][end], 1e-6)
        np.testing.assert_allclose(
            paths["regions"]["all"]["spawning_biomass"][end][:30],
            fit["spawning_biomass"][end],
            1e-6,
        )
    assert mse["provenance"]["dataset_id"] == fit["provenance"]["dataset_id"]
    assert set(fit["warnings"]) <= {w.removeprefix("In its assessment: ") for w in mse["warnings"]}

    points = api.run(kind="reference_points", operating_model={"job": job})
    assert points["msy"] == pytest.approx(fit["reference_points"]["msy"]["value"])
    assert points["msy_over_draws"]["median"] == pytest.approx(
        fit["reference_points"]["msy"]["median"], 0.02
    )
    known = {"job": job, "set": {BIOMASS: 20_000}}
    rule = api.run(kind="ccamlr", operating_model=known, replicates=10)
    assert rule["splits"][0]["trajectories"]["spawning_biomass"]["p05"][0] == pytest.approx(20_000)


def test_a_failed_fit_feeds_nothing(api):
    flat = INDEX_ALONE | {
        "cpue": [row | {"index": 1 + row["year"] % 2 / 9} for row in TABLES["cpue"]]
    }
    found = api.result(job := api.submit(**request(api, flat, draws=100)))
    assert (found["operating_model"], found["mcmc"]) == (None, None)
    assert "cannot fix the size" in found["warnings"][0]
    assert api.get(f"/v1/jobs/{job}/report").is_success
    advice = {"kind": "advice", "procedure": TREND, "tac_year": 2021, "current_tac": 900}
    for asked in (
        {"kind": "reference_points", "operating_model": {"job": job}},
        request(api, operating_model={"job": job}),
        advice | {"dataset": upload(api, flat), "assessment_job": job},
    ):
        assert "That fit failed" in faults(api.post("/v1/jobs", json=asked))[0]["message"]


@pytest.mark.long
def test_each_diagnostic_is_the_fit_that_a_user_would_make_by_hand(api):
    def size(**more):
        return api.run(**request(api, **more))["unfished_spawning_biomass"]

    earlier = api.submit(**request(api, last=2018))
    before = api.result(earlier)
    asked = {"restarts": 3, "retrospective": 2, "profiles": [BIOMASS], "bridge_from": earlier}
    asked["sensitivities"] = {"=M": {"set": {"stock.natural_mortality": 0.3}}}
    found = api.result(job := api.submit(**request(api, **asked)))

    assert found["restarts"]["at_best"] == 3
    peels = found["retrospective"]["peels"]
    np.testing.assert_allclose(peels[1]["depletion"], before["depletion"]["value"], 1e-3)
    gaps = [
        p["depletion"][-1] / found["depletion"]["value"][-1 - at] - 1
        for at, p in enumerate(peels, 1)
    ]
    assert found["retrospective"]["mohns_rho"]["depletion"] == pytest.approx(np.mean(gaps))
    profile = found["profiles"][BIOMASS]["objective"]
    assert (np.argmin(profile), (profile[3] + profile[5]) / 2) == (
        4,
        pytest.approx(0.75**2 / 2, rel=0.2),
    )
    higher = size(operating_model={"stock": STOCK | {"natural_mortality": 0.3}})
    assert found["sensitivities"][1]["unfished_spawning_biomass"] == pytest.approx(higher, 1e-3)
    steps = [each["unfished_spawning_biomass"] for each in found["bridge"]]
    ends = [before["unfished_spawning_biomass"]] * 3 + [found["unfished_spawning_biomass"]] * 2
    assert steps == pytest.approx(ends, 1e-3)
    assert "'=M" in api.get(f"/v1/jobs/{job}/tables/sensitivities.csv").text
    assert api.get(f"/v1/jobs/{job}/report").is_success
    assert api.delete(f"/v1/jobs/{earlier}").status_code == 409


@pytest.mark.parametrize(
    ("more", "field", "words"),
    [
        ({"estimate": {"stock.nothing": {}}}, "estimate", "has no 'nothing'"),
        ({"weights": {"age_frequency": 0}}, "weights", "no data named"),
        ({"weights": {"indices": 0}}, "dataset", "nothing to fit"),
        ({"profiles": {"stock.steepness": [0.5, 2]}}, "profiles", "less than or equal to 1"),
        (
            {"sensitivities": {"a": {"set": {"stock.steepness": 0}}}},
            "sensitivities.a",
            "greater than",
        ),
        ({"retrospective": 15, "last": 1999}, "retrospective", "under two years"),
        (
            {"operating_model": {"stock": {"last_age": 9}}},
            "operating_model.stock.natural_mortality",
            "required",
        ),
        ({"operating_model": {"preset": "nothing"}}, "operating_model", "no preset"),
        ({"dataset": "nothing"}, "dataset", "nothing"),
    ],
)
def test_a_fault_is_refused_at_its_field(api, more, field, words):
    fault = faults(api.post("/v1/jobs", json=request(api, **more)))[0]
    assert (fault["field"], words in fault["message"]) == (field, True), fault


def test_an_exported_replicate_is_fitted_as_it_is(api):
    sampling = {"sampling.compositions": {"first_year": 2008, "measured": 500, "bin_cm": 10}}
    model = {
        "preset": "macquarie-2017",
        "set": sampling | {"projection_years": 2, "stock.recruitment.sigma": 0},
    }
    procedures = {"MP1": {"preset": "macquarie-mp1"}}
    job = api.submit(
        kind="mse", operating_model=model, procedures=procedures, replicates=1, export_replicates=1
    )
    truth = api.result(job)["results"][0]["trajectories"]["regions"]
    dataset = api.ok("POST", "/v1/datasets", json=api.ok("GET", f"/v1/jobs/{job}/datasets/1"))["id"]
    model["set"] |= {"first_tac_year": 2020, BIOMASS: 9000}
    found = api.run(kind="assess", dataset=dataset, operating_model=model)
    for region, fitted in found["regions"].items():
        path = fitted["spawning_biomass"]
        assert (
            np.abs(np.subtract(path["value"], truth[region]["spawning_biomass"]["median"][:-1]))
            < 3 * np.array(path["se"])
        ).all()
    assert not any("misses" in warning for warning in found["warnings"])


def test_a_fishery_holds_its_latest_assessment_against_the_mse(api):
    model = one_way_trip(0.3, {"history.deviations": {"first_year": 2012}}).model_dump(mode="json")
    tested = api.submit(kind="mse", operating_model=model, procedures={"t": TREND}, replicates=100)
    fishery = {
        "name": "assessed",
        "dataset": "assessed",
        "procedure": TREND,
        "first_tac_year": 2021,
    }
    fishery |= {"tac_history": [{"year": 2020, "tac_t": 900}], "reference_job": tested}
    api.result(tested)
    api.ok("POST", "/v1/fisheries", json=fishery)

    def statuses(changes):
        fitted = one_way_trip(0.3, changes).model_dump(mode="json")
        years = {"from_year": 2010, "to_year": 2016}
        latest = api.submit(
            **request(
                api,
                operating_model=fitted,
                recruitment_years=years,
                estimate={"sampling.cpue.sigma": {}},
            )
        )
        api.result(latest)
        api.ok("PATCH", "/v1/fisheries/assessed", json={"assessment_job": latest})
        advice = api.ok("POST", "/v1/fisheries/assessed/advice", json={"tac_year": 2021})
        checks = api.result(advice["job"]["id"])["meta_rules"]["checks"]
        assert api.get(f"/v1/jobs/{advice['job']['id']}/report").is_success
        return [check["status"] for check in checks if check["name"].startswith("assess")]

    assert statuses({}) == ["ok"] * 4
    other = {BIOMASS: 30_000, "fleets.trawl.selectivity.at_50": 25}
    assert statuses(other) == ["review", "review", "review", "ok"]


def test_a_set_on_the_fit_keeps_its_past_or_says_how_far_it_moved(api, posterior):
    def codes(values):
        found = api.run(
            kind="reference_points", operating_model={"job": posterior[0], "set": values}
        )
        return {each["code"]: each["message"] for each in found["findings"]}

    fewer = codes({"stock.recruitment.multiplier": 0.8})
    assert ("set_from_first_tac_year" in fewer, "assessed_past_moved" in fewer) == (True, False)
    assert "depletion in 2020 from 0." in codes({"stock.steepness": 0.4})["assessed_past_moved"]
