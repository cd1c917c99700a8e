"""From files to advice, an MSE and their reports, in both deployments.

`make test-lowest` and `make test-newest` run this on other versions of Python and the libraries.
"""

import json

import openpyxl
import pytest

from tacline.service.api import examples
from tests.support.files import MACQUARIE
from tests.support.servers import Postgres, Redis, eventually
from tests.support.service import Deployment, faults, with_example_datasets

MP1 = {"preset": "macquarie-mp1"}


@pytest.fixture(scope="module", params=["embedded", "production"])
def running(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    if request.param == "embedded":
        with Deployment(folder) as found:
            found.serve("--data", "the data?%20")
            yield found
        return
    with (
        Postgres() as postgres,
        Redis() as redis,
        Deployment(folder, database_url=postgres.url(), broker_url=redis.url) as found,
    ):
        assert found.command("migrate").returncode == 0
        found.production()
        yield found


def test_advice_and_its_schedule(running):
    api = running.api
    dataset = api.upload(MACQUARIE, "macquarie")["id"]
    advice = api.run(kind="advice", dataset=dataset, procedure=MP1, tac_year=2018, current_tac=450)
    assert advice["tac"] == 360
    assert advice["estimate"]["converged"]
    fishery = {"name": "f", "dataset": "macquarie", "procedure": MP1, "first_tac_year": 2018}
    fishery |= {"tac_history": [{"year": 2017, "tac_t": 450}], "schedule": {"date": "01-01"}}
    api.ok("POST", "/v1/fisheries", json=fishery)
    assert (
        eventually(lambda: api.ok("GET", "/v1/fisheries/f")["latest_advice"])["tac"]
        == advice["tac"]
    )


def test_an_mse_of_several_shards(running):
    request = {"operating_model": {"preset": "macquarie-example"}, "procedures": {"MP1": MP1}}
    [found] = running.api.run(kind="mse", **request, replicates=600)["results"]
    assert found["statistics"]["depletion_final"]["median"] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("name", examples.JOBS)
def test_every_kind_of_job_and_its_report(running, name):
    api = running.api
    request = with_example_datasets(api, examples.JOBS[name]["value"])
    job = api.submit(**request | ({"replicates": 10} if "replicates" in request else {}))
    api.result(job)
    assert api.get(f"/v1/jobs/{job}/report").is_success
    assert api.delete(f"/v1/jobs/{job}").status_code == 204


def test_workbooks_refusals_documents_and_commands(running, tmp_path):
    api, book = running.api, openpyxl.Workbook()
    book.active.append(["year", "tac_t"])
    book.active.append([2001, 5])
    book.save(tmp_path / "tac.xlsx")
    done = running.command(
        "upload", "x", tmp_path / "tac.xlsx", "--json", url=running.url, api_key=running.key
    )
    assert json.loads(done.stdout)["tables"]["tac"]["rows"] == 1, done.stderr
    model = {"preset": "macquarie-example", "set": {"history.catch_t": {"a": ["1"], "b": ["1"]}}}
    [fault] = faults(
        api.post("/v1/jobs", json={"kind": "reference_points", "operating_model": model})
    )
    assert "catch_t.a.0" in fault["message"]
    assert "catch_t.b" not in fault["message"]
    assert all(api.get(path).is_success for path in ("/", "/docs", "/openapi.json", "/metrics"))
    assert "prune" in running.command("--help").stdout
