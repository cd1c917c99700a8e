"""/v1/jobs"""

import operator
from functools import reduce
from typing import Annotated, Any

from fastapi import BackgroundTasks, Body, Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict
from starlette.concurrency import run_in_threadpool

from tacline.core.specs.base import Label
from tacline.service.api import examples
from tacline.service.api.common import AS_SENT, Page, Pager, Service, router
from tacline.service.api.idempotency import Once
from tacline.service.errors import ConflictError
from tacline.service.queue.kinds import KINDS, AnyJob
from tacline.service.queue.submission import (
    JobState,
    enqueue,
    prepare,
    require_result,
    require_room,
    result_of,
)
from tacline.service.store import deletion, fisheries, jobs
from tacline.service.store.base import fetch
from tacline.service.store.database import Session
from tacline.service.store.jobs import ACTIVE, JobRow, JobStatus

routes = router("/v1/jobs", "jobs")

_ANY_RESULT = reduce(operator.or_, (kind.result_type for kind in KINDS.values()))


class JobInputs(BaseModel):
    """What a job was asked."""

    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)

    request: dict[str, Any]
    """The request, as it was sent."""
    spec: dict[str, Any]
    """The request with its references and defaults resolved. Submit it again to repeat the job."""
    defaults_applied: list[str]
    """The dotted paths of the fields that the request left to their defaults."""


@routes.post("", status_code=202)
def create_job(
    request: Annotated[AnyJob, AS_SENT, Body(openapi_examples=examples.JOBS)],
    service: Service,
    once: Once,
    response: Response,
    later: BackgroundTasks,
) -> JobState:
    """Check a job and queue it. Poll the `Location` until it ends."""
    prepared = prepare(service.database, request)

    def add(session: Session) -> JobRow:
        require_room(session, service.settings.max_queued_jobs)
        return enqueue(session, prepared)

    job = once(request, JobState, add)
    later.add_task(service.doorbell.ring, prepared.job.lane, len(prepared.first.shards) or 1)
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return job


@routes.get("")
def list_jobs(
    pager: Pager,
    status: JobStatus | None = None,
    kind: Label | None = None,
    name: Annotated[Label | None, Query(description="Text that the job's name contains.")] = None,
    fishery: Annotated[
        Label | None, Query(description="Only those of the fishery with this id or name.")
    ] = None,
) -> Page[JobState]:
    """Newest first."""
    if fishery:
        with pager.service.database.read() as session:
            fishery = fisheries.find(session, fishery).id
    where = [jobs.name_contains(name)] if name else []
    return pager.rows(JobRow, JobState.of, *where, status=status, kind=kind, fishery_id=fishery)


@routes.get("/{id}")
async def get_job(
    id: str,
    service: Service,
    wait: Annotated[
        float,
        Query(ge=0, le=3600, description="How long to wait for the job to end. Unit: seconds."),
    ] = 0,
) -> JobState:
    """The job's status. With `wait`, the reply comes as soon as the job ends."""

    def state() -> JobState:
        with service.database.read() as session:
            return JobState.of(session, fetch(session, JobRow, id))

    job = await run_in_threadpool(state)
    if wait and job.status in ACTIVE:
        await service.watcher.wait(job.id, wait)
        job = await run_in_threadpool(state)
    return job


@routes.get("/{id}/inputs")
def get_job_inputs(id: str, service: Service) -> JobInputs:
    with service.database.read() as session:
        return JobInputs.model_validate(fetch(session, JobRow, id))


@routes.get("/{id}/result", response_model=_ANY_RESULT)
def get_job_result(id: str, service: Service) -> Response:
    """The result of a job that succeeded, just as it was stored. Otherwise 409."""
    with service.database.read() as session:
        row = fetch(session, JobRow, id)
        require_result(row)
        if row.findings is None:
            return JSONResponse(result_of(row))
        return Response(jobs.result_text(session, row.id), media_type="application/json")


@routes.post("/{id}/cancel")
def cancel_job(id: str, service: Service) -> JobState:
    """Cancel a queued or running job. One that has already succeeded or failed gives 409."""
    with service.database.write() as session:
        job = JobState.of(session, jobs.cancel(session, id))
    if job.status != "cancelled":
        raise ConflictError(f"The job has already {job.status}.")
    return job


@routes.delete("/{id}", status_code=204)
def delete_job(id: str, service: Service) -> None:
    """Delete a job that has ended. It gives 409 if advice, a fishery or another job rests on it.

    A key with the role `write` may delete only the jobs that it submitted.
    """
    with service.database.write() as session:
        if fetch(session, JobRow, id).owner != service.database.owner:
            service.caller.require("admin")
        deletion.remove(session, JobRow, id)
