"""What the API shows of a fishery and its record."""

from datetime import datetime
from typing import Literal, Self

from tacline.core.procedures.procedure import Procedure
from tacline.core.review.checks import Alarm, Check, Event
from tacline.core.review.question import YearTac
from tacline.core.spec import Output
from tacline.service.fisheries.cycle import Cycle, NextAdvice
from tacline.service.fisheries.spec import DecisionSpec, FisherySpec
from tacline.service.queue.submission import JobState
from tacline.service.store import fisheries, heartbeats, leases
from tacline.service.store.base import fetch
from tacline.service.store.database import Session, now
from tacline.service.store.diagnostics import DiagnosticRow
from tacline.service.store.fisheries import AdviceRow, DecisionRow, EventRow, FisheryRow


class Recorded(Output):
    id: str
    created_at: datetime
    recorded_by: str
    """The API key's name, `schedule`, or `local` where no key is needed."""


class DecisionRecord(Recorded):
    advice_id: str
    tac_year: int
    decision: DecisionSpec

    @classmethod
    def of(cls, session: Session, row: DecisionRow) -> Self:
        return cls.model_validate(row, from_attributes=True)


class EventRecord(Recorded):
    event: Event

    @classmethod
    def of(cls, session: Session, row: EventRow) -> Self:
        return cls.model_validate(row, from_attributes=True)


class Comparison(Output):
    """A rerun against the advice that it repeats."""

    original_tac: float
    difference: float
    same_data: bool
    same_versions: bool


class AdviceRecord(Recorded):
    fishery_id: str
    tac_year: int
    trigger: Literal["schedule", "request", "rerun"]
    carried_forward: bool
    tac: float | None
    """Null until the job has succeeded."""
    meta_rules: Alarm | None
    current_tac: float
    procedure: Procedure
    job: JobState
    rerun_of: str | None
    comparison: Comparison | None
    decisions: list[DecisionRecord]
    """Oldest first. The last decision for a year is the one in force."""

    @classmethod
    def of(cls, session: Session, row: AdviceRow) -> Self:
        job, comparison = row.job, None
        original = fetch(session, AdviceRow, row.rerun_of).job if row.rerun_of else None
        if original and original.summary and job.summary:
            comparison = Comparison(
                original_tac=original.summary["tac"],
                difference=job.summary["tac"] - original.summary["tac"],
                same_data=job.dataset_sha256 == original.dataset_sha256,
                same_versions=job.versions == original.versions,
            )
        decisions = fisheries.entries(session, DecisionRow, row.fishery_id)
        own = ("fishery_id", "tac_year", "trigger", "carried_forward", "rerun_of")
        return cls(
            **{name: getattr(row, name) for name in (*Recorded.model_fields, *own)},
            tac=(job.summary or {}).get("tac"),
            meta_rules=(job.summary or {}).get("meta_rules"),
            current_tac=job.spec["current_tac"],
            procedure=job.spec["procedure"],
            job=JobState.of(session, job),
            comparison=comparison,
            decisions=[DecisionRecord.of(session, d) for d in decisions if d.advice_id == row.id],
        )


class Fishery(Output):
    id: str
    name: str
    spec: FisherySpec
    dataset_id: str | None
    """The newest version of its dataset."""
    tacs: list[YearTac]
    """In force, by year: its history, then the TACs adopted."""
    next_advice: NextAdvice
    latest_advice: AdviceRecord | None
    created_at: datetime
    updated_at: datetime

    @classmethod
    def of(cls, session: Session, row: FisheryRow) -> Self:
        cycle = Cycle.of(session, row)
        given = [a for a in cycle.advice if a.job.status == "succeeded" and a.trigger != "rerun"]
        latest = max(reversed(given), key=lambda entry: entry.tac_year, default=None)
        return cls(
            id=row.id,
            name=row.name,
            spec=cycle.spec,
            dataset_id=cycle.dataset.id if cycle.dataset else None,
            tacs=[YearTac.model_construct(year=y, tac_t=tac) for y, tac in cycle.tacs().items()],
            next_advice=_explained(session, cycle),
            latest_advice=AdviceRecord.of(session, latest) if latest else None,
            created_at=row.created_at,
            updated_at=row.updated_at,
        )


def _explained(session: Session, cycle: Cycle) -> NextAdvice:
    """With whatever outside the fishery's own record holds it up."""
    found = cycle.next_advice(now(session))
    if found.state == "due" and cycle.row.schedule_error:
        found.state, found.error = "failed", cycle.row.schedule_error
    elif found.state == "due" and not heartbeats.alive(session)["scheduler"]:
        found.error = "No scheduler is alive. Start `tacline scheduler`."
    elif found.state == "running" and not heartbeats.alive(session)["worker"]:
        found.error = "No worker is alive. Start `tacline worker`."
    elif found.state == "running":
        found.error = leases.stall(session, session.info["lease_seconds"])
    return found


class Diagnostic(Check):
    job_id: str
    fishery_id: str | None
    tac_year: int

    @classmethod
    def of(cls, session: Session, row: DiagnosticRow) -> Self:
        return cls(
            **row.check, job_id=row.job_id, fishery_id=row.job.fishery_id, tac_year=row.tac_year
        )
