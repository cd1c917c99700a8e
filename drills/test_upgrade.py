"""Each release itself fills a database and is killed in mid-job. Today's code takes over."""

import io
import json
import subprocess
import sys
import tarfile
from contextlib import ExitStack

import pytest

from tests.releases.test_compatibility import assert_holds
from tests.support.files import ROOT
from tests.support.servers import Postgres, Redis, eventually
from tests.support.service import Deployment
from tools import openapi
from tools.release_fixture import reply

MODEL, MP1 = {"preset": "macquarie-example"}, {"preset": "macquarie-mp1"}
MSE = {
    "kind": "mse",
    "procedures": {"a": MP1, "b": MP1 | {"set": {"rule.target": 0.03}}},
    "replicates": 2000,
}
TUNE = {
    "kind": "tune",
    "procedure": MP1,
    "parameter": "rule.target",
    "bounds": [0.02, 0.05],
    "objective": {"depletion": 0.5, "year": 41, "probability": 0.5},
    "replicates": 600,
}
OPTIMISE = {
    "kind": "optimise",
    "procedure": MP1,
    "parameters": {"rule.target": [0.02, 0.05]},
    "maximise": "mean_catch",
    "subject_to": [{"statistic": "depletion_final", "at_least": 0.5}],
    "replicates": 300,
}
# By commit: 0.1.0, and 0.2.0.
UNFINISHED = {"fcdfaf7": [MSE, TUNE], "a657d9f": [MSE | {"replicates": 6000}, OPTIMISE]}
FILL = """
import json, sys
from tests.support.service import Api
from tools.release_fixture import fill, reply
api = Api(sys.argv[1], headers={"Authorization": "Bearer " + sys.argv[2]})
print(json.dumps({path: reply(api, path) for path in fill(api)}))
"""


@pytest.fixture(scope="module", params=UNFINISHED)
def commit(request):
    return request.param


@pytest.fixture(scope="module")
def release(commit, tmp_path_factory):
    packed = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if packed.returncode:
        pytest.skip(f"this checkout does not have the commit {commit}")
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
        archive.extractall(folder := tmp_path_factory.mktemp("release"), filter="data")
    return folder


def test_the_api_breaks_no_caller_of_that_release(release):
    assert (
        openapi.breaks(json.loads((release / "docs/openapi.json").read_text()), openapi.current())
        == []
    )


@pytest.mark.parametrize("store", ["sqlite", "postgresql"])
def test_its_database_opens_whole_and_its_unfinished_jobs_end(release, commit, store, tmp_path):
    unfinished = UNFINISHED[commit]
    python = ["env", f"PYTHONPATH={release}/src:{release}", sys.executable]
    with ExitStack() as stack:
        settings = {"lease_seconds": 5}
        if store == "postgresql":
            settings["database_url"] = stack.enter_context(Postgres()).url()
            settings["broker_url"] = stack.enter_context(Redis()).url
        with Deployment(tmp_path, [*python, "-m", "tacline"], **settings) as old:
            if store == "postgresql":
                assert old.command("migrate").returncode == 0
            key = old.command("keys", "create", "old", "--role", "admin").stdout.split()[0]
            old.api.headers["Authorization"] = f"Bearer {key}"
            old.serve(processes=2)
            filled = subprocess.run(
                [*python, "-c", FILL, old.url, key], cwd=release, capture_output=True, check=True
            )
            # The MSE gets a worker whenever the search, which is older, waits for a round to end.
            jobs = [
                old.api.submit(operating_model=MODEL, **request) for request in unfinished[::-1]
            ][::-1]

            def states():
                return [old.api.ok("GET", f"/v1/jobs/{job}") for job in jobs]

            eventually(lambda: all(state["progress"] > 0 for state in states()), seconds=120)
            assert [state["status"] for state in states()] == ["running"] * 2

        with Deployment(tmp_path, **settings) as new:
            if store == "postgresql":
                assert new.command("migrate").returncode == 0
            api = new.api
            api.headers["Authorization"] = f"Bearer {key}"
            new.serve(processes=2)
            replies = json.loads(filled.stdout)
            stored = replies.pop("/v1/jobs")["items"]
            for path, then in replies.items():
                assert_holds(reply(api, path), then, path)
            for job in stored:
                assert_holds(api.ended(job["id"]), job, job["kind"])
                assert api.get(f"/v1/jobs/{job['id']}/report").is_success

            (mse, tuned), afresh = (
                map(api.result, jobs),
                [api.run(operating_model=MODEL, **r) for r in unfinished],
            )
            best = "value" if "value" in tuned else "values"
            assert tuned[best] == pytest.approx(afresh[1][best], rel=1e-3)
            for resumed, fresh in zip(mse["results"], afresh[0]["results"], strict=True):
                for name in ("depletion_final", "mean_tac", "aav"):
                    assert resumed["statistics"][name] == pytest.approx(
                        fresh["statistics"][name], rel=1e-3
                    )
            assert mse["comparison"]["ranking"] == ["a", "b"]
            assert all(api.get(f"/v1/jobs/{job}/report").is_success for job in jobs)
