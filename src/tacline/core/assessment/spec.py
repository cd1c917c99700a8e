"""What an assessment estimates, and how it weighs its data."""

from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, model_validator

from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.model.uncertainty import Lognormal, Normal, Uniform
from tacline.core.specs.base import Spec
from tacline.core.stock.periods import Period

Weights = dict[str, Annotated[float, Field(ge=0, le=1e6)]]


class Estimated(Spec):
    """A parameter to estimate. A positive one is fitted as its logarithm, and with no prior is flat
    on that scale."""

    lower: float | None = None
    """The least estimate allowed. Unit: the quantity's."""
    upper: float | None = None
    """The greatest estimate allowed. Unit: the quantity's."""
    prior: Annotated[Uniform | Normal | Lognormal, Field(discriminator="type")] | None = None
    """What is known of the parameter before the fit."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower is not None and self.upper is not None and self.upper <= self.lower:
            raise ValueError("upper must be above lower")
        return self


class Years(Period):
    """A span of years. Both ends count."""

    @property
    def span(self) -> range:
        return range(self.from_year, self.to_year + 1)


class Fitting(Spec):
    estimate: dict[str, Estimated] = {}
    """The parameters to estimate, by dotted path into the model; `*` stands for every name. By
    default, what the data can tell."""
    recruitment_years: Years | None = None
    """The years whose recruits get an estimated deviation from the stock-recruit curve."""
    bias_ramp: bool = False
    """In the best fit, correct each deviation for bias only as far as the data inform it. It is on
    by default if `recruitment_years` is left to its default too."""
    weights: Weights = {}
    """Factors on the likelihood, by table or by the name of a component. 0 leaves it out.
    Unit: none."""
    age_plus_group: bool = False
    """The oldest age in each fleet's rows stands for that age and all older ones."""
    length_bin_cm: Annotated[float, Field(ge=0.1, le=100)] | None = None
    """Regroup the lengths into bins of this width, which start at multiples of it. Unit: cm."""


@dataclass(frozen=True)
class Problem:
    model: OperatingModel
    record: Record
    fitting: Fitting
    peeled: int = 0  # years of data left off the end
    # For the ramp: the share of each recruitment deviation's variance that the data leave.
    unseen: list[float] | None = None

    @property
    def years(self) -> range:
        return range(self.model.history.first_year, self.model.first_tac_year - self.peeled)
