"""Fleets, their selectivity, and how a TAC becomes their catch."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.arrays import Floats
from tacline.core.drawn import batch
from tacline.core.spec import Label, Proportion, Spec, Tonnes
from tacline.core.stock.biology import logistic

Size = Annotated[float, Field(ge=0, le=3000)]
Width = Annotated[float, Field(gt=0, le=1e4)]


class Logistic(Spec):
    type: Literal["logistic"] = "logistic"
    by: Literal["length", "age"] = "length"
    at_50: Size
    """The length in cm, or the age, at which half are selected."""
    at_95: Size

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.at_95 <= self.at_50:
            raise ValueError("at_95 must be above at_50")
        return self

    def at(self, size: Floats) -> Floats:
        return logistic(size, batch(self.at_50, 3), batch(self.at_95, 3))


class Dome(Spec):
    """Two half-normal curves that meet at 1."""

    type: Literal["dome"] = "dome"
    by: Literal["length", "age"] = "length"
    peak: Size
    left_sd: Width
    right_sd: Width

    def at(self, size: Floats) -> Floats:
        offset = size - batch(self.peak, 3)
        spread = np.where(offset < 0, batch(self.left_sd, 3), batch(self.right_sd, 3))
        return np.exp(-((offset / spread) ** 2) / 2)


class ByAge(Spec):
    type: Literal["at_age"] = "at_age"
    by: Literal["age"] = "age"
    values: list[Proportion]

    def at(self, size: Floats) -> Floats:
        return batch(self.values)[:, None, :, None]


Selectivity = Annotated[Logistic | Dome | ByAge, Field(discriminator="type")]


class Fleet(Spec):
    name: Label
    region: Label = "all"
    selectivity: Selectivity
    share: Annotated[float, Field(ge=0, le=1e6)] = 1.0
    """Relative to the other fleets': of the TAC, or of the effort if allocation is by biomass."""
    fixed_catch_t: Tonnes = 0.0
    """Given to this fleet before the rest of the TAC is shared."""
    unaccounted_share: Annotated[float, Field(ge=0, le=10)] = 0.0
    """Fish killed but not reported, as a share of the reported catch: discards or depredation."""
    illegal_catch_t: Tonnes = 0.0
    """Taken each year with this fleet's selectivity, whatever the TAC, and not reported."""


class Fishing(Spec):
    allocation: Literal["shares", "biomass"] = "shares"
    """Split the TAC by the fleets' shares, or by their shares times their exploitable biomass."""
    max_harvest_rate: Annotated[float, Field(gt=0, lt=1)] = 0.9
    """The most that a region's fleets can take together. Catch beyond it is a shortfall."""
    catch_ratio: Annotated[float, Field(ge=0, le=10)] = 1.0
    """The mean of reported catch over TAC."""
    catch_cv: Annotated[float, Field(ge=0, le=2)] = 0.0
    """The yearly, lognormal variation of that ratio."""
