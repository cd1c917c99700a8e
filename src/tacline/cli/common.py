"""What the commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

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
    for message in messages:
        typer.echo(f"Warning: {message}", err=True)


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
