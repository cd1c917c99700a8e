"""The commands that talk to a running service."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import httpx
import typer

from tacline.cli import documents
from tacline.cli.common import FAILED, REFUSED, TIMED_OUT, UNREACHABLE, stop, warn, warnings_of
from tacline.cli.output import FailOn, Json, ReportFile, progress_bar, show, show_json, show_result
from tacline.service.client.connection import (
    DEFAULT_URL,
    Connection,
    Document,
    JobError,
    RefusedError,
    UnreachableError,
    ending,
)
from tacline.service.client.given_data import UnusableError

C = TypeVar("C", bound=Connection)
commands = typer.Typer()

Url = Annotated[str, typer.Option(envvar="TACLINE_URL", help="The service's address.")]
RequestFile = Annotated[Path, typer.Argument(help="JSON or TOML.")]
Settings = Annotated[list[str] | None, typer.Option("--set", help="FIELD=VALUE, over the file's.")]
Timeout = Annotated[float | None, typer.Option(min=0, help="Seconds to wait before exit code 4.")]


def calling(url: str) -> AbstractContextManager[Connection]:
    return _opened(Connection, url)


@contextmanager
def _opened(kind: type[C], url: str) -> Iterator[C]:
    """A connection whose errors end the command with their exit codes."""
    try:
        with kind(url, patience=_patience()) as client:
            yield client
    except JobError as error:
        stop(str(error), FAILED)
    except UnreachableError as error:
        stop(str(error), UNREACHABLE)
    except TimeoutError as error:
        stop(str(error), TIMED_OUT)
    except (RefusedError, UnusableError, OSError, httpx.InvalidURL) as error:
        stop(str(error), REFUSED)


def _patience() -> float:
    seconds = -1.0
    with suppress(ValueError):
        seconds = float(os.environ.get("TACLINE_PATIENCE_SECONDS") or 30)
    if not seconds >= 0:
        stop("TACLINE_PATIENCE_SECONDS must be a number of seconds, from 0.", REFUSED)
    return seconds


def finished(
    client: Connection, job: str, timeout: float | None, report: Path | None
) -> tuple[Document, str | None]:
    """The job's result and its name."""
    with progress_bar("Working") as progress:
        state = client.ended(job, timeout, progress)
    if state["status"] != "succeeded":
        stop(ending(state), FAILED)
    if report:
        report.write_text(client.report(job), "utf-8")
    return client.get("jobs", job, "result"), state.get("name")


@commands.command()
def upload(
    name: str,
    files: Annotated[
        list[Path], typer.Argument(help="Folders, workbooks, zips, CSV files or TABLE=FILE.")
    ],
    base: Annotated[
        str | None, typer.Option(help="A version whose other tables carry over.")
    ] = None,
    options: documents.OptionsFile = None,
    settings: documents.OptionSettings = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say how they read; store nothing.")
    ] = False,
    as_json: Json = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Upload a new version of a dataset, and print its id."""
    with calling(url) as client:
        given = name, documents.table_files(files), base, documents.load(options, settings or ())
        dataset = client.send_dataset(*given, dry_run=dry_run)
    if dry_run:
        show_json(dataset, None if as_json else 2)
        return
    warn(*warnings_of(dataset))
    show(dataset, as_json, dataset["id"])


@commands.command()
def submit(
    file: RequestFile, settings: Settings = None, as_json: Json = False, url: Url = DEFAULT_URL
) -> None:
    """Submit a job, uploading any files that it names, and print its id."""
    with calling(url) as client:
        job = client.send_job(file, documents.changes(settings or ()), warn)
    show(job, as_json, job["id"])


@commands.command()
def wait(
    job: str,
    timeout: Timeout = None,
    report: ReportFile = None,
    fail_on: FailOn = None,
    as_json: Json = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Wait for a job with a progress bar, and print its result."""
    with calling(url) as client:
        result, name = finished(client, job, timeout, report)
    show_result(result, as_json, fail_on, name)


@commands.command()
def fetch(
    job: str,
    table: Annotated[str | None, typer.Option(help="Print this table as CSV.")] = None,
    report: ReportFile = None,
    as_json: Json = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Print the result of a job that has ended."""
    with calling(url) as client:
        result, name = finished(client, job, 0, report)
        if table:
            typer.echo(client.table(job, table), nl=False)
            return
    show_result(result, as_json, name=name)


@commands.command()
def cancel(job: str, as_json: Json = False, url: Url = DEFAULT_URL) -> None:
    """Cancel a job."""
    with calling(url) as client:
        state = client.post("jobs", job, "cancel")
    show(state, as_json, state["status"])


@commands.command()
def delete(what: Literal["job", "dataset"], id: str, url: Url = DEFAULT_URL) -> None:
    """Delete a job or a dataset, unless something rests on it."""
    with calling(url) as client:
        (client.delete_job if what == "job" else client.delete_dataset)(id)
    typer.echo(f"Deleted the {what} {id}.")
