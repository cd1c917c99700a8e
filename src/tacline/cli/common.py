"""What the commands share."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from tacline.core.findings.warned import Warned, folded, is_shown, weighed
from tacline.worker.machine import cores as cores

if TYPE_CHECKING:
    from tacline.service.settings import Settings
    from tacline.service.store.database import Database

FAILED, REFUSED, UNREACHABLE, TIMED_OUT, FLAGGED = 1, 2, 3, 4, 5

_RIGHTS = "Its user must own the database, or have CREATE and USAGE on the schema."

DEFAULT_DATA = Path("tacline-data")
DataFolder = Annotated[Path, typer.Option(help="The folder of the embedded store.")]
Processes = Annotated[
    int | None, typer.Option(min=1, help="Worker processes.", show_default="one per core")
]


def stop(message: str, code: int = FAILED) -> NoReturn:
    typer.echo(f"tacline: {message}", err=True)
    raise typer.Exit(code)


def warn(*messages: str) -> None:
    for line in warning_lines(weighed(messages, ())):
        typer.echo(line, err=True)


def warnings_of(reply: Mapping[str, Any]) -> list[Warned]:
    """A service of an earlier release gives no findings."""
    return weighed(reply.get("warnings", ()), reply.get("findings"))


def warning_lines(warnings: Iterable[Warned]) -> Iterator[str]:
    """Gravest first. A repeated fault is given once, with its count."""
    for first, *others in folded(warnings):
        lead = (
            "Warning: " + f"{first.level.upper()}. " * first.is_grave
            if is_shown(first)
            else "Note: "
        )
        times = f", {1 + len(others)} times" * bool(others)
        yield f"{lead}{first} [{first.code}{times}]"


def load_settings(*required: str) -> "Settings":
    # Imported here and in `opened`, as the commands that call a service need none of them.
    from pydantic import ValidationError

    from tacline.service.settings import Settings

    try:
        settings = Settings()
    except ValidationError as error:
        first = error.errors()[0]
        stop(f"TACLINE_{str(first['loc'][0]).upper()}: {first['msg']}", REFUSED)
    for name in required:
        if not getattr(settings, name):
            stop(
                f"Set TACLINE_{name.upper()}, or use `tacline serve`, which needs no settings.",
                REFUSED,
            )
    return settings


@contextmanager
def opened(settings: "Settings") -> Iterator["Database"]:
    """The database, with its faults told in one line."""
    from tacline.service.store.database import (
        UNAVAILABLE,
        BadAddressError,
        Database,
        DBAPIError,
        SchemaError,
    )

    try:
        database = Database.of(settings)
    except BadAddressError:
        stop("TACLINE_DATABASE_URL is not like postgresql://user:password@host/database.", REFUSED)
    try:
        yield database
    except UNAVAILABLE as error:
        stop(f"The database cannot be reached: {str(error).splitlines()[0]}")
    except DBAPIError as error:
        cause = str(error.orig).splitlines()[0]
        stop(f"The database refused: {cause}. {_RIGHTS * ('schema' in cause or 'denied' in cause)}")
    except SchemaError as error:
        stop(str(error))
    finally:
        database.close()
