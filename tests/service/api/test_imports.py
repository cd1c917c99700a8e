import json

import pytest

from tests.support import casal, synthesis
from tests.support.imports import zipped


def sent(api, files, **fields):
    return api.post("/v1/imports", data=fields, files=[("files", each) for each in files.items()])


def test_an_import_is_stored_reported_and_ready_for_jobs(api):
    report = synthesis.Stock().report().replace("Line1", "<b>Line")
    reply = sent(api, {"Report.sso": report.encode()}, name="<i>made up")
    assert reply.status_code == 201, reply.text
    found = reply.json()
    assert api.ok("GET", reply.headers["Location"]) == found
    assert api.ok("GET", "/v1/imports", params={"name": "<i>made up"})["items"] == [found]
    page = api.get(f"/v1/imports/{found['id']}/report").text
    assert "&lt;b&gt;Line" in page
    assert "<b>Line" not in page
    assert "<i>made" not in page

    model, comparison = {"id": found["operating_model"]}, found["comparison"]
    assert api.run(kind="reference_points", operating_model=model)["msy"] == pytest.approx(
        comparison["msy"]["ours"]
    )
    result = api.run(kind="ccamlr", operating_model=model, replicates=20, years=10)
    depletion = result["splits"][0]["trajectories"]["depletion"]["median"]
    assert depletion[:15] == pytest.approx(comparison["depletion"]["source"], rel=1e-3)
    assert any("no MCMC draws" in each for each in result["warnings"])
    assert api.delete(f"/v1/datasets/{found['dataset']}").status_code == 409


def test_a_refused_import_stores_nothing(api):
    files = casal.Stock().files()
    for parts, fields in (
        ({"run.zip": zipped({"fit.txt": files["fit.txt"]})}, {}),
        ({"run.zip": zipped(files)[:-50]}, {}),
        ({"run.zip": zipped(files)}, {"cpue": "absent"}),
        ({"run.zip": zipped(files)}, {"runs": '{"absent": 1}'}),
    ):
        assert sent(api, parts, name="refused", **fields).status_code == 422
    for resource in ("imports", "datasets", "operating-models"):
        assert api.ok("GET", f"/v1/{resource}?name=refused")["total"] == 0


def test_the_command_sends_a_folder(embedded, tmp_path):
    (tmp_path / "parts").mkdir()
    for name, text in casal.Stock().files().items():
        (tmp_path / name).write_text(text)
    page = tmp_path / "proof.html"
    done = embedded.command(
        "import", "folder", tmp_path, "--json", "--report", page, "--url", embedded.url
    )
    found = json.loads(done.stdout)
    assert found["comparison"]["spawning_biomass"]["largest_error"] < 1e-3
    assert (
        embedded.api.ok("GET", f"/v1/operating-models/{found['operating_model']}")["name"]
        == "folder"
    )
    assert "Import of folder" in page.read_text()
