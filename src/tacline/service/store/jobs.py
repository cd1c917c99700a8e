"""Jobs and their shards."""

from collections.abc import Collection
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import (
    JSON,
    ForeignKey,
    Index,
    Text,
    UniqueConstraint,
    cast,
    delete,
    func,
    insert,
    select,
)
from sqlalchemy.orm import Mapped, Session, mapped_column

from tacline.service.store.base import Base, Document, Resource, fetch
from tacline.service.store.database import lock, now

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ACTIVE = ("queued", "running")
# The index of the shard that combines a round. Its payload is the round's state.
COMBINE = -1
_BATCH = 2000


class JobRow(Resource):
    __tablename__ = "jobs"
    noun = "job"

    kind: Mapped[str]
    name: Mapped[str | None]
    lane: Mapped[str]
    status: Mapped[str] = mapped_column(default="queued", index=True)
    progress: Mapped[float] = mapped_column(default=0.0)
    error: Mapped[str | None]
    request: Mapped[Document] = mapped_column(deferred=True)  # as sent
    spec: Mapped[Document] = mapped_column(deferred=True)  # references and defaults resolved
    defaults_applied: Mapped[list[str]] = mapped_column(deferred=True)
    dataset_id: Mapped[str | None] = mapped_column(ForeignKey("datasets.id"))
    dataset_sha256: Mapped[str | None]
    versions: Mapped[Document]
    round: Mapped[int] = mapped_column(default=0)
    result: Mapped[Document | None] = mapped_column(deferred=True)
    summary: Mapped[Document | None]
    # The grave ones of its result. Null until then, and in what 0.1.0 and 0.2.0 stored.
    findings: Mapped[list[Document] | None] = mapped_column(JSON(none_as_null=True))
    fishery_id: Mapped[str | None] = mapped_column(index=True)
    owner: Mapped[str | None] = mapped_column(index=True)  # a key's id; null for the schedule
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    # When one of its shards was last taken, finished or given back.
    moved_at: Mapped[datetime | None] = mapped_column(index=True)


class ShardRow(Base):
    __tablename__ = "shards"
    __table_args__ = (
        UniqueConstraint("job_id", "round", "index"),
        Index(None, "status", "job_id"),
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id"))
    round: Mapped[int]
    index: Mapped[int]
    payload: Mapped[Document]
    progress: Mapped[float]  # what finishing it adds to the job's
    status: Mapped[str]  # blocked, waiting, running or done
    attempt: Mapped[int] = mapped_column(default=0)
    gave_way: Mapped[int] = mapped_column(server_default="0")  # the attempts that did not fail
    # While it runs, the end of its lease; while it waits, when its doorbell was last rung.
    due_at: Mapped[datetime]
    output: Mapped[bytes | None] = mapped_column(deferred=True)


class StepsRow(Base):
    """Some of the steps that an unfinished shard has worked."""

    __tablename__ = "steps"

    id: Mapped[int] = mapped_column(primary_key=True)
    shard_id: Mapped[int] = mapped_column(ForeignKey("shards.id", ondelete="CASCADE"), index=True)
    content: Mapped[bytes]


def add_round(
    session: Session, job: JobRow, payloads: list[Document], state: Document, progress: float
) -> None:
    """Queue shards that will bring the job to `progress`, and the one that combines them."""
    time = now(session)
    job.round, job.moved_at = job.round + 1, time if job.round else None
    common = {"job_id": job.id, "round": job.round, "due_at": time}
    share = max(progress - job.progress, 0) / max(len(payloads), 1)
    for start in range(0, len(payloads), _BATCH):
        rows = enumerate(payloads[start : start + _BATCH], start)
        shard = common | {"progress": share, "status": "waiting"}
        session.execute(insert(ShardRow), [shard | {"index": at, "payload": p} for at, p in rows])
    status = "blocked" if payloads else "waiting"
    session.add(ShardRow(index=COMBINE, payload=state, progress=0, status=status, **common))


def end(session: Session, job: JobRow, status: JobStatus, error: str | None = None) -> None:
    """End a locked job. Deleting its unfinished shards stops their workers from writing."""
    job.status, job.error, job.finished_at = status, error, now(session)
    if status != "cancelled":
        job.moved_at = job.finished_at
    shards = delete(ShardRow).filter_by(job_id=job.id)
    if status == "succeeded":
        job.progress = 1.0
        shards = shards.filter_by(index=COMBINE)
    session.execute(shards)


def cancel(session: Session, job_id: str) -> JobRow:
    job = fetch(session, JobRow, job_id, for_update=True)
    if job.status in ACTIVE:
        end(session, job, "cancelled")
    return job


def name_contains(text: str) -> Any:
    """In either case, and with `%` and `_` as themselves."""
    return JobRow.name.icontains(text, autoescape=True)


def drop_shards(session: Session, job_id: str) -> None:
    session.execute(delete(ShardRow).filter_by(job_id=job_id))


def ended_among(session: Session, job_ids: Collection[str]) -> list[str]:
    query = select(JobRow.id).where(JobRow.id.in_(job_ids), JobRow.status.not_in(ACTIVE))
    return list(session.scalars(query))


def finished_shards(session: Session, job_id: str) -> list[tuple[int, Document]]:
    """The id and payload of each finished shard, in the order they were planned."""
    query = select(ShardRow.id, ShardRow.payload).filter_by(job_id=job_id, status="done")
    return [(id, payload) for id, payload in session.execute(query.order_by(ShardRow.index))]


def result_text(session: Session, job_id: str) -> str | None:
    """As it was stored, which for a large result saves many times its size in memory."""
    return session.scalar(select(cast(JobRow.result, Text)).where(JobRow.id == job_id))


def shard_output(session: Session, shard_id: int) -> bytes | None:
    query = select(ShardRow.output).filter_by(id=shard_id)
    return session.scalar(query.execution_options(binary=True))


def active_count(session: Session, owner: str) -> int:
    """Holds off the owner's other submissions until the transaction ends."""
    lock(session, f"jobs of {owner}")
    query = select(func.count(JobRow.id)).where(JobRow.owner == owner, JobRow.status.in_(ACTIVE))
    return session.scalar(query) or 0


def counts(session: Session) -> list[tuple[str, str, int]]:
    query = select(JobRow.kind, JobRow.status, func.count()).group_by(JobRow.kind, JobRow.status)
    return [(kind, status, count) for kind, status, count in session.execute(query)]


def backlog(session: Session) -> tuple[int, float]:
    """The shards that wait, and the seconds for which the oldest queued job has."""
    waiting = session.scalar(select(func.count(ShardRow.id)).filter_by(status="waiting")) or 0
    oldest = session.scalar(select(func.min(JobRow.created_at)).filter_by(status="queued"))
    return waiting, (now(session) - oldest).total_seconds() if oldest else 0


# Advice goes in the quick lane, so that it does not wait behind a simulation.
Lane = Literal["quick", "bulk"]
