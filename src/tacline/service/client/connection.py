"""Calls to the service, as plain JSON. It imports little, so that a polling script starts quickly."""

import json
import os
import ssl
import time
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import quote
from uuid import uuid4

import httpx

from tacline.core.findings.warned import weighed
from tacline.service.client.given_data import Data, TaclineError, packed
from tacline.service.client.refusals import in_brief
from tacline.service.client.request_files import Request, Warn, resolved

if TYPE_CHECKING:
    from tacline.service.errors import Fault
    from tacline.service.queue.submission import JobState

DEFAULT_URL = "http://127.0.0.1:8000"
# These repeat names in `store`, which takes too long to import. A test holds them equal.
ACTIVE, WHAT_IF = ("queued", "running"), " (what-if)"
Document = dict[str, Any]
_PASSING = (502, 503, 504)
_REPLY_SECONDS = 60  # past a poll's own wait


class RefusedError(TaclineError):
    """The request or its data are at fault."""

    def __init__(self, status: int, detail: str, faults: list["Fault"]) -> None:
        super().__init__(in_brief(faults) or detail)
        self.status, self.detail, self.faults = status, detail, faults


class UnreachableError(TaclineError):
    pass


class JobError(TaclineError):
    """The job failed or was cancelled."""

    def __init__(self, job: "JobState") -> None:
        super().__init__(ending(vars(job)))
        self.job = job


def ending(job: Mapping[str, Any]) -> str:
    """Of a job that did not succeed."""
    name = f" ({job['name']})" if job.get("name") else ""
    return f"Job {job['id']}{name} {job['status']}. {job['error'] or ''}".strip()


class Connection:
    """Retries for `patience` seconds while the service is away. A retried POST takes effect once.

    By default `url` is TACLINE_URL, or else this machine, and `key` is TACLINE_API_KEY.
    """

    def __init__(
        self, url: str | None = None, key: str | None = None, patience: float = 30
    ) -> None:
        address = httpx.URL(url or os.environ.get("TACLINE_URL") or DEFAULT_URL)
        key = (os.environ.get("TACLINE_API_KEY", "") if key is None else key).strip()
        if not (key.isascii() and key.isprintable()):  # it goes into a header
            raise RefusedError(
                401, "The API key has a character that no key has. Copy it again.", []
            )
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=300,
            trust_env=address.host not in ("127.0.0.1", "localhost", "::1"),
            # Loading the certificates is slow. Plain HTTP gets a context that trusts nobody.
            verify=address.scheme != "http" or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
        )
        self._patience = patience

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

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

    def get(self, *parts: str) -> Any:
        return self.request("GET", route(*parts)).json()

    def post(self, *parts: str, body: object = None) -> Document:
        return self.request("POST", route(*parts), json=body).json()

    def items(self, *parts: str, **filters: str | int | None) -> Iterator[Document]:
        """Of every page of a list."""
        params = {name: value for name, value in filters.items() if value is not None}
        page = self.request("GET", route(*parts), params=params).json()
        while True:
            yield from page["items"]
            if not page["next"]:
                return
            page = self.request("GET", page["next"]).json()

    def send_dataset(
        self,
        name: str,
        data: Mapping[str, Data],
        base: str | None = None,
        options: Mapping[str, Any] | None = None,
        *,
        dry_run: bool = False,
    ) -> Document:
        (rows, files), path = packed(data), "/v1/datasets" + "?dry_run=true" * dry_run
        if rows:
            body = {"name": name, "base": base, "options": options or {}, "tables": rows}
            return self.request("POST", path, json=body).json()
        form = {"name": name, "base": base or "", "options": json.dumps(options or {})}
        return self.request("POST", path, data=form, files=files).json()

    def send_job(self, request: Request, changes: Mapping[str, Any], warn: Warn) -> Document:
        def upload(name: str, data: Mapping[str, Data], options: Mapping[str, Any]) -> str:
            # A fishery's schedule would take these files as its newest data, and advise on them.
            if any(fishery["spec"]["dataset"] == name for fishery in self.items("fisheries")):
                name += WHAT_IF
            dataset = self.send_dataset(name, data, options=options)
            for warning in weighed(dataset["warnings"], dataset.get("findings")):
                warn(warning)
            return dataset["id"]

        return self.post("jobs", body=resolved(request, changes, upload, warn))

    def send_assessment(
        self,
        name: str,
        files: Mapping[str, bytes],
        runs: Mapping[str, float] | None,
        cpue: str | None,
    ) -> Document:
        data = {"name": name, "runs": json.dumps(runs or {}), "cpue": cpue or ""}
        parts = [("files", each) for each in files.items()]
        return self.request("POST", "/v1/imports", data=data, files=parts).json()

    def poll(self, id: str, wait: float = 0) -> Document:
        timeout = wait + _REPLY_SECONDS
        return self.request("GET", route("jobs", id), params={"wait": wait}, timeout=timeout).json()

    def ended(
        self, id: str, timeout: float | None, progress: Callable[[float], None] | None
    ) -> Document:
        """The job once it has ended, in whatever way. Raises TimeoutError otherwise."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            left = max(deadline - time.monotonic(), 0)
            job = self.poll(id, min(left, 0.5 if progress else 30))
            if progress:
                progress(job["progress"])
            if job["status"] not in ACTIVE:
                return job
            if time.monotonic() >= deadline:
                raise TimeoutError(f"Job {id} is still {job['status']}.")

    def import_report(self, id: str) -> str:
        return self.request("GET", route("imports", id, "report")).text

    def report(self, id: str) -> str:
        return self.request("GET", route("jobs", id, "report")).text

    def tables(self, id: str) -> dict[str, list[str]]:
        """The names of the result's tidy tables, each with its columns."""
        return {table["name"]: table["columns"] for table in self.get("jobs", id, "tables")}

    def rows(self, id: str, name: str) -> list[Document]:
        """A tidy table, as `pandas.DataFrame` takes it."""
        return self.get("jobs", id, "tables", name)

    def csv(self, id: str, name: str) -> str:
        """A tidy table, as CSV."""
        return self.request("GET", route("jobs", id, "tables", name), params={"format": "csv"}).text

    def table(self, id: str, name: str) -> str:
        """A table of the job's report, as CSV, or else the tidy one of that name."""
        return self.request("GET", route("jobs", id, "tables", f"{name}.csv")).text

    def delete_job(self, id: str) -> None:
        self.request("DELETE", route("jobs", id))

    def delete_dataset(self, id: str) -> None:
        self.request("DELETE", route("datasets", id))


def route(*parts: str) -> str:
    return "/v1/" + "/".join(quote(part, safe="") for part in parts)


def _refusal(reply: httpx.Response) -> RefusedError:
    if reply.headers.get("content-type") != "application/problem+json":
        return RefusedError(
            reply.status_code, f"HTTP {reply.status_code} {reply.reason_phrase}", []
        )
    from tacline.service.errors import Fault

    problem = reply.json()
    return RefusedError(
        reply.status_code, problem["detail"], [Fault(**f) for f in problem["errors"]]
    )
