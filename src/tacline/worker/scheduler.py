"""The scheduler's loop. Any number may run at once."""

import logging
import threading

from tacline.service.broker import Doorbell
from tacline.service.settings import Settings
from tacline.service.store.database import UNAVAILABLE, Database
from tacline.worker.heartbeat import beat
from tacline.worker.sweeper import sweep

log = logging.getLogger(__name__)


def run_scheduler(settings: Settings, stop: threading.Event) -> None:
    database, doorbell = Database(settings.database_url), Doorbell(settings)
    while not stop.is_set():
        try:
            sweep(database, doorbell, settings)
            beat(database, settings, "scheduler")
        except UNAVAILABLE as error:
            log.warning("The database cannot be reached: %s", error)
        except Exception:
            log.exception("The scheduler's pass failed")
        stop.wait(settings.sweep_seconds)
    database.close()
