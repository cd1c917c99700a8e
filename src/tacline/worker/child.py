"""A worker's child process: one task, which answers the doorbell.

A child may be spawned and not forked, as on macOS. So all that it needs is registered by importing
this module, and its settings come with the Celery app.
"""

import threading
from functools import cache

from celery import current_app, shared_task, signals
from threadpoolctl import threadpool_limits

from tacline.service.logs import configure_logging
from tacline.service.queue.broker import TASK_NAME, Doorbell
from tacline.service.queue.runner import Runner
from tacline.service.settings import Settings
from tacline.service.store.database import Database
from tacline.service.store.jobs import Lane
from tacline.worker.heartbeat import beat_forever

SETTINGS = "tacline_settings"


@cache
def _connections() -> tuple[Runner, Doorbell]:
    """Made in each child, as a connection must not cross a fork."""
    settings = Settings(**current_app.conf[SETTINGS])
    return Runner(Database.of(settings), settings), Doorbell(settings)


@signals.setup_logging.connect
def _keep_our_logging(**_: object) -> None:
    configure_logging()


@signals.worker_process_init.connect
def _start(**_: object) -> None:
    configure_logging()
    threadpool_limits(1)
    runner = _connections()[0]
    threading.Thread(
        target=beat_forever, args=(runner.database, runner.settings), daemon=True
    ).start()


@shared_task(name=TASK_NAME)
def run_shard(lane: Lane) -> None:
    runner, doorbell = _connections()
    queued = runner.run_next(quick_only=lane == "quick")
    if queued is not None:
        # Pass the ring on, so that no waiting shard depends on a message of its own.
        doorbell.ring(lane, max(queued, 1))
