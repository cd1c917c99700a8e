import json
from uuid import uuid4

from tests.support.files import MACQUARIE
from tests.support.servers import eventually
from tests.support.service import Api, Deployment, QuickDeployment, faults

POINTS = {"kind": "reference_points", "operating_model": {"preset": "macquarie-example"}}


def holder(running, role, fisheries=()):
    key = running.new_key(uuid4().hex, role, fisheries)
    return Api(running.url, headers={"Authorization": f"Bearer {key}"})


def test_every_route_but_the_health_checks_needs_a_key(production):
    paths = production.api.ok("GET", "/openapi.json")["paths"] | {
        "/docs": {"get": 0},
        "/openapi.json": {"get": 0},
    }
    for headers in ({}, {"Authorization": "Bearer tacline_wrong"}, {"Authorization": "Basic !"}):
        with Api(production.url, headers=headers) as stranger:
            found = {
                (p, stranger.request(m, p).status_code)
                for p, methods in paths.items()
                for m in methods
            }
        assert {pair for pair in found if pair[1] != 401} == {("/healthz", 200), ("/readyz", 200)}


def test_roles(production):
    reader, writer = holder(production, "read"), holder(production, "write")
    assert [c.post("/v1/jobs", json=POINTS).status_code for c in (reader, writer)] == [403, 202]
    assert reader.get("/v1/jobs").status_code == 200
    assert [c.post("/v1/fisheries", json={}).status_code for c in (writer, production.api)] == [
        403,
        422,
    ]


def test_a_browsers_password_reads_but_never_writes(production):
    with Api(production.url) as browser:
        prompt = browser.get("/", headers={"Accept": "text/html"}).headers["WWW-Authenticate"]
        assert prompt.startswith("Basic")
        assert browser.get("/", auth=("me", production.key)).status_code == 200
        assert browser.post("/v1/jobs", json=POINTS, auth=("me", production.key)).status_code == 401


def test_a_limited_key_sees_only_its_fisheries_and_their_data(production):
    api, made = production.api, {}
    for side in ("ours", "theirs"):
        name = uuid4().hex
        dataset = api.upload(MACQUARIE, name)["id"]
        spec = {
            "procedure": {"preset": "macquarie-mp1"},
            "tac_history": [{"year": 2017, "tac_t": 450}],
        }
        api.ok(
            "POST",
            "/v1/fisheries",
            json={"name": name, "dataset": name, "first_tac_year": 2018, **spec},
        )
        job = api.ok("POST", f"/v1/fisheries/{name}/advice")["job"]["id"]
        procedure = {"name": "shared name", "spec": api.result(job)["procedure"]}
        made[side] = name, dataset, job, api.ok("POST", "/v1/procedures", json=procedure)["id"]
    limited = holder(production, "admin", [made["ours"][0]])

    for side, status in (("ours", 200), ("theirs", 404)):
        name, dataset, job, _ = made[side]
        paths = [f"/v1/fisheries/{name}{rest}" for rest in ("", "/advice", "/decisions", "/events")]
        paths += [f"/v1/datasets/{dataset}{rest}" for rest in ("", "/tables/catch.csv")]
        paths += [
            f"/v1/jobs/{job}{rest}"
            for rest in ("", "/result", "/inputs", "/tables", "/tables/steps", "/tables/steps.csv")
        ]
        assert {
            limited.get(path).status_code for path in [*paths, f"/v1/diagnostics?fishery={name}"]
        } == {status}
    totals = [
        limited.ok("GET", f"/v1/{name}")["total"]
        for name in ("fisheries", "datasets", "jobs", "procedures")
    ]
    assert totals == [1, 1, 1, 0]
    assert {d["job_id"] for d in limited.ok("GET", "/v1/diagnostics?limit=500")["items"]} == {
        made["ours"][2]
    }

    ours, (name, dataset, job, procedure_id) = made["ours"][0], made["theirs"]
    assert name not in limited.get("/").text
    request = {"kind": "advice", "dataset": made["ours"][1], "tac_year": 2018, "current_tac": 450}
    request["procedure"] = {"id": limited.ok("POST", "/v1/procedures", json=procedure)["id"]}
    assert limited.run(**request)["tac"] > 0
    for field, value in (
        ("dataset", dataset),
        ("previous_job", job),
        ("procedure", {"id": procedure_id}),
    ):
        assert faults(limited.post("/v1/jobs", json=request | {field: value}))[0]["field"] == field
    tac = {"tac": [{"year": 2001, "tac_t": 1}]}
    assert limited.post("/v1/datasets", json={"name": name, "tables": tac}).status_code == 403
    assert faults(limited.post("/v1/datasets", json={"name": ours, "base": dataset, "tables": tac}))
    assert limited.patch(f"/v1/fisheries/{ours}", json={"dataset": name}).status_code == 403
    assert limited.post(f"/v1/jobs/{job}/cancel").status_code == 404
    assert limited.get("/metrics").status_code == 403
    entry = limited.ok("POST", f"/v1/fisheries/{ours}/advice", json={"tac_year": 2018})
    assert len(entry["recorded_by"]) == 32


def test_idempotency_keys_are_each_callers_own(production):
    key = {"Idempotency-Key": "the same"}
    ids = {
        holder(production, "write").ok("POST", "/v1/jobs", json=POINTS, headers=key)["id"]
        for _ in range(2)
    }
    assert len(ids) == 2


def test_open_mode_refuses_other_sites_and_ends_with_the_first_key(tmp_path):
    with QuickDeployment(tmp_path) as running:
        running.serve()
        api = running.api
        assert api.get("/v1/jobs", headers={"Origin": running.url}).status_code == 200
        for headers in (
            {"Host": "tacline.example"},
            {"Host": "127.0.0.1.example"},
            {"Origin": "http://elsewhere.example"},
            {"Origin": "null"},
            {"X-Forwarded-For": "127.0.0.1"},
        ):
            assert api.post("/v1/jobs", json=POINTS, headers=headers).status_code == 403

        key = running.command("keys", "create", "analyst", "--role", "write").stdout.strip()
        bearer = {"Authorization": f"Bearer {key}"}
        assert [api.get("/v1/jobs", headers=h).status_code for h in ({}, bearer)] == [401, 200]
        api.get(f"/v1/jobs/{key}?key={key}", headers=bearer)
        assert Deployment(tmp_path).command("keys", "revoke", "analyst").returncode == 0
        assert [api.get("/v1/jobs", headers=h).status_code for h in ({}, bearer)] == [401, 401]
        stored = b"".join(path.read_bytes() for path in tmp_path.glob("tacline-data/tacline*"))
        assert b"analyst" in stored
        assert key.encode() not in stored + running.log.read_bytes()


def test_logs_are_json_with_request_and_job_ids_and_metrics_count_the_work(production):
    marker = uuid4().hex
    reply = production.api.post("/v1/jobs", json=POINTS, headers={"X-Request-ID": marker})
    job = reply.json()["id"]
    production.api.result(job)
    assert reply.headers["X-Request-ID"] == marker

    eventually(lambda: f'"The job succeeded", "job_id": "{job}"' in production.log.read_text())
    entries = [json.loads(line) for line in production.log.read_text().splitlines() if job in line]
    assert any(
        entry.get("request_id") == marker and entry["caller"] == "tests" for entry in entries
    )
    assert any(entry.get("attempt") == 1 for entry in entries)
    metrics = production.api.get("/metrics").text
    assert 'tacline_jobs{kind="reference_points",status="succeeded"}' in metrics
    assert 'tacline_request_seconds_count{method="POST",route="/v1/jobs",status="202"}' in metrics
