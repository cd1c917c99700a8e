"""The Celery worker: one task, which answers the doorbell."""

import threading
from functools import cache

from celery import signals
from kombu.transport.sqlalchemy import Transport as PolledTransport
from threadpoolctl import threadpool_limits

from tacline.service.broker import LANES, TASK_NAME, Doorbell, Lane, celery_app, queue_name
from tacline.service.jobs.runner import Runner
from tacline.service.settings import Settings
from tacline.service.store.database import Database
from tacline.worker.heartbeat import beat_forever


def run_worker(settings: Settings, processes: int, *, quick_only: bool = False) -> None:
    app = celery_app(settings)
    # The embedded transport would pass this on to SQLAlchemy if it were given as an option.
    PolledTransport.polling_interval = 0.1

    @cache
    def connections() -> tuple[Runner, Doorbell]:
        """Made in each child after the fork: a connection must not cross one."""
        return Runner(Database(settings.database_url), settings), Doorbell(settings)

    def start_child(**_: object) -> None:
        threadpool_limits(1)
        database = connections()[0].database
        threading.Thread(target=beat_forever, args=(database, settings), daemon=True).start()

    @app.task(name=TASK_NAME)
    def run_shard(lane: Lane) -> None:
        runner, doorbell = connections()
        queued = runner.run_next(quick_only=lane == "quick")
        if queued is not None:
            # Pass the ring on, so that no waiting shard depends on a message of its own.
            doorbell.ring(lane, max(queued, 1))

    signals.setup_logging.connect(lambda **_: None, weak=False)  # keeps our own set-up
    signals.worker_process_init.connect(start_child, weak=False)
    queues = ",".join(queue_name(lane) for lane in LANES[: 1 if quick_only else None])
    options = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.worker_main(["--quiet", "worker", f"-c{processes}", f"-Q{queues}", *options])
