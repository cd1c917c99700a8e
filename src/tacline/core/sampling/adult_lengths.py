"""Adults sampled for kin that are measured and not aged."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from tacline.core.data.observations import AdultAges
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.drawn import batch
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.catch_at_size import LengthBins
from tacline.core.sampling.counts import draw_counts, split_counts
from tacline.core.sampling.sampler import FishedYear
from tacline.core.specs.base import DataError, Spec
from tacline.core.stock.biology import SHORTEST_CM, Centimetres

_MOST_CLASSES = 100
_TAIL_DEVIATIONS = 4


class AdultGrowth(Spec):
    """Von Bertalanffy growth, with normally distributed length at age."""

    linf_cm: Centimetres
    """The asymptotic mean length, L∞. Unit: cm."""
    k: Annotated[float, Field(gt=0, le=5)]
    """The rate at which length approaches L∞. Unit: per year."""
    t0: Annotated[float, Field(ge=-20, le=20)] = 0.0
    """The age at which the curve gives a length of 0. Unit: years."""
    cv: Annotated[float, Field(gt=0, le=0.5)]
    """The CV of length at age. Unit: CV."""


class AdultLengths(Spec):
    """All adults are measured. Those that are aged too give the ages at length of the rest."""

    share: Annotated[float, Field(ge=0, lt=1)]
    """The chance that an adult is not aged. Unit: probability."""
    bin_cm: Annotated[int, Field(ge=1, le=100)] = 10
    """The width of a length class, which is named for its midpoint. Unit: cm."""
    growth: AdultGrowth | None = None
    """The growth of the sampled adults. By default the stock's, which must then have growth."""


@dataclass(frozen=True)
class Measured:
    """One year's adults that were not aged, by their true age."""

    classes: Floats  # [class]
    fish: Floats  # [replicate, class, age from 0]


def measure(
    spec: AdultLengths, adults: Floats, fleet: int, state: FishedYear, streams: Streams
) -> tuple[Floats, Measured, AdultAges]:
    """Part `adults` [replicate, age] into those aged and the rest, and give the first's lengths."""
    classes, at_length = _at_length(spec, fleet, state)
    luck = streams.uniform("adults not aged", state.year, adults.shape[1])
    unaged = draw_counts(luck, adults, batch(spec.share, 1), np.array(np.inf))
    parts = np.stack([adults - unaged, unaged], axis=1)
    luck = streams.uniform("adult lengths", state.year, *parts.shape[1:], len(classes))
    fish = split_counts(luck, parts, np.broadcast_to(at_length[:, None], luck.shape), np.inf)
    from_0 = np.pad(fish.swapaxes(2, 3), [(0, 0)] * 3 + [(state.schedules.stock.first_age, 0)])
    aged, measured = from_0.swapaxes(0, 1)
    keyed = aged.any((0, 2))
    key = AdultAges(np.full(keyed.sum(), state.year), classes[keyed], aged[:, keyed])
    return parts[:, 0], Measured(classes, measured), key


def _at_length(spec: AdultLengths, fleet: int, state: FishedYear) -> tuple[Floats, Floats]:
    """The classes' midpoints, and their weights [replicate, age, class] among the fleet's fish."""
    schedules, width = state.schedules, spec.bin_cm
    if growth := spec.growth:
        linf, k, t0, cv = (batch(getattr(growth, name), 1) for name in ("linf_cm", "k", "t0", "cv"))
        mean = np.maximum(-linf * np.expm1(-k * (np.array(schedules.stock.ages) - t0)), SHORTEST_CM)
        edges = np.arange(0, (linf * (1 + _TAIL_DEVIATIONS * cv)).max() + width, width, dtype=float)
        bins = LengthBins(edges)
    elif schedules.lengths:
        bins = LengthBins.covering(schedules, width)
    else:
        raise DataError("sampling.kin.by_length needs its own growth, as the stock has none.")
    if len(bins) > _MOST_CLASSES:
        raise DataError(
            f"sampling.kin.by_length.bin_cm gives {len(bins)} classes; the most is {_MOST_CLASSES}."
        )
    if growth:
        below = ndtr((edges[1:-1] / mean[..., None] - 1) / cv[..., None])
        return bins.middles, np.diff(below, prepend=0, append=1)
    there = state.numbers[:, schedules.fleet_region[fleet], :, :, None]
    # The floor gives a length to fish of an age that the classes' midpoints miss.
    chance = bins.of_fleet(schedules, fleet) + 1e-100 * bins.in_bin(schedules)
    return bins.middles, (there * chance).sum(1)


def joined_ages(parts: list[AdultAges], count: int) -> AdultAges | None:
    if not parts:
        return None
    year, classes = (
        np.concatenate([getattr(p, n) for p in parts]) for n in ("year", "length_class")
    )
    aged, start = np.zeros((count, len(year), max(part.aged.shape[2] for part in parts))), 0
    for part in parts:
        aged[:, start : start + len(part.year), : part.aged.shape[2]] = part.aged
        start += len(part.year)
    return AdultAges(year, classes, aged)
