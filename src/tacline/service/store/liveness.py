"""The health check's one query, without SQLAlchemy, which takes longer to import than all the rest."""

import re
from typing import Any
from urllib.parse import parse_qsl, unquote

import psycopg

_ADDRESS = re.compile(
    r"postgres(?:ql(?:\+psycopg)?)?://(?:(?P<user>[^:/@]*)(?::(?P<password>[^@]*))?@)?"
    r"(?P<host>[\w.-]*)(?::(?P<port>\d+))?/(?P<dbname>\w*)(?:\?(?P<query>[^@]*))?"
)
_ALIVE = (
    "SELECT count(*) FROM heartbeats WHERE host = %s AND role = %s "
    "AND alive_until > clock_timestamp()"
)


class AwayError(Exception):
    pass


def is_alive(url: str, host: str, role: str, wait_seconds: float) -> bool | None:
    """None leaves the question to `heartbeats.alive`: the address is unusual, or the query refused."""
    if not (address := _ADDRESS.fullmatch(url)):
        return None
    parts = {name: unquote(part) for name, part in address.groupdict().items() if part}
    query = parse_qsl(address["query"] or "")
    if len(dict(query)) < len(query):  # several hosts
        return None
    parts.pop("query", None)
    ours = {"connect_timeout": 5, "application_name": "tacline", "client_encoding": "utf8"}
    options: dict[str, Any] = parts | dict(query) | ours
    try:
        with psycopg.connect(autocommit=True, **options) as connection:
            wait = f"{1000 * wait_seconds:.0f}"
            connection.execute("SELECT set_config('lock_timeout', %s, false)", [wait])
            return connection.execute(_ALIVE, [host, role]).fetchone() != (0,)
    except psycopg.OperationalError as error:
        raise AwayError(f"({type(error).__module__}.{type(error).__name__}) {error}") from error
    except psycopg.Error:
        return None
