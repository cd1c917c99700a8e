"""Deleting jobs and datasets, and sparing whatever something else rests on.

The queries use plain tables, as what a caller cannot see may still rest on what it can.
"""

from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any

from sqlalchemy import Text, cast, delete, func, select
from sqlalchemy.orm import Session

from tacline.service.errors import ConflictError
from tacline.service.store.base import Base, fetch
from tacline.service.store.database import lock
from tacline.service.store.datasets import DatasetRow, DeletedVersionRow, TableRow
from tacline.service.store.diagnostics import DiagnosticRow
from tacline.service.store.fisheries import AdviceRow, FisheryRow
from tacline.service.store.idempotency import ReplyRow
from tacline.service.store.jobs import ACTIVE, JobRow, ShardRow
from tacline.service.store.needs import NeedRow

Deletable = JobRow | DatasetRow


def why_kept(session: Session, row: Deletable, gone: Collection[str] = ()) -> str | None:
    """The first reason to keep it, given that the jobs in `gone` will have been deleted."""
    return next((why for holder, why in _holders(session, row) if holder not in gone), None)


def remove(session: Session, model: type[Deletable], id: str) -> None:
    row = fetch(session, model, id, for_update=True)
    assert isinstance(row, Deletable)
    if why := why_kept(session, row):
        raise ConflictError(f"The {row.noun} cannot be deleted: {why}.")
    if isinstance(row, JobRow):
        for part in (ShardRow, DiagnosticRow):
            session.execute(delete(part).filter_by(job_id=row.id))
        session.execute(delete(NeedRow).filter_by(holder_id=row.id))
    else:
        lock(session, f"dataset {row.name}")
        session.execute(delete(TableRow).filter_by(dataset_id=row.id))
        session.add(DeletedVersionRow(name=row.name, version=row.version))
    session.execute(delete(ReplyRow).filter_by(resource_id=row.id))
    session.execute(delete(model).filter_by(id=row.id))


def older_than(session: Session, time: datetime) -> list[Deletable]:
    """Newest first, and jobs before datasets, so that each comes before what it rests on."""
    jobs = select(JobRow).where(JobRow.finished_at < time).order_by(JobRow.created_at.desc())
    datasets = select(DatasetRow).where(DatasetRow.created_at < time)
    return [
        *session.scalars(jobs),
        *session.scalars(datasets.order_by(DatasetRow.created_at.desc())),
    ]


def stored_bytes(session: Session, row: Deletable) -> int:
    """Before any compression by the database."""

    def total(column: Any, where: Any) -> int:
        return int(session.scalar(select(func.sum(func.length(column))).where(where)) or 0)

    if isinstance(row, DatasetRow):
        return total(cast(TableRow.rows, Text), TableRow.dataset_id == row.id)
    documents = (JobRow.request, JobRow.spec, JobRow.result)
    return total(ShardRow.output, ShardRow.job_id == row.id) + sum(
        total(cast(column, Text), JobRow.id == row.id) for column in documents
    )


def _holders(session: Session, row: Deletable) -> Iterator[tuple[str | None, str]]:
    def matching(model: type[Base], **equal: str) -> Any:
        return session.execute(select(*_light(model)).filter_by(**equal)).all()

    if isinstance(row, JobRow):
        if row.status in ACTIVE:
            yield None, f"it is {row.status}, so cancel it first"
        if matching(AdviceRow, job_id=row.id):
            yield None, "it is advice on a fishery's record"
        needs = matching(NeedRow, job_id=row.id)
    else:
        if matching(FisheryRow, dataset=row.name):
            yield None, "it is a version of a fishery's dataset"
        for job in matching(JobRow, dataset_id=row.id):
            yield job.id, f"the job {job.id} rests on it"
        needs = matching(NeedRow, dataset_id=row.id)
    for need in needs:
        yield need.holder_id, f"the {need.holder} {need.holder_id} rests on it"


def _light(model: type[Base]) -> list[Any]:
    return [c for c in model.__table__.c if c.name in ("id", "holder", "holder_id")]
