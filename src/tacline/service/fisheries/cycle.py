"""Where a fishery stands in its yearly cycle, and the advice that comes next."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, Self

from tacline.core.procedures.inputs import needed_tables
from tacline.core.review.question import MOST_EVENTS, MOST_TACS
from tacline.core.specs.base import LAST_YEAR, DataError, Output
from tacline.service.fisheries.spec import FisherySpec
from tacline.service.store import datasets, fisheries
from tacline.service.store.base import Document
from tacline.service.store.database import Session
from tacline.service.store.datasets import DatasetRow
from tacline.service.store.fisheries import AdviceRow, DecisionRow, EventRow, FisheryRow
from tacline.service.store.jobs import ACTIVE


class NextAdvice(Output):
    """The advice that a fishery will give next."""

    tac_year: int
    """The year that the next advice is for. Unit: year."""
    decision_due: bool
    """Whether a new TAC is due. If not, the TAC is carried forward and only the checks run."""
    due_at: datetime | None
    """When the schedule runs it; null without a schedule."""
    state: Literal["unscheduled", "scheduled", "waiting", "due", "running", "failed"]
    """Where it stands. After `failed`, it runs again when the data or the fishery change. An empty
    PATCH will do."""
    waiting_for: list[str]
    """The data and decisions that it still needs, in words."""
    error: str | None = None
    """Why it failed, or why advice that is due or running is not moving."""


@dataclass(frozen=True)
class Cycle:
    row: FisheryRow
    spec: FisherySpec
    dataset: DatasetRow | None  # the newest version
    advice: list[AdviceRow]  # oldest first, as are the next two
    decisions: list[DecisionRow]
    events: list[EventRow]

    @classmethod
    def of(cls, session: Session, row: FisheryRow) -> Self:
        return cls(
            row,
            FisherySpec.model_validate(row.spec),
            datasets.named(session, row.dataset),
            fisheries.entries(session, AdviceRow, row.id),
            fisheries.entries(session, DecisionRow, row.id),
            fisheries.entries(session, EventRow, row.id),
        )

    def tacs(self) -> dict[int, float]:
        """The TAC in force by year. One that was adopted holds to the end of its block."""
        spec = self.spec
        adopted = {entry.tac_year: entry.decision["tac"] for entry in self.decisions}
        tacs = {entry.year: entry.tac_t for entry in spec.tac_history}
        for year, tac in sorted(adopted.items()):
            if year >= spec.first_tac_year:
                end = spec.decided_year(year) + spec.procedure.interval
                tacs |= dict.fromkeys(range(year, end), tac)
        return dict(sorted(tacs.items()))

    def waiting_for(self, tac_year: int) -> list[str]:
        spec, missing = self.spec, []
        if tac_year - 1 not in self.tacs():
            missing.append(f"a decision on the TAC for {spec.decided_year(tac_year - 1)}")
        elif (
            spec.decided_year(tac_year) == tac_year
            and spec.procedure.must_scale
            and not self.tacs()[tac_year - 1]
        ):
            missing.append(f"a TAC above zero for {tac_year - 1}, as the rule scales it")
        if self.dataset is None:
            return [*missing, f"a dataset named {spec.dataset!r}"]
        have = self.dataset.tables
        try:
            needed = needed_tables(spec.procedure, tac_year, have)
        except DataError as error:  # an installed rule has gone, or changed
            return [*missing, f"its rule. {error}"]
        for table, year in needed.items():
            if table not in have:
                missing.append(f"the {table} table")
            elif have[table]["known_to"] < year:
                missing.append(f"{table} up to {year}; they end in {have[table]['known_to']}")
        return missing

    def next_advice(self, now: datetime) -> NextAdvice:
        spec = self.spec
        runs = [entry for entry in self.advice if entry.trigger == "schedule" or not spec.schedule]
        done = [entry.tac_year for entry in runs if entry.job.status == "succeeded"]
        year = min(max(spec.first_tac_year - 1, *done, 0) + 1, LAST_YEAR)
        found = NextAdvice(
            tac_year=year,
            decision_due=spec.decided_year(year) == year,
            due_at=spec.schedule.due_at(year, spec.season) if spec.schedule else None,
            state="unscheduled",
            waiting_for=self.waiting_for(year),
        )
        last = next((entry for entry in reversed(runs) if entry.tac_year == year), None)
        if last and last.job.status in ACTIVE:
            found.state = "running"
        elif last and not self._changed_since(last):
            found.state, found.error = "failed", last.job.error or "The job was cancelled."
        elif found.due_at and now < found.due_at:
            found.state = "scheduled"
        elif found.due_at:
            found.state = "waiting" if found.waiting_for else "due"
        return found

    def request(self, tac_year: int) -> Document:
        """The advice job for a year that is waiting for nothing."""
        assert self.dataset is not None
        spec, tacs = self.spec, self.tacs()
        decided = spec.decided_year(tac_year)
        given = [a for a in self.advice if a.job.status == "succeeded" and a.trigger != "rerun"]
        earlier = [a for a in given if not a.carried_forward and a.tac_year <= tac_year]
        previous = max(reversed(earlier), key=lambda entry: entry.tac_year, default=None)
        # An event shows in the advice of its own year, or in the first after it was entered.
        since = max((a.created_at for a in given if a.tac_year < tac_year), default=None)
        events = [
            entry.event
            for entry in self.events
            if entry.event["year"] <= tac_year
            and (
                entry.event["year"] >= spec.procedure.last_data_year(tac_year)
                or since is None
                or entry.created_at > since
            )
        ]
        history = [{"year": y, "tac_t": t} for y, t in tacs.items() if y < tac_year]
        start = spec.procedure.started_in(spec.first_tac_year).start_year
        shared = ("reference_job", "reference_procedure", "assessment_job", "review")
        return {
            "kind": "advice",
            "dataset": self.dataset.id,
            "procedure": self.row.spec["procedure"] | {"start_year": start},
            "tac_year": tac_year,
            "current_tac": tacs[tac_year - 1],
            "decided_year": decided if spec.procedure.interval > 1 else None,
            "previous_job": previous.job_id if previous else None,
            "tac_history": history[-MOST_TACS:],
            "events": _at_most(events, MOST_EVENTS),
            **{name: self.row.spec.get(name) for name in shared},
        }

    def _changed_since(self, entry: AdviceRow) -> bool:
        newer_data = self.dataset is not None and self.dataset.id != entry.job.dataset_id
        return newer_data or self.row.updated_at > entry.created_at


def _at_most(events: list[Document], most: int) -> list[Document]:
    """The record only grows, so no number of events may stop advice. The last stands for the rest."""
    if len(events) <= most:
        return events
    ranked = sorted(events, key=lambda event: (event["status"] == "exceptional", event["year"]))
    rest, kept = ranked[: 1 - most], ranked[1 - most :]
    words = f"{len(rest)} more events are on the fishery's record, and are not listed here."
    return [*kept, rest[-1] | {"type": "other", "description": words}]
