"""A simulated index of abundance: a survey, or catch per unit of effort."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.arrays import Bools, Floats, any_along
from tacline.core.drawn import batch
from tacline.core.observations import Series
from tacline.core.sampling.sampler import Deviation, FishedYear
from tacline.core.spec import DataError, Label, Spec, Year
from tacline.core.streams import Streams


class Index(Spec):
    first_year: Year
    fleets: list[Label] | None = None
    """The index follows what these fleets select; by default all. A survey is a fleet of share 0."""
    survey: bool | None = None
    """A survey has a value even when its fleets catch nothing. By default, a fleet is one if it has
    no part of the TAC and took under 2% of the historical catch."""
    measure: Literal["biomass", "numbers"] = "biomass"
    sigma: Annotated[float, Field(ge=0, le=3)]
    """Of the log index."""
    autocorrelation: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    catchability: Annotated[float, Field(gt=0, le=100)] = 1.0
    """Relative. Change it from some year to make a step."""
    creep: Annotated[float, Field(gt=-1, le=1)] = 0.0
    """The yearly growth of catchability."""
    power: Annotated[float, Field(gt=0, le=3)] = 1.0
    """The index is abundance to this power; under 1 it is hyperstable."""
    level: Annotated[float, Field(gt=0, le=1e9)] = 1.0
    """The index's expected mean from `first_year` to `level_until`, without the changes that have
    years. A real series overrides it."""
    level_until: Year | None = None
    """By default, the last year of the history."""


class IndexSampler:
    """The index follows the fleets that fished, and any survey. With neither it has no value."""

    def __init__(
        self,
        spec: Index,
        real: Series | None,
        last_history_year: int,
        streams: Streams,
        surveys: Bools | bool = True,
        log_scale: Floats | None = None,
    ) -> None:
        """`surveys` [fleet] stay so until they have a part of the TAC. `log_scale` overrides `level`."""
        self._real, self._streams, self._surveys = real, streams, surveys
        self._first_year = real.first_year if real else spec.first_year
        self._scaled_in = real.years[-1] if real else spec.level_until or last_history_year
        self.log_scale = log_scale
        self._log_creep: Floats = np.zeros(1)
        self._years: list[int] = []
        self._expected: list[Floats] = []  # logs, before scaling
        self._noise: list[Floats] = []  # of the logs, bias-corrected; NaN in a year with no value
        self._deviation: Deviation | None = None
        self._last: FishedYear | None = None
        self._followed: Bools | None = None  # [replicate, fleet]
        self._relative: Floats = np.zeros(streams.count)

    def observe(self, spec: Index, state: FishedYear) -> None:
        seen = self._follow(spec, state)
        if state.year < self._first_year:
            return
        self._log_creep = self._log_creep + np.log1p(batch(spec.creep))
        self._years.append(state.year)
        self._expected.append(self._relative + np.log(batch(spec.catchability)) + self._log_creep)
        sigma, shock = batch(spec.sigma), self._streams.normal("index", state.year)
        self._deviation = Deviation.after(
            self._deviation, shock, sigma, batch(spec.autocorrelation)
        )
        self._noise.append(np.where(seen, self._deviation.log_factor, np.nan))
        if state.year == self._scaled_in and self.log_scale is None:
            self._scale(spec, sigma)

    def _follow(self, spec: Index, state: FishedYear) -> Bools:
        """Add the change since last year, and say in which replicates it is seen.

        Both years are measured in this year's way, so a new power or set of fleets makes no jump.
        """
        schedules = state.schedules
        chosen = np.array([spec.fleets is None or f.name in spec.fleets for f in schedules.fleets])
        self._surveys = self._surveys & ~any_along(schedules.takes_tac, 0)
        surveys = self._surveys if spec.survey is None else spec.survey
        active = chosen & ((state.harvest.reported_rate > 0) | surveys)
        seen = any_along(active, 1)
        earlier = chosen if self._followed is None else self._followed
        self._followed = np.where(seen[:, None], active, earlier)
        if self._last:
            now, before = (_abundance(spec, each, self._followed) for each in (state, self._last))
            self._relative = self._relative + batch(spec.power) * np.log(now / before)
        self._last = state
        return seen

    def expected(self) -> Series:
        """Logarithms, before scaling."""
        return Series(self._years[0], np.stack(self._expected, axis=1))

    def _scale(self, spec: Index, sigma: Floats) -> None:
        expected = self.expected()
        if self._real is None:
            self.log_scale = np.log(batch(spec.level) / np.exp(expected.values).mean(1))
            return
        real = self._real.over(expected.years)[0]
        if (known := real > 0).any():
            residual = np.log(real[known]) - expected.values[:, known]
            self.log_scale = residual.mean(1) + sigma**2 / 2
            if known[-1]:  # the next error follows on from the last real one
                self._deviation = Deviation.seen(residual[:, -1] - self.log_scale, sigma)

    def data(self) -> Series:
        if self.log_scale is None or not self._years:
            raise DataError(
                "The index cannot be scaled: it needs a year within the model's history, "
                "and a real series needs a value above zero there."
            )
        logs = self.expected().values + np.stack(self._noise, axis=1)
        simulated = Series(self._years[0], np.exp(logs + self.log_scale[:, None]))
        values = simulated.over(range(self._first_year, self._years[-1] + 1))
        if self._real:
            values[:, : len(self._real.years)] = self._real.values
        return Series(self._first_year, values)


def _abundance(spec: Index, state: FishedYear, fleets: Bools) -> Floats:
    schedules, by_fleet = state.schedules, state.harvest.exploitable
    if spec.measure == "numbers":
        by_fleet = (state.numbers[:, schedules.fleet_region] * schedules.selectivity).sum((2, 3))
    return np.maximum((by_fleet * fleets).sum(1), 1e-100)
