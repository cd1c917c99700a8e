"""Whether the embedded worker holds up the service. SQLite cannot end a frozen process's lock."""

import math
import time

from tacline.service.settings import Settings
from tacline.service.store import heartbeats, leases
from tacline.service.store.database import HOLD_SHARE, UNAVAILABLE, Database

_INTERVAL_SECONDS = 1
# Starting takes seconds, so a short lease must not have each new worker ended before it can work.
_LEAST_SECONDS = 5


class Watchdog:
    """For one run of a worker."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._seconds = max(HOLD_SHARE * settings.lease_seconds, _LEAST_SECONDS)
        self._others: set[tuple[str, int]] | None = None  # the workers from before this one
        self._started: float | None = None
        self._checked = -math.inf

    def fault(self) -> str | None:
        if time.monotonic() < self._checked + _INTERVAL_SECONDS:
            return None
        self._checked = time.monotonic()
        try:
            with self._database.write(wait=self._seconds) as session:
                session.connection()
            with self._database.read() as session:
                workers = heartbeats.workers(session)
                self._others = workers if self._others is None else self._others
                if self._started is None and workers - self._others:
                    self._started = time.monotonic()
                settled = self._started and time.monotonic() > self._started + self._seconds
                return leases.untaken(session, self._seconds) if settled else None
        except UNAVAILABLE:
            return "The store has been locked for too long." if self._database.is_sqlite else None
