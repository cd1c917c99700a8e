"""One job on a throwaway store, with no server."""

import os
import shutil
import subprocess
import sys
import time
import weakref
from collections.abc import Callable, Iterator, KeysView, Mapping
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from tempfile import mkdtemp
from typing import Any, Self

from pydantic import TypeAdapter
from threadpoolctl import threadpool_limits

from tacline.core.findings.warned import as_fields, gravest_first, weighed
from tacline.service.client.connection import JobError, RefusedError
from tacline.service.client.given_data import Data, Rows, UnusableError, packed
from tacline.service.client.request_files import Request, Warn, resolved
from tacline.service.errors import ServiceError
from tacline.service.ingest import datasets
from tacline.service.pages.csv_export import csv_lines
from tacline.service.pages.tables import JobTables
from tacline.service.queue.kinds import parse_result
from tacline.service.queue.runner import Runner
from tacline.service.queue.submission import JobState, enqueue, prepare, result_of
from tacline.service.settings import Settings
from tacline.service.store.base import fetch
from tacline.service.store.database import Database
from tacline.service.store.jobs import ACTIVE, JobRow
from tacline.service.store.schema import migrate
from tacline.service.work.references import validate
from tacline.worker.machine import cores
from tacline.worker.sweeper import recover_leases

_WORTH_MORE_PROCESSES_SECONDS = 8


class Found:
    """A result. `found.tac` is typed, and `found["tac"]` is plain JSON data.

    Its store lasts as long as it does, so a table or the report costs nothing until it is asked for.
    """

    def __init__(self, database: Database, job: JobState, discard: Callable[[], None]) -> None:
        self._database, self.job = database, job
        self._discard = weakref.finalize(self, discard)
        with database.read() as session:
            self._document = result_of(fetch(session, JobRow, job.id))
        self.result = parse_result(job.kind, self._document)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._document:
            raise AttributeError(self._lacks(name))
        return getattr(self.result, name)

    def __getitem__(self, name: str) -> Any:
        if name not in self._document:
            raise KeyError(self._lacks(name))
        return self._document[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._document)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._document]

    def __repr__(self) -> str:
        outcome = str(self.job.outcome).removesuffix(".")
        grave = "".join(f"{f.level.capitalize()}: {f.message} " for f in self.job.findings[:1])
        return f"<{self.job.kind}: {grave}{outcome}. Warnings: {len(self.result.warnings)}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._discard()

    def keys(self) -> KeysView[str]:
        """So that `dict(found)` is the whole result."""
        return self._document.keys()

    def tables(self) -> dict[str, list[str]]:
        """The names of the tidy tables, each with its columns."""
        return self._tables.columns()

    def rows(self, name: str) -> Rows:
        """A tidy table, as `pandas.DataFrame` takes it."""
        with refusing():
            return [*self._tables.rows(name)]

    def csv(self, name: str) -> str:
        """A tidy table, as CSV."""
        with refusing():
            return "".join(csv_lines(self._tables.rows(name)))

    def report(self) -> str:
        """One HTML page, with its charts inside it."""
        # Imported here, as Matplotlib would slow every job that needs no chart.
        from tacline.service.pages.html import render
        from tacline.service.pages.jobs import job_report

        return render("report.html", found=job_report(self._store(), self.job.id))

    @cached_property
    def _tables(self) -> JobTables:
        return JobTables(self._store(), self.job.id)

    def _store(self) -> Database:
        if not self._discard.alive:
            raise ValueError("Ask for tables and the report inside the `with` block.")
        return self._database

    def _lacks(self, name: str) -> str:
        return f"The result has no {name!r}. It has {', '.join(self._document)}."


def run(
    request: Request,
    processes: int | None = None,
    *,
    dataset: Mapping[str, Any] | Data | None = None,
    set: Mapping[str, Any] | None = None,
    progress: Callable[[float], None] | None = None,
    warn: Warn | None = None,
) -> Found:
    """Run a job here. `request` is a dict, or the path of a JSON or TOML file.

    A dataset is a folder, a file, or by table a file, a list of rows or a data frame. `dataset`, and
    `set` by dotted path, override the request. A long job uses `processes`, by default one per core.
    `progress` is told the share that is done, and `warn` each warning about the files as they are read.

    Raises RefusedError if the request or the data are at fault, and JobError if the job fails.
    """
    if processes is not None and not (isinstance(processes, int) and processes >= 1):
        raise ValueError(f"processes must be a whole number from 1, not {processes!r}.")
    changes = {**(set or {}), **({} if dataset is None else {"dataset": dataset})}
    notes: list[str] = []
    with ExitStack() as stack, refusing():
        folder = mkdtemp(prefix="tacline-")
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        settings = Settings(database_url=f"sqlite:///{folder}/run.sqlite")
        database = Database.of(settings)
        stack.callback(database.close)
        migrate(database)
        document = resolved(request, changes, partial(_save, database, warn), warn or notes.append)
        prepared = prepare(database, document)
        with database.write() as session:
            job_id = enqueue(session, prepared).id
        large = prepared.job.cost() > _WORTH_MORE_PROCESSES_SECONDS
        with _helpers(settings, (processes or cores()) - 1 if large else 0):
            job = _work_until_ended(Runner(database, settings), job_id, progress)
        if job.status != "succeeded":
            raise JobError(job)
        if notes:  # nobody was told, so the result must say it
            with database.write() as session:
                row = fetch(session, JobRow, job_id)
                result = result_of(row)
                own = weighed([*result["warnings"], *notes], result["findings"])
                row.result = result | as_fields(own)
                row.findings = [each.stored() for each in gravest_first(own) if each.is_grave]
                job = JobState.of(session, row)
        return Found(database, job, stack.pop_all().close)


@contextmanager
def refusing() -> Iterator[None]:
    """Faults as a `Client` raises them."""
    try:
        yield
    except ServiceError as error:
        raise RefusedError(error.status, error.detail, error.faults) from None
    except UnusableError as error:
        raise RefusedError(422, str(error), []) from None


def _save(
    database: Database,
    warn: Warn | None,
    name: str,
    data: Mapping[str, Data],
    options: Mapping[str, Any],
) -> str:
    upload = validate(TypeAdapter(datasets.Upload), {"name": name, "options": options})
    rows, files = packed(data)
    if rows:
        checked = datasets.check_rows(database, upload, rows)
    else:
        checked = datasets.check_files(database, upload, {t: f[1] for t, f in files.items()})
    if warn:
        for warning in checked.warnings:
            warn(warning)
    with database.write() as session:
        return datasets.save(session, name, checked).id


def _work_until_ended(
    runner: Runner, job_id: str, progress: Callable[[float], None] | None
) -> JobState:
    with threadpool_limits(1):
        while True:
            if runner.run_next() is None:
                recover_leases(runner.database, runner.settings)
                time.sleep(0.02)
            with runner.database.read() as session:
                job = JobState.of(session, fetch(session, JobRow, job_id))
            if progress:
                progress(job.progress)
            if job.status not in ACTIVE:
                return job


@contextmanager
def _helpers(settings: Settings, count: int) -> Iterator[None]:
    """Not by multiprocessing, which would run the caller's script again in each."""
    command = [sys.executable, "-P", "-m", f"{__package__}.helper", settings.database_url]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    with ExitStack() as stack:
        for _ in range(count):
            # In a session of its own, so that Ctrl-C interrupts only the caller.
            helper = subprocess.Popen(
                command, stdin=subprocess.PIPE, env=environment, start_new_session=True
            )
            stack.enter_context(helper)
            stack.callback(helper.kill)
        yield
