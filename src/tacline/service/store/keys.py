"""API keys. Only a hash of each is kept."""

from datetime import datetime

from sqlalchemy import exists, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from tacline.service.errors import ConflictError, NotFoundError
from tacline.service.store.base import Resource
from tacline.service.store.database import lock, now


class KeyRow(Resource):
    __tablename__ = "api_keys"
    noun = "key"

    name: Mapped[str] = mapped_column(unique=True)  # never reused, as the record names it
    sha256: Mapped[str] = mapped_column(unique=True)
    role: Mapped[str]
    fisheries: Mapped[list[str]]  # their names; empty for all
    revoked_at: Mapped[datetime | None]


def add(session: Session, key: KeyRow) -> None:
    lock(session, "keys")
    if session.scalar(select(KeyRow.id).filter_by(name=key.name)):
        raise ConflictError(f"There is, or was, a key named {key.name!r}.")
    session.add(key)


def revoke(session: Session, name: str) -> None:
    key = session.scalar(select(KeyRow).filter_by(name=name))
    if key is None:
        raise NotFoundError(f"There is no key named {name!r}.")
    key.revoked_at = key.revoked_at or now(session)


def valid(session: Session, sha256: str) -> KeyRow | None:
    return session.scalar(select(KeyRow).filter_by(sha256=sha256, revoked_at=None))


def any_ever(session: Session) -> bool:
    return bool(session.scalar(select(exists().select_from(KeyRow))))


def every(session: Session) -> list[KeyRow]:
    return list(session.scalars(select(KeyRow).order_by(KeyRow.created_at)))
