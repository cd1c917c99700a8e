"""A job's tidy tables: those of its result, its settings, and an MSE's replicates."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from math import isfinite

from tacline.service.errors import NotFoundError
from tacline.service.jobs.mse.job import MseJob
from tacline.service.pages import mse_downloads
from tacline.service.pages.tidy import Row, setting_rows, snake_case, tidy
from tacline.service.queue.kinds import parse_result
from tacline.service.queue.submission import result_of
from tacline.service.store.base import fetch
from tacline.service.store.database import Database
from tacline.service.store.jobs import JobRow
from tacline.service.work.inputs import Inputs, Outputs


class JobTables:
    def __init__(self, database: Database, job_id: str) -> None:
        with database.read() as session:
            row = fetch(session, JobRow, job_id)
            kind, document, self._job_id = row.kind, result_of(row), row.id
        result, self._database = parse_result(kind, document), database
        self._makers: dict[str, Callable[[], Iterator[Row]]] = {
            name: rows.__iter__ for name, rows in tidy(result).items()
        }
        # These can be long, so their rows are made only as they are read.
        if kind == "mse":
            self._makers["replicates"] = partial(self._stored, mse_downloads.replicate_rows)
            self._makers["replicate_years"] = partial(self._stored, mse_downloads.trajectory_rows)
        self._makers["settings"] = partial(setting_rows, result)

    @property
    def names(self) -> list[str]:
        return [*self._makers]

    def columns(self) -> dict[str, list[str]]:
        """By table."""
        return {name: [*next(rows(), ())] for name, rows in self._makers.items()}

    def rows(self, name: str) -> Iterator[Row]:
        if name not in self._makers:
            raise NotFoundError(
                f"The result has no table {name!r}; it has {', '.join(self._makers)}."
            )
        return self._makers[name]()

    def _stored(self, rows: Callable[[MseJob, Outputs], Iterable[Row]]) -> Iterator[Row]:
        inputs = Inputs(self._database)
        _, job = inputs.finished_job(self._job_id, MseJob)
        for row in rows(job, inputs.outputs(self._job_id)):
            yield {
                snake_case(name): None if isinstance(cell, float) and not isfinite(cell) else cell
                for name, cell in row.items()
            }
