"""`tacline.run`, as a notebook or a script uses it."""

import asyncio
import csv
import io
import json
from types import SimpleNamespace

import numpy as np
import pytest

import tacline
from tacline.worker import local

YEARS = range(2010, 2020)
CATCH = [{"year": year, "catch_t": 812.125} for year in YEARS]
CPUE = [{"year": year, "index": 1.125 if year < 2018 else 2.25} for year in YEARS]
REQUEST = {
    "kind": "advice",
    "procedure": {"preset": "index-ratio"},
    "tac_year": np.int64(2020),
    "current_tac": 800,
}
TAC = 812.125 * 2 / 1.4  # the last two years' index is 2, and the mean of the last five is 1.4


class Frame:
    """As much of a data frame as is used."""

    index = SimpleNamespace(names=[None])

    def __init__(self, rows):
        self.rows, self.columns = rows, list(rows[0])

    def to_dict(self, orient):
        return self.rows


def test_rows_and_frames_give_a_result_by_attribute_and_key_inside_an_event_loop():
    cpue = Frame([row | {"cv": np.nan if row["year"] > 2010 else np.float32(0.25)} for row in CPUE])

    async def cell():
        return tacline.run(REQUEST | {"dataset": {"catch": CATCH, "cpue": cpue}})

    found = asyncio.run(cell())
    assert found.tac == found["tac"] == pytest.approx(TAC)
    assert json.loads(json.dumps(dict(found)))["steps"][0]["name"] == found.steps[0].name
    assert "tac" in found.tables()["summary"]
    assert float(next(csv.DictReader(io.StringIO(found.csv("summary"))))["tac"]) == found.tac
    with pytest.raises(AttributeError, match="It has findings, warnings"):
        _ = found.msy
    with pytest.raises(tacline.RefusedError, match="it has summary"):
        found.rows("absent")


def test_a_folder_mixes_with_rows_and_its_unused_files_are_told(tmp_path):
    (tmp_path / "catch.csv").write_text("year,catch_t\n" + "".join(f"{y},812.125\n" for y in YEARS))
    (tmp_path / "effort.csv").write_text("year,hooks\n")
    found = tacline.run(REQUEST, dataset={"tables": tmp_path, "cpue": CPUE})
    assert found.tac == pytest.approx(TAC)
    assert any(each.endswith("effort.csv.") for each in found.warnings)


def test_faults_are_exceptions(tmp_path):
    for data, words in [
        ({"catch": [{"year": 2010, "catch_t": -1}]}, "catch, row 1, catch_t"),
        ({"catch": {"year": [2010]}}, "a list of rows"),
        (tmp_path / "absent", "There is no folder or file"),
    ]:
        with pytest.raises(tacline.RefusedError, match=words):
            tacline.run(REQUEST, dataset=data)
    with pytest.raises(tacline.JobError) as raised:
        tacline.run(REQUEST, dataset={"catch": CATCH, "cpue": CPUE}, set={"tac_year": 2040})
    assert raised.value.job.status == "failed"


def test_a_further_process_does_work(monkeypatch):
    monkeypatch.setattr(local, "_WORTH_MORE_PROCESSES_SECONDS", -1)
    monkeypatch.setattr(local.Runner, "run_next", lambda _: None)  # this one does none
    found = tacline.run(REQUEST, 2, dataset={"catch": CATCH, "cpue": CPUE})
    assert found.tac == pytest.approx(TAC)


def test_a_client_takes_the_same_request_and_its_address_from_the_environment(
    production, monkeypatch
):
    monkeypatch.setenv("TACLINE_URL", production.url)
    monkeypatch.setenv("TACLINE_API_KEY", production.key)
    with tacline.Client() as client:
        job = client.submit(REQUEST | {"dataset": {"catch": CATCH, "cpue": Frame(CPUE)}}).id
        client.wait(job)
        [summary] = client.rows(job, "summary")
        assert summary["tac"] == client.result(job).tac == pytest.approx(TAC)
        assert client.tables(job)["summary"] == list(summary)
        assert client.csv(job, "summary") == client.table(job, "summary")
        assert client.table(job, "steps").startswith("step,working,value")
