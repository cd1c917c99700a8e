"""`make drill`: break things during a large MSE, on processes that the drill starts itself."""

import sqlite3
import subprocess
import time
from contextlib import closing

import psutil
import psycopg
import pytest

from tacline.service.client.typed import Client
from tacline.service.queue.broker import Doorbell
from tacline.service.settings import Settings
from tests.support import presets
from tests.support.files import MACQUARIE
from tests.support.servers import Postgres, Redis, eventually
from tests.support.service import Deployment

MSE = {
    "kind": "mse",
    "operating_model": {"preset": "macquarie-example"},
    "procedures": {"MP1": {"preset": "macquarie-mp1"}},
    "replicates": 3000,
}


class Site:
    """A whole production deployment, with the default lease and sweep times."""

    def __init__(self, postgres, redis, running):
        self.postgres, self.redis, self.running, self.api = postgres, redis, running, running.api

    def sql(self, query, *values):
        with psycopg.connect(self.postgres.url(), autocommit=True) as connection:
            cursor = connection.execute(query, values)
            return cursor.fetchall() if cursor.description else None

    def kill_child(self):
        psutil.Process(self.running.worker.pid).children()[0].kill()

    def kill_worker(self):
        self.running.kill(self.running.worker)
        self.running.worker = self.running.start("worker", "--processes", 2)

    def flush_redis(self):
        for _ in range(20):
            self.redis.client.flushall()
            time.sleep(0.1)

    def restart_redis(self):
        self.redis.stop()
        time.sleep(3)
        self.redis.start()

    def restart_postgres(self):
        self.postgres.stop()
        time.sleep(3)
        self.postgres.start()

    def kill_api(self):
        self.running.kill(self.running.api_process)
        self.running.api_process = self.running.start("api", "--port", self.running.port)

    def repeat_messages(self):
        for message in self.redis.client.lrange("tacline.bulk", 0, -1) * 2:
            self.redis.client.lpush("tacline.bulk", message)
        Doorbell(Settings(**self.running.settings)).ring("bulk", 30)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drill")
    with (
        Postgres() as postgres,
        Redis() as redis,
        Deployment(folder, database_url=postgres.url(), broker_url=redis.url) as running,
    ):
        running.production()
        yield Site(postgres, redis, running)


@pytest.fixture(scope="module")
def undisturbed(site):
    return site.api.run(**MSE)["results"]


def under_way(running, job):
    """Return as a shard starts, so that a fault meets work in hand and not the gap between two."""

    def started():
        return running.log.read_text().count("Running a shard")

    eventually(lambda: running.api.ok("GET", f"/v1/jobs/{job}")["progress"] > 0.1)
    before = started()
    eventually(lambda: started() > before)
    assert running.api.ok("GET", f"/v1/jobs/{job}")["status"] == "running"


@pytest.mark.parametrize(
    "fault",
    [
        "kill_child",
        "kill_worker",
        "flush_redis",
        "restart_redis",
        "restart_postgres",
        "kill_api",
        "repeat_messages",
    ],
)
def test_the_result_is_that_of_an_undisturbed_run(site, undisturbed, fault):
    job = site.api.submit(**MSE)
    under_way(site.running, job)
    getattr(site, fault)()
    with Client(site.running.url, site.running.key, patience=60) as client:
        client.wait(job, timeout=150)
    assert site.api.result(job)["results"] == undisturbed
    [(attempts,)] = site.sql("SELECT max(attempt) FROM shards WHERE job_id = %s", job)
    if fault in ("kill_worker", "repeat_messages"):
        assert attempts == (2 if fault == "kill_worker" else 1)


def test_a_job_submitted_while_redis_is_down_runs_later(site):
    site.redis.stop()
    job = site.api.submit(**MSE | {"replicates": 100})
    assert site.api.ok("GET", f"/v1/jobs/{job}?wait=3")["status"] == "queued"
    site.redis.start()
    assert site.api.result(job)["replicates"] == 100


def test_a_shard_that_always_raises_fails_its_job_with_the_cause(site):
    job = site.api.submit(**MSE)
    site.sql("UPDATE shards SET payload = '{}' WHERE job_id = %s AND index = 5", job)
    ended = site.api.ended(job)
    assert ended["status"] == "failed"
    assert "5 times" in ended["error"]
    assert "KeyError: 'scenario'" in ended["error"]


def test_a_shard_that_always_kills_its_worker_fails_its_job(site, tmp_path):
    settings = {"database_url": site.postgres.new_database(), "lease_seconds": 2, "max_attempts": 2}
    with Redis() as redis, Deployment(tmp_path, broker_url=redis.url, **settings) as running:
        running.production(processes=1)
        job = running.api.submit(
            **MSE | {"procedures": {"MP2": {"preset": "macquarie-mp2"}}, "replicates": 100}
        )
        for attempt in (1, 2):
            eventually(lambda: f'"attempt": {attempt}' in running.log.read_text())  # noqa: B023
            psutil.Process(running.worker.pid).children()[0].kill()
        assert "worker stopped answering" in running.api.ended(job)["error"]


def test_cancelling_frees_the_workers_even_from_long_shards(site):
    slow = presets.procedure("macquarie-mp2", {"interval": 1}).model_dump(mode="json")
    model = {"preset": "macquarie-example", "set": {"projection_years": 60}}
    job = site.api.submit(**MSE | {"operating_model": model, "procedures": {"slow": slow}})
    running = "SELECT count(*) FROM shards WHERE job_id = %s AND status = 'running'"
    eventually(lambda: site.sql(running, job) == [(2,)])
    site.api.ok("POST", f"/v1/jobs/{job}/cancel")
    after = site.api.submit(kind="reference_points", operating_model=MSE["operating_model"])
    assert site.api.ok("GET", f"/v1/jobs/{after}?wait=5")["status"] == "succeeded"


def test_a_killed_serve_resumes_within_30_seconds(undisturbed, tmp_path):
    with Deployment(tmp_path) as running:
        server = running.serve(processes=2)
        job = running.api.submit(**MSE)
        under_way(running, job)
        running.kill(server)
        start = time.monotonic()
        running.serve(processes=2)
        # Resumed means that even the shards that died with it are running again.
        eventually(
            lambda: '"attempt": 2' in running.log.read_text(), 30 - (time.monotonic() - start)
        )
        assert running.api.result(job)["results"] == undisturbed


def test_backups_restore_whole(site, tmp_path):
    """The commands are those of docs/operations.md."""

    def advice(api):
        request = {"procedure": {"preset": "macquarie-mp1"}, "tac_year": 2018, "current_tac": 450}
        job = api.submit(kind="advice", dataset=api.upload(MACQUARIE)["id"], **request)
        return job, api.result(job)

    job, result = advice(site.api)
    copy, tools = site.postgres.new_database(), site.postgres.bin
    subprocess.run(
        [tools / "pg_dump", "--format=custom", "-f", tmp_path / "dump", site.postgres.url()],
        check=True,
    )
    subprocess.run(
        [tools / "pg_restore", "--exit-on-error", "--dbname", copy, tmp_path / "dump"], check=True
    )
    with Deployment(tmp_path, database_url=copy) as restored:
        restored.api.headers.update(site.api.headers)
        restored.serve()
        assert restored.api.result(job) == result
        assert advice(restored.api)[1]["tac"] == result["tac"]

    with Deployment(tmp_path) as live, Deployment(tmp_path) as restored:
        live.serve("--data", "live")
        job, result = advice(live.api)
        (tmp_path / "restored").mkdir()
        with closing(sqlite3.connect(tmp_path / "live/tacline.sqlite")) as connection:
            connection.execute("VACUUM INTO ?", [str(tmp_path / "restored/tacline.sqlite")])
        restored.serve("--data", "restored")
        assert restored.api.result(job) == result
