"""Fleets, their selectivity, and how a TAC becomes their catch."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.replicates.drawn import batch
from tacline.core.specs.base import Label, Proportion, Spec, Tonnes, Year
from tacline.core.stock.biology import BySexAndAge
from tacline.core.stock.curves import ByAge, Selectivity, parts
from tacline.core.stock.periods import MOST_PERIODS, Period, holding, require_apart, turning_years


class Block(Period):
    """Years in which a fleet had another selectivity."""

    selectivity: Selectivity
    """The fleet's selectivity in these years."""
    weight_kg: BySexAndAge | None = None
    """The weight of a fish in the catch of these years, as [sex][age], where it differed too.
    Unit: kg."""


class Drift(Spec):
    """A random walk of selectivity along the sizes, which ends at the fleet's own curve."""

    from_year: Year
    """The year of the first step. Unit: year."""
    sigma: Annotated[float, Field(gt=0, le=1)]
    """The standard deviation of a step. Unit: log scale."""
    steps: Annotated[list[Annotated[float, Field(ge=-2, le=2)]], Field(max_length=200)] = []
    """Each year's change in the logarithm of the sizes selected. An assessment estimates them.
    Unit: log scale."""


class Fleet(Spec):
    """A fleet that fishes in one region. A survey is a fleet with a share of 0."""

    name: Label
    """The fleet's name, as the data tables have it."""
    region: Label = "all"
    """The region in which it fishes."""
    selectivity: Selectivity
    """How vulnerable fish are to the fleet, by length or age, from 0 to 1."""
    share: Annotated[float, Field(ge=0, le=1e6)] = 1.0
    """The fleet's part of the TAC, or of the effort if allocation is by biomass, relative to the
    other fleets'. Unit: relative weight."""
    fixed_catch_t: Tonnes = 0.0
    """The yearly catch given to this fleet before the rest of the TAC is shared. Unit: tonnes."""
    unaccounted_share: Annotated[float, Field(ge=0, le=10)] = 0.0
    """Fish killed but not reported, as a share of the reported catch: discards or depredation.
    Unit: share."""
    illegal_catch_t: Tonnes = 0.0
    """The catch taken each year with this fleet's selectivity, whatever the TAC, and not reported.
    Unit: tonnes."""
    retention: Selectivity | None = None
    """The share of the selected fish that are kept. Catch and samples are of those."""
    discard_mortality: Proportion = 1.0
    """The share of the discarded fish that die. It needs a `retention`. Unit: share."""
    weight_kg: BySexAndAge | None = None
    """The weight of a fish in this fleet's catch, as [sex][age], where it differs from the stock's.
    Unit: kg."""
    tag_reporting: Proportion = 1.0
    """The share of its recaptured tags that this fleet reports. The tags' `reporting_rate`
    multiplies it. Unit: share."""
    blocks: Annotated[list[Block], Field(max_length=MOST_PERIODS)] = []
    """Spans of years in which the fleet had another selectivity."""
    drift: Drift | None = None
    """A random walk of the selectivity over past years."""
    before_spawning: Proportion | None = None
    """The share of its fishing that comes before spawning. By default the timings give it.
    Unit: share."""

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
    """When and how a TAC becomes catch."""

    allocation: Literal["shares", "biomass"] = "shares"
    """Split the TAC by the fleets' shares, or by their shares times their exploitable biomass."""
    max_harvest_rate: Annotated[float, Field(gt=0, lt=1)] = 0.9
    """The highest harvest rate of a region's fleets together. Catch beyond it is a shortfall.
    Unit: share per year."""
    catch_ratio: Annotated[float, Field(ge=0, le=10)] = 1.0
    """The mean of reported catch over TAC. Unit: ratio."""
    catch_cv: Annotated[float, Field(ge=0, le=2)] = 0.0
    """The CV of the yearly, lognormal variation in reported catch over TAC. Unit: CV."""
    timing: Proportion | Literal["continuous"] = 0.0
    """The share of the year's natural mortality that comes before the catch. `continuous` spreads
    fishing over the year, by Baranov's equation; a harvest rate is then 1 − exp(−F).
    Unit: share."""

    @property
    def continuous(self) -> bool:
        return isinstance(self.timing, str)
