"""Recover shards whose worker died, or whose doorbell was lost."""

import logging

from tacline.service.broker import LANES, Doorbell
from tacline.service.settings import Settings
from tacline.service.store import heartbeats, leases
from tacline.service.store.database import Database, now

log = logging.getLogger(__name__)

_CAUSE = "its worker stopped answering; it may have been killed or run out of memory."


def recover_leases(database: Database, settings: Settings) -> None:
    with database.read() as session:
        expired = leases.expired(session)
    for lease in expired:
        with database.write() as session:
            held = leases.held(session, lease)
            if held and held[1].due_at < now(session):
                log.warning("A lease ran out", extra={"job_id": lease.job_id})
                leases.give_back(session, *held, _CAUSE, settings.max_attempts)


def sweep(database: Database, doorbell: Doorbell, settings: Settings) -> None:
    recover_leases(database, settings)
    with database.write() as session:
        heartbeats.forget_dead(session)
        if not heartbeats.alive(session)["worker"]:
            return  # rings would only pile up
        rings = leases.overdue(session, settings.sweep_seconds)
    for lane in LANES:
        doorbell.ring(lane, rings[lane])
