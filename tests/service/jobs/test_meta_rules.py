import json

import pytest

from tests.support.files import shared

MP1 = {"preset": "macquarie-mp1"}


def by_name(advice):
    return {check["name"]: check for check in advice["meta_rules"]["checks"]}


@pytest.fixture(scope="module")
def tested(production):
    sampling = {
        "sampling.cpue": {"first_year": 10, "sigma": 0.2},
        "sampling.compositions": {
            "first_year": 15,
            "measured": 500,
            "aged_share": 0.3,
            "bin_cm": 20,
        },
    }
    job = production.api.submit(
        kind="mse",
        operating_model={"preset": "macquarie-example", "set": sampling | {"projection_years": 11}},
        procedures={"MP1": MP1},
        scenarios=["reporting_halved"],
        replicates=200,
        export_replicates=1,
    )
    production.api.result(job)
    return job


def advice_on(api, job, scenario, **changes):
    exported = api.ok("GET", f"/v1/jobs/{job}/datasets/1", params={"scenario": scenario})
    dataset = api.ok("POST", "/v1/datasets", json=exported)["id"]
    current = exported["tables"]["tac"][29]["tac_t"]
    request = {"procedure": MP1, "tac_year": 31, "current_tac": current, "reference_job": job}
    return api.run(kind="advice", dataset=dataset, **request | changes)


def test_data_from_the_tested_model_pass_and_every_series_is_computed(api, tested):
    advice = advice_on(api, tested, "base")
    unchecked = {
        name for name, check in by_name(advice).items() if check["status"] == "not_checked"
    }
    assert unchecked <= {
        "revised_data",
        "assessment_due",
        "procedure_review_due",
        "gene_tag_abundance",
    }
    assert advice["meta_rules"]["status"] != "exceptional"
    assert advice["meta_rules"]["pattern"]["comparisons"] == 10 + 10 + 3 + 11
    for name in ("procedure_tested", "tagging_rate", "catch_against_tac", "missing_input"):
        assert by_name(advice)[name]["status"] == "ok"


def test_halved_reporting_is_exceptional_and_thresholds_can_be_set(api, tested):
    advice = advice_on(api, tested, "reporting_halved")
    assert advice["meta_rules"]["status"] == "exceptional"
    assert all(
        point["flagged"] for point in by_name(advice)["cumulative_recaptures"]["series"][:10]
    )
    relaxed = advice_on(api, tested, "reporting_halved", review={"band": 0.01})
    assert relaxed["meta_rules"]["pattern"]["flags"] > advice["meta_rules"]["pattern"]["flags"]
    assert relaxed["tac"] == advice["tac"]
    base, halved = (found["detection"] for found in api.result(tested)["results"])
    assert (base["median_year"], halved["median_year"] < 27) == (None, True)


def test_an_untested_procedure_is_flagged(api, tested):
    advice = advice_on(api, tested, "base", procedure=MP1 | {"set": {"rule.target": 0.04}})
    assert by_name(advice)["procedure_tested"]["status"] == "review"


def test_without_an_mse_the_checks_say_what_they_lack(api, macquarie):
    checks = by_name(
        api.run(kind="advice", dataset=macquarie, procedure=MP1, tac_year=2018, current_tac=450)
    )
    assert (checks["cpue"]["status"], checks["cpue"]["reason"]) == (
        "not_checked",
        "No reference_job is given.",
    )
    assert "length_frequency" in checks["mean_length"]["reason"]
    assert "358 t against a TAC of 450 t" in checks["catch_against_tac"]["reason"]


@pytest.mark.parametrize(
    ("last_year", "status"), [(2009, "ok"), (2010, "review"), (2011, "review")]
)
def test_the_collapse_in_sablefish_tag_returns_is_flagged(api, last_year, status):
    estimator = json.loads(shared("reference/alaska-sablefish-pooled.tmb.json").read_text())[
        "estimator"
    ]
    advice = api.run(
        kind="advice",
        dataset=api.upload(shared("data/alaska-sablefish"))["id"],
        procedure={
            "rule": {"type": "harvest_rate_target", "target": 0.065, "estimator": estimator}
        },
        tac_year=last_year + 1,
        current_tac=12_000,
    )
    assert by_name(advice)["tag_returns"]["status"] == status
