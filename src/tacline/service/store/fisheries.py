"""Fisheries, and their append-only record of advice, decisions and events."""

from datetime import datetime
from typing import TypeVar

from sqlalchemy import ForeignKey, select
from sqlalchemy.orm import Mapped, Session, mapped_column, relationship

from tacline.service.errors import ConflictError, NotFoundError
from tacline.service.store.base import Document, Resource, fetch
from tacline.service.store.database import lock
from tacline.service.store.jobs import JobRow


class FisheryRow(Resource):
    __tablename__ = "fisheries"
    noun = "fishery"

    name: Mapped[str] = mapped_column(unique=True)
    dataset: Mapped[str]  # a name
    spec: Mapped[Document]
    updated_at: Mapped[datetime]
    trial: Mapped[Document | None]  # of its procedure on its data, when its settings last changed
    schedule_error: Mapped[str | None]  # why the scheduler could not queue the advice that is due


class Entry(Resource):
    __abstract__ = True

    fishery_id: Mapped[str] = mapped_column(ForeignKey("fisheries.id"), index=True)
    recorded_by: Mapped[str]


E = TypeVar("E", bound=Entry)


class DecisionRow(Entry):
    __tablename__ = "decisions"
    noun = "decision"

    advice_id: Mapped[str] = mapped_column(ForeignKey("advice.id"), index=True)
    tac_year: Mapped[int]
    decision: Mapped[Document]


class AdviceRow(Entry):
    __tablename__ = "advice"
    noun = "advice"

    tac_year: Mapped[int]
    trigger: Mapped[str]  # schedule, request or rerun
    carried_forward: Mapped[bool]
    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id"), unique=True)
    rerun_of: Mapped[str | None] = mapped_column(ForeignKey("advice.id"))
    job: Mapped[JobRow] = relationship(lazy="joined")


class EventRow(Entry):
    __tablename__ = "events"
    noun = "event"

    event: Mapped[Document]


def add(session: Session, fishery: FisheryRow) -> FisheryRow:
    lock(session, f"fishery {fishery.name}")
    if session.scalar(select(FisheryRow.id).filter_by(name=fishery.name)):
        raise ConflictError(f"There is already a fishery named {fishery.name!r}.")
    session.add(fishery)
    session.flush()
    return fishery


def find(session: Session, id_or_name: str, *, for_update: bool = False) -> FisheryRow:
    try:
        return fetch(session, FisheryRow, id_or_name, for_update=for_update)
    except NotFoundError:
        named = select(FisheryRow.id).filter_by(name=id_or_name.replace("\0", "\n"))
        if id := session.scalar(named):
            return fetch(session, FisheryRow, id, for_update=for_update)
        raise NotFoundError(f"There is no fishery with the id or name {id_or_name!r}.") from None


def name_of(session: Session, id: str | None) -> str | None:
    return session.scalar(select(FisheryRow.name).filter_by(id=id)) if id else None


def names(session: Session, **equal: object) -> dict[str, str]:
    """By id, in the order of the names."""
    query = select(FisheryRow.id, FisheryRow.name).filter_by(**equal).order_by(FisheryRow.name)
    return dict(session.execute(query).all())


def all_ids(session: Session) -> list[str]:
    return list(session.scalars(select(FisheryRow.id).order_by(FisheryRow.created_at)))


def entries(session: Session, model: type[E], fishery_id: str) -> list[E]:
    """Oldest first."""
    query = select(model).filter_by(fishery_id=fishery_id).order_by(model.created_at, model.id)
    return list(session.scalars(query))
