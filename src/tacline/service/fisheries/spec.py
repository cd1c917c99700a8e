"""What an agency says about a fishery, and about its decisions."""

from datetime import UTC, datetime, time
from functools import cache
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, field_validator, model_validator

from tacline.core.data.seasons import MonthDay, Season, month_and_day
from tacline.core.evaluation.choosing.goals import Goals
from tacline.core.review.checks import ReviewSettings
from tacline.core.review.question import YearTac
from tacline.core.specs.base import LAST_YEAR, Label, Spec, Tonnes, require_distinct
from tacline.service.work.references import ProcedureOrReference

_time_zones = cache(available_timezones)


class Schedule(Spec):
    """Advice for a season runs on the last such day on or before its first."""

    date: MonthDay
    """The day on which advice runs, as MM-DD."""
    time: Annotated[str, Field(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?$")] = "00:00"
    """The time of day at which advice runs, as HH:MM or HH:MM:SS."""
    time_zone: Annotated[str, Field(examples=["Australia/Hobart"])] = "UTC"
    """The IANA name of the time zone of `date` and `time`."""

    @field_validator("time_zone")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in _time_zones():
            raise ValueError("it is not a time zone's name, such as Australia/Hobart")
        return name

    def due_at(self, tac_year: int, season: Season) -> datetime:
        year, *start = season.first_day(tac_year)
        month, day = month_and_day(self.date)
        date = datetime(year - ([month, day] > start), month, day, tzinfo=UTC).date()
        local = datetime.combine(date, time.fromisoformat(self.time), ZoneInfo(self.time_zone))
        return local.astimezone(UTC)


class FisherySpec(Spec):
    """A fishery's settings: its data, its procedure and its calendar."""

    name: Annotated[
        Label, Field(pattern=r"^[^/\x00-\x20\x7f]([^/\x00-\x1f\x7f]*[^/\x00-\x20\x7f])?$")
    ]
    """The fishery's name. It may stand for the id in a URL, so it has no slash."""
    dataset: Label
    """The name of a dataset. Advice takes its newest version."""
    procedure: ProcedureOrReference
    """The management procedure that sets its TACs: in full, by id, or as a preset."""
    reference_job: str | None = None
    """The id of the MSE that tested the procedure."""
    reference_procedure: Label | None = None
    """The procedure's label in the MSE of `reference_job`. By default, the one that equals
    `procedure`."""
    assessment_job: str | None = None
    """The id of the latest `assess` job. The meta-rules hold it against the range of the MSE of
    `reference_job`."""
    first_tac_year: Annotated[int, Field(ge=4, le=LAST_YEAR)]
    """The year of the procedure's first TAC. Later decisions follow at the procedure's interval.
    Unit: year."""
    tac_history: Annotated[list[YearTac], Field(min_length=1, max_length=300)]
    """TACs from before the procedure. The last is where it starts from."""
    season: Season = Season()
    """When the fishing year starts, and which calendar year names it."""
    schedule: Schedule | None = None
    """When advice runs by itself each year. Without it, advice runs only on request."""
    review: ReviewSettings = ReviewSettings()
    """The thresholds of the meta-rule checks."""
    objectives: Goals = []
    """What a procedure should achieve. An `mse` or an `optimise` job can take them from here."""

    @model_validator(mode="after")
    def _has_a_starting_tac(self) -> Self:
        require_distinct("year", (str(entry.year) for entry in self.tac_history))
        if max(entry.year for entry in self.tac_history) != self.first_tac_year - 1:
            raise ValueError(f"tac_history must end with {self.first_tac_year - 1}")
        return self

    @property
    def needed_jobs(self) -> list[str | None]:
        return [self.reference_job, self.assessment_job]

    def decided_year(self, tac_year: int) -> int:
        """The year of the decision that `tac_year` falls under."""
        return tac_year - (tac_year - self.first_tac_year) % self.procedure.interval


class DecisionSpec(Spec):
    """The TAC that managers adopted after an advice."""

    tac: Tonnes
    """The TAC adopted. Unit: tonnes."""
    exceptional_circumstances: bool = False
    """Whether exceptional circumstances were declared."""
    principle: Literal["risk_to_stock", "risk_to_fishery"] | None = None
    """With risk to the stock the advice is an upper bound; with risk to the fishery, a lower."""
    reason: Annotated[str, Field(max_length=10_000, pattern=r"^[^\x00]*$")] = ""
    """Why this TAC was adopted. It is needed if the TAC differs from the advice, or the
    circumstances are exceptional."""
    decided_by: Label | None = None
    """The person or body that decided."""
