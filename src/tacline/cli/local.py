"""`tacline run`: one job from a file, on a throwaway store and with no server."""

import multiprocessing
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import typer
from pydantic import TypeAdapter
from threadpoolctl import threadpool_limits

from tacline.cli import documents
from tacline.cli.common import FAILED, REFUSED, Processes, cores, opened, stop, warn
from tacline.cli.output import FailOn, Json, ReportFile, progress_bar, show_result
from tacline.cli.remote import RequestFile
from tacline.cli.remote import Settings as Overrides
from tacline.service import datasets
from tacline.service.errors import ServiceError
from tacline.service.queue.runner import Runner
from tacline.service.queue.submission import enqueue, prepare
from tacline.service.references import validate
from tacline.service.settings import Settings
from tacline.service.store.base import fetch
from tacline.service.store.database import Database
from tacline.service.store.jobs import ACTIVE, JobRow
from tacline.service.store.schema import migrate
from tacline.worker.sweeper import recover_leases

commands = typer.Typer()

_WORTH_MORE_PROCESSES_SECONDS = 8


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
    # Imported here, as Matplotlib would slow the start of every other command.
    from tacline.service.reports.catalogue import job_report
    from tacline.service.reports.pages import render

    with TemporaryDirectory() as folder, _refusals():
        store = Settings(database_url=f"sqlite:///{folder}/run.sqlite")
        with opened(store) as database:
            migrate(database)
            request = documents.load(file, settings or ())
            prepared = prepare(
                database, documents.with_datasets(request, file.parent, partial(_store, database))
            )
            with database.write() as session:
                job_id = enqueue(session, prepared).id
            large = prepared.job.cost() > _WORTH_MORE_PROCESSES_SECONDS
            with _helpers(store, (processes or cores()) - 1 if large else 0):
                _work_until_ended(Runner(database, store), job_id)
            found = job_report(database, job_id)
            if report:
                report.write_text(render("report.html", found=found), "utf-8")
    show_result(found.result, as_json, fail_on, found.job.name)


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except ServiceError as error:
        stop("\n".join(map(str, error.faults)) or error.detail, REFUSED)
    except OSError as error:
        stop(str(error), REFUSED)


def _store(
    database: Database, name: str, files: Mapping[str, Path], options: Mapping[str, Any]
) -> str:
    upload = validate(TypeAdapter(datasets.Upload), {"name": name, "options": options})
    checked = datasets.check_files(
        database, upload, {t: path.read_bytes() for t, path in files.items()}
    )
    warn(*checked.warnings)
    with database.write() as session:
        return datasets.save(session, name, checked).id


def _work_until_ended(runner: Runner, job_id: str) -> None:
    with progress_bar("Working") as progress, threadpool_limits(1):
        while True:
            if runner.run_next() is None:
                recover_leases(runner.database, runner.settings)
                time.sleep(0.02)
            with runner.database.read() as session:
                job = fetch(session, JobRow, job_id)
            progress(job.progress)
            if job.status not in ACTIVE:
                break
    if job.error:
        stop(job.error, FAILED)


@contextmanager
def _helpers(settings: Settings, count: int) -> Iterator[None]:
    context = multiprocessing.get_context("spawn")
    helpers = [context.Process(target=_help, args=(settings,), daemon=True) for _ in range(count)]
    for helper in helpers:
        helper.start()
    try:
        yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.join()


def _help(settings: Settings) -> None:
    runner, parent = (
        Runner(Database(settings.database_url), settings),
        multiprocessing.parent_process(),
    )
    with threadpool_limits(1):
        while parent and parent.is_alive():
            if runner.run_next() is None:
                time.sleep(0.02)
