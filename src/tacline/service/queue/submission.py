"""Accepting a job, and what the API shows of one."""

from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, field_validator

from tacline.core.findings.output import Finding
from tacline.core.procedures.installed import Installed
from tacline.core.procedures.procedure import Procedure
from tacline.core.specs.base import applied_defaults
from tacline.service.errors import ConflictError, TooManyError
from tacline.service.queue import older
from tacline.service.queue.kinds import JOBS
from tacline.service.store import fisheries, jobs, needs
from tacline.service.store.base import Document, fetch
from tacline.service.store.database import Database, Session, serialised
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.jobs import JobRow, JobStatus
from tacline.service.work.inputs import Inputs
from tacline.service.work.kind import Job, Round
from tacline.service.work.references import validate


class JobState(BaseModel):
    """A job, and how far it has got."""

    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)

    id: str
    """The job's id."""
    kind: str
    """The kind of job, such as `advice` or `mse`."""
    name: str | None = None
    """Your own words for the job, as the request gave them."""
    status: JobStatus
    """Where the job stands. Only one that has `succeeded` has a result."""
    progress: float
    """Roughly how much of the job is done, from 0 to 1. Unit: share."""
    error: str | None
    """Why the job failed."""
    summary: dict[str, Any] | None
    """A few values of the result. For advice: its year, TAC and meta-rule status."""
    outcome: str | None = None
    """The result in one line, for people. Null until the job has succeeded, and for most of the
    jobs that 0.1.0 ran."""
    findings: list[Finding] = []
    """The result's gravest findings: up to ten that are `unusable` or `serious`."""
    fishery_id: str | None
    """The id of the fishery on whose record the job is, if any."""
    fishery: str | None = None
    """The name of the fishery on whose record the job is."""
    dataset_id: str | None
    """The id of the dataset that the job reads, if any."""
    dataset_sha256: str | None
    """The hash of the contents of the dataset that the job reads."""
    versions: dict[str, str]
    """The versions of Tacline and of the libraries that the job rests on, by package."""
    created_at: datetime
    """When the job was accepted."""
    started_at: datetime | None
    """When a worker began it; null until then."""
    finished_at: datetime | None
    """When it ended; null until then."""

    @field_validator("findings", mode="before")
    @classmethod
    def _gravest(cls, stored: list[Document] | None) -> list[Document]:
        return (stored or [])[:10]

    @classmethod
    def of(cls, session: Session, row: JobRow) -> Self:
        job = cls.model_validate(row)
        job.outcome, job.fishery = _outcome(row), fisheries.name_of(session, row.fishery_id)
        return job


def _outcome(row: JobRow) -> str | None:
    if row.status != "succeeded":
        return None
    outcome = (row.summary or {}).get("outcome") or older.outcome(row)
    unusable = any(each["level"] == "unusable" for each in row.findings or ())
    return f"Unusable: {outcome or 'see its findings'}" if unusable else outcome


@dataclass(frozen=True)
class Prepared:
    request: Document
    job: Job

    @cached_property
    def first(self) -> Round:
        return self.job.plan()

    @cached_property
    def columns(self) -> dict[str, Any]:
        spec = self.job.model_dump(mode="json")
        documents = {"request": serialised(self.request), "spec": serialised(spec)}
        defaults = [path for path in applied_defaults(self.job) if path != "name"]  # no setting
        return {
            "kind": spec["kind"],
            "name": self.job.name,
            "defaults_applied": defaults,
            **documents,
        }


@cache
def versions() -> dict[str, str]:
    return {name: version(name) for name in ("tacline", "numpy", "scipy")}


def _rule_packages(job: Job) -> dict[str, str]:
    """The versions of the packages whose rules the job uses."""
    fields = (each for _, v in job for each in (v.values() if isinstance(v, dict) else [v]))
    rules = (each.rule for each in fields if isinstance(each, Procedure))
    return {str(r.package): str(r.version) for r in rules if isinstance(r, Installed)}


def prepare(database: Database, request: Any, *, check: bool = True) -> Prepared:
    """Check a request in full and resolve its references. Stores nothing."""
    with database.read() as session:
        job = validate(JOBS, request, session)
    inputs = Inputs(database)
    job.footprint(inputs).require_within_limits()
    if check:
        job.check(inputs)
    prepared = Prepared(request, job)
    _ = prepared.first, prepared.columns  # now, and not while a transaction holds its locks
    return prepared


def enqueue(session: Session, prepared: Prepared) -> JobRow:
    """Store the job and its first round. Ring the doorbell once this has been committed."""
    job, first = prepared.job, prepared.first
    dataset = fetch(session, DatasetRow, job.dataset_id) if job.dataset_id else None
    row = JobRow(
        **prepared.columns,
        lane=job.lane,
        dataset_id=dataset.id if dataset else None,
        dataset_sha256=dataset.sha256 if dataset else None,
        versions=_rule_packages(job) | versions(),
        owner=session.info["owner"],
    )
    session.add(row)
    session.flush()
    session.expire(row, ["request", "spec"])
    needs.declare(session, row, job.needed_jobs)
    jobs.add_round(session, row, first.shards, first.state, first.progress)
    return row


def require_room(session: Session, most: int) -> None:
    if jobs.active_count(session, session.info["owner"]) >= most:
        raise TooManyError(
            f"This key has {most} jobs queued or running. Wait for one, or cancel one."
        )


def require_result(row: JobRow) -> None:
    if row.status != "succeeded":
        cause = f" {row.error}" if row.error else ""
        raise ConflictError(f"The job has no result: its status is {row.status}.{cause}")


def result_of(row: JobRow) -> Document:
    require_result(row)
    assert row.result is not None
    return older.with_findings(row.result)
