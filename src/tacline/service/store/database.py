"""Connections and transactions, alike on SQLite and PostgreSQL."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Self

from sqlalchemy import Connection, Engine, create_engine, event, func, make_url, select, text
from sqlalchemy.exc import ArgumentError as BadAddressError
from sqlalchemy.exc import DBAPIError, IntegrityError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import ORMExecuteState, Session

from tacline.service.errors import ConflictError
from tacline.service.settings import CONNECTIONS, LEASE_SECONDS, Settings

__all__ = [
    "UNAVAILABLE",
    "BadAddressError",
    "DBAPIError",
    "Database",
    "SchemaError",
    "Session",
    "clock",
    "lock",
    "now",
    "serialised",
]

UNAVAILABLE = (OperationalError, InterfaceError, PoolTimeoutError)
# As shares of a lease. A silent transaction is ended before those that wait for it give up.
HOLD_SHARE, _WAIT_SHARE = 0.6, 0.8
_POSTGRESQL = {"connect_timeout": 5, "application_name": "tacline", "client_encoding": "utf8"}
_BINARY = 1  # libpq's code; importing it from psycopg would slow a start on SQLite
_LOCK_NOT_AVAILABLE, _FOREIGN_KEY = "55P03", "23503"
# PostgreSQL's own time-out misses a process that froze within a statement, or just after a batch.
_EVICT = text(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'tacline' "
    "AND datname = current_database() AND usename = current_user AND state <> 'idle' "
    "AND wait_event_type = 'Client' AND state_change < now() - make_interval(secs => :seconds)"
)
_TIME_OUTS = (
    "SELECT set_config('idle_in_transaction_session_timeout', '{hold:.0f}', {local}), "
    "set_config('lock_timeout', '{wait:.0f}', {local})"
)


class SchemaError(RuntimeError):
    pass


@dataclass(frozen=True)
class _Serialised:
    text: str


def serialised(document: Any) -> Any:
    """A large value for a JSON column, written out now so that no transaction waits for that."""
    return _Serialised(_dumps(document))


class Database:
    def __init__(
        self, url: str, lease_seconds: float = LEASE_SECONDS, connections: int = CONNECTIONS
    ) -> None:
        address = make_url(url)
        if address.drivername in ("postgres", "postgresql"):
            address = address.set(drivername="postgresql+psycopg")
        self.is_sqlite = sqlite = address.get_backend_name() == "sqlite"
        self._lease_seconds = lease_seconds
        self.engine = create_engine(
            address,
            pool_pre_ping=not sqlite,
            # Nothing holds one connection while it asks for another, so any number will do.
            pool_size=connections,
            max_overflow=0,
            hide_parameters=True,
            json_serializer=_dumps,
            connect_args={"timeout": 30} if sqlite else _POSTGRESQL,
        )
        if sqlite:
            event.listen(self.engine, "connect", _configure_sqlite)
            event.listen(self.engine, "begin", _begin_sqlite)
        else:
            event.listen(self.engine, "connect", self._configure_postgresql)
            event.listen(self.engine, "before_cursor_execute", _choose_format, named=True)
        self._writer = self.engine.execution_options(writing=True)
        self._direct = self.engine
        if not sqlite:  # each statement commits, so a process that stops in between holds nothing
            self._direct = self.engine.execution_options(isolation_level="AUTOCOMMIT")
        self.owner: str | None = None
        self._options: Sequence[Any] = ()

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(settings.database_url, settings.lease_seconds, settings.database_connections)

    def seen_by(self, owner: str, options: Sequence[Any]) -> Self:
        """The same database for one caller, with `options` put on each of its queries."""
        view = copy(self)
        view.owner, view._options = owner, options
        return view

    @contextmanager
    def read(self) -> Iterator[Session]:
        with self._session(self._direct) as session:
            yield session

    @contextmanager
    def write(self, *, wait: float | None = None, hold: float | None = None) -> Iterator[Session]:
        """One transaction: committed at the end, or rolled back on an error.

        It may `wait` so many seconds for a lock, and on PostgreSQL `hold` its own so long in
        silence. By default both are under a lease.
        """
        engine = self._writer if wait is None else self._writer.execution_options(wait=wait)
        with self._session(engine) as session, session.begin():
            if (wait or hold) and not self.is_sqlite:
                session.execute(text(self._time_outs(wait, hold, local=True)))
                if hold:  # under another name, so that it is not evicted
                    session.execute(text("SET LOCAL application_name = 'tacline, patient'"))
            yield session

    @contextmanager
    def touch(self) -> Iterator[Session]:
        """For one small change that is made often, and so must leave no lock to freeze on."""
        with self._session(self._writer if self.is_sqlite else self._direct) as session:
            yield session
            session.commit()

    def evict_frozen(self) -> None:
        if not self.is_sqlite:
            with suppress(DBAPIError, PoolTimeoutError), self._direct.connect() as connection:
                connection.execute(_EVICT, {"seconds": HOLD_SHARE * self._lease_seconds})

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _session(self, engine: Engine) -> Iterator[Session]:
        try:
            info = {"owner": self.owner, "lease_seconds": self._lease_seconds}
            with Session(engine, expire_on_commit=False, info=info) as session:
                if self._options:
                    event.listen(session, "do_orm_execute", self._limit)
                yield session
        except DBAPIError as error:
            state = getattr(error.orig, "sqlstate", None)
            if state == _LOCK_NOT_AVAILABLE:
                self.evict_frozen()
            if isinstance(error, IntegrityError) and (
                state == _FOREIGN_KEY or "FOREIGN KEY" in str(error.orig)
            ):
                raise ConflictError(
                    "Something that this rests on has just been deleted."
                ) from error
            if error.connection_invalidated and not isinstance(error, UNAVAILABLE):
                raise OperationalError(error.statement, None, error.orig or error) from error
            raise

    def _limit(self, query: ORMExecuteState) -> None:
        if query.is_select and not (query.is_column_load or query.is_relationship_load):
            query.statement = query.statement.options(*self._options)

    def _time_outs(self, wait: float | None, hold: float | None, *, local: bool) -> str:
        lease = self._lease_seconds
        wait, hold = wait or _WAIT_SHARE * lease, hold or HOLD_SHARE * lease
        return _TIME_OUTS.format(wait=1000 * wait, hold=1000 * hold, local=local)

    def _configure_postgresql(self, connection: Any, _: object) -> None:
        connection.autocommit = True
        connection.execute(self._time_outs(None, None, local=False))
        connection.autocommit = False


def now(session: Session) -> datetime:
    """The database's time, so that nothing depends on the clock of one host."""
    return clock(session.connection())


def clock(connection: Connection) -> datetime:
    if connection.dialect.name == "sqlite":
        return datetime.now(UTC)
    return connection.execute(select(func.clock_timestamp())).scalar_one().astimezone(UTC)


def lock(session: Session, name: str) -> None:
    """Hold a named lock until the transaction ends. SQLite has one writer at a time anyway."""
    if session.get_bind().dialect.name != "sqlite":
        session.execute(select(func.pg_advisory_xact_lock(func.hashtextextended(name, 0))))


def _dumps(value: Any) -> str:
    if isinstance(value, _Serialised):
        return value.text
    return json.dumps(value, allow_nan=False, separators=(",", ":"))


def _choose_format(cursor: Any, context: Any, **_: object) -> None:
    """PostgreSQL sends bytes as hexadecimal text, unless a query has the option `binary`."""
    if context and context.execution_options.get("binary"):
        cursor.format = _BINARY


def _configure_sqlite(connection: Any, _: object) -> None:
    connection.isolation_level = None
    connection.execute("PRAGMA journal_mode=WAL")
    connection.execute("PRAGMA foreign_keys=ON")
    connection.execute("PRAGMA journal_size_limit=67108864")  # or the log keeps its largest size


def _begin_sqlite(connection: Connection) -> None:
    options = connection.get_execution_options()
    if not options.get("writing"):
        connection.exec_driver_sql("BEGIN")
        return
    # A writer locks at once: upgrading a read lock later fails instead of waiting.
    connection.exec_driver_sql(f"PRAGMA busy_timeout={1000 * options.get('wait', 30):.0f}")
    connection.exec_driver_sql("BEGIN IMMEDIATE")
