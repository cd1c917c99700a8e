"""/v1/fisheries and /v1/diagnostics. A fishery's name may stand for its id."""

from typing import Annotated, Any, Literal

from fastapi import BackgroundTasks, Body, Depends, Query, Response

from tacline.core.review.checks import CheckStatus, Event
from tacline.core.specs.base import Label, Spec, Year
from tacline.service.api import examples
from tacline.service.api.common import AS_SENT, Page, Pager, Service, router
from tacline.service.api.idempotency import Once
from tacline.service.errors import NotFoundError, ServiceError
from tacline.service.fisheries import entries, soundness
from tacline.service.fisheries.cycle import Cycle
from tacline.service.fisheries.spec import DecisionSpec, FisherySpec
from tacline.service.fisheries.views import (
    AdviceRecord,
    DecisionRecord,
    Diagnostic,
    EventRecord,
    Fishery,
)
from tacline.service.queue.submission import Prepared, require_room
from tacline.service.store import diagnostics, fisheries, needs
from tacline.service.store.base import fetch
from tacline.service.store.database import Session, now
from tacline.service.store.diagnostics import DiagnosticRow
from tacline.service.store.fisheries import AdviceRow, DecisionRow, EventRow, FisheryRow
from tacline.service.work.inputs import Inputs

routes = router("/v1", "fisheries")


class AdviceRequest(Spec):
    """A request for a fishery's advice now."""

    tac_year: Year | None = None
    """The year for which the TAC is wanted. By default, that of the fishery's next advice.
    Unit: year."""


class RerunRequest(Spec):
    """A request to repeat a past advice."""

    dataset: Literal["original", "latest"] = "original"
    """Whether to use the `original` advice's data, or the `latest` version of the fishery's dataset."""


def _fishery_id(id: str, service: Service) -> str:
    with service.database.read() as session:
        return fisheries.find(session, id).id


FisheryId = Annotated[str, Depends(_fishery_id)]


def _advice(session: Session, fishery_id: str, advice_id: str) -> AdviceRow:
    advice = fetch(session, AdviceRow, advice_id)
    if advice.fishery_id != fishery_id:
        raise NotFoundError(f"The fishery has no advice with the id {advice_id!r}.")
    return advice


@routes.post("/fisheries", status_code=201)
def create_fishery(
    request: Annotated[FisherySpec, AS_SENT, Body(openapi_examples=examples.FISHERIES)],
    service: Service,
    once: Once,
    response: Response,
) -> Fishery:
    service.caller.require("admin")
    service.caller.require_unlimited()
    spec = entries.check_fishery(service.database, request)
    trial = soundness.trial(spec, Inputs(service.database))

    def create(session: Session) -> Fishery:
        document = spec.model_dump(mode="json")
        row = FisheryRow(
            name=spec.name,
            dataset=spec.dataset,
            spec=document,
            trial=trial,
            updated_at=now(session),
        )
        needs.declare(session, fisheries.add(session, row), spec.needed_jobs)
        return Fishery.of(session, row)

    fishery = once(request, Fishery, create)
    response.headers["Location"] = f"/v1/fisheries/{fishery.id}"
    return fishery


@routes.get("/fisheries")
def list_fisheries(pager: Pager) -> Page[Fishery]:
    return pager.rows(FisheryRow, Fishery.of)


@routes.get("/fisheries/{id}")
def get_fishery(fishery_id: FisheryId, service: Service) -> Fishery:
    """Its settings, its TACs, and what its next advice is waiting for."""
    with service.database.read() as session:
        return Fishery.of(session, fisheries.find(session, fishery_id))


@routes.patch("/fisheries/{id}")
def change_fishery(fishery_id: FisheryId, changes: dict[str, Any], service: Service) -> Fishery:
    """Replace some top-level settings. Past advice keeps the settings that it had."""
    service.caller.require("admin")
    if "dataset" in changes:  # it would widen what a limited key can see
        service.caller.require_unlimited()
    while True:  # checked with no lock held, and again if another change came first
        with service.database.read() as session:
            before = fisheries.find(session, fishery_id).spec
        spec = entries.check_fishery(service.database, before | changes)
        trial = soundness.trial(spec, Inputs(service.database))
        with service.database.write() as session:
            row = fisheries.find(session, fishery_id, for_update=True)
            if row.spec == before:
                entries.change_fishery(session, row, spec)
                row.trial = trial
                return Fishery.of(session, row)


@routes.post("/fisheries/{id}/advice", status_code=202)
def request_advice(
    fishery_id: FisheryId,
    service: Service,
    once: Once,
    later: BackgroundTasks,
    request: AdviceRequest = AdviceRequest(),  # noqa: B008
) -> AdviceRecord:
    """Run advice now, on the newest data. The schedule still runs on its own date."""
    with service.database.read() as session:
        cycle = Cycle.of(session, fisheries.find(session, fishery_id))
        year = request.tac_year or cycle.next_advice(now(session)).tac_year
    prepared: Prepared | ServiceError
    try:
        prepared = entries.prepare_advice(service.database, cycle, year)
    except ServiceError as error:
        prepared = error  # a repeated request still gets its first reply

    def add(session: Session) -> AdviceRecord:
        require_room(session, service.settings.max_queued_jobs)
        if isinstance(prepared, ServiceError):
            raise prepared
        return AdviceRecord.of(
            session, entries.add_advice(session, fishery_id, prepared, service.caller.name)
        )

    later.add_task(service.doorbell.ring, "quick")
    return once(request.model_dump(), AdviceRecord, add)


@routes.get("/fisheries/{id}/advice")
def list_advice(
    fishery_id: FisheryId, pager: Pager, year: Year | None = None
) -> Page[AdviceRecord]:
    """Newest first."""
    return pager.rows(AdviceRow, AdviceRecord.of, fishery_id=fishery_id, tac_year=year)


@routes.get("/fisheries/{id}/advice/{advice_id}")
def get_advice(fishery_id: FisheryId, advice_id: str, service: Service) -> AdviceRecord:
    with service.database.read() as session:
        return AdviceRecord.of(session, _advice(session, fishery_id, advice_id))


@routes.post("/fisheries/{id}/advice/{advice_id}/rerun", status_code=202)
def rerun_advice(
    fishery_id: FisheryId,
    advice_id: str,
    service: Service,
    once: Once,
    later: BackgroundTasks,
    request: RerunRequest = RerunRequest(),  # noqa: B008
) -> AdviceRecord:
    """Ask a past question again. When the job has succeeded, the new entry has a `comparison`."""
    with service.database.read() as session:
        cycle = Cycle.of(session, fisheries.find(session, fishery_id))
        original = _advice(session, fishery_id, advice_id)
        session.refresh(original.job, ["spec"])
    prepared = entries.prepare_rerun(service.database, cycle, original, request.dataset == "latest")

    def add(session: Session) -> AdviceRecord:
        require_room(session, service.settings.max_queued_jobs)
        entry = entries.add_advice(
            session, fishery_id, prepared, service.caller.name, "rerun", original.id
        )
        return AdviceRecord.of(session, entry)

    later.add_task(service.doorbell.ring, "quick")
    return once(request.model_dump(), AdviceRecord, add)


@routes.post("/fisheries/{id}/advice/{advice_id}/decisions", status_code=201)
def record_decision(
    fishery_id: FisheryId, advice_id: str, decision: DecisionSpec, service: Service, once: Once
) -> DecisionRecord:
    """Record the TAC adopted. To correct a decision, record another."""

    def add(session: Session) -> DecisionRecord:
        advice = _advice(session, fishery_id, advice_id)
        return DecisionRecord.of(
            session, entries.add_decision(session, advice, decision, service.caller.name)
        )

    return once(decision.model_dump(), DecisionRecord, add)


@routes.get("/fisheries/{id}/decisions")
def list_decisions(fishery_id: FisheryId, pager: Pager) -> Page[DecisionRecord]:
    return pager.rows(DecisionRow, DecisionRecord.of, fishery_id=fishery_id)


@routes.post("/fisheries/{id}/events", status_code=201)
def record_event(fishery_id: FisheryId, event: Event, service: Service, once: Once) -> EventRecord:
    """Enter what the data cannot show. It is flagged in the next advice."""

    def add(session: Session) -> EventRecord:
        row = EventRow(
            fishery_id=fishery_id, recorded_by=service.caller.name, event=event.model_dump()
        )
        session.add(row)
        session.flush()
        return EventRecord.of(session, row)

    return once(event.model_dump(), EventRecord, add)


@routes.get("/fisheries/{id}/events")
def list_events(fishery_id: FisheryId, pager: Pager) -> Page[EventRecord]:
    return pager.rows(EventRow, EventRecord.of, fishery_id=fishery_id)


@routes.get("/diagnostics")
def list_diagnostics(
    service: Service,
    pager: Pager,
    fishery: Annotated[
        str | None, Query(description="Only those of the fishery with this id or name.")
    ] = None,
    year: Annotated[
        Year | None, Query(description="Only the checks of advice for this TAC year. Unit: year.")
    ] = None,
    status: CheckStatus | None = None,
    name: Annotated[Label | None, Query(description="A check's name, or `overall`.")] = None,
) -> Page[Diagnostic]:
    """The meta-rule checks of all advice, newest first."""
    where = [diagnostics.of_fishery(_fishery_id(fishery, service))] if fishery else []
    return pager.rows(DiagnosticRow, Diagnostic.of, *where, tac_year=year, status=status, name=name)
