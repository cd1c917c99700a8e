"""Simulated lengths of the catch, and ages at those lengths."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from tacline.core.arrays import Floats
from tacline.core.drawn import batch
from tacline.core.sampling.counts import concentration, split_counts
from tacline.core.sampling.sampler import FishedYear, Overdispersion
from tacline.core.spec import Spec, Year
from tacline.core.stock.biology import LengthBased
from tacline.core.stock.schedules import Schedules
from tacline.core.streams import Streams

_LONGEST = 1.6  # times L∞; the last bin takes anything longer


class Compositions(Spec):
    first_year: Year
    measured: Annotated[int, Field(ge=1, le=10**6)]
    """Fish measured in each fished region and year."""
    aged_share: Annotated[float, Field(ge=0, le=1)] = 0.0
    """Of the fish measured in each length bin."""
    bin_cm: Annotated[int, Field(ge=1, le=100)] = 5
    overdispersion: Overdispersion = 1.0
    """Of the lengths."""


@dataclass(frozen=True)
class CompositionSample:
    year: int
    lengths: Floats  # [bin]: midpoints
    measured: Floats  # [replicate, region, sex, bin]
    aged: Floats  # [replicate, region, sex, bin, age]


def selected_at_length(schedules: Schedules, bin_cm: int) -> tuple[Floats, list[Floats]]:
    """Bin midpoints, and per fleet the chance [replicate, sex, age, bin] of a bin and selection."""
    biology, ages = schedules.stock.biology, np.array(schedules.stock.ages, dtype=float)
    assert isinstance(biology, LengthBased)
    assert schedules.lengths
    mean, spread = schedules.lengths
    linf = batch([sex.linf_cm for sex in biology.sexes])
    longest = _LONGEST * max(linf.real.max(), mean.real.max())
    edges = np.arange(0, longest + bin_cm, bin_cm, dtype=float)
    below = ndtr((edges[1:-1] - mean[..., None]) / spread[..., None])
    in_bin = np.diff(below, axis=-1, prepend=0, append=1)
    middles = edges[:-1] + bin_cm / 2
    curves = (fleet.selectivity for fleet in schedules.fleets)
    return middles, [in_bin * c.at(middles if c.by == "length" else ages[:, None]) for c in curves]


def sample_compositions(
    spec: Compositions, state: FishedYear, streams: Streams
) -> CompositionSample:
    """Dirichlet-multinomial lengths by sex, and multinomial ages within each length bin."""
    schedules = state.schedules
    middles, selected = selected_at_length(schedules, spec.bin_cm)
    caught = np.zeros((*state.numbers.shape, len(middles)))
    for fleet, (region, chance) in enumerate(zip(schedules.fleet_region, selected, strict=True)):
        taken = state.harvest.reported_rate[:, fleet, None, None] * state.numbers[:, region]
        caught[:, region] += taken[..., None] * chance
    caught = caught.swapaxes(3, 4)  # [replicate, region, sex, bin, age]

    by_length = caught.sum(4)
    flat = by_length.reshape(*by_length.shape[:2], -1)
    size = spec.measured * (flat.sum(2) > 0.0)
    strength = concentration(size, batch(spec.overdispersion, 1))
    luck = streams.uniform("lengths", state.year, *flat.shape[1:])
    measured = split_counts(luck, size, flat, strength).reshape(by_length.shape)
    luck = streams.uniform("ages", state.year, *caught.shape[1:])
    size = np.round(measured * batch(spec.aged_share, 3))
    return CompositionSample(
        state.year, middles, measured, split_counts(luck, size, caught, np.inf)
    )
