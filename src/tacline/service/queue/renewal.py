"""Keeping a lease while its shard runs, and stopping the work once the lease is gone."""

import logging
import signal
import threading
from _thread import interrupt_main
from collections.abc import Iterator
from contextlib import contextmanager

from tacline.service.store import leases
from tacline.service.store.database import UNAVAILABLE, Database
from tacline.service.store.leases import Lease

_SIGNAL = signal.SIGURG  # unused by Celery, and ignored by default

log = logging.getLogger(__name__)


class LeaseLost(BaseException):
    """Not an Exception, so that no handler inside the work can swallow it."""


@contextmanager
def renewing(database: Database, lease: Lease, seconds: float) -> Iterator[None]:
    done, lost = threading.Event(), threading.Event()
    can_interrupt = threading.current_thread() is threading.main_thread()

    def renew() -> None:
        while not lost.is_set() and not done.wait(min(seconds / 4, 1)):
            try:
                with database.touch() as session:
                    if not leases.renew(session, lease, seconds):
                        lost.set()
            except UNAVAILABLE as error:
                log.warning("Could not renew a lease: %s", error)
        if can_interrupt and not done.is_set():
            interrupt_main(_SIGNAL)

    def stop_work(*_: object) -> None:
        if lost.is_set() and not done.is_set():
            done.set()
            raise LeaseLost

    if can_interrupt:
        signal.signal(_SIGNAL, stop_work)
    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        done.set()
