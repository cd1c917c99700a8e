"""A long shard saves its steps as it goes, so that it can stop for advice or lose its worker."""

import io
import logging
import time
from hashlib import blake2b

import numpy as np

from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.steps import Work, kept_by
from tacline.service.queue.renewal import LeaseLost
from tacline.service.queue.submission import versions
from tacline.service.store import leases
from tacline.service.store.database import UNAVAILABLE, Database
from tacline.service.store.leases import Lease
from tacline.service.work.inputs import pack

SAVE_SECONDS = 2.0

log = logging.getLogger(__name__)


class GaveWay(BaseException):
    """Not an Exception, so that no handler inside the work can swallow it."""


class Journal:
    """Keeps the steps of one shard, each under a hash of all that led to it.

    A run that strays from the saved one, as after an upgrade, finds no more of them and works them
    afresh. So the clock sets only when steps are saved, and never what they give.
    """

    def __init__(self, database: Database, lease: Lease) -> None:
        self._database, self._lease = database, lease
        self._trail = blake2b(repr(sorted(versions().items())).encode(), digest_size=16)
        self._saved = self._read() if lease.attempt > 1 else {}
        self._unsaved: dict[str, Floats] = {}
        self._owner: object = None
        self._due = time.monotonic() + SAVE_SECONDS

    def __call__(self, work: Work, given: Floats) -> Floats:
        # Only with something new to save, so that no stream of advice can keep a job from ending.
        if self._unsaved and time.monotonic() >= self._due:
            self._check_in()
        self._trail.update(f"{work.__qualname__}{given.shape}".encode() + given.tobytes())
        owner, key = getattr(work, "__self__", work), self._trail.hexdigest()
        if owner is self._owner and key in self._saved:
            return self._saved.pop(key)
        with kept_by(None):  # a step within this one would be missed when this one is skipped
            found = work(given)
        if owner is self._owner:
            self._unsaved[key] = found.copy()
        else:
            # Two fits may try the same points. What its first step gives tells each from the other.
            self._owner = owner
            self._trail.update(found.tobytes())
        return found

    def _check_in(self) -> None:
        try:
            self._save()
            with self._database.read() as session:
                if leases.is_in_the_way(session, self._lease):
                    raise GaveWay
        except UNAVAILABLE as error:
            log.warning("Could not save a shard's steps: %s", error)
        self._due = time.monotonic() + SAVE_SECONDS

    def _save(self) -> None:
        steps = [*self._unsaved.values()]
        keys, ends = np.array([*self._unsaved], dtype="S"), np.cumsum([*map(len, steps)])
        content = pack({"keys": keys, "ends": ends, "values": np.concatenate(steps)})
        with self._database.write() as session:
            if not leases.save_steps(session, self._lease, content):
                raise LeaseLost
        self._unsaved.clear()

    def _read(self) -> dict[str, Floats]:
        with self._database.read() as session:
            contents = leases.saved_steps(session, self._lease)
        saved: dict[str, Floats] = {}
        while contents:
            arrays = np.load(io.BytesIO(contents.pop()), allow_pickle=False)
            steps = np.split(arrays["values"], arrays["ends"][:-1])
            saved |= zip(arrays["keys"].astype(str).tolist(), map(np.copy, steps), strict=True)
        return saved
