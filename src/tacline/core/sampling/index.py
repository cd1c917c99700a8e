"""A simulated index of abundance: a survey, or catch per unit of effort."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.arrays import Floats
from tacline.core.drawn import batch
from tacline.core.observations import Series
from tacline.core.sampling.sampler import FishedYear, autocorrelated
from tacline.core.spec import DataError, Label, Spec, Year
from tacline.core.streams import Streams


class Index(Spec):
    first_year: Year
    fleets: list[Label] | None = None
    """The index follows what these fleets select; by default all. A survey is a fleet of share 0."""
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
    """The index's expected mean from `first_year` to `level_until`. A real series overrides it."""
    level_until: Year | None = None
    """By default, the last year of the history."""


class IndexSampler:
    def __init__(
        self, spec: Index, real: Series | None, last_history_year: int, streams: Streams
    ) -> None:
        self._real, self._streams = real, streams
        self._first_year = real.first_year if real else spec.first_year
        self._scaled_in = real.years[-1] if real else spec.level_until or last_history_year
        self._log_creep: Floats = np.zeros(1)
        self._years: list[int] = []
        self._expected: list[Floats] = []  # logs, before scaling
        self._noise: list[Floats] = []  # of the logs, bias-corrected
        self._deviate: Floats | None = None
        self._first_abundance: Floats | None = None
        self._log_scale: Floats | None = None

    def observe(self, spec: Index, state: FishedYear) -> None:
        abundance = np.maximum(_abundance(spec, state), 1e-100)
        if self._first_abundance is None:
            self._first_abundance = abundance
        if state.year < self._first_year:
            return
        self._log_creep = self._log_creep + np.log1p(batch(spec.creep))
        relative = batch(spec.power) * np.log(abundance / self._first_abundance)
        self._years.append(state.year)
        self._expected.append(relative + np.log(batch(spec.catchability)) + self._log_creep)
        sigma, shock = batch(spec.sigma), self._streams.normal("index", state.year)
        self._deviate = autocorrelated(self._deviate, shock, batch(spec.autocorrelation))
        self._noise.append(sigma * self._deviate - sigma**2 / 2)
        if state.year == self._scaled_in:
            self._scale(spec, sigma)

    def _scale(self, spec: Index, sigma: Floats) -> None:
        expected = np.stack(self._expected, axis=1)
        if self._real is None:
            self._log_scale = np.log(batch(spec.level) / np.exp(expected).mean(1))
            return
        real = self._real.over(range(self._years[0], self._years[-1] + 1))[0]
        if (known := real > 0).any():
            residual = np.log(real[known]) - expected[:, known]
            self._log_scale = residual.mean(1) + sigma**2 / 2
            if known[-1]:  # the next error follows on from the last real one
                self._deviate = (residual[:, -1] - residual.mean(1)) / np.maximum(sigma, 1e-9)

    def data(self) -> Series:
        if self._log_scale is None:
            raise DataError(
                "The index cannot be scaled: it needs a year within the model's history, "
                "and a real series needs a value above zero there."
            )
        logs = np.stack(self._expected, axis=1) + np.stack(self._noise, axis=1)
        simulated = Series(self._years[0], np.exp(logs + self._log_scale[:, None]))
        values = simulated.over(range(self._first_year, self._years[-1] + 1))
        if self._real:
            values[:, : len(self._real.years)] = self._real.values
        return Series(self._first_year, values)


def _abundance(spec: Index, state: FishedYear) -> Floats:
    schedules = state.schedules
    chosen = [spec.fleets is None or fleet.name in spec.fleets for fleet in schedules.fleets]
    if spec.measure == "biomass":
        return state.harvest.exploitable[:, chosen].sum(1)
    selected = state.numbers[:, schedules.fleet_region] * schedules.selectivity
    return selected[:, chosen].sum((1, 2, 3))
