"""The settings of the close-kin model. The defaults are Hillary, Preece and Davies's (2019)."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.replicates.arrays import Floats, Ints
from tacline.core.specs.base import PositiveProportion, Spec

Age = Annotated[int, Field(ge=1, le=100)]
Rate = Annotated[float, Field(gt=0, le=5)]
Spread = Annotated[float, Field(ge=0.001, le=3)]

# The paper's priors steady a procedure's signal, and are too tight for an interval. These let
# recruitment change by a customary σR each year, and mortality lie anywhere in its range.
WIDE_PRIORS: dict[str, Any] = {
    "recruitment_drift": 0.6,
    "first_year_ages": "estimated",
    "first_logit_sd": 1.0,
    "mortality_sigma": 0.3,
}


class Ogive(Spec):
    """Reproductive output at age: straight lines between points, and level after the last."""

    ages: Annotated[list[Age], Field(min_length=1, max_length=100)]
    """The ages of the points, in rising order. Unit: years."""
    values: list[Annotated[float, Field(ge=0, le=1e9)]]
    """The reproductive output at each of `ages`. It is 0 before the first. Unit: relative weight."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.ages) != len(self.values) or self.ages != sorted(set(self.ages)):
            raise ValueError("ages must rise, and each needs one value")
        return self


class CloseKin(Spec):
    """An age-structured model of the adults, fitted to kin pairs by penalised likelihood."""

    type: Literal["close_kin"] = "close_kin"
    output: Ogive = Ogive(ages=[6, 10, 15, 20, 30], values=[0.05, 0.33, 0.64, 0.86, 1.0])
    """Relative reproductive output at age, φ. The default is our sketch of southern bluefin's."""
    first_age: Age = 6
    """The age at which fish join the modelled adults. Unit: years."""
    last_age: Age = 30
    """The oldest age, which is a plus group. Unit: years."""
    senescence_age: Age = 25
    """The age after which total mortality goes in a straight line to `last_age_mortality`.
    Unit: years."""
    last_age_mortality: Rate = 0.5
    """The instantaneous total mortality, Z, at `last_age`. Unit: per year."""
    least_mortality: Rate = 0.05
    """The lower end of the range of adults' total mortality, Z, before senescence. Unit: per year."""
    most_mortality: Rate = 0.4
    """The upper end of the range of adults' total mortality, Z, before senescence. Unit: per year."""
    first_logit_mean: Annotated[float, Field(ge=-10, le=10)] = -1.38
    """The prior mean of χ, the logit of mortality within its range, in the first year.
    Unit: logit scale."""
    first_logit_sd: Spread = 0.15
    """The prior standard deviation of χ, the logit of mortality within its range, in the first
    year. Unit: logit scale."""
    mortality_sigma: Spread = 0.1
    """The standard deviation of a yearly step in χ, the logit of mortality within its range.
    Unit: logit scale."""
    recruitment_sigma: Spread = 0.25
    """The standard deviation of the recruitment deviations. Unit: log scale."""
    recruitment_autocorrelation: Annotated[float, Field(ge=-0.99, le=0.99)] = 0.5
    """The correlation between one year's recruitment deviation and the next's. Unit: none."""
    recruitment_drift: Annotated[float, Field(ge=0, le=3)] = 0.0
    """The standard deviation of a yearly step in mean recruitment, a random walk. At 0 the mean is
    fixed. Unit: log scale."""
    first_year_ages: Literal["equilibrium", "estimated"] = "equilibrium"
    """Whether the first year's adults all had that year's recruitment, or each age had its own."""
    sibling_q: Annotated[float, Field(gt=0, le=10)] = 0.9
    """A factor on the chance that two juveniles are half-siblings. Unit: none."""
    sibling_retention: PositiveProportion = 0.7
    """The share of true half-sibling pairs that pass the threshold against false ones. Unit: share."""
    projection_years: Annotated[int, Field(ge=0, le=20)] = 4
    """How far past the last cohort the model runs. Unit: years."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.first_age <= self.senescence_age < self.last_age:
            raise ValueError("senescence_age must be from first_age to under last_age")
        if self.least_mortality >= self.most_mortality:
            raise ValueError("least_mortality must be below most_mortality")
        if not self.output_at(np.array([self.last_age]))[0]:
            raise ValueError("output must be above 0 at last_age")
        return self

    @property
    def has_papers_form(self) -> bool:
        return not self.recruitment_drift and self.first_year_ages == "equilibrium"

    def fit_seconds(self, years: int, regions: int) -> float:
        """A rough guess at the run time for a block of replicates."""
        return 0.01 + 7e-6 * years**3

    def widened(self) -> Self:
        """With no prior tighter than the wide ones."""
        wide = {
            name: value if isinstance(value, str) else max(value, getattr(self, name))
            for name, value in WIDE_PRIORS.items()
        }
        return self.model_copy(update=wide)

    def output_at(self, ages: Floats | Ints) -> Floats:
        ogive = self.output
        found = np.interp(np.minimum(ages, self.last_age), ogive.ages, ogive.values, left=0)
        return found * (ages >= self.first_age)


class CloseKinEstimator(CloseKin):
    """The close-kin model as an estimate in its own right, whose intervals have to hold."""

    priors: Literal["wide", "paper"] = "wide"
    """Fills in four settings where they are not given. `paper` keeps the defaults shown for them,
    as a rule does. `wide` makes recruitment_drift 0.6, first_year_ages `estimated`,
    first_logit_sd 1 and mortality_sigma 0.3."""

    @model_validator(mode="after")
    def _filled(self) -> Self:
        if self.priors == "wide":
            # Set in place, so that a result still lists them among the defaults applied.
            left = WIDE_PRIORS.keys() - self.model_fields_set
            vars(self).update({name: WIDE_PRIORS[name] for name in left})
        return self
