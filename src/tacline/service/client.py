"""A typed client for the service."""

import json
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar
from urllib.parse import quote
from uuid import uuid4

import httpx
from pydantic import BaseModel

from tacline.service.datasets import Dataset, Preview
from tacline.service.errors import Fault
from tacline.service.fisheries.views import AdviceRecord, DecisionRecord, Diagnostic, Fishery
from tacline.service.imports.importing import Import
from tacline.service.queue.kinds import parse_result
from tacline.service.queue.submission import JobState
from tacline.service.store.jobs import ACTIVE
from tacline.service.work.kind import Result

DEFAULT_URL = "http://127.0.0.1:8000"
T = TypeVar("T", bound=BaseModel)
R = TypeVar("R", bound=Result)
_PASSING = (502, 503, 504)
_REPLY_SECONDS = 60  # past a poll's own wait


class TaclineError(Exception):
    pass


class RefusedError(TaclineError):
    """The service answered with a problem."""

    def __init__(self, status: int, detail: str, faults: list[Fault]) -> None:
        super().__init__("\n".join(map(str, faults)) or detail)
        self.status, self.detail, self.faults = status, detail, faults


class UnreachableError(TaclineError):
    pass


class JobError(TaclineError):
    """The job failed or was cancelled."""

    def __init__(self, job: JobState) -> None:
        name = f" ({job.name})" if job.name else ""
        super().__init__(f"Job {job.id}{name} {job.status}. {job.error or ''}".strip())
        self.job = job


class Client:
    """Retries for `patience` seconds while the service is away. A retried POST takes effect once."""

    def __init__(
        self, url: str = DEFAULT_URL, key: str | None = None, patience: float = 30
    ) -> None:
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        local = httpx.URL(url).host in ("127.0.0.1", "localhost", "::1")
        self._http = httpx.Client(base_url=url, headers=headers, timeout=300, trust_env=not local)
        self._patience = patience

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def upload(
        self,
        name: str,
        files: Mapping[str, Path],
        base: str | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> Dataset:
        """`files` go by table, or as `tables`: a workbook, a zip, or a file with several tables' columns."""
        return self._as(Dataset, "POST", "/v1/datasets", **_form(name, files, base, options))

    def preview(
        self,
        name: str,
        files: Mapping[str, Path],
        base: str | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> Preview:
        """How `upload` would read the files. It stores nothing."""
        return self._as(
            Preview, "POST", "/v1/datasets?dry_run=true", **_form(name, files, base, options)
        )

    def import_assessment(
        self,
        name: str,
        files: Mapping[str, bytes],
        runs: Mapping[str, float] | None = None,
        cpue: str | None = None,
    ) -> Import:
        """`files` are a Stock Synthesis or Casal2 run's, by their paths, or one zip of them."""
        data = {"name": name, "runs": json.dumps(runs or {}), "cpue": cpue or ""}
        parts = [("files", each) for each in files.items()]
        return self._as(Import, "POST", "/v1/imports", data=data, files=parts)

    def import_report(self, id: str) -> str:
        return self.request("GET", _path("imports", id, "report")).text

    def submit(self, request: Mapping[str, Any]) -> JobState:
        return self._as(JobState, "POST", "/v1/jobs", json=request)

    def job(self, id: str, wait: float = 0) -> JobState:
        options = {"params": {"wait": wait}, "timeout": wait + _REPLY_SECONDS}
        return self._as(JobState, "GET", _path("jobs", id), **options)

    def jobs(self, **filters: str | None) -> Iterator[JobState]:
        """Newest first, by `name` (any part of it), `fishery`, `kind` or `status`."""
        return self._all(JobState, "/v1/jobs", **filters)

    def wait(
        self, id: str, timeout: float | None = None, progress: Callable[[float], None] | None = None
    ) -> JobState:
        """The job once it has succeeded. Raises JobError or TimeoutError otherwise."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            left = max(deadline - time.monotonic(), 0)
            job = self.job(id, min(left, 0.5 if progress else 30))
            if progress:
                progress(job.progress)
            if job.status == "succeeded":
                return job
            if job.status not in ACTIVE:
                raise JobError(job)
            if time.monotonic() >= deadline:
                raise TimeoutError(f"Job {id} is still {job.status}.")

    def result(self, id: str, expected: type[R] = Result) -> R:  # type: ignore[assignment]
        """Name the result's class, such as `Advice`, to have it checked and typed."""
        result = parse_result(
            self.job(id).kind, self.request("GET", _path("jobs", id, "result")).json()
        )
        if not isinstance(result, expected):
            raise TypeError(f"The result is {type(result).__name__}, not {expected.__name__}.")
        return result

    def report(self, id: str) -> str:
        return self.request("GET", _path("jobs", id, "report")).text

    def table(self, id: str, name: str) -> str:
        """A table of the job's report, as CSV."""
        return self.request("GET", _path("jobs", id, "tables", f"{name}.csv")).text

    def cancel(self, id: str) -> JobState:
        return self._as(JobState, "POST", _path("jobs", id, "cancel"))

    def delete_job(self, id: str) -> None:
        self.request("DELETE", _path("jobs", id))

    def delete_dataset(self, id: str) -> None:
        self.request("DELETE", _path("datasets", id))

    def add_fishery(self, spec: Mapping[str, Any]) -> Fishery:
        return self._as(Fishery, "POST", "/v1/fisheries", json=spec)

    def fisheries(self) -> Iterator[Fishery]:
        return self._all(Fishery, "/v1/fisheries")

    def fishery(self, name: str) -> Fishery:
        return self._as(Fishery, "GET", _path("fisheries", name))

    def advise(self, fishery: str, tac_year: int | None = None) -> AdviceRecord:
        path = _path("fisheries", fishery, "advice")
        return self._as(AdviceRecord, "POST", path, json={"tac_year": tac_year})

    def advice(self, fishery: str, year: int | None = None) -> Iterator[AdviceRecord]:
        """Newest first."""
        return self._all(AdviceRecord, _path("fisheries", fishery, "advice"), year=year)

    def decide(self, fishery: str, advice_id: str, **decision: Any) -> DecisionRecord:
        path = _path("fisheries", fishery, "advice", advice_id, "decisions")
        return self._as(DecisionRecord, "POST", path, json=decision)

    def diagnostics(self, **filters: str | int | None) -> Iterator[Diagnostic]:
        """By `fishery`, `year`, `status` or `name`."""
        return self._all(Diagnostic, "/v1/diagnostics", **filters)

    def request(self, method: str, path: str, **options: Any) -> httpx.Response:
        """Any route, with the same retries and errors."""
        headers, pause = {"Idempotency-Key": uuid4().hex}, 0.1
        deadline = None
        while True:
            try:
                reply = self._http.request(method, path, headers=headers, **options)
                if reply.status_code not in _PASSING:
                    break
                cause = _refusal(reply).detail
            except httpx.TransportError as error:
                cause = str(error)
            # From the first failure, as a long poll may have waited in good health before it.
            deadline = deadline or time.monotonic() + self._patience
            if time.monotonic() >= deadline:
                raise UnreachableError(f"The service at {self._http.base_url} is away: {cause}")
            time.sleep(pause := min(2 * pause, 2))
        if not reply.is_success:
            raise _refusal(reply)
        return reply

    def _as(self, view: type[T], method: str, path: str, **options: Any) -> T:
        return view.model_validate_json(self.request(method, path, **options).content)

    def _all(self, view: type[T], path: str, **filters: str | int | None) -> Iterator[T]:
        params = {name: value for name, value in filters.items() if value is not None}
        page = self.request("GET", path, params=params).json()
        while True:
            yield from map(view.model_validate, page["items"])
            if not page["next"]:
                return
            page = self.request("GET", page["next"]).json()


def _form(
    name: str, files: Mapping[str, Path], base: str | None, options: Mapping[str, Any] | None
) -> dict[str, Any]:
    return {
        "data": {"name": name, "base": base or "", "options": json.dumps(options or {})},
        "files": {table: (path.name, path.read_bytes()) for table, path in files.items()},
    }


def _path(*parts: str) -> str:
    return "/v1/" + "/".join(quote(part, safe="") for part in parts)


def _refusal(reply: httpx.Response) -> RefusedError:
    if reply.headers.get("content-type") != "application/problem+json":
        return RefusedError(
            reply.status_code, f"HTTP {reply.status_code} {reply.reason_phrase}", []
        )
    problem = reply.json()
    return RefusedError(
        reply.status_code, problem["detail"], [Fault(**f) for f in problem["errors"]]
    )
