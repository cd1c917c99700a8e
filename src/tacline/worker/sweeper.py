"""Recover shards whose worker died, or whose doorbell was lost."""

import logging
from contextlib import suppress

from tacline.service.queue.broker import LANES, Doorbell
from tacline.service.settings import Settings
from tacline.service.store import heartbeats, leases
from tacline.service.store.database import UNAVAILABLE, Database, now

log = logging.getLogger(__name__)

_LOCK_SECONDS = 0.5
_CAUSE = "its worker stopped answering; it may have been killed or run out of memory."


def recover_leases(database: Database, settings: Settings) -> None:
    with database.read() as session:
        expired = leases.expired(session)
    for lease in expired:
        # Waiting for one job's lock would hold up the rest, so it is left for the next pass.
        with suppress(*UNAVAILABLE), database.write(wait=_LOCK_SECONDS) as session:
            held = leases.held(session, lease)
            if held and held[1].due_at < now(session):
                log.warning("A lease ran out", extra={"job_id": lease.job_id})
                leases.give_back(session, *held, _CAUSE, settings.max_attempts)


def sweep(database: Database, doorbell: Doorbell, settings: Settings) -> None:
    recover_leases(database, settings)
    doorbell.forget_answered()
    with database.touch() as session:
        heartbeats.forget_dead(session)
    with database.write() as session:
        if not heartbeats.alive(session)["worker"]:
            return  # nobody would answer
        rings = leases.overdue(session, settings.sweep_seconds)
    for lane in LANES:
        doorbell.top_up(lane, rings[lane])
