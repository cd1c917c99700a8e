"""Past each limit comes a refusal, from an API that runs under a cap on its memory."""

import io
import json
import resource
import zipfile

import openpyxl
import psutil
import pytest

from tests.support.large import large_model
from tests.support.service import QuickDeployment, faults

SPARE_BYTES, SECONDS = 1_500_000_000, 60
MSE = {
    "kind": "mse",
    "operating_model": {"preset": "macquarie-example"},
    "procedures": {"MP": {"preset": "macquarie-mp1"}},
}


@pytest.fixture(scope="module")
def capped(postgres, tmp_path_factory):
    settings = {"database_url": postgres.new_database(), "broker_url": "memory://"}
    with QuickDeployment(
        tmp_path_factory.mktemp("capped"), max_upload_mb=10, max_queued_jobs=2, **settings
    ) as running:
        running.prepare()
        process = psutil.Process(running.start_api().pid)
        if hasattr(resource, "prlimit"):
            most = process.memory_info().vms + SPARE_BYTES
            resource.prlimit(process.pid, resource.RLIMIT_AS, (most, most))
        running.api.timeout = SECONDS
        yield running.api
        assert running.api.get("/healthz").is_success


def zip_bomb():
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/a.xml", "w") as part,
    ):
        for _ in range(51):
            part.write(bytes(10**7))
    return buffer.getvalue()


def far_cell():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "year", 1
    book.save(buffer)
    return buffer.getvalue()


def lines(header, rows):
    return lambda: "\n".join([header, *rows]).encode()


@pytest.mark.parametrize(
    ("content", "status", "words"),
    [
        (lambda: bytes(11 * 10**6), 413, "10 MB"),
        (zip_bomb, 413, "unpack"),
        (far_cell, 413, "stray cell"),
        (lambda: b"PK\x03\x04 broken", 422, "damaged"),
        (lambda: b"year,released\n" + b"," * 5 * 10**6, 422, "characters"),
        pytest.param(
            lambda: b"year,released\n" + b"1,1\n" * 2_000_010,
            422,
            "2,000,000",
            marks=pytest.mark.long,
        ),
        (lines("year,released", ["2001,5", "20016,5"]), 422, "20016"),
        (lines("year,released", ["1,5", "2300,5"]), 422, "span 150"),
        (lines("year,region,released", [f"2001,r{at},5" for at in range(5000)]), 422, "the most"),
    ],
    ids=range(9),
)
def test_files(capped, content, status, words):
    reply = capped.post("/v1/datasets", data={"name": "x"}, files={"releases": content()})
    assert (reply.status_code, words in reply.json()["detail"]) == (status, True), reply.text


def test_a_body_that_hides_its_length(capped):
    chunks = (b" " * 10**6 for _ in range(11))
    assert (
        capped.post(
            "/v1/jobs", content=chunks, headers={"Content-Type": "application/json"}
        ).status_code
        == 413
    )


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("[" * 100_000 + "]" * 100_000, "32 levels"),
        ("[" * 40 + "]" * 40, "32 levels"),
        (json.dumps(MSE | {"replicates": 10**9}), "20000"),
        (
            json.dumps(
                MSE
                | {
                    "replicates": 20_000,
                    "scenarios": ["overcatch"] * 99,
                    "procedures": {str(at): {"preset": "macquarie-mp2"} for at in range(50)},
                }
            ),
            "CPU hours",
        ),
        (
            json.dumps(
                MSE
                | {
                    "operating_model": {
                        "preset": "macquarie-example",
                        "set": {"first_tac_year": 2021},
                    }
                }
            ),
            "200 years",
        ),
    ],
    ids=range(5),
)
def test_requests(capped, body, words):
    reply = capped.post("/v1/jobs", content=body, headers={"Content-Type": "application/json"})
    assert (reply.status_code, words in reply.json()["detail"]) == (422, True), reply.text


def test_queued_jobs_per_key(capped):
    first, _ = (capped.submit(**MSE) for _ in range(2))
    refused = capped.post("/v1/jobs", json=MSE)
    assert (refused.status_code, "Retry-After" in refused.headers) == (429, True)
    capped.ok("POST", f"/v1/jobs/{first}/cancel")
    assert capped.post("/v1/jobs", json=MSE).status_code == 202


def test_a_dry_run_stores_nothing(capped):
    form = {"name": "dry", "dry_run": "true", "options": '{"decimal": ","}'}
    reply = capped.post(
        "/v1/datasets", data=form, files={"tac": b"Limits\nYear;TAC\n2001;1.234\nTotal;1.234"}
    )
    reading = reply.json()["tables"]["tac"]["reading"]
    assert (reply.status_code, reading["delimiter"], reading["columns"]["tac_t"]) == (
        200,
        ";",
        "TAC",
    )
    assert reading["rows_left_out"] == {"above the header": 1, "total": 1}
    assert capped.ok("GET", "/v1/datasets?name=dry")["total"] == 0


def with_set(values):
    return MSE | {"operating_model": {"preset": "macquarie-example", "set": values}}


def scenarios(count):
    return {str(at): {"years": 9, "set": {"fishing.catch_ratio": at / 20}} for at in range(count)}


LONG = large_model(1, 10, 99, 100)
LENGTHS = {"compositions": {"first_year": 1, "measured": 1000, "aged_share": 0.5}}
EXPORTED = large_model(history=100, projection=5)
EXPORTED["sampling"] |= LENGTHS
MANY = {str(at): {"preset": "macquarie-mp1", "set": {"interval": 50}} for at in range(50)}


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (
            with_set({"history.recruits": ["1"] * 250_000}),
            "history.recruits: A list may have 20,000",
        ),
        (MSE | dict.fromkeys(map(str, range(3000))), "An object may have 2,000"),
        (with_set({"history.recruits": [0] * 4_000_000}), "4,000,000 values"),
        (
            MSE
            | {
                "operating_model": LONG,
                "procedures": MANY,
                "scenarios": scenarios(28),
                "runs": 50,
                "replicates": 50,
            },
            "values in its result",
        ),
        (MSE | {"operating_model": EXPORTED, "export_replicates": 10}, "MB of memory"),
        (
            MSE
            | {
                "scenarios": {
                    "more": {
                        "set": {
                            "stock.last_age": 150,
                            "sampling.compositions": LENGTHS["compositions"]
                            | {"bin_cm": 1, "measured": 100_000},
                        }
                    }
                },
                "export_replicates": 10,
            },
            "MB of memory",
        ),
        (
            MSE | {"procedures": MANY, "scenarios": scenarios(9), "replicates": 20_000},
            "GB of storage",
        ),
    ],
    ids=range(7),
)
def test_memory_and_storage_are_estimated_before_a_job_is_accepted(capped, request_, words):
    body = json.dumps(request_, separators=(",", ":"))
    reply = capped.post("/v1/jobs", content=body, headers={"Content-Type": "application/json"})
    assert (reply.status_code in (413, 422), words in reply.json()["detail"]) == (True, True), (
        reply.text
    )


def test_a_list_or_a_map_reports_only_its_first_bad_item(capped):
    history = {
        "first_year": 1,
        "recruits": ["1"] * 20_000,
        "catch_t": {str(at): ["1"] * 9 for at in range(2000)},
    }
    reply = capped.post("/v1/jobs", json=MSE | {"operating_model": LONG | {"history": history}})
    fields = [fault["field"].removeprefix("operating_model.history.") for fault in faults(reply)]
    assert fields == ["catch_t.0.0", "recruits.0"]
