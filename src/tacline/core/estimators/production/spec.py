"""The settings of a production model. A number fixes a parameter other than K, and an object estimates it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tacline.core.data.observations import CPUE
from tacline.core.specs.base import Label, Spec, require_distinct

Positive = Annotated[float, Field(ge=1e-9, le=1e12)]
Spread = Annotated[float, Field(ge=0.001, le=10)]
Shape = Annotated[float, Field(ge=-0.95, le=20)]
Sigma = Annotated[float, Field(ge=0, le=3)]

# The range that is searched unless a prior has bounds of its own.
LIMITS = {
    "r": (0.005, 2.0),  # past 2 an unfished stock never settles
    "carrying_capacity": (1.0, 1000.0),  # times the largest catch
    "shape": (-0.8, 5.0),
    "initial_depletion": (0.02, 2.0),
    "process_sigma": (0.005, 1.0),
    "index_sigma": (0.01, 3.0),
}


class SoftPrior(Spec):
    """What is known of a positive quantity before the fit. `{}` says that nothing is."""

    median: Positive | None = None
    """The median of a lognormal prior. It goes with `sigma`. Unit: the quantity's."""
    sigma: Spread | None = None
    """The standard deviation of the lognormal prior. It goes with `median`. Unit: log scale."""
    soft_lower: Positive | None = None
    """The lower soft bound. The penalty is z⁶, where z runs from −1 to 1 between the logarithms of
    the soft bounds. Unit: the quantity's."""
    soft_upper: Positive | None = None
    """The upper soft bound, past which the penalty rises steeply. It goes with `soft_lower`.
    Unit: the quantity's."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if (self.median is None) != (self.sigma is None):
            raise ValueError("median and sigma go together")
        if (self.soft_lower is None) != (self.soft_upper is None):
            raise ValueError("soft_lower and soft_upper go together")
        low, high = self.soft_lower, self.soft_upper
        if low is not None and high is not None and high <= low:
            raise ValueError("soft_upper must be above soft_lower")
        return self

    @property
    def informs(self) -> bool:
        return self.median is not None or self.soft_lower is not None


class BoundedPrior(SoftPrior):
    """A parameter to estimate, and what is known of it. `{}` says that nothing is."""

    lower: Positive | None = None
    """The least estimate allowed. A fit may end on it, with a warning. Unit: the quantity's."""
    upper: Positive | None = None
    """The greatest estimate allowed. Unit: the quantity's."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        low, high = self.lower, self.upper
        if low is not None and high is not None and high <= low:
            raise ValueError("upper must be above lower")
        return self

    def require_range(self, name: str, limits: tuple[float, float]) -> None:
        low, high = self.lower or limits[0], self.upper or limits[1]
        if high <= low:
            raise ValueError(
                f"{name} would lie from {low:g} to {high:g}; give both lower and upper"
            )
        if self.median is not None and not low <= self.median <= high:
            raise ValueError(f"the median of {name} must be within its bounds, {low:g} to {high:g}")


class ShapePrior(Spec):
    """The shape p is estimated. `{}` says that nothing is known of it."""

    median: Shape | None = None
    """The prior's median of the shape p. It goes with `sigma`. Unit: none."""
    sigma: Spread | None = None
    """The prior's standard deviation of ln(1 + p), which is normal. Unit: log scale."""
    lower: Shape = LIMITS["shape"][0]
    """The least shape p allowed. Unit: none."""
    upper: Shape = LIMITS["shape"][1]
    """The greatest shape p allowed. Unit: none."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.median is None) != (self.sigma is None):
            raise ValueError("median and sigma go together")
        if self.upper <= self.lower:
            raise ValueError("upper must be above lower")
        return self

    def of_exponent(self) -> BoundedPrior:
        """The same for 1 + p, which is positive."""
        median = None if self.median is None else 1 + self.median
        return BoundedPrior(
            median=median, sigma=self.sigma, lower=1 + self.lower, upper=1 + self.upper
        )


class CatchUnit(Spec):
    """An amount that is worked out afresh from the catches of each fit."""

    largest: Annotated[int, Field(ge=1, le=100)] = 1
    """The mean is taken of this many of the largest yearly catches. Unit: count."""
    times: Annotated[float, Field(ge=0.001, le=1000)] = 1.0
    """A factor on the mean of the largest catches. Unit: none."""


class ProductionIndex(Spec):
    """An index of the biomass at the start of the year, with a catchability of its own."""

    series: Label | None = None
    """The name of the index. By default `cpue`, or else the dataset's only series."""
    sigma: Sigma | BoundedPrior = BoundedPrior()
    """The standard deviation of the log index about the fit. By default it is estimated.
    Unit: log scale."""
    use_cv: bool = False
    """Add each year's stated variance, ln(1 + cv²), to sigma². Sigma may then be 0."""

    @model_validator(mode="after")
    def _spread(self) -> Self:
        if isinstance(self.sigma, BoundedPrior):
            self.sigma.require_range("sigma", LIMITS["index_sigma"])
        elif self.sigma < 0.001 and not self.use_cv:
            raise ValueError("sigma must be at least 0.001, unless use_cv is true")
        return self


class Production(Spec):
    """A surplus production model: B[t+1] = B + (r / p) B (1 − (B / K)^p) − catch."""

    type: Literal["production"] = "production"
    model: Literal["schaefer", "fox", "pella_tomlinson"] = "schaefer"
    """The production curve. Schaefer's has the shape p = 1, and Fox's is the limit at p = 0."""
    indices: Annotated[list[ProductionIndex], Field(min_length=1, max_length=10)] = [
        ProductionIndex()
    ]
    """The indices of abundance to fit."""
    shape: Shape | ShapePrior | None = None
    """The shape p of the curve, for `pella_tomlinson` only. By default it is estimated. Unit: none."""
    r: Annotated[float, Field(ge=0.001, le=2)] | BoundedPrior = BoundedPrior()
    """The intrinsic rate of growth. The harvest rate at MSY is r / (1 + p). Unit: per year."""
    carrying_capacity: BoundedPrior = BoundedPrior()
    """The bounds and prior of the unfished biomass, K. Unit: tonnes or catch_unit."""
    msy: SoftPrior = SoftPrior()
    """A prior on the maximum sustainable yearly yield. Unit: tonnes or catch_unit."""
    catch_unit: CatchUnit | None = None
    """The unit of the settings `msy` and `carrying_capacity`. Results are always in tonnes."""
    initial_depletion: Annotated[float, Field(ge=0.01, le=2)] | BoundedPrior = 1.0
    """Biomass over K at the start of the first year of catch. A number fixes it, and an object
    estimates it. Unit: share of unfished."""
    process_sigma: Sigma | BoundedPrior = 0.0
    """The standard deviation of ln B about each year's prediction. 0 is no process error.
    Unit: log scale."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.shape is not None and self.model != "pella_tomlinson":
            raise ValueError(f"the {self.model} model has its own shape; use pella_tomlinson")
        if len(self.indices) > 1:
            if any(index.series is None for index in self.indices):
                raise ValueError("with several indices, each needs its series")
            require_distinct("series", (str(index.series) for index in self.indices))
        if self.catch_unit and self.carrying_capacity == BoundedPrior() and not self.msy.informs:
            raise ValueError("catch_unit needs a prior on msy or carrying_capacity to act on")
        if not isinstance(self.process_sigma, BoundedPrior) and 0 < self.process_sigma < 0.001:
            raise ValueError("process_sigma must be 0, or at least 0.001")
        for name in ("r", "initial_depletion", "process_sigma"):
            if isinstance(prior := getattr(self, name), BoundedPrior):
                prior.require_range(name, LIMITS[name])
        first = self.initial_depletion
        if self.has_process_error and isinstance(first, BoundedPrior):
            bounded = first.lower or first.upper or first.soft_lower
            if bounded or first.median is None:
                raise ValueError(
                    "with process error, initial_depletion is a number, or a median and sigma alone"
                )
        return self

    @property
    def has_process_error(self) -> bool:
        return self.process_sigma != 0

    def sources(self) -> tuple[str, ...]:
        """What a rule that runs it cannot do without."""
        names = (index.series or CPUE for index in self.indices)
        return ("catch", *(name if name == CPUE else f"indices.{name}" for name in names))

    def fit_seconds(self, years: int) -> float:
        """A rough guess at the run time for a block of replicates."""
        yearly = 0.005 if self.has_process_error else 0.003
        if isinstance(self.process_sigma, BoundedPrior) and (self.process_sigma.sigma or 1) > 0.5:
            yearly = 0.016  # it needs more starts, and more steps
        return years * yearly * len(self.indices) ** 1.5
