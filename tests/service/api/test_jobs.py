from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from tacline.service.api import examples
from tests.support.files import MACQUARIE
from tests.support.service import faults, with_example_datasets
from tests.support.steps import calculate

PRESET = {"preset": "macquarie-mp1"}


def advice(dataset, **changes):
    request = {"procedure": PRESET, "tac_year": 2018, "current_tac": 450}
    return {"kind": "advice", "dataset": dataset, **request, **changes}


def test_advice_has_steps_that_lead_to_its_tac_and_says_what_it_rests_on(each_api):
    dataset = each_api.upload(MACQUARIE)
    reply = each_api.post(
        "/v1/jobs", json=advice(dataset["id"], procedure={"preset": "macquarie-mp2"})
    )
    assert (reply.status_code, reply.json()["status"]) == (202, "queued")
    job = each_api.ok("GET", reply.headers["Location"] + "?wait=60")
    assert (job["status"], job["progress"]) == ("succeeded", 1)

    result = each_api.result(job["id"])
    for step in result["steps"]:
        assert calculate(step["working"]) == pytest.approx(step["value"], rel=1e-5)
    assert (
        result["steps"][-1]["value"] == result["tac"] == pytest.approx(450 * result["multiplier"])
    )
    assert result["estimate"]["harvest_rate"][result["estimate"]["years"].index(2001)] == [0, 0]
    assert result["provenance"]["dataset_sha256"] == dataset["sha256"]
    assert "procedure.rule.estimator.tag_survival" in result["provenance"]["defaults_applied"]
    assert set(result["provenance"]["versions"]) == {"tacline", "numpy", "scipy"}


def test_inline_stored_and_preset_procedures_give_one_tac(api, macquarie):
    spec = api.ok("GET", "/v1/presets/macquarie-mp1")["spec"]
    stored = api.ok("POST", "/v1/procedures", json={"name": "mp", "spec": spec})
    change = {"rule.target": 0.2}
    spec["rule"]["target"] = 0.2
    results = [
        api.run(**advice(macquarie, procedure=procedure))
        for procedure in (spec, {"id": stored["id"], "set": change}, {**PRESET, "set": change})
    ]
    assert {(result["tac"], result["limited_by"]) for result in results} == {(540, "max_change")}


def test_a_stored_spec_repeats_its_job(api, macquarie):
    job = api.submit(**advice(macquarie))
    spec = api.ok("GET", f"/v1/jobs/{job}/inputs")["spec"]
    assert api.run(**spec)["steps"] == api.result(job)["steps"]


def test_a_region_added_later_does_not_change_past_advice(api, macquarie):
    files = {path.stem: path.read_bytes() for path in MACQUARIE.glob("*.csv")}
    files["releases"] += b"2016,East,500\n"
    files["recaptures"] += b"2016,East,2017,East,9\n"
    files["catch"] += b"2017,East,new,50\n"
    grown = api.ok("POST", "/v1/datasets", data={"name": "grown"}, files=files)["id"]
    past = {"procedure": {"preset": "macquarie-mp2"}, "tac_year": 2015}
    assert (
        api.run(**advice(grown, **past))["steps"] == api.run(**advice(macquarie, **past))["steps"]
    )


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"dataset": "nope"}, "dataset", "no dataset"),
        ({"current_tac": -1}, "current_tac", "greater than"),
        ({"reference_job": "nope"}, "reference_job", "no job"),
        ({"tac_year": True}, "tac_year", "whole number"),
        ({"tac": 5}, "tac", "no such field"),
        ({"procedure": {"preset": "nope"}}, "procedure", "macquarie-mp1"),
        ({"procedure": {"id": str(uuid4())}}, "procedure", "no procedure"),
        ({"procedure": {**PRESET, "sett": {}}}, "procedure.sett", "no such field"),
        ({"procedure": {**PRESET, "set": {"rule.target": 2}}}, "procedure", "rule.target"),
        ({"procedure": {**PRESET, "set": {"rule.targt": 0.1}}}, "procedure", "rule.targt"),
        ({"procedure": {**PRESET, "set": {"rul.target": 0.1}}}, "procedure", "no 'rul'"),
        (
            {
                "procedure": {
                    "rule": {"type": "harvest_rate_target", "target": 0.1, "estimator": {}}
                }
            },
            "procedure.rule.estimator.natural_mortality",
            "required",
        ),
        (
            {
                "procedure": {
                    "preset": "macquarie-mp2",
                    "set": {
                        "rule.estimator.reporting_rate": {
                            "default": 1,
                            "changes": [{"rate": 0.5, "region": "Nord"}],
                        }
                    },
                }
            },
            "procedure.rule.estimator.reporting_rate",
            "'Nord'",
        ),
    ],
)
def test_a_bad_request_names_its_field(api, macquarie, changes, field, words):
    [fault] = faults(api.post("/v1/jobs", json=advice(macquarie) | changes))
    assert fault["field"] == field
    assert words in fault["message"]


def test_a_job_says_which_tables_its_dataset_lacks(api):
    dataset = api.upload({"tac": [{"year": 2017, "tac_t": 450}]})["id"]
    assert (
        "releases, recaptures" in faults(api.post("/v1/jobs", json=advice(dataset)))[0]["message"]
    )


def test_data_that_stop_early_and_a_failed_fit_give_no_tac(api, macquarie):
    empty = {
        "releases": [{"year": 2010, "released": 50}],
        "recaptures": [{"release_year": 2010, "recapture_year": 2017, "recaptured": 0}],
    }
    for request, cause in (
        (advice(macquarie, tac_year=2020), "2018 is missing"),
        (advice(api.upload(empty)["id"]), "no tag was recaptured"),
    ):
        job = api.ended(api.submit(**request))
        assert job["status"] == "failed"
        assert cause in job["error"]
        reply = api.get(f"/v1/jobs/{job['id']}/result")
        assert reply.status_code == 409
        assert cause in reply.json()["detail"]


def test_one_idempotency_key_makes_one_job(each_api):
    request, key = advice(each_api.upload(MACQUARIE)["id"]), {"Idempotency-Key": uuid4().hex}
    with ThreadPoolExecutor(5) as pool:
        replies = list(
            pool.map(lambda _: each_api.post("/v1/jobs", json=request, headers=key), range(5))
        )
    assert len({(reply.status_code, reply.headers["Location"]) for reply in replies}) == 1
    other = each_api.post("/v1/jobs", json=request | {"tac_year": 2017}, headers=key)
    assert faults(other)[0]["field"] == "Idempotency-Key"


def test_uploads_and_procedures_honour_idempotency_keys(api):
    key = {"Idempotency-Key": uuid4().hex}
    for path, body in (
        ("/v1/datasets", {"data": {"name": "once"}, "files": {"tac": b"year,tac_t\n2001,5"}}),
        ("/v1/procedures", {"json": examples.PROCEDURES["target"]["value"]}),
    ):
        assert api.ok("POST", path, headers=key, **body) == api.ok(
            "POST", path, headers=key, **body
        )


@pytest.mark.parametrize(
    ("method", "path", "body", "status"),
    [
        ("GET", "/v1/jobs/nope", None, 404),
        ("GET", "/v1/jobs/%00", None, 404),
        ("GET", "/v1/nothing", None, 404),
        ("DELETE", "/v1/jobs", None, 405),
        ("GET", "/v1/jobs?limit=0", None, 422),
        ("POST", "/v1/jobs", "{", 422),
        ("POST", "/v1/jobs", "[]", 422),
        ("POST", "/v1/jobs", '{"kind": "advice", "current_tac": NaN}', 422),
        ("POST", "/v1/jobs", '{"kind": "\\ud800"}', 422),
        ("POST", "/v1/datasets", '{"name": "a", "name": "b", "tables": {}}', 422),
    ],
)
def test_errors_are_problem_details(api, method, path, body, status):
    reply = api.request(method, path, content=body, headers={"Content-Type": "application/json"})
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.status_code == reply.json()["status"] == status


@pytest.mark.long
def test_every_example_in_the_openapi_document_works(api):
    paths, ran = api.ok("GET", "/openapi.json")["paths"], 0
    for path in sorted(paths):
        content = paths[path].get("post", {}).get("requestBody", {}).get("content", {})
        for example in content.get("application/json", {}).get("examples", {}).values():
            created = api.ok("POST", path, json=with_example_datasets(api, example["value"]))
            ran += 1
            if path == "/v1/jobs":
                api.result(created["id"])
    assert ran >= 10
