"""The commands that talk to a running service."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

import httpx
import typer

from tacline.cli import documents
from tacline.cli.common import FAILED, REFUSED, TIMED_OUT, UNREACHABLE, stop, warn
from tacline.cli.output import FailOn, Json, ReportFile, progress_bar, show_result
from tacline.service.client import DEFAULT_URL, Client, JobError, RefusedError, UnreachableError
from tacline.service.settings import ClientSettings
from tacline.service.store.scope import WHAT_IF
from tacline.service.work.kind import Result

commands = typer.Typer()

Url = Annotated[str, typer.Option(envvar="TACLINE_URL", help="The service's address.")]
RequestFile = Annotated[Path, typer.Argument(help="JSON or TOML.")]
Settings = Annotated[list[str] | None, typer.Option("--set", help="FIELD=VALUE, over the file's.")]
Timeout = Annotated[float | None, typer.Option(min=0, help="Seconds to wait before exit code 4.")]


@contextmanager
def connected(url: str) -> Iterator[Client]:
    """A client whose errors end the command with their exit codes."""
    settings = ClientSettings()
    try:
        with Client(url, settings.api_key, settings.patience_seconds) as client:
            yield client
    except JobError as error:
        stop(str(error), FAILED)
    except UnreachableError as error:
        stop(str(error), UNREACHABLE)
    except TimeoutError as error:
        stop(str(error), TIMED_OUT)
    except (RefusedError, OSError, httpx.InvalidURL) as error:
        stop(str(error), REFUSED)


def awaited(client: Client, job: str, timeout: float | None, report: Path | None) -> Result:
    with progress_bar("Working") as progress:
        client.wait(job, timeout, progress)
    if report:
        report.write_text(client.report(job), "utf-8")
    return client.result(job)


@commands.command()
def upload(
    name: str,
    files: Annotated[
        list[Path], typer.Argument(help="Folders, workbooks, zips, CSV files or TABLE=FILE.")
    ],
    base: Annotated[
        str | None, typer.Option(help="A version whose other tables carry over.")
    ] = None,
    options: Annotated[
        Path | None, typer.Option(help="How to read the files: JSON or TOML.")
    ] = None,
    settings: Annotated[list[str] | None, typer.Option("--set", help="OPTION=VALUE")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say how they read; store nothing.")
    ] = False,
    as_json: Json = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Upload a new version of a dataset, and print its id."""
    with connected(url) as client:
        given = name, documents.table_files(files), base, documents.load(options, settings or ())
        if dry_run:
            typer.echo(client.preview(*given).model_dump_json(indent=None if as_json else 2))
            return
        dataset = client.upload(*given)
    warn(*dataset.warnings)
    typer.echo(dataset.model_dump_json() if as_json else dataset.id)


@commands.command()
def submit(
    file: RequestFile, settings: Settings = None, as_json: Json = False, url: Url = DEFAULT_URL
) -> None:
    """Submit a job, uploading any files that it names, and print its id."""
    with connected(url) as client:

        def send(name: str, files: Mapping[str, Path], options: Mapping[str, Any]) -> str:
            # A fishery's schedule would take these files as its newest data, and advise on them.
            if any(fishery.spec.dataset == name for fishery in client.fisheries()):
                name += WHAT_IF
            dataset = client.upload(name, files, options=options)
            warn(*dataset.warnings)
            return dataset.id

        request = documents.load(file, settings or ())
        job = client.submit(documents.with_datasets(request, file.parent, send))
    typer.echo(job.model_dump_json() if as_json else job.id)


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
    with connected(url) as client:
        result, name = awaited(client, job, timeout, report), client.job(job).name
    show_result(result, as_json, fail_on, name)


@commands.command()
def fetch(
    job: str,
    table: Annotated[
        str | None, typer.Option(help="Print this table of the report as CSV.")
    ] = None,
    report: ReportFile = None,
    as_json: Json = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Print the result of a job that has ended."""
    with connected(url) as client:
        result = awaited(client, job, 0, report)
        if table:
            typer.echo(client.table(job, table), nl=False)
            return
        name = client.job(job).name
    show_result(result, as_json, name=name)


@commands.command()
def cancel(job: str, as_json: Json = False, url: Url = DEFAULT_URL) -> None:
    """Cancel a job."""
    with connected(url) as client:
        state = client.cancel(job)
    typer.echo(state.model_dump_json() if as_json else state.status)


@commands.command()
def delete(what: Literal["job", "dataset"], id: str, url: Url = DEFAULT_URL) -> None:
    """Delete a job or a dataset, unless something rests on it."""
    with connected(url) as client:
        (client.delete_job if what == "job" else client.delete_dataset)(id)
    typer.echo(f"Deleted the {what} {id}.")
