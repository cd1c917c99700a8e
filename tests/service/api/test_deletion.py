"""Deleting and pruning, on a service whose API has one connection to its database."""

import json

import pytest

from tests.support.files import MACQUARIE
from tests.support.presets import ADVICE, MP1, mp1_mse
from tests.support.service import Api, QuickDeployment

MSE = mp1_mse(3)
TAC = {"tac": [{"year": 2001, "tac_t": 5}]}


@pytest.fixture(
    scope="module", params=["sqlite", pytest.param("postgresql", marks=pytest.mark.long)]
)
def running(request, postgres, tmp_path_factory):
    url = postgres.new_database() if request.param == "postgresql" else ""
    settings = {"database_url": url} if url else {}
    with QuickDeployment(
        tmp_path_factory.mktemp("deletion"), database_connections=1, **settings
    ) as found:
        found.folder.joinpath("tacline-data").mkdir()
        found.prepare()
        found.serve()
        yield found


def done(api, **request):
    job = api.submit(**request)
    api.result(job)
    return job


def refusal(api, path):
    reply = api.delete(path)
    assert reply.status_code == 409, reply.text
    return reply.json()["detail"]


def test_what_nothing_rests_on_is_deleted_in_order_and_a_version_is_not_used_again(running):
    api = running.api
    dataset, mse = api.upload(MACQUARIE, "passing")["id"], done(api, **MSE)
    request = {"json": ADVICE | {"dataset": dataset, "reference_job": mse.upper()}}
    request["headers"] = {"Idempotency-Key": "again"}
    advice = api.ok("POST", "/v1/jobs", **request)["id"]
    api.result(advice)
    assert advice in refusal(api, f"/v1/jobs/{mse}")
    assert advice in refusal(api, f"/v1/datasets/{dataset}")

    assert api.delete(f"/v1/jobs/{advice}").status_code == 204
    again = api.ok("POST", "/v1/jobs", **request)["id"]
    assert again != advice
    api.result(again)
    for path in (f"/v1/jobs/{again}", f"/v1/jobs/{mse}", f"/v1/datasets/{dataset}"):
        assert [api.delete(path).status_code for _ in range(2)] == [204, 404]
        assert api.get(path).status_code == 404
    assert api.ok("GET", "/v1/diagnostics")["total"] == 0
    assert api.upload(TAC, "passing")["version"] == 2


def test_only_ended_jobs_and_only_with_the_right(running):
    job = running.api.submit(**MSE | {"replicates": 20_000})
    assert "cancel it first" in refusal(running.api, f"/v1/jobs/{job}")
    running.api.ok("POST", f"/v1/jobs/{job}/cancel")
    with Api(
        running.url, headers={"Authorization": f"Bearer {running.new_key('w', 'write')}"}
    ) as writer:
        dataset, own = writer.upload(TAC)["id"], done(writer, **MSE)
        paths = (f"/v1/jobs/{job}", f"/v1/datasets/{dataset}", f"/v1/jobs/{own}")
        assert [writer.delete(path).status_code for path in paths] == [403, 403, 204]


def test_pruning_spares_the_record_and_a_limited_key_can_still_rerun_it(running):
    api = running.api
    versions = [api.upload(MACQUARIE, "kept")["id"] for _ in range(2)]
    modelled, tested_on, loose = (api.upload(TAC, name)["id"] for name in ("a", "b", "c"))
    spec = api.ok("GET", "/v1/presets/macquarie-2017")["spec"]
    spec["history"]["dataset"] = modelled
    api.ok("POST", "/v1/operating-models", json={"name": "m", "spec": spec})
    on_data = {"preset": "macquarie-2017", "set": {"history.dataset": tested_on}}
    old_mse, new_mse, unused = (
        done(api, **MSE | more) for more in ({"operating_model": on_data}, {}, {})
    )
    fishery = {"name": "f", "dataset": "kept", "procedure": MP1, "first_tac_year": 2018}
    fishery |= {"tac_history": [{"year": 2017, "tac_t": 450}], "reference_job": old_mse}
    api.ok("POST", "/v1/fisheries", json=fishery)
    entry = api.ok("POST", "/v1/fisheries/f/advice", json={})
    tac = api.result(entry["job"]["id"])["tac"]
    api.ok("PATCH", "/v1/fisheries/f", json={"reference_job": new_mse})
    kept = {*versions, modelled, tested_on, old_mse, new_mse, entry["job"]["id"]}

    def prune(*options):
        return json.loads(running.command("prune", "--json", *options).stdout)

    assert prune()["deleted"] == []
    planned = prune("--older-than", 0, "--dry-run")
    assert {item["id"] for item in planned["spared"]} == kept
    sizes = {item["id"]: item["bytes"] for item in planned["deleted"]}
    assert sizes[unused] > 20_000 > sizes[loose] > 0
    assert api.get(f"/v1/jobs/{unused}").is_success
    assert prune("--older-than", 0) == planned | {"dry_run": False}
    left = (api.ok("GET", f"/v1/{path}")["items"] for path in ("jobs", "datasets"))
    assert {item["id"] for items in left for item in items} == kept
    assert "fishery's record" in refusal(api, f"/v1/jobs/{entry['job']['id']}")

    key = running.new_key("limited", "write", ["f"])
    with Api(running.url, headers={"Authorization": f"Bearer {key}"}) as limited:
        rerun = limited.ok("POST", f"/v1/fisheries/f/advice/{entry['id']}/rerun", json={})
        assert limited.result(rerun["job"]["id"])["tac"] == tac
