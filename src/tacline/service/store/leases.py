"""Claiming, renewing and finishing shards.

Every change locks the job's row first, so workers, the sweeper and cancellation cannot deadlock.
"""

from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlalchemy import Exists, delete, exists, func, select, update
from sqlalchemy.orm import Session

from tacline.service.store import jobs
from tacline.service.store.base import Document
from tacline.service.store.database import now
from tacline.service.store.jobs import COMBINE, JobRow, ShardRow, StepsRow

_REMINDERS_PER_SWEEP = 8


@dataclass(frozen=True)
class Lease:
    job_id: str
    round: int
    index: int
    attempt: int
    payload: Document

    @property
    def key(self) -> dict[str, object]:
        """Matches the shard only while this attempt holds it."""
        names = ("job_id", "round", "index", "attempt")
        return {"status": "running", **{name: getattr(self, name) for name in names}}


def next_job(session: Session, *, quick_only: bool) -> str | None:
    """The job to work on: the quick lane first, and then the oldest."""
    query = select(JobRow.id).where(JobRow.status.in_(jobs.ACTIVE), _has_waiting())
    if quick_only:
        query = query.where(JobRow.lane == "quick")
    return session.scalar(query.order_by(JobRow.lane != "quick", JobRow.created_at).limit(1))


def claim(session: Session, job_id: str, seconds: float) -> tuple[JobRow, Lease] | None:
    """Lease a waiting shard of the job, unless other workers took them all."""
    job = session.get(JobRow, job_id, with_for_update=True, populate_existing=True)
    waiting = select(ShardRow).filter_by(job_id=job_id, status="waiting")
    shard = session.scalar(waiting.order_by(ShardRow.index).limit(1))
    if job is None or shard is None:
        return None
    time = now(session)
    shard.status, shard.due_at = "running", time + timedelta(seconds=seconds)
    shard.attempt += 1
    job.status, job.started_at = "running", job.started_at or time
    job.moved_at = time
    return job, _lease(shard)


def renew(session: Session, lease: Lease, seconds: float) -> bool:
    until = now(session) + timedelta(seconds=seconds)
    renewed = update(ShardRow).filter_by(**lease.key).values(due_at=until).returning(ShardRow.id)
    return session.scalar(renewed) is not None


def held(session: Session, lease: Lease) -> tuple[JobRow, ShardRow] | None:
    """The locked job and shard, or None if the lease is stale and so may not write."""
    job = session.get(JobRow, lease.job_id, with_for_update=True, populate_existing=True)
    query = select(ShardRow).filter_by(**lease.key).execution_options(populate_existing=True)
    shard = session.scalar(query)
    return (job, shard) if job and shard else None


def save_steps(session: Session, lease: Lease, content: bytes) -> bool:
    """Whether the lease still held."""
    if found := held(session, lease):
        session.add(StepsRow(shard_id=found[1].id, content=content))
    return found is not None


def saved_steps(session: Session, lease: Lease) -> list[bytes]:
    query = select(StepsRow.content).join(ShardRow).filter_by(**lease.key)
    return list(session.scalars(query.execution_options(binary=True)))


def is_in_the_way(session: Session, lease: Lease) -> bool:
    """Whether quick work is waiting, and this is not quick work itself."""
    waiting = next_job(session, quick_only=True)
    return bool(waiting) and _any(session, JobRow.id == lease.job_id, JobRow.lane != "quick")


def give_way(session: Session, job: JobRow, shard: ShardRow) -> None:
    """Put the shard back, for any worker to go on from its saved steps."""
    shard.status, shard.gave_way = "waiting", shard.gave_way + 1
    shard.due_at = job.moved_at = now(session)


def finish(session: Session, job: JobRow, shard: ShardRow, output: bytes) -> None:
    """Keep a shard's output; the last of its round releases the combining shard."""
    shard.status, shard.output = "done", output
    session.execute(delete(StepsRow).filter_by(shard_id=shard.id))
    job.progress = min(job.progress + shard.progress, 0.99)
    job.moved_at = time = now(session)
    session.flush()  # the query below must see this shard as done
    unfinished = ShardRow.status.in_(("waiting", "running"))
    if not _any(session, ShardRow.job_id == job.id, unfinished):
        combine = update(ShardRow).filter_by(job_id=job.id, round=job.round, index=COMBINE)
        session.execute(combine.values(status="waiting", due_at=time))


def give_back(session: Session, job: JobRow, shard: ShardRow, cause: str, attempts: int) -> None:
    """Let another worker try the shard, or fail the job if it has had its attempts."""
    if (failures := shard.attempt - shard.gave_way) < attempts:
        shard.status, job.moved_at = "waiting", now(session)
    else:
        error = f"A part of the job failed {failures} times. The last cause: {cause}"
        jobs.end(session, job, "failed", error)


def expired(session: Session) -> list[Lease]:
    query = select(ShardRow).filter_by(status="running").where(ShardRow.due_at < now(session))
    return [_lease(shard) for shard in session.scalars(query)]


def overdue(session: Session, seconds: float) -> Counter[str]:
    """Per lane, how many of the next waiting shards to ring for again. Marks them as rung."""
    time, rings = now(session), Counter[str]()
    for lane in ("quick", "bulk"):
        first = (
            select(ShardRow)
            .join(JobRow)
            .where(ShardRow.status == "waiting", JobRow.lane == lane)
            .order_by(JobRow.created_at, ShardRow.index)
            .limit(_REMINDERS_PER_SWEEP)
            .with_for_update(of=ShardRow, skip_locked=True)
        )
        for shard in session.scalars(first).all():
            if shard.due_at < time - timedelta(seconds=seconds):
                shard.due_at = time
                rings[lane] += 1
    return rings


def stall(session: Session, seconds: float) -> str | None:
    """Why work is not moving, if some has been held up for `seconds`."""
    since = now(session) - timedelta(seconds=seconds)
    if _any(session, ShardRow.status == "running", ShardRow.due_at < since):
        return "Work that a worker dropped has not been taken back. Is a scheduler running?"
    return untaken(session, seconds)


def untaken(session: Session, seconds: float) -> str | None:
    """Waiting behind other work is no fault, but waiting while none is done is."""
    time = now(session)
    since = time - timedelta(seconds=seconds)
    waited = func.coalesce(JobRow.moved_at, JobRow.created_at) < since
    if (
        _any(session, JobRow.status.in_(jobs.ACTIVE), waited, _has_waiting())
        and not _any(session, ShardRow.status == "running", ShardRow.due_at > time)
        and not _any(session, JobRow.moved_at > since)
    ):
        return f"Work is waiting, and no worker has taken any for {seconds:g} seconds."
    return None


def _any(session: Session, *where: Any) -> bool:
    return bool(session.scalar(select(exists().where(*where))))


def _has_waiting() -> Exists:
    return exists().where(ShardRow.job_id == JobRow.id, ShardRow.status == "waiting")


def _lease(shard: ShardRow) -> Lease:
    return Lease(shard.job_id, shard.round, shard.index, shard.attempt, shard.payload)
