"""The store, worker and scheduler that `tacline serve` runs beside its API."""

import fcntl
import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tacline.cli.common import opened, stop
from tacline.cli.watchdog import Watchdog
from tacline.service.queue.broker import LANES, Doorbell
from tacline.service.settings import Settings
from tacline.service.store.database import Database
from tacline.service.store.schema import migrate
from tacline.worker.scheduler import run_scheduler

_GRACE_SECONDS = 8

log = logging.getLogger(__name__)


@contextmanager
def embedded_backend(settings: Settings, folder: Path, processes: int) -> Iterator[None]:
    with _owning(folder):
        with opened(settings) as database:
            migrate(database)
        # Old messages mean nothing. Ringing once makes the queues before two processes race to.
        for stale in folder.glob("broker.sqlite*"):
            stale.unlink()
        for lane in LANES:
            Doorbell(settings).ring(lane)

        stopping = threading.Event()
        threads = [
            threading.Thread(target=_supervise_worker, args=(settings, processes, stopping)),
            threading.Thread(target=run_scheduler, args=(settings, stopping)),
        ]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            stopping.set()
            for thread in threads:
                thread.join()


def exit_with_parent() -> None:
    """End this worker's process group when `serve` dies, however it dies."""

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        os.killpg(os.getpid(), signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _owning(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        file = (folder / "serve.lock").open("w")
    except OSError as error:
        stop(f"Cannot use the folder {folder}: {error.strerror}")
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            stop(f"Another `tacline serve` is using {folder}.")
        yield


def _supervise_worker(settings: Settings, processes: int, stopping: threading.Event) -> None:
    command = [sys.executable, "-m", "tacline", "worker", f"--processes={processes}", "--embedded"]
    environment = os.environ | {
        "TACLINE_DATABASE_URL": settings.database_url,
        "TACLINE_BROKER_URL": settings.broker_url,
    }
    database = Database.of(settings)
    while not stopping.is_set():
        watchdog, fault = Watchdog(database, settings), None
        with subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, start_new_session=True
        ) as worker:
            while not fault and worker.poll() is None and not stopping.wait(0.5):
                fault = watchdog.fault()
            if fault:
                log.warning("%s Ending the worker.", fault)
            else:
                worker.terminate()
                with suppress(subprocess.TimeoutExpired):
                    worker.wait(_GRACE_SECONDS)
            with suppress(ProcessLookupError):
                os.killpg(worker.pid, signal.SIGKILL)
        if not stopping.wait(1):
            log.warning("The worker ended with code %s; starting another", worker.returncode)
    database.close()
