import json
import shutil

import pytest
from typer.testing import CliRunner

from tacline.cli.main import app
from tests.support.files import MACQUARIE, ROOT
from tests.support.servers import free_port

ADVICE = ROOT / "examples/walkthrough/advice.toml"


@pytest.fixture
def tacline(production):
    def invoke(*arguments):
        settings = {
            "TACLINE_URL": production.url,
            "TACLINE_API_KEY": production.key,
            "TACLINE_PATIENCE_SECONDS": "0",
        }
        return CliRunner().invoke(
            app, list(map(str, arguments)), env=settings, catch_exceptions=False
        )

    return invoke


def test_a_job_gives_the_same_result_with_and_without_a_server(tacline):
    job = tacline("submit", ADVICE).stdout.strip()
    remote, local = (
        json.loads(tacline(*c, "--json").stdout) for c in (("wait", job), ("run", ADVICE))
    )
    assert remote["steps"] == local["steps"]
    assert tacline("fetch", job, "--table", "steps").stdout.startswith("step,working,value")
    assert f"TAC for 2018: {remote['tac']:.1f} t" in tacline("fetch", job).stdout


def test_the_files_of_a_job_never_become_a_fisherys_newest_data(tacline, api, tmp_path):
    official = api.upload(MACQUARIE, "official")["id"]
    fishery = {"name": "guarded", "dataset": "official", "procedure": {"preset": "macquarie-mp1"}}
    fishery |= {"first_tac_year": 2018, "tac_history": [{"year": 2017, "tac_t": 450}]}
    api.ok("POST", "/v1/fisheries", json=fishery)
    shutil.copytree(MACQUARIE, tmp_path / "official")
    job = tacline("submit", ADVICE, "--set", f"dataset={tmp_path / 'official'}").stdout.strip()
    trial = api.result(job)["provenance"]["dataset_id"]
    assert api.ok("GET", f"/v1/datasets/{trial}")["name"] == "official (what-if)"
    assert api.ok("GET", "/v1/fisheries/guarded")["dataset_id"] == official


def test_exit_codes(tacline, tmp_path):
    failing = tacline("submit", ADVICE, "--set", "tac_year=2030").stdout.strip()
    assert (
        tacline("wait", failing).exit_code,
        tacline("run", ADVICE, "--set", "tac_year=2030").exit_code,
    ) == (1, 1)

    (tmp_path / "tac.csv").write_text("year,tac_t\n2001,-5\n")
    refused = tacline("upload", "bad", tmp_path)
    assert (refused.exit_code, "tac, row 2, tac_t" in refused.stderr) == (2, True)
    assert tacline("run", ADVICE, "--set", "current_tac=lots").exit_code == 2
    assert tacline("submit", tmp_path / "absent.toml").exit_code == 2
    assert (
        tacline("upload", "x", MACQUARIE, "--url", f"http://127.0.0.1:{free_port()}").exit_code == 3
    )

    request = {
        "kind": "ccamlr",
        "operating_model": {"preset": "macquarie-2017"},
        "replicates": 20_000,
    }
    (tmp_path / "long.json").write_text(json.dumps(request))
    long = tacline("submit", tmp_path / "long.json").stdout.strip()
    assert tacline("wait", long, "--timeout", 0).exit_code == 4
    assert tacline("cancel", long).stdout.strip() == "cancelled"
    assert tacline("wait", long).exit_code == 1

    job = tacline("submit", ADVICE).stdout.strip()
    assert [tacline("wait", job, "--fail-on", s).exit_code for s in ("review", "exceptional")] == [
        5,
        0,
    ]
