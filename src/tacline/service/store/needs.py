"""Which jobs and datasets each job, fishery and stored model rests on."""

from collections.abc import Iterable

from sqlalchemy import ForeignKey, delete
from sqlalchemy.orm import Mapped, Session, mapped_column

from tacline.service.store.base import Base, Resource, fetch
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.jobs import JobRow


class NeedRow(Base):
    """A job's own dataset is in `jobs`. The foreign keys settle any race with a deletion."""

    __tablename__ = "needs"

    id: Mapped[int] = mapped_column(primary_key=True)
    holder: Mapped[str]  # a noun
    holder_id: Mapped[str] = mapped_column(index=True)
    job_id: Mapped[str | None] = mapped_column(ForeignKey("jobs.id"), index=True)
    dataset_id: Mapped[str | None] = mapped_column(ForeignKey("datasets.id"), index=True)


def declare(
    session: Session,
    holder: Resource,
    jobs: Iterable[str | None] = (),
    datasets: Iterable[str | None] = (),
) -> None:
    """In place of what `holder` needed before."""
    session.execute(delete(NeedRow).filter_by(holder_id=holder.id))
    own = {"holder": holder.noun, "holder_id": holder.id}
    for job in filter(None, jobs):
        session.add(NeedRow(**own, job_id=fetch(session, JobRow, job).id))
    for dataset in filter(None, datasets):
        session.add(NeedRow(**own, dataset_id=fetch(session, DatasetRow, dataset).id))
