"""Connections and transactions, alike on SQLite and PostgreSQL."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from datetime import UTC, datetime
from functools import partial
from typing import Any, Self

from sqlalchemy import Connection, Engine, create_engine, event, func, make_url, select
from sqlalchemy.exc import ArgumentError as BadAddressError
from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import ORMExecuteState, Session

__all__ = ["UNAVAILABLE", "BadAddressError", "Database", "Session", "lock", "now"]

UNAVAILABLE = (OperationalError, InterfaceError, PoolTimeoutError)


class Database:
    def __init__(self, url: str) -> None:
        address = make_url(url)
        if address.drivername in ("postgres", "postgresql"):
            address = address.set(drivername="postgresql+psycopg")
        sqlite = address.get_backend_name() == "sqlite"
        self.engine = create_engine(
            address,
            pool_pre_ping=not sqlite,
            pool_size=10,
            max_overflow=35,  # a request may hold two connections, and forty run at once
            hide_parameters=True,
            json_serializer=partial(json.dumps, allow_nan=False, separators=(",", ":")),
            connect_args={"timeout": 30} if sqlite else {"connect_timeout": 5},
        )
        if sqlite:
            event.listen(self.engine, "connect", _configure_sqlite)
            event.listen(self.engine, "begin", _begin_sqlite)
        self._writer = self.engine.execution_options(writing=True)
        self.owner: str | None = None
        self._options: Sequence[Any] = ()

    def seen_by(self, owner: str, options: Sequence[Any]) -> Self:
        """The same database for one caller, with `options` put on each of its queries."""
        view = copy(self)
        view.owner, view._options = owner, options
        return view

    def _session(self, engine: Engine) -> Session:
        session = Session(engine, expire_on_commit=False, info={"owner": self.owner})
        if self._options:
            event.listen(session, "do_orm_execute", self._limit)
        return session

    def _limit(self, query: ORMExecuteState) -> None:
        if query.is_select and not (query.is_column_load or query.is_relationship_load):
            query.statement = query.statement.options(*self._options)

    @contextmanager
    def read(self) -> Iterator[Session]:
        with self._session(self.engine) as session:
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """One transaction: committed at the end, or rolled back on an error."""
        with self._session(self._writer) as session, session.begin():
            yield session

    def close(self) -> None:
        self.engine.dispose()


def now(session: Session) -> datetime:
    """The database's time, so that leases do not depend on the workers' clocks."""
    if _is_sqlite(session):
        return datetime.now(UTC)
    return session.execute(select(func.clock_timestamp())).scalar_one().astimezone(UTC)


def lock(session: Session, name: str) -> None:
    """Hold a named lock until the transaction ends. SQLite has one writer at a time anyway."""
    if not _is_sqlite(session):
        session.execute(select(func.pg_advisory_xact_lock(func.hashtextextended(name, 0))))


def _is_sqlite(session: Session) -> bool:
    return session.get_bind().dialect.name == "sqlite"


def _configure_sqlite(connection: Any, _: object) -> None:
    connection.isolation_level = None
    connection.execute("PRAGMA journal_mode=WAL")
    connection.execute("PRAGMA foreign_keys=ON")


def _begin_sqlite(connection: Connection) -> None:
    # A writer locks at once: upgrading a read lock later fails instead of waiting.
    writing = connection.get_execution_options().get("writing")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")
