"""What a meta-rule check says, and the thresholds that the checks use."""

from typing import Annotated, Literal

from pydantic import Field

from tacline.core.specs.base import Output, Spec, Year

Alarm = Literal["ok", "review", "exceptional"]
CheckStatus = Literal["ok", "review", "exceptional", "not_checked"]
Share = Annotated[float, Field(gt=0, lt=1)]


class ReviewSettings(Spec):
    """The thresholds of the meta-rule checks. They never change the TAC."""

    band: Share = 0.9
    """The central share of the simulations that an indicator should lie in. Unit: share."""
    exceptional_below: Share = 0.05
    """A pattern of flags seen in under this share of the simulations is exceptional. Unit: share."""
    substantial_change: Share = 0.03
    """Revised data are flagged if they move the last advice by more than this share of its TAC.
    Unit: share."""
    catch_tolerance: Share = 0.03
    """How far catch may be from the TAC, as a share of the TAC. Unit: share."""
    tagging_tolerance: Share = 0.25
    """How far the tagging rate may be from the tested one, as a share of the latter. Unit: share."""
    selectivity_tolerance: Share = 0.2
    """How far an assessed selectivity may lie outside the tested range at any age, where full
    selection is 1. Unit: share."""
    dispersion_ratio: Annotated[float, Field(gt=1, le=1000)] = 2.0
    """A fit is poor if its dispersion is this many times the assumed or tested one. Unit: ratio."""
    history_years: Annotated[int, Field(ge=5, le=100)] = 10
    """How many earlier yearly values a monitoring series is held against. Unit: years."""
    history_level: Share = 0.99
    """The level of the prediction interval for a monitoring series, made from its earlier values.
    Unit: probability."""
    index_lag: Annotated[int, Field(ge=1, le=10)] = 3
    """How many years of releases the tag indices use. Unit: years."""
    last_assessment_year: Year | None = None
    """The year of the latest stock assessment, from which the next falls due. Unit: year."""
    assessment_interval: Annotated[int, Field(ge=1, le=50)] = 2
    """How long after the last stock assessment the next is due. Unit: years."""
    last_procedure_review_year: Year | None = None
    """The year of the latest review of the procedure, from which the next falls due. Unit: year."""
    procedure_review_interval: Annotated[int, Field(ge=1, le=50)] = 4
    """How long after the last review of the procedure the next is due. Unit: years."""


class Event(Spec):
    """Something that only people know."""

    year: Year
    """The year in which it happened. Unit: year."""
    type: Literal["illegal_catch", "depredation", "gear_change", "regulation_change", "other"]
    """What kind of event it is."""
    description: Annotated[str, Field(min_length=1, max_length=5000, pattern=r"^[^\x00]*$")]
    """What happened, in your own words. Advice repeats it."""
    status: Literal["review", "exceptional"] = "review"
    """The status that it gives the meta-rule checks."""


class Point(Output):
    """One year of a checked series."""

    year: int
    """The year of the value. Unit: year."""
    value: float | None
    """The value that was checked; null if there is none. Unit: the quantity's."""
    lower: float | None = None
    """The lower end of the band in which the value should lie. Unit: the quantity's."""
    upper: float | None = None
    """The upper end of the band in which the value should lie. Unit: the quantity's."""
    flagged: bool = False
    """Whether the value is outside its band."""
    reason: str | None = None
    """Why there is no value."""


class Check(Output):
    """One meta-rule check."""

    name: str
    """The name of the check."""
    status: CheckStatus
    """What the check found: nothing, a flag for review, or exceptional circumstances. It is
    `not_checked` if it could not run."""
    reason: str
    """Why it has that status, in words."""
    group: Literal["indicator", "implementation", "monitoring"] = "implementation"
    """Whether it holds an `indicator` against the MSE, checks the `implementation`, or holds a
    `monitoring` series against its own past."""
    subject: str | None = None
    """The region, fleet or direction, where a check runs once for each."""
    series: list[Point] = []
    """The values that were checked, by year."""


class Pattern(Output):
    """The indicators' flags taken together. Each simulation is judged by the others' bands."""

    flags: int
    """The indicator values that are outside their bands. Unit: count."""
    comparisons: int
    """The indicator values that were compared with a band. Unit: count."""
    share_of_simulations: float
    """The share of the simulations with at least as many flags. Unit: share."""
    false_alarm_rate: float
    """The share of the simulations that would be called exceptional at this review. Unit: share."""
    review_rate: float
    """The share of the simulations with any flag. Unit: share."""


class MetaRules(Output):
    """The checks for exceptional circumstances. They inform people, and never change the TAC."""

    status: Alarm
    """The most serious status of any check."""
    checks: list[Check]
    """Every check, with those that could not run."""
    pattern: Pattern | None
    """The indicators' flags taken together; null if none could be compared with an MSE."""
    settings: ReviewSettings
    """The thresholds that were used."""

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
