"""`tacline run`: one job from a file, on a throwaway store and with no server."""

import typer

from tacline.cli import documents
from tacline.cli.common import FAILED, REFUSED, Processes, stop, warn
from tacline.cli.output import FailOn, Json, ReportFile, progress_bar, show_result
from tacline.cli.remote import RequestFile
from tacline.cli.remote import Settings as Overrides
from tacline.service.client.connection import JobError, RefusedError
from tacline.worker import local

commands = typer.Typer()


@commands.command()
def run(
    file: RequestFile,
    settings: Overrides = None,
    report: ReportFile = None,
    fail_on: FailOn = None,
    processes: Processes = None,
    as_json: Json = False,
) -> None:
    """Run a job from a file, with no server. Its `dataset` is a folder, a file, or files by table."""
    changes = documents.changes(settings or ())
    try:
        with progress_bar("Working") as progress:
            found = local.run(file, processes, set=changes, progress=progress, warn=warn)
        with found:
            if report:
                report.write_text(found.report(), "utf-8")
    except JobError as error:
        stop(error.job.error or str(error), FAILED)
    except (RefusedError, OSError) as error:
        stop(str(error), REFUSED)
    show_result(found.result, as_json, fail_on, found.job.name)
