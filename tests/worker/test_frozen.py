"""No process may hold up the rest for longer than a lease, and /readyz notices if work stops."""

import os
import signal
import socket
import struct
from contextlib import closing

import psutil
import psycopg
import pytest

from tacline.service.store import jobs
from tacline.service.store.base import fetch
from tacline.service.store.database import UNAVAILABLE, Database
from tacline.service.store.jobs import JobRow
from tacline.service.store.schema import migrate
from tests.service.store.test_leases import add_job
from tests.support.servers import Redis, eventually
from tests.support.service import QuickDeployment

POINTS = {"kind": "reference_points", "operating_model": {"preset": "macquarie-example"}}


@pytest.fixture
def short_lease(postgres):
    with closing(Database(postgres.new_database(), lease_seconds=2)) as database:
        migrate(database)
        yield database


def cancel(database, job_id):
    with database.write() as session:
        return jobs.cancel(session, job_id).status


def test_a_silent_transaction_loses_its_locks_and_learns_of_it(short_lease):
    job_id = add_job(short_lease, 1)
    frozen = short_lease.write()
    fetch(frozen.__enter__(), JobRow, job_id, for_update=True).error = "too late"
    assert cancel(short_lease, job_id) == "cancelled"
    with pytest.raises(UNAVAILABLE):
        frozen.__exit__(None, None, None)
    with short_lease.read() as session:
        assert fetch(session, JobRow, job_id).error is None


def test_a_process_that_freezes_halfway_through_a_statement_is_evicted(short_lease):
    job_id = add_job(short_lease, 1)
    with closing(short_lease.engine.raw_connection()) as pooled:
        frozen = pooled.driver_connection
        pooled.detach()
        frozen.execute("SELECT 1 FROM jobs FOR UPDATE")
        # A whole Parse message, which stops the idle timer, and then half of a Bind.
        parse = b"\0SELECT 1\0\0\0"
        with socket.socket(fileno=os.dup(frozen.fileno())) as wire:
            wire.sendall(b"P" + struct.pack("!i", len(parse) + 4) + parse + b"B\0\0\1\0")
        with pytest.raises(UNAVAILABLE, match="lock timeout"):
            cancel(short_lease, job_id)
        assert cancel(short_lease, job_id) == "cancelled"


def test_a_process_that_freezes_just_after_a_batch_is_evicted(short_lease):
    job_id = add_job(short_lease, 1)
    with closing(short_lease.engine.raw_connection()) as pooled:
        frozen = pooled.driver_connection
        pooled.detach()
        frozen.execute("SELECT 1 FROM jobs FOR UPDATE")
        with socket.socket(fileno=os.dup(frozen.fileno())) as wire:
            wire.sendall(b"H" + struct.pack("!i", 4))  # a Flush, which stops the idle timer
        with pytest.raises(UNAVAILABLE, match="lock timeout"):
            cancel(short_lease, job_id)
        assert cancel(short_lease, job_id) == "cancelled"


@pytest.mark.long
def test_readiness_fails_while_work_is_held_up_and_other_sessions_are_left_alone(
    postgres, tmp_path
):
    settings = {"database_url": postgres.new_database(), "lease_seconds": 3, "sweep_seconds": 0.3}
    with Redis() as broker, QuickDeployment(tmp_path, broker_url=broker.url, **settings) as running:
        running.production(processes=1)
        api = running.api
        # The child goes on beating, but no ring reaches it.
        os.kill(running.worker.pid, signal.SIGSTOP)
        job = api.submit(**POINTS)
        eventually(lambda: "no worker has taken any" in api.get("/readyz").text)
        assert api.get("/readyz").status_code == 503

        with psycopg.connect(settings["database_url"]) as operator:
            operator.execute("SELECT 1 FROM jobs FOR UPDATE")
            assert api.post(f"/v1/jobs/{job}/cancel").status_code == 503
            operator.execute("SELECT 1")
        os.kill(running.worker.pid, signal.SIGCONT)
        assert api.result(job)["msy"] > 0
        assert api.get("/readyz").is_success


@pytest.mark.long
def test_serve_replaces_a_frozen_worker(tmp_path):
    with QuickDeployment(tmp_path, lease_seconds=5, sweep_seconds=0.3) as running:
        server = psutil.Process(running.serve().pid)
        frozen = server.children(recursive=True)
        for process in frozen:
            process.suspend()
        try:
            assert running.api.run(**POINTS)["msy"] > 0
            assert "Ending the worker" in running.log.read_text()
        finally:
            for process in filter(psutil.Process.is_running, frozen):
                process.kill()
