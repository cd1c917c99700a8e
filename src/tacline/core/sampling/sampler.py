"""What a sampler is shown of each simulated year."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.drawn import batch
from tacline.core.specs.base import Proportion, Spec
from tacline.core.stock.dynamics import (
    Harvest,
    as_fleet_rate,
    exposure,
    rate_at_age,
    survival,
    uncaught,
)
from tacline.core.stock.schedules import Schedules

Overdispersion = Annotated[float, Field(ge=1, le=1000)]
# A real number, so that a scenario can scale it; it is rounded.
SampleSize = Annotated[float, Field(ge=0, le=10**5)]
LONGEST_GAP = 50
Every = Annotated[int, Field(ge=1, le=LONGEST_GAP)]
PerTonne = Annotated[float, Field(ge=0, le=1000)]


class TagLoss(Spec):
    """What keeps a tag from being reported."""

    reporting_rate: Proportion | list[Proportion] = 1.0
    """The share of recaptured tags that are reported: one rate, or one for each region. Unit: share."""
    tag_survival: Proportion = 1.0
    """The share of fish that survive tagging. Unit: share."""
    shedding_rate: Annotated[float, Field(ge=0, le=3)] = 0.0
    """The instantaneous rate at which one tag is lost. Unit: per year."""
    tags_per_fish: Annotated[int, Field(ge=1, le=4)] = 2
    """The tags put on each fish. Unit: count."""
    overdispersion: Overdispersion = 1.0
    """The variance of recaptures over that of independent tags. Unit: none."""


@dataclass(frozen=True)
class FishedYear:
    year: int
    schedules: Schedules
    numbers: Floats  # [replicate, region, sex, age], at the start of the year
    harvest: Harvest
    # By the id of a timing, which may be Drawn. Each holds its timing, so that the id stays its own.
    _times: dict[int, tuple[object, Floats, Floats]] = field(default_factory=dict, repr=False)

    def __deepcopy__(self, memo: object) -> Self:
        """It is never altered, so the copies of a simulation share it."""
        return self

    def alive_at(self, timing: float | None) -> Floats:
        """The share of the fish alive after that share of the year; by default, as they are fished."""
        if timing is None and not self.schedules.fishing.continuous:
            return exposure(None, self.schedules)
        return self._at(timing)[1]

    def at(self, timing: float | None) -> Floats:
        """Those fish, [replicate, region, sex, age]."""
        return self._at(timing)[2]

    def _at(self, timing: float | None) -> tuple[object, Floats, Floats]:
        if id(timing) not in self._times:
            rate, schedules = self.harvest.rate, self.schedules
            if timing is None:
                alive = exposure(rate, schedules)
            else:
                time = batch(timing, 3)
                alive = np.exp(-time * schedules.mortality[:, None]) * uncaught(
                    rate, schedules, time
                )
            self._times[id(timing)] = timing, alive, self.numbers * alive
        return self._times[id(timing)]

    @cached_property
    def surviving(self) -> Floats:
        """[replicate, region, sex, age]"""
        return survival(self.harvest.rate, self.schedules)

    @cached_property
    def reported_rate(self) -> Floats:
        """[replicate, region, sex, age]: the share of the fish that end in the reported catch."""
        return self._landed(self.harvest.reported_rate)

    @cached_property
    def returned_rate(self) -> Floats:
        """As `reported_rate`, with each fleet's part cut to the share of tags that it reports."""
        shares = self.schedules.per_fleet("tag_reporting")
        if (shares == 1).all():
            return self.reported_rate
        return self._landed(self.harvest.reported_rate * shares)

    def _landed(self, rate: Floats) -> Floats:
        fishing, at_age = self.schedules.fishing, rate_at_age(rate, self.schedules)
        return at_age * self.alive_at(None) if fishing.timing else at_age

    def fished_harder(self, factor: Floats) -> "FishedYear":
        """With the rates times `factor` [replicate], as far as `max_harvest_rate` allows."""
        schedules, harvest = self.schedules, self.harvest
        cap = as_fleet_rate(batch(schedules.fishing.max_harvest_rate, 1), schedules)
        room = np.maximum(divide(cap, harvest.rate @ schedules.in_region, np.inf), 1)
        scale = np.minimum(factor[:, None], room)[:, schedules.fleet_region]
        scaled = replace(
            harvest, rate=harvest.rate * scale, reported_rate=harvest.reported_rate * scale
        )
        return FishedYear(self.year, schedules, self.numbers, scaled)

    @cached_property
    def regional_catch(self) -> Floats:
        """[replicate, region], as reported."""
        return self.harvest.catch @ self.schedules.in_region


def autocorrelated(previous: Floats | None, shock: Floats, correlation: Floats) -> Floats:
    """The next value of a stationary series with the variance of its shocks."""
    if previous is None:
        return shock
    return correlation * previous + np.sqrt(1 - correlation**2) * shock


@dataclass(frozen=True)
class Deviation:
    """One year's autocorrelated, lognormal error.

    It is held on the log scale, so that a new sigma sets the size of new shocks and not of old ones.
    """

    value: Floats  # [replicate]
    variance: Floats

    @classmethod
    def after(cls, last: Self | None, shock: Floats, sigma: Floats, correlation: Floats) -> Self:
        if last is None or not np.count_nonzero(correlation):
            return cls(sigma * shock, sigma**2)
        variance = sigma**2 + correlation**2 * (last.variance - sigma**2)
        return cls(autocorrelated(last.value, sigma * shock, correlation), variance)

    @classmethod
    def seen(cls, log_factor: Floats, sigma: Floats) -> Self:
        return cls(log_factor + sigma**2 / 2, sigma**2)

    @property
    def log_factor(self) -> Floats:
        """Corrected for bias, so that the factor's mean is 1."""
        return self.value - self.variance / 2
