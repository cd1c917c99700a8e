"""A log line and a timing for each request, and /metrics."""

import logging
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from uuid import uuid4

from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tacline.service.api.common import Service, router
from tacline.service.logs import request_id
from tacline.service.store import heartbeats, jobs
from tacline.service.store.database import Database

routes = router("", "health")
log = logging.getLogger("tacline.requests")

_TIMINGS = CollectorRegistry()
_SECONDS = Histogram(
    "tacline_request_seconds", "Time to answer", ["method", "route", "status"], registry=_TIMINGS
)
_METHODS = ("GET", "HEAD", "POST", "PATCH", "DELETE")


@dataclass(frozen=True)
class Observed:
    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        request_id.set(
            ours := given if re.fullmatch(r"[\w.-]{1,64}", given, re.ASCII) else uuid4().hex
        )
        start, status, location = time.perf_counter(), 500, ""

        async def marked(message: Message) -> None:
            nonlocal status, location
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update({"X-Request-ID": ours, "X-Content-Type-Options": "nosniff"})
                status, location = message["status"], headers.get("location", "")
            await send(message)

        try:
            return await self.app(scope, receive, marked)
        finally:
            seconds, method = time.perf_counter() - start, scope["method"]
            route = getattr(scope.get("route"), "path", "other")
            _SECONDS.labels(method if method in _METHODS else "other", route, status).observe(
                seconds
            )
            job = re.match(r"/v1/jobs/([0-9a-f-]{36})", location or scope["path"])
            caller = getattr(scope["state"].get("caller"), "name", None)
            fields = {"status": status, "seconds": round(seconds, 4), "caller": caller}
            log.info("%s %s", method, scope["path"], extra=fields | {"job_id": job and job[1]})


@dataclass(frozen=True)
class _Work:
    """Read from the database, so every API process reports the same."""

    database: Database

    def collect(self) -> Iterator[GaugeMetricFamily]:
        counts = GaugeMetricFamily("tacline_jobs", "Jobs on record", labels=["kind", "status"])
        alive = GaugeMetricFamily("tacline_processes", "Live processes", labels=["role"])
        with self.database.read() as session:
            for kind, status, count in jobs.counts(session):
                counts.add_metric([kind, status], count)
            for role in ("worker", "scheduler"):
                alive.add_metric([role], heartbeats.alive(session)[role])
            waiting, oldest = jobs.backlog(session)
        yield from (counts, alive)
        yield GaugeMetricFamily("tacline_shards_waiting", "Shards that no worker has", waiting)
        yield GaugeMetricFamily(
            "tacline_oldest_queued_seconds", "The longest wait to start", oldest
        )


@routes.get("/metrics", response_class=PlainTextResponse)
def get_metrics(service: Service) -> PlainTextResponse:
    """For Prometheus."""
    service.caller.require_unlimited()
    text = generate_latest(_TIMINGS) + generate_latest(_Work(service.database))
    return PlainTextResponse(text, media_type=CONTENT_TYPE_LATEST)
