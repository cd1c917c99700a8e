"""Datasets: immutable, and versioned by name."""

from sqlalchemy import ForeignKey, UniqueConstraint, func, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from tacline.service.store.base import Base, Document, Resource
from tacline.service.store.database import lock


class DatasetRow(Resource):
    __tablename__ = "datasets"
    __table_args__ = (UniqueConstraint("name", "version"),)
    noun = "dataset"

    name: Mapped[str]
    version: Mapped[int]
    sha256: Mapped[str]
    tables: Mapped[Document]  # a summary of each
    warnings: Mapped[list[str]]
    findings: Mapped[list[Document]] = mapped_column(server_default="[]")


class TableRow(Base):
    __tablename__ = "dataset_tables"

    dataset_id: Mapped[str] = mapped_column(ForeignKey("datasets.id"), primary_key=True)
    name: Mapped[str] = mapped_column(primary_key=True)
    rows: Mapped[list[Document]]


class DeletedVersionRow(Base):
    """So that a name and a version never come to mean other data."""

    __tablename__ = "deleted_dataset_versions"

    name: Mapped[str] = mapped_column(primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)


def add(session: Session, dataset: DatasetRow, tables: dict[str, list[Document]]) -> DatasetRow:
    """Store `dataset` as the next version of its name."""
    lock(session, f"dataset {dataset.name}")
    dataset.version = 1 + max(
        session.scalar(select(func.max(rows.version)).filter_by(name=dataset.name)) or 0
        for rows in (DatasetRow, DeletedVersionRow)
    )
    session.add(dataset)
    session.flush()
    session.add_all(TableRow(dataset_id=dataset.id, name=n, rows=r) for n, r in tables.items())
    return dataset


def named(session: Session, name: str, version: int | None = None) -> DatasetRow | None:
    """One version of a name; by default the newest."""
    query = select(DatasetRow).filter_by(name=name).order_by(DatasetRow.version.desc()).limit(1)
    return session.scalar(query if version is None else query.filter_by(version=version))


def tables(session: Session, dataset_id: str) -> dict[str, list[Document]]:
    query = select(TableRow.name, TableRow.rows).filter_by(dataset_id=dataset_id)
    return dict(session.execute(query).all())


def table(session: Session, dataset_id: str, name: str) -> list[Document]:
    """Empty if the dataset has no such table."""
    return session.scalar(select(TableRow.rows).filter_by(dataset_id=dataset_id, name=name)) or []
