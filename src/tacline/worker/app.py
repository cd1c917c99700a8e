"""The Celery worker's main process."""

from billiard import set_start_method
from kombu.transport.sqlalchemy import Transport as PolledTransport

from tacline.service.queue.broker import LANES, celery_app, queue_name
from tacline.service.settings import Settings
from tacline.worker import child

# A spawned child imports NumPy and SciPy afresh, which can take far longer than Celery's 4 s.
_START_SECONDS = 120


def run_worker(settings: Settings, processes: int, *, quick_only: bool = False) -> None:
    app = celery_app(settings)
    app.conf.update(
        {
            "imports": [child.__name__],
            child.SETTINGS: settings.model_dump(),
            "worker_proc_alive_timeout": _START_SECONDS,
        }
    )
    if settings.start_method:
        set_start_method(settings.start_method, force=True)
    # The embedded transport would pass this on to SQLAlchemy if it were given as an option.
    PolledTransport.polling_interval = 0.1
    queues = ",".join(queue_name(lane) for lane in LANES[: 1 if quick_only else None])
    options = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.worker_main(["--quiet", "worker", f"-c{processes}", f"-Q{queues}", *options])
