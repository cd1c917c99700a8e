"""Each year's recruits: as an assessment has them, and after that at random about the curve."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tacline.core.model.operating_model import History
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.drawn import batch
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.sampler import Deviation
from tacline.core.stock.dynamics import beverton_holt
from tacline.core.stock.equilibrium import Unfished
from tacline.core.stock.spec import Stock

# A year class given as zero has no logarithm, and counts as this share of the curve's.
_WEAKEST = 0.01


@dataclass(frozen=True)
class Recruiting:
    history: History
    unfished: Unfished
    streams: Streams | None  # with none, what would be drawn takes its expected value
    last: Deviation | None = None

    def first_numbers(self, numbers: Floats, stock: Stock) -> Floats:
        """With the deviations of the year classes that they hold."""
        first, given = self.history.first_year, self.history.deviations
        if not given or given.first_year > first:
            return numbers
        assessed = (self._assessed(first - at, stock) for at in range(numbers.shape[-1]))
        factors = [_factor(each, stock) if each else np.ones(1) for each in assessed]
        return numbers * np.stack(np.broadcast_arrays(*factors), axis=-1)[:, None, None]

    def after(self, numbers: Floats, depletion: Floats, stock: Stock) -> Self:
        """Going on from the youngest of some given numbers."""
        curve = self._curve(depletion, stock) * batch(stock.recruitment.multiplier)
        return replace(self, last=_implied(numbers[..., 0].sum((1, 2)), curve, stock))

    def next(self, year: int, parents: Floats, stock: Stock) -> tuple[Floats, Self]:
        history, spec, curve = self.history, stock.recruitment, self._curve(parents, stock)
        given, at = batch(history.recruits), year - history.first_year - 1
        last = self._assessed(year, stock)
        if at < given.shape[1]:
            sigma, shock = self._shock(year, history.recruits_sigma)
            recruits = given[:, at] * np.exp(sigma * shock - sigma**2 / 2)
            last = _implied(recruits, curve, stock)
        elif history.deviations and year < history.deviations.first_year:
            recruits = curve
        else:
            if last is None:
                sigma, shock = self._shock(year, spec.sigma)
                before = self.last or self._assessed(year - 1, stock)
                last = Deviation.after(before, shock, sigma, batch(spec.autocorrelation))
            recruits = curve * _factor(last, stock)
        return recruits * batch(spec.multiplier), replace(self, last=last)

    def _assessed(self, year: int, stock: Stock) -> Deviation | None:
        if not (given := self.history.deviations):
            return None
        values, at = batch(given.values), year - given.first_year
        known = 0 <= at < values.shape[1]
        return Deviation(values[:, at], batch(stock.recruitment.sigma) ** 2) if known else None

    def _shock(self, year: int, sigma: float) -> tuple[Floats, Floats]:
        if self.streams is None:
            return np.zeros(1), np.zeros(1)
        return batch(sigma), self.streams.normal("recruitment", year)

    def _curve(self, parents: Floats, stock: Stock) -> Floats:
        return self.unfished.recruits * beverton_holt(parents, batch(stock.steepness))


def _factor(deviation: Deviation, stock: Stock) -> Floats:
    return np.exp(deviation.log_factor if stock.recruitment.bias_correction else deviation.value)


def _implied(recruits: Floats, curve: Floats, stock: Stock) -> Deviation:
    logs = np.log(np.clip(divide(recruits, curve, 1.0), _WEAKEST, 1 / _WEAKEST))
    sigma = batch(stock.recruitment.sigma)
    corrected = stock.recruitment.bias_correction
    return Deviation.seen(logs, sigma) if corrected else Deviation(logs, sigma**2)
