"""What the API shows of a fishery and its record."""

from datetime import datetime
from typing import Literal, Self

from tacline.core.findings.output import Warns
from tacline.core.procedures.procedure import Procedure
from tacline.core.review.checks import Alarm, Check, Event
from tacline.core.review.question import YearTac
from tacline.core.specs.base import Output
from tacline.service.fisheries import soundness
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
    """The id of this entry in the fishery's record."""
    created_at: datetime
    """When it was recorded."""
    recorded_by: str
    """The API key's name, `schedule`, or `local` where no key is needed."""


class DecisionRecord(Recorded):
    """A decision in a fishery's record."""

    advice_id: str
    """The id of the advice that the decision answers."""
    tac_year: int
    """The year that the advice was for. Unit: year."""
    decision: DecisionSpec
    """The TAC adopted, and why."""

    @classmethod
    def of(cls, session: Session, row: DecisionRow) -> Self:
        return cls.model_validate(row, from_attributes=True)


class EventRecord(Recorded):
    """An event in a fishery's record."""

    event: Event
    """What happened."""

    @classmethod
    def of(cls, session: Session, row: EventRow) -> Self:
        return cls.model_validate(row, from_attributes=True)


class Comparison(Output):
    """A rerun against the advice that it repeats."""

    original_tac: float
    """The TAC of the advice that was repeated. Unit: tonnes."""
    difference: float
    """The rerun's TAC less the original's. Unit: tonnes."""
    same_data: bool
    """Whether both used datasets with the same contents."""
    same_versions: bool
    """Whether both ran on the same versions of Tacline and its libraries."""


class AdviceRecord(Recorded):
    """An advice in a fishery's record."""

    fishery_id: str
    """The id of the fishery."""
    tac_year: int
    """The year that the advice is for. Unit: year."""
    trigger: Literal["schedule", "request", "rerun"]
    """What started it: the `schedule`, a `request`, or a `rerun` of past advice."""
    carried_forward: bool
    """No decision was due, so the TAC is `current_tac`."""
    tac: float | None
    """The TAC advised; null until the job has succeeded. Unit: tonnes."""
    meta_rules: Alarm | None
    """The most serious status of the meta-rule checks; null until the job has succeeded."""
    current_tac: float
    """The TAC in force in the year before `tac_year`. Unit: tonnes."""
    procedure: Procedure
    """The procedure, as it stood for this advice."""
    job: JobState
    """The job that works out the advice. Its result has the details."""
    rerun_of: str | None
    """For a rerun, the id of the advice that it repeats."""
    comparison: Comparison | None
    """For a rerun that has succeeded, how it differs from the original."""
    decisions: list[DecisionRecord]
    """The decisions on this advice, oldest first. The last decision for a year is the one in force."""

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


class Fishery(Warns):
    """A registered fishery, and where it stands. Its findings are the grave ones of all that it rests
    on, and of a trial of its procedure on its data."""

    id: str
    """The fishery's id."""
    name: str
    """The fishery's name, which may stand for its id in a URL."""
    spec: FisherySpec
    """The fishery's settings."""
    dataset_id: str | None
    """The id of the newest version of its dataset; null if there is none yet."""
    tacs: list[YearTac]
    """The TACs in force, by year: its history, then those adopted."""
    next_advice: NextAdvice
    """The next advice, and what it is waiting for."""
    latest_advice: AdviceRecord | None
    """The advice for the latest year that has succeeded, apart from reruns."""
    created_at: datetime
    """When the fishery was registered."""
    updated_at: datetime
    """When its settings were last changed."""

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
        ).warn(*soundness.findings(session, cycle, latest))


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
    """One meta-rule check of one advice."""

    job_id: str
    """The id of the advice job."""
    fishery_id: str | None
    """The id of the fishery; null for advice that is on no fishery's record."""
    tac_year: int
    """The year that the advice was for. Unit: year."""

    @classmethod
    def of(cls, session: Session, row: DiagnosticRow) -> Self:
        return cls(
            **row.check, job_id=row.job_id, fishery_id=row.job.fishery_id, tac_year=row.tac_year
        )
