"""Which workers and schedulers are alive."""

from collections import Counter
from datetime import datetime, timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from tacline.service.store.base import Base
from tacline.service.store.database import now


class HeartbeatRow(Base):
    __tablename__ = "heartbeats"

    host: Mapped[str] = mapped_column(primary_key=True)
    process: Mapped[int] = mapped_column(primary_key=True)
    role: Mapped[str] = mapped_column(primary_key=True)
    alive_until: Mapped[datetime]


def beat(session: Session, host: str, process: int, role: str, seconds: float) -> None:
    until = now(session) + timedelta(seconds=seconds)
    session.merge(HeartbeatRow(host=host, process=process, role=role, alive_until=until))


def alive(session: Session, host: str | None = None) -> Counter[str]:
    """The number of live processes in each role."""
    query = select(HeartbeatRow.role).where(HeartbeatRow.alive_until > now(session))
    return Counter(session.scalars(query.filter_by(host=host) if host else query))


def workers(session: Session) -> set[tuple[str, int]]:
    """The host and process of each that has been heard from lately, alive or not."""
    query = select(HeartbeatRow.host, HeartbeatRow.process).filter_by(role="worker")
    return {(host, process) for host, process in session.execute(query)}


def forget_dead(session: Session) -> None:
    long_ago = now(session) - timedelta(hours=1)
    session.execute(delete(HeartbeatRow).where(HeartbeatRow.alive_until < long_ago))
