"""Whether the process lives, and whether work can be done."""

from typing import Literal

from fastapi import HTTPException
from pydantic import BaseModel

from tacline import __version__
from tacline.service.api.common import Public, router
from tacline.service.queue.broker_tls import distrust
from tacline.service.store import heartbeats, leases
from tacline.service.store.schema import SchemaError, require_current

routes = router("", "health")


class Health(BaseModel, use_attribute_docstrings=True):
    """The reply of a process that is alive."""

    status: Literal["ok"] = "ok"
    """Always `ok`; any fault is an error reply."""
    version: str = __version__
    """The version of Tacline."""


class Readiness(Health):
    """The reply of a service that can do work."""

    workers: int
    """The workers that are alive. Unit: count."""
    schedulers: int
    """The schedulers that are alive. Unit: count."""


@routes.get("/healthz")
async def get_health() -> Health:
    """The process is alive."""
    return Health()


@routes.get("/readyz")
def get_readiness(service: Public) -> Readiness:
    """The database is up to date, the broker answers, a worker is alive and work is moving. Otherwise 503."""
    with service.database.read() as session:
        try:
            require_current(session)
        except SchemaError as error:
            raise HTTPException(503, str(error)) from error
        alive = heartbeats.alive(session)
        stall = leases.stall(session, service.settings.lease_seconds)
    if failure := service.doorbell.failure():
        cause = distrust(failure) or "The broker cannot be reached."
        raise HTTPException(503, f"{cause} Jobs are accepted, and wait.")
    if not alive["worker"]:
        raise HTTPException(503, "No worker is alive. Jobs are accepted, and wait.")
    if stall:
        raise HTTPException(503, stall)
    return Readiness(workers=alive["worker"], schedulers=alive["scheduler"])
