"""The scheduler's loop. Any number may run at once."""

import logging
import threading
from datetime import datetime
from functools import partial

from tacline.service.fisheries.entries import run_if_due
from tacline.service.queue.broker import Doorbell
from tacline.service.settings import Settings
from tacline.service.store import fisheries
from tacline.service.store.database import UNAVAILABLE, Database, now
from tacline.worker.heartbeat import beat
from tacline.worker.sweeper import sweep

log = logging.getLogger(__name__)


def run_schedules(database: Database, doorbell: Doorbell, time: datetime | None = None) -> None:
    """Queue the advice that is due at `time`, by default the database's."""
    with database.read() as session:
        ids, time = fisheries.all_ids(session), time or now(session)
    for fishery_id in ids:
        try:
            if advice := run_if_due(database, fishery_id, time):
                log.info("Queued advice for %d", advice.tac_year, extra={"job_id": advice.job_id})
                doorbell.ring("quick")
        except UNAVAILABLE as error:  # it may only be locked
            log.warning("Could not reach the fishery %s: %s", fishery_id, error)
        except Exception:  # one fishery's fault must not hold up the others
            log.exception("Could not schedule the fishery %s", fishery_id)


def run_scheduler(settings: Settings, stop: threading.Event) -> None:
    database, doorbell = Database.of(settings), Doorbell(settings)
    steps = (
        database.evict_frozen,
        partial(sweep, database, doorbell, settings),
        partial(run_schedules, database, doorbell),
        partial(beat, database, settings, "scheduler"),
    )
    while not stop.is_set():
        for step in steps:
            try:
                step()
            except UNAVAILABLE as error:
                log.warning("The database cannot be reached: %s", error)
            except Exception:
                log.exception("A step of the scheduler's pass failed")
        stop.wait(settings.sweep_seconds)
    database.close()
