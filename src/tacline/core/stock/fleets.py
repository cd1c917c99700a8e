"""Fleets, their selectivity, and how a TAC becomes their catch."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.drawn import batch
from tacline.core.spec import Label, Proportion, Spec, Tonnes, Year
from tacline.core.stock.biology import BySexAndAge
from tacline.core.stock.curves import ByAge, Selectivity, parts
from tacline.core.stock.periods import MOST_PERIODS, Period, holding, require_apart, turning_years
from tacline.moves import moved

__getattr__ = moved(__name__)


class Block(Period):
    """Years in which a fleet had another selectivity."""

    selectivity: Selectivity
    weight_kg: BySexAndAge | None = None
    """In the catch of those years, where it differed too."""


class Drift(Spec):
    """A random walk of selectivity along the sizes, which ends at the fleet's own curve."""

    from_year: Year
    """Of the first step."""
    sigma: Annotated[float, Field(gt=0, le=1)]
    """Of a step."""
    steps: Annotated[list[Annotated[float, Field(ge=-2, le=2)]], Field(max_length=200)] = []
    """Each year's change in the logarithm of the sizes selected. An assessment estimates them."""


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
    retention: Selectivity | None = None
    """The share of the selected fish that are kept. Catch and samples are of those."""
    discard_mortality: Proportion = 1.0
    """The share of the rest that die."""
    weight_kg: BySexAndAge | None = None
    """[sex][age] in this fleet's catch, where it differs from the stock's."""
    tag_reporting: Proportion = 1.0
    """The share of its recaptured tags that this fleet reports. The tags' `reporting_rate`
    multiplies it."""
    blocks: Annotated[list[Block], Field(max_length=MOST_PERIODS)] = []
    drift: Drift | None = None
    before_spawning: Proportion | None = None
    """The share of its fishing that comes before spawning. By default the timings give it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.discard_mortality < 1 and not self.retention:
            raise ValueError("discard_mortality needs a retention")
        require_apart(self.blocks)
        shapes = (part for curve in self._selectivities() for part in parts(curve))
        if self.drift and any(isinstance(shape, ByAge) for shape in shapes):
            raise ValueError("a selectivity of type at_age cannot drift")
        return self

    def curves(self) -> list[Selectivity]:
        return [*self._selectivities(), *([self.retention] if self.retention else ())]

    def turning_years(self) -> Iterator[int]:
        """Those in which the selectivity differs from the year before's."""
        yield from turning_years(self.blocks)
        if drift := self.drift:
            yield from range(drift.from_year, drift.from_year + batch(drift.steps).shape[1])

    def in_year(self, year: int) -> Self:
        then = holding(self.blocks, year) or self
        curve = then.selectivity
        if drift := self.drift:
            to_come = batch(drift.steps)[:, max(year - drift.from_year + 1, 0) :]
            curve = curve.stretched(np.exp(-to_come.sum(1))) if to_come.size else curve
        past = {"selectivity": curve, "weight_kg": then.weight_kg or self.weight_kg}
        return self if curve is self.selectivity and then is self else self.model_copy(update=past)

    def _selectivities(self) -> list[Selectivity]:
        return [self.selectivity, *(block.selectivity for block in self.blocks)]


class Fishing(Spec):
    allocation: Literal["shares", "biomass"] = "shares"
    """Split the TAC by the fleets' shares, or by their shares times their exploitable biomass."""
    max_harvest_rate: Annotated[float, Field(gt=0, lt=1)] = 0.9
    """The most that a region's fleets can take together. Catch beyond it is a shortfall."""
    catch_ratio: Annotated[float, Field(ge=0, le=10)] = 1.0
    """The mean of reported catch over TAC."""
    catch_cv: Annotated[float, Field(ge=0, le=2)] = 0.0
    """The yearly, lognormal variation of that ratio."""
    timing: Proportion | Literal["continuous"] = 0.0
    """The share of the year's natural mortality that comes before the catch. `continuous` spreads
    fishing over the year, by Baranov's equation; a harvest rate is then 1 − exp(−F)."""

    @property
    def continuous(self) -> bool:
        return isinstance(self.timing, str)
