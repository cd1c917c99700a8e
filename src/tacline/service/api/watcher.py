"""Long polling: one query watches every awaited job, however many clients wait."""

import asyncio
import logging
from collections import defaultdict
from contextlib import suppress

from tacline.service.store import jobs
from tacline.service.store.database import UNAVAILABLE, Database

_INTERVAL_SECONDS = 0.1

log = logging.getLogger(__name__)


class Watcher:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._released = False

    def release(self) -> None:
        """End every wait, now and from now on, as the process is stopping."""
        self._released = True
        for events in self._waiting.values():
            for event in events:
                event.set()

    async def wait(self, job_id: str, seconds: float) -> None:
        """Return when the job has ended, or after `seconds`."""
        if self._released:
            return
        ended = asyncio.Event()
        self._waiting[job_id].add(ended)
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            self._waiting[job_id].remove(ended)
            if not self._waiting[job_id]:
                del self._waiting[job_id]

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_INTERVAL_SECONDS)
            if not self._waiting:
                continue
            try:
                ended = await asyncio.to_thread(self._ended, list(self._waiting))
            except UNAVAILABLE as error:
                log.warning("The database cannot be reached: %s", error)
                await asyncio.sleep(1)
                continue
            for job_id in ended:
                for event in self._waiting.get(job_id, ()):
                    event.set()

    def _ended(self, job_ids: list[str]) -> list[str]:
        with self._database.read() as session:
            return jobs.ended_among(session, job_ids)
