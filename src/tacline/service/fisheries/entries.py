"""Adding to a fishery's record. Nothing in it is ever changed or removed."""

from datetime import datetime
from typing import Any

from pydantic import TypeAdapter

from tacline.service.errors import ConflictError, ServiceError, at_field, invalid
from tacline.service.fisheries.cycle import Cycle, NextAdvice
from tacline.service.fisheries.spec import DecisionSpec, FisherySpec
from tacline.service.jobs.assess import latest_assessment
from tacline.service.jobs.mse.reference import Reference
from tacline.service.queue.submission import Prepared, enqueue, prepare
from tacline.service.store import fisheries, needs
from tacline.service.store.database import UNAVAILABLE, Database, Session
from tacline.service.store.database import now as database_time
from tacline.service.store.fisheries import AdviceRow, DecisionRow, FisheryRow
from tacline.service.work.inputs import Inputs
from tacline.service.work.references import validate

SCHEDULE = "schedule"
_SPEC = TypeAdapter(FisherySpec)
# An adopted TAC is usually the advice rounded, which needs no reason and breaks no bound.
_ROUNDING_TONNES = 1.0


def check_fishery(database: Database, document: Any) -> FisherySpec:
    with database.read() as session:
        spec = validate(_SPEC, document, session)
    with at_field("reference_procedure"):
        reference = Reference.of(spec, Inputs(database))
    if spec.assessment_job:
        job_id, _ = latest_assessment(spec.assessment_job, Inputs(database))
        spec = spec.model_copy(update={"assessment_job": job_id})
    return spec.model_copy(update={"reference_job": reference.job_id}) if reference else spec


def change_fishery(session: Session, row: FisheryRow, spec: FisherySpec) -> None:
    """`row` must be locked."""
    if spec.name != row.name:
        raise invalid("A fishery keeps its name.", field="name")
    before = Cycle.of(session, row)
    if (
        before.decisions
        and spec.first_tac_year == before.spec.first_tac_year
        and spec.procedure.interval != before.spec.procedure.interval
    ):
        message = "A new interval would recut past blocks. Set the year it starts, and tac_history."
        raise invalid(message, field="first_tac_year")
    row.dataset, row.spec = spec.dataset, spec.model_dump(mode="json")
    row.updated_at, row.schedule_error = database_time(session), None
    needs.declare(session, row, spec.needed_jobs)


def prepare_advice(database: Database, cycle: Cycle, tac_year: int) -> Prepared:
    if tac_year < cycle.spec.first_tac_year:
        message = f"The fishery's procedure starts in {cycle.spec.first_tac_year}."
        raise invalid(message, field="tac_year")
    if waiting := cycle.waiting_for(tac_year):
        raise ConflictError(f"Advice for {tac_year} is waiting for {'; and '.join(waiting)}.")
    return prepare(database, cycle.request(tac_year))


def prepare_rerun(database: Database, cycle: Cycle, original: AdviceRow, latest: bool) -> Prepared:
    """The spec of `original`'s job must be loaded, or its session still open."""
    request = dict(original.job.spec)
    if request["procedure"]["interval"] > 1:  # it stays a decision, whatever its start_year
        request["decided_year"] = request["decided_year"] or original.tac_year
    if latest and cycle.dataset:
        request["dataset"] = cycle.dataset.id
        if original.job.status == "succeeded" and not original.carried_forward:
            request["previous_job"] = original.job_id
    return prepare(database, request)


def add_advice(
    session: Session,
    fishery_id: str,
    prepared: Prepared,
    by: str,
    trigger: str = "request",
    rerun_of: str | None = None,
) -> AdviceRow:
    job = enqueue(session, prepared)
    job.fishery_id = fishery_id
    entry = AdviceRow(
        fishery_id=fishery_id,
        recorded_by=by,
        tac_year=job.spec["tac_year"],
        trigger=trigger,
        carried_forward=job.spec["decided_year"] not in (None, job.spec["tac_year"]),
        job=job,
        rerun_of=rerun_of,
    )
    session.add(entry)
    session.flush()
    return entry


def run_if_due(database: Database, fishery_id: str, now: datetime) -> AdviceRow | None:
    """Queue the fishery's next scheduled advice if it is due. Safe to call from anywhere, twice."""
    with database.read() as session:
        cycle = Cycle.of(session, fisheries.find(session, fishery_id))
        upcoming = cycle.next_advice(now)
    if upcoming.state != "due":
        return None
    try:
        return _queue(database, cycle, upcoming, now)
    except UNAVAILABLE:
        raise
    except Exception as error:
        cause = error.detail if isinstance(error, ServiceError) else repr(error)
        if (
            message := f"The advice could not be queued: {cause}"[:2000]
        ) == cycle.row.schedule_error:
            return None
        with database.write() as session:
            fisheries.find(session, fishery_id, for_update=True).schedule_error = message
        raise


def _queue(
    database: Database, cycle: Cycle, upcoming: NextAdvice, time: datetime
) -> AdviceRow | None:
    # A request that cannot be answered fails as a job, which the fishery then shows.
    prepared = prepare(database, cycle.request(upcoming.tac_year), check=False)
    with database.write() as session:
        locked = Cycle.of(session, fisheries.find(session, cycle.row.id, for_update=True))
        if (
            locked.next_advice(time) != upcoming
            or locked.request(upcoming.tac_year) != prepared.request
        ):
            return None
        locked.row.schedule_error = None
        return add_advice(session, cycle.row.id, prepared, SCHEDULE, SCHEDULE)


def add_decision(
    session: Session, advice: AdviceRow, decision: DecisionSpec, by: str
) -> DecisionRow:
    fisheries.find(session, advice.fishery_id, for_update=True)
    if advice.job.summary is None:
        raise ConflictError(f"There is no advice to decide on: its job is {advice.job.status}.")
    advised = advice.job.summary["tac"]
    gap = decision.tac - advised if abs(decision.tac - advised) >= _ROUNDING_TONNES else 0
    if (gap or decision.exceptional_circumstances) and not decision.reason.strip():
        message = (
            f"Departing from the advice of {advised:,.1f} t, or finding exceptional circumstances,"
        )
        raise invalid(f"{message} needs a reason.", field="reason")
    if decision.principle and not decision.exceptional_circumstances:
        raise invalid("A principle applies only in exceptional circumstances.", field="principle")
    if decision.principle == "risk_to_stock" and gap > 0:
        raise invalid(f"With risk to the stock, {advised:,.1f} t is an upper bound.", field="tac")
    if decision.principle == "risk_to_fishery" and gap < 0:
        raise invalid(f"With risk to the fishery, {advised:,.1f} t is a lower bound.", field="tac")
    entry = DecisionRow(
        fishery_id=advice.fishery_id,
        recorded_by=by,
        advice_id=advice.id,
        tac_year=advice.tac_year,
        decision=decision.model_dump(mode="json"),
    )
    session.add(entry)
    session.flush()
    return entry
