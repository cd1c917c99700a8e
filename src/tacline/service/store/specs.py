"""Procedures and operating models: immutable, and versioned by name."""

from typing import TypeVar

from sqlalchemy import UniqueConstraint, func, select
from sqlalchemy.orm import Mapped, Session

from tacline.service.store.base import Document, Resource
from tacline.service.store.database import lock


class SpecRow(Resource):
    __abstract__ = True

    name: Mapped[str]
    version: Mapped[int]
    spec: Mapped[Document]  # with every default filled in
    defaults_applied: Mapped[list[str]]
    owner: Mapped[str | None]


class ProcedureRow(SpecRow):
    __tablename__ = "procedures"
    __table_args__ = (UniqueConstraint("name", "version"),)
    noun = "procedure"


class ModelRow(SpecRow):
    __tablename__ = "operating_models"
    __table_args__ = (UniqueConstraint("name", "version"),)
    noun = "operating model"


S = TypeVar("S", bound=SpecRow)


def add(session: Session, row: S) -> S:
    """Store `row` as the next version of its name."""
    lock(session, f"{row.noun} {row.name}")
    table = row.__table__.c  # the plain table, as versions count also those the caller cannot see
    latest = session.scalar(select(func.max(table.version)).where(table.name == row.name))
    row.version, row.owner = (latest or 0) + 1, session.info["owner"]
    session.add(row)
    session.flush()
    return row
