"""A typed client for the service."""

import json
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from tacline.service.client.connection import (
    Connection,
    JobError,
)
from tacline.service.client.given_data import Data
from tacline.service.client.request_files import Request, by_part
from tacline.service.fisheries.views import AdviceRecord, DecisionRecord, Diagnostic, Fishery
from tacline.service.imports.importing import Import
from tacline.service.ingest.datasets import Dataset, Preview
from tacline.service.queue.kinds import parse_result
from tacline.service.queue.submission import JobState
from tacline.service.work.kind import Result

T = TypeVar("T", bound=BaseModel)
R = TypeVar("R", bound=Result)


class Client(Connection):
    """Retries for `patience` seconds while the service is away. A retried POST takes effect once.

    By default `url` is TACLINE_URL, or else this machine, and `key` is TACLINE_API_KEY.
    """

    def upload(
        self,
        name: str,
        files: Mapping[str, Data] | Data,
        base: str | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> Dataset:
        """`files` are a folder or a file, or by table a file, a list of rows or a data frame."""
        data = by_part(files, Path(), _warn)
        return _as(Dataset, self.send_dataset(name, data, base, options))

    def preview(
        self,
        name: str,
        files: Mapping[str, Data] | Data,
        base: str | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> Preview:
        """How `upload` would read the files. It stores nothing."""
        data = by_part(files, Path(), _warn)
        return _as(Preview, self.send_dataset(name, data, base, options, dry_run=True))

    def import_assessment(
        self,
        name: str,
        files: Mapping[str, bytes],
        runs: Mapping[str, float] | None = None,
        cpue: str | None = None,
    ) -> Import:
        """`files` are a Stock Synthesis or Casal2 run's, by their paths, or one zip of them."""
        return _as(Import, self.send_assessment(name, files, runs, cpue))

    def submit(self, request: Request) -> JobState:
        """`request` is as for `tacline.run`. Any data that it names are uploaded first."""
        return _as(JobState, self.send_job(request, {}, _warn))

    def job(self, id: str, wait: float = 0) -> JobState:
        return _as(JobState, self.poll(id, wait))

    def jobs(self, **filters: str | None) -> Iterator[JobState]:
        """Newest first, by `name` (any part of it), `fishery`, `kind` or `status`."""
        return map(partial(_as, JobState), self.items("jobs", **filters))

    def wait(
        self, id: str, timeout: float | None = None, progress: Callable[[float], None] | None = None
    ) -> JobState:
        """The job once it has succeeded. Raises JobError or TimeoutError otherwise."""
        job = _as(JobState, self.ended(id, timeout, progress))
        if job.status != "succeeded":
            raise JobError(job)
        return job

    def result(self, id: str, expected: type[R] = Result) -> R:  # type: ignore[assignment]
        """Name the result's class, such as `Advice`, to have it checked and typed."""
        result = parse_result(self.job(id).kind, self.get("jobs", id, "result"))
        if not isinstance(result, expected):
            raise TypeError(f"The result is {type(result).__name__}, not {expected.__name__}.")
        return result

    def cancel(self, id: str) -> JobState:
        return _as(JobState, self.post("jobs", id, "cancel"))

    def add_fishery(self, spec: Mapping[str, Any]) -> Fishery:
        return _as(Fishery, self.post("fisheries", body=spec))

    def fisheries(self) -> Iterator[Fishery]:
        return map(partial(_as, Fishery), self.items("fisheries"))

    def fishery(self, name: str) -> Fishery:
        return _as(Fishery, self.get("fisheries", name))

    def advise(self, fishery: str, tac_year: int | None = None) -> AdviceRecord:
        entry = self.post("fisheries", fishery, "advice", body={"tac_year": tac_year})
        return _as(AdviceRecord, entry)

    def advice(self, fishery: str, year: int | None = None) -> Iterator[AdviceRecord]:
        """Newest first."""
        entries = self.items("fisheries", fishery, "advice", year=year)
        return map(partial(_as, AdviceRecord), entries)

    def decide(self, fishery: str, advice_id: str, **decision: Any) -> DecisionRecord:
        entry = self.post("fisheries", fishery, "advice", advice_id, "decisions", body=decision)
        return _as(DecisionRecord, entry)

    def diagnostics(self, **filters: str | int | None) -> Iterator[Diagnostic]:
        """By `fishery`, `year`, `status` or `name`."""
        return map(partial(_as, Diagnostic), self.items("diagnostics", **filters))


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def _as(view: type[T], document: object) -> T:
    """As JSON, from which a strict field takes a date."""
    return view.model_validate_json(json.dumps(document))
