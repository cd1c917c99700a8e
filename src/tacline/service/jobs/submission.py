"""Accepting a job, and what the API shows of one."""

from dataclasses import dataclass
from datetime import datetime
from functools import cache
from importlib.metadata import version
from typing import Any

from pydantic import BaseModel, ConfigDict

from tacline.core.spec import applied_defaults
from tacline.service.errors import ConflictError, TooManyError, invalid
from tacline.service.jobs.inputs import Inputs
from tacline.service.jobs.kind import Job
from tacline.service.jobs.kinds import JOBS
from tacline.service.limits import MAX_JOB_CPU_HOURS
from tacline.service.references import validate
from tacline.service.store import jobs
from tacline.service.store.base import Document, fetch
from tacline.service.store.database import Database, Session
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.jobs import JobRow, JobStatus


class JobState(BaseModel):
    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)

    id: str
    kind: str
    status: JobStatus
    progress: float
    """From 0 to 1."""
    error: str | None
    """Why the job failed."""
    summary: dict[str, Any] | None
    """For advice that has succeeded: its year, TAC and meta-rule status."""
    fishery_id: str | None
    dataset_id: str | None
    dataset_sha256: str | None
    versions: dict[str, str]
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


@dataclass(frozen=True)
class Prepared:
    request: Document
    job: Job


@cache
def versions() -> dict[str, str]:
    return {name: version(name) for name in ("tacline", "numpy", "scipy")}


def prepare(database: Database, request: Any, *, check: bool = True) -> Prepared:
    """Check a request in full and resolve its references. Stores nothing."""
    with database.read() as session:
        job = validate(JOBS, request, session)
    if (hours := job.cost() / 3600) > MAX_JOB_CPU_HOURS:
        raise invalid(
            f"The job would need about {hours:.0f} CPU hours, and the most is {MAX_JOB_CPU_HOURS}. "
            "Ask for fewer replicates, procedures or scenarios."
        )
    if check:
        job.check(Inputs(database))
    return Prepared(request, job)


def enqueue(session: Session, prepared: Prepared) -> JobRow:
    """Store the job and its first round. Ring the doorbell once this has been committed."""
    job, spec = prepared.job, prepared.job.model_dump(mode="json")
    dataset = fetch(session, DatasetRow, job.dataset_id) if job.dataset_id else None
    row = JobRow(
        kind=spec["kind"],
        lane=job.lane,
        request=prepared.request,
        spec=spec,
        defaults_applied=applied_defaults(job),
        dataset_id=dataset.id if dataset else None,
        dataset_sha256=dataset.sha256 if dataset else None,
        versions=versions(),
        owner=session.info["owner"],
    )
    session.add(row)
    session.flush()
    first = job.plan()
    jobs.add_round(session, row, first.shards, first.state, first.progress)
    return row


def require_room(session: Session, most: int) -> None:
    if jobs.active_count(session, session.info["owner"]) >= most:
        raise TooManyError(
            f"This key has {most} jobs queued or running. Wait for one, or cancel one."
        )


def result_of(row: JobRow) -> Document:
    if row.result is None:
        cause = f" {row.error}" if row.error else ""
        raise ConflictError(f"The job has no result: its status is {row.status}.{cause}")
    return row.result
