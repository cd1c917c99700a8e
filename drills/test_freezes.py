"""Freeze a worker, a scheduler and an API at many random moments. The results must not change."""

import random
import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import httpx
import psutil
import psycopg
import pytest

from tacline.service.client.typed import Client
from tests.support.files import MACQUARIE
from tests.support.presets import ADVICE, mp1_mse
from tests.support.servers import Postgres, Redis, eventually, free_port
from tests.support.service import Api, Deployment

LEASE, FREEZES = 4, 12
MSE = mp1_mse(1000)
HOLDING = (
    "SELECT client_port FROM pg_stat_activity WHERE application_name = 'tacline' "
    "AND backend_xid IS NOT NULL AND client_port = ANY(%s)"
)


def family(process):
    return [parent := psutil.Process(process.pid), *parent.children(recursive=True)]


def freeze(processes, holds_a_lock, seconds=6):
    """At a random moment, and if it can be caught there, within a transaction that has written."""
    deadline = time.monotonic() + seconds
    while True:
        time.sleep(random.uniform(0, 0.004))
        for process in processes:
            process.suspend()
        if (caught := holds_a_lock()) or time.monotonic() > deadline:
            return caught
        for process in processes:
            process.resume()


class Traffic:
    """MSEs one after another, and advice beside them, until it is stopped."""

    def __init__(self, running):
        self.running, self.api, self.stop = running, running.api, threading.Event()
        self.advice = ADVICE | {"dataset": self.api.upload(MACQUARIE)["id"]}
        self.tac, self.results = self.api.run(**self.advice)["tac"], self.api.run(**MSE)["results"]

    def simulate(self):
        count = 0
        with Client(self.running.url, self.running.key, patience=60) as client:
            while not self.stop.is_set():
                job = client.wait(client.submit(MSE).id, timeout=300)
                assert self.api.result(job.id)["results"] == self.results
                count += 1
        return count

    def advice_seconds(self):
        start = time.monotonic()
        with Client(self.running.url, self.running.key) as client:
            client.cancel(client.submit(MSE | {"replicates": 20_000}).id)
            job = client.wait(client.submit(self.advice).id, timeout=60)
        assert job.summary["tac"] == self.tac
        return time.monotonic() - start


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Two of each process. The first ones are never frozen."""
    settings = {"lease_seconds": LEASE, "sweep_seconds": 0.2, "max_attempts": 20}
    with Postgres() as postgres, Redis() as redis:
        settings |= {"database_url": postgres.url(), "broker_url": redis.url}
        with Deployment(tmp_path_factory.mktemp("frozen"), **settings) as running:
            running.production(processes=1)
            port = free_port()
            others = {
                "worker": running.start("worker", "--processes", 1),
                "scheduler": running.start("scheduler"),
                "api": running.start("api", "--port", port),
            }
            with Api(f"http://127.0.0.1:{port}", headers=running.api.headers) as second:
                eventually(
                    lambda: second.get("/readyz").json().get("workers") == 2,
                    ignore=httpx.TransportError,
                )
                yield running, others, second


@pytest.mark.parametrize("role", ["worker", "scheduler", "api"])
def test_in_production(site, role):
    running, others, second = site
    traffic, victims = Traffic(running), family(others[role])
    random.seed(role)

    def use_the_other_api():
        while role == "api" and not traffic.stop.is_set():
            if (reply := second.post("/v1/jobs", json=MSE)).is_success:
                second.post(f"/v1/jobs/{reply.json()['id']}/cancel")

    with (
        ThreadPoolExecutor() as pool,
        psycopg.connect(running.settings["database_url"], autocommit=True) as sql,
    ):

        def holds_a_lock():
            ports = [each.laddr.port for p in victims for each in p.net_connections("tcp")]
            return bool(sql.execute(HOLDING, [ports]).fetchall())

        simulated, using = pool.submit(traffic.simulate), pool.submit(use_the_other_api)
        caught, waits = 0, []
        try:
            for _ in range(FREEZES):
                caught += freeze(victims, holds_a_lock)
                waits.append(traffic.advice_seconds())
                # Past a lease, the frozen process must hold nothing.
                eventually(lambda: not holds_a_lock(), LEASE)
                time.sleep(random.uniform(0, LEASE))
                for process in victims:
                    process.resume()
        finally:
            traffic.stop.set()
            for process in victims:
                process.resume()
        using.result()
        print(f"{caught} of {FREEZES} freezes held a lock; advice took {max(waits):.1f} s at most")
        assert simulated.result() >= 2
    assert caught, "no freeze met a transaction, so the drill showed nothing"
    assert all(process.is_running() for process in victims)
    eventually(lambda: running.api.get("/readyz").is_success)


def test_in_serve(tmp_path):
    random.seed(1)
    with (
        Deployment(tmp_path, lease_seconds=LEASE, max_attempts=20) as running,
        ThreadPoolExecutor() as pool,
    ):
        server = psutil.Process(running.serve(processes=2).pid)
        traffic = Traffic(running)
        simulated, victims = pool.submit(traffic.simulate), []

        def store_is_locked():
            return not _can_write(tmp_path / "tacline-data/tacline.sqlite")

        try:
            for _ in range(6):
                eventually(lambda: len(server.children(recursive=True)) == 3)
                traffic.advice_seconds()
                victims = server.children(recursive=True)
                freeze(victims, store_is_locked, seconds=2)
                traffic.advice_seconds()
        finally:
            traffic.stop.set()
            for process in victims:
                with suppress(psutil.NoSuchProcess):
                    process.resume()
        assert simulated.result() >= 1
        assert "The store has been locked" in running.log.read_text()


def _can_write(path):
    try:
        with closing(sqlite3.connect(path, timeout=0.2)) as connection:
            connection.execute("BEGIN IMMEDIATE")
    except sqlite3.OperationalError:
        return False
    return True
