"""Rings do not pile up."""

import sqlite3
from contextlib import closing

import pytest

from tacline.service.queue.broker import Doorbell, celery_app, queue_name
from tacline.service.settings import Settings
from tacline.worker.heartbeat import beat
from tacline.worker.sweeper import sweep
from tests.service.store.test_leases import add_job
from tests.support.servers import Redis


def take_rings(settings):
    with celery_app(settings).connection_for_read() as connection:
        count = 0
        while connection.default_channel.basic_get(queue_name("bulk"), no_ack=True):
            count += 1
        return count


@pytest.mark.parametrize("broker", ["embedded", "redis"])
def test_the_sweeper_rings_only_when_too_few_rings_are_waiting(database, broker, tmp_path):
    with Redis() as redis:
        url = redis.url if broker == "redis" else ""
        settings = Settings(broker_url=url, sweep_seconds=1e-6).embedded_in(tmp_path)
        doorbell = Doorbell(settings)
        add_job(database, 3)
        beat(database, settings, "worker")
        for _ in range(2):
            for _ in range(5):
                sweep(database, doorbell, settings)
            assert take_rings(settings) == 3


def test_the_embedded_broker_forgets_what_it_has_delivered(database, tmp_path):
    settings = Settings().embedded_in(tmp_path)
    doorbell = Doorbell(settings)
    doorbell.ring("bulk", 20)
    take_rings(settings)
    doorbell.ring("bulk", 2)
    sweep(database, doorbell, settings)
    with closing(sqlite3.connect(tmp_path / "broker.sqlite")) as connection:
        assert connection.execute("SELECT visible FROM kombu_message").fetchall() == [(1,), (1,)]
