"""The ages and lengths that a sample is expected to hold. Simulators and likelihoods share these."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.drawn import batch, stacked
from tacline.core.sampling.sampler import FishedYear
from tacline.core.specs.base import DataError, Spec
from tacline.core.stock.biology import Growing
from tacline.core.stock.curves import evaluated
from tacline.core.stock.schedules import Schedules

_LONGEST = 1.6  # times L∞


class Ageing(Spec):
    """Ageing error. A read age is normal about the true one, and is rounded."""

    sd: Annotated[list[Annotated[float, Field(ge=-50, le=50)]], Field(min_length=1, max_length=4)]
    """The standard deviation of a read age, as the terms of a polynomial in the true age: [0, 0.1]
    is a CV of 0.1. Unit: years."""

    def misread(self, ages: range) -> Floats:
        """[replicate, true age, read age]. The first and last ages take what lies beyond them."""
        return _misread(tuple(map(tuple, batch(self.sd).tolist())), ages)


@lru_cache(2)
def _misread(terms: tuple[tuple[float, ...], ...], ages: range) -> Floats:
    true = np.array(ages, dtype=float)
    spread = terms @ true ** np.arange(len(terms[0]))[:, None]
    if (spread < 0).all(1).any():
        raise DataError("sampling.ageing.sd is below zero at every age.")
    spread = np.maximum(spread, 1e-6)
    below = ndtr((true[:-1] + 0.5 - true[:, None]) / spread[..., None])
    return np.diff(below, axis=-1, prepend=0, append=1)


class Binned(Spec):
    """Length classes that are not whole centimetres from 0."""

    bin_parts: Annotated[int, Field(ge=1, le=10)] = 1
    """Each bin is split into this many: 2 with a `bin_cm` of 5 gives classes of 2.5 cm. Unit: count."""
    bin_offset_cm: Annotated[float, Field(ge=0, le=100)] = 0.0
    """A length at which a bin starts: 0.5 centres classes of 1 cm on whole numbers. Unit: cm."""


class LengthBins:
    """With `open_ends`, the first and last bins take the fish beyond them."""

    def __init__(self, edges: Floats, *, open_ends: bool = False) -> None:
        self.edges, self.middles = edges, (edges[:-1] + edges[1:]) / 2
        self._limits = np.r_[-np.inf, edges[1:-1], np.inf] if open_ends else edges
        self._schedules: Schedules | None = None
        self._kept: dict[str, Floats] = {}

    @classmethod
    def covering(cls, schedules: Schedules, width: float, offset: float = 0) -> Self:
        biology = schedules.stock.biology
        assert isinstance(biology, Growing)
        assert schedules.lengths
        linf = batch([sex.linf_cm for sex in biology.sexes])
        longest = _LONGEST * max(linf.real.max(), schedules.lengths[0].real.max())
        edges = np.arange(offset % width, longest + width, width, dtype=float)
        found = cls(edges, open_ends=True)
        found.middles = found.middles.round(6)  # as a table of real lengths has them
        return found

    def __len__(self) -> int:
        return len(self.middles)

    def in_bin(self, schedules: Schedules) -> Floats:
        """[replicate, sex, age, bin]"""
        return self._once("in bin", schedules, lambda: self._chances(schedules, np.ones(1)))

    def if_younger(self, schedules: Schedules, years: Floats) -> Floats:
        """The same for fish that are as long as those `years` [replicate] younger."""
        biology, ages = schedules.stock.biology, np.array(schedules.stock.ages, dtype=float)
        assert isinstance(biology, Growing)

        def chances() -> Floats:
            then, now = (biology.length_at_age(ages - lag)[0] for lag in (years[:, None, None], 0))
            return self._chances(schedules, then / now)

        return self._once(f"younger {years.tobytes()!r}", schedules, chances)

    def of_fleet(self, schedules: Schedules, at: int) -> Floats:
        """[replicate, sex, age, bin]: the chance of being in the bin, and of being kept."""
        stock, fleet = schedules.stock, schedules.fleets[at]

        def chances() -> Floats:
            sizes = stock.sex_names, self.middles, np.array(stock.ages, dtype=float)
            kept = evaluated(fleet.retention, *sizes) if fleet.retention else 1
            return self.in_bin(schedules) * (evaluated(fleet.selectivity, *sizes) * kept)

        return self._once(f"fleet {at}", schedules, chances)

    def selected(self, schedules: Schedules) -> Floats:
        """The same, [replicate, fleet, sex, age, bin]."""
        each = (self.of_fleet(schedules, at) for at in range(len(schedules.fleets)))
        return self._once("selected", schedules, lambda: stacked([*each]))

    def _chances(self, schedules: Schedules, factor: Floats) -> Floats:
        assert schedules.lengths
        mean, spread = (each * factor for each in schedules.lengths)
        finite = np.isfinite(self._limits)
        below = ndtr((self._limits[finite] - mean[..., None]) / spread[..., None])
        return np.diff(below) if finite.all() else np.diff(below, prepend=0, append=1)

    def _once(self, name: str, schedules: Schedules, make: Callable[[], Floats]) -> Floats:
        """Most years share their schedules with the year before."""
        if schedules is not self._schedules:
            self._schedules, self._kept = schedules, {}
        if name not in self._kept:
            self._kept[name] = make()
        return self._kept[name]


@dataclass(frozen=True)
class Sampled:
    """The fish of one fleet, or of the whole catch of several."""

    fleets: tuple[int, ...]

    def effort(self, state: FishedYear) -> Floats:
        """[replicate, fleet of these]. With no catch, they count alike."""
        if len(self.fleets) == 1:
            return np.ones((1, 1))
        rate = state.harvest.reported_rate[:, self.fleets]
        return np.where(rate.any(1, keepdims=True), rate, 1)

    def at_age(self, state: FishedYear, timing: float | None = None) -> Floats:
        """[replicate, sex, age], on no scale."""
        selectivity = state.schedules.selectivity
        return _total([met * selectivity[:, at] for at, met in self._met(state, timing)])

    def at_length(self, state: FishedYear, bins: LengthBins, timing: float | None = None) -> Floats:
        """[replicate, sex, bin]"""
        fleets = ((met, bins.of_fleet(state.schedules, at)) for at, met in self._met(state, timing))
        return _total([(met[:, :, None] @ chance)[:, :, 0] for met, chance in fleets])

    def at_both(self, state: FishedYear, bins: LengthBins, timing: float | None = None) -> Floats:
        """[replicate, sex, bin, age]"""
        fleets = ((met, bins.of_fleet(state.schedules, at)) for at, met in self._met(state, timing))
        return _total([met[..., None] * chance for met, chance in fleets]).swapaxes(2, 3)

    def _met(self, state: FishedYear, timing: float | None) -> list[tuple[int, Floats]]:
        present, region = state.at(timing), state.schedules.fleet_region
        if len(self.fleets) == 1:
            return [(at, present[:, region[at]]) for at in self.fleets]
        effort = self.effort(state)[..., None, None]
        return [(at, present[:, region[at]] * effort[:, i]) for i, at in enumerate(self.fleets)]


def _total(parts: list[Floats]) -> Floats:
    return sum(parts[1:], parts[0])
