"""Meta-rule checks, one row each, so that they can be queried across advice."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import ForeignKey, select
from sqlalchemy.orm import Mapped, Session, mapped_column, relationship

from tacline.service.store.base import Document, Resource
from tacline.service.store.jobs import JobRow


class DiagnosticRow(Resource):
    __tablename__ = "diagnostics"
    noun = "diagnostic"

    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id"), index=True)
    tac_year: Mapped[int]
    name: Mapped[str]
    status: Mapped[str]
    check: Mapped[Document]
    job: Mapped[JobRow] = relationship(lazy="joined")


def add_diagnostics(session: Session, job_id: str, tac_year: int, checks: list[Document]) -> None:
    session.add_all(
        DiagnosticRow(job_id=job_id, tac_year=tac_year, name=c["name"], status=c["status"], check=c)
        for c in checks
    )


def of_fishery(fishery_id: str) -> Any:
    return DiagnosticRow.job.has(JobRow.fishery_id == fishery_id)


def checks_of(session: Session, job_ids: Collection[str]) -> list[tuple[str, Document]]:
    """Each check that was made, after its job's id."""
    query = select(DiagnosticRow.job_id, DiagnosticRow.check).where(
        DiagnosticRow.job_id.in_(job_ids),
        DiagnosticRow.name != "overall",
        DiagnosticRow.status != "not_checked",
    )
    return [
        (job_id, check) for job_id, check in session.execute(query.order_by(DiagnosticRow.name))
    ]
