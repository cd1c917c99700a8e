"""What a meta-rule check says, and the thresholds that the checks use."""

from typing import Annotated, Literal

from pydantic import Field

from tacline.core.spec import Output, Spec, Year

Alarm = Literal["ok", "review", "exceptional"]
CheckStatus = Literal["ok", "review", "exceptional", "not_checked"]
Share = Annotated[float, Field(gt=0, lt=1)]


class ReviewSettings(Spec):
    band: Share = 0.9
    """The central share of the simulations that an indicator should lie in."""
    exceptional_below: Share = 0.05
    """A pattern of flags seen in under this share of the simulations is exceptional."""
    substantial_change: Share = 0.03
    """Revised data are flagged if they move the last advice by more than this."""
    catch_tolerance: Share = 0.03
    """How far catch may be from the TAC."""
    tagging_tolerance: Share = 0.25
    """How far the tagging rate may be from the tested one."""
    selectivity_tolerance: Share = 0.2
    """How far an assessed selectivity may lie outside the tested range, at any age."""
    dispersion_ratio: Annotated[float, Field(gt=1, le=1000)] = 2.0
    """A fit is poor if its dispersion is this many times the assumed or tested one."""
    history_years: Annotated[int, Field(ge=5, le=100)] = 10
    """How many earlier values a monitoring series is held against."""
    history_level: Share = 0.99
    """The level of the prediction interval from those values."""
    index_lag: Annotated[int, Field(ge=1, le=10)] = 3
    """How many years of releases the tag indices use."""
    last_assessment_year: Year | None = None
    assessment_interval: Annotated[int, Field(ge=1, le=50)] = 2
    last_procedure_review_year: Year | None = None
    procedure_review_interval: Annotated[int, Field(ge=1, le=50)] = 4


class Event(Spec):
    """Something that only people know."""

    year: Year
    type: Literal["illegal_catch", "depredation", "gear_change", "regulation_change", "other"]
    description: Annotated[str, Field(min_length=1, max_length=5000, pattern=r"^[^\x00]*$")]
    status: Literal["review", "exceptional"] = "review"


class Point(Output):
    year: int
    value: float | None
    lower: float | None = None
    upper: float | None = None
    flagged: bool = False
    reason: str | None = None
    """Why there is no value."""


class Check(Output):
    name: str
    status: CheckStatus
    reason: str
    group: Literal["indicator", "implementation", "monitoring"] = "implementation"
    subject: str | None = None
    """The region, fleet or direction, where a check runs once for each."""
    series: list[Point] = []


class Pattern(Output):
    """The indicators' flags taken together. Each simulation is judged by the others' bands."""

    flags: int
    comparisons: int
    share_of_simulations: float
    """With at least as many flags."""
    false_alarm_rate: float
    """The share of the simulations that would be called exceptional at this review."""
    review_rate: float
    """The share of the simulations with any flag."""


class MetaRules(Output):
    status: Alarm
    checks: list[Check]
    pattern: Pattern | None
    settings: ReviewSettings

    @classmethod
    def of(
        cls, checks: list[Check], pattern: Pattern | None, settings: ReviewSettings
    ) -> "MetaRules":
        found = {check.status for check in checks}
        status: Alarm = "exceptional" if "exceptional" in found else "ok"
        if status == "ok" and "review" in found:
            status = "review"
        return cls(status=status, checks=checks, pattern=pattern, settings=settings)


def verdict(name: str, flagged: bool, reason: str, **more: object) -> Check:
    status = "review" if flagged else "ok"
    return Check.model_validate({"name": name, "status": status, "reason": reason, **more})


def not_checked(name: str, reason: str, **more: object) -> Check:
    return Check.model_validate({"name": name, "status": "not_checked", "reason": reason, **more})
