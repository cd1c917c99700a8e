"""What an agency wants of a procedure."""

from collections.abc import Collection, Sequence
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from tacline.core.evaluation.choosing.measures import Measure
from tacline.core.evaluation.choosing.rounding import exactly
from tacline.core.specs.base import DataError, Label, Spec

Statistic = Annotated[str, Field(max_length=80), AfterValidator(lambda text: Measure.of(text).text)]
Bound = Annotated[float, Field(ge=0, le=1e9)]


class Goal(Spec):
    """A statistic, and a bound on it."""

    statistic: Statistic
    """The statistic's name in an MSE's `statistics`. For a distribution it is the median, unless
    you add `.mean` or a percentile such as `.p05`. A year or a period follows a point, as in
    `depletion_by_year.2040`."""
    at_least: Bound | None = None
    """The lowest value that meets the objective. A chance or a depletion is a share, such as 0.1.
    Unit: the statistic's."""
    at_most: Bound | None = None
    """The highest value that meets the objective. Give this or `at_least`; a range is two
    objectives. Unit: the statistic's."""
    scenario: Label | None = None
    """The scenario under which the objective must hold. By default, the reference set."""
    every_scenario: bool = False
    """The objective must hold under each scenario, taken alone."""
    name: Label | None = None
    """Your own words for the objective, for reports."""

    @model_validator(mode="after")
    def _one_bound(self) -> Self:
        if (self.at_least is None) == (self.at_most is None):
            raise ValueError("give either at_least or at_most")
        if self.scenario and self.every_scenario:
            raise ValueError("give either scenario or every_scenario")
        if self.bound > {"chance": 1, "share": 2}.get(self.measure.unit, 1e9):
            raise ValueError(
                f"{self.statistic} is a share, so write {self.bound:g}% as {self.bound / 100:g}"
            )
        return self

    @property
    def measure(self) -> Measure:
        return Measure.of(self.statistic)

    @property
    def bound(self) -> float:
        return self.at_least or self.at_most or 0.0

    @property
    def bound_in_words(self) -> str:
        unit, upper = self.measure.unit, self.at_least is None
        words = ("from", "by") if unit == "year" else ("at least", "at most")
        return f"{words[upper]} {exactly(self.bound, unit)}"

    def excess(self, value: float) -> float:
        """By how much a value misses; not above zero if it is met."""
        over = value - self.bound if self.at_least is None else self.bound - value
        return 0.0 if abs(over) <= 1e-12 * self.bound else over

    def places(self, scenarios: Collection[str]) -> list[str | None]:
        """Where it must hold. None is the reference set."""
        return [*scenarios] if self.every_scenario else [self.scenario]


Goals = Annotated[list[Goal], Field(max_length=20)]


class Aims(Spec):
    maximise: Statistic | None = None
    """The statistic that ranks the procedures which meet every objective, highest first."""
    minimise: Statistic | None = None
    """The statistic that ranks the procedures which meet every objective, lowest first. Give this
    or `maximise`."""
    reference_set: Annotated[
        dict[Label, Annotated[float, Field(gt=0, le=1e6)]], Field(max_length=101)
    ] = {}
    """Scenarios with their weights, whose replicates are pooled. By default it is the unchanged
    model alone. The other scenarios are robustness tests. Unit: relative weight."""

    @model_validator(mode="after")
    def _one_aim(self) -> Self:
        if self.maximise and self.minimise:
            raise ValueError("give either maximise or minimise")
        return self

    @property
    def aim(self) -> Measure:
        return Measure.of(self.maximise or self.minimise or "mean_catch")

    @property
    def sign(self) -> int:
        """Times the aim, it makes a higher value better."""
        return -1 if self.minimise else 1

    def weights(self, scenarios: Sequence[str]) -> dict[str, float]:
        """Of the reference set. They add up to 1."""
        for name in self.reference_set.keys() - set(scenarios):
            raise DataError(f"There is no scenario {name!r}. The job has {', '.join(scenarios)}.")
        given = self.reference_set or {scenarios[0]: 1.0}
        return {name: weight / sum(given.values()) for name, weight in given.items()}
