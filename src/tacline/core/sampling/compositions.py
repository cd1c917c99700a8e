"""Simulated lengths and ages: of each region's whole catch, or of one fleet."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from tacline.core.replicates.arrays import Floats, any_along
from tacline.core.replicates.drawn import batch
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.catch_at_size import Ageing, Binned, LengthBins, Sampled
from tacline.core.sampling.counts import concentration, split_counts
from tacline.core.sampling.sampler import FishedYear, Overdispersion
from tacline.core.sampling.schedule import Calendar, SamplingYears
from tacline.core.specs.base import FIRST_YEAR, Proportion, Year
from tacline.core.stock.schedules import Schedules

Fish = Annotated[int, Field(ge=0, le=10**6)]
LENGTHS, AGES_AT_LENGTH, AGES = TABLES = ("length_frequency", "age_length", "age_frequency")


class Compositions(SamplingYears, Binned):
    """Simulated lengths and ages of each region's whole catch."""

    first_year: Year
    """The first year with a sample. Unit: year."""
    measured: Annotated[int, Field(ge=1, le=10**6)]
    """Fish measured in each fished region and year. Unit: fish."""
    aged_share: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The share of the fish measured in each length bin that are aged too. Unit: share."""
    bin_cm: Annotated[int, Field(ge=1, le=100)] = 5
    """The width of a length bin. Unit: cm."""
    overdispersion: Overdispersion = 1.0
    """The variance of the length counts over a multinomial's. Above 1 they are
    Dirichlet-multinomial. Unit: none."""
    ages_at_length: SamplingYears | None = None
    """The years in which the `aged_share` is aged. By default, those in which fish are measured."""

    def due(self, year: int) -> bool:
        """Whether fish are measured, where there are no real lengths."""
        return Calendar().due(self, self.first_year, year)

    @property
    def schedules(self) -> dict[str, SamplingYears]:
        """By each table that it gives."""
        aged = {AGES_AT_LENGTH: self.ages_at_length or self} if self.aged_share else {}
        return {LENGTHS: self, **aged} if self.measured else {}

    @property
    def classes(self) -> tuple[float, float]:
        """Their width, and a length at which one starts."""
        return self.bin_cm / self.bin_parts, batch(self.bin_offset_cm).mean()


class FleetSampling(Compositions):
    """One fleet's lengths and ages. The sample sizes serve a simulation; a fit takes the real ones."""

    first_year: Year = FIRST_YEAR
    """The first year with a simulated sample. Unit: year."""
    measured: Fish = 0
    """Fish measured in each year in which the fleet fishes. Unit: fish."""
    aged: Fish = 0
    """Fish taken at random and aged in each sampled year, apart from those that are measured.
    Unit: fish."""
    age_overdispersion: Overdispersion = 1.0
    """The variance of the counts at age of the `aged` fish over a multinomial's. Unit: none."""
    timing: Proportion | None = None
    """The share of the year after which a survey samples, whatever it catches. By default the
    samples are of the catch. Unit: share."""
    survey: bool = False
    """It samples even in a year in which it catches nothing, as it does if it has a `timing`."""
    random_ages: SamplingYears | None = None
    """The years in which the `aged` fish are taken. By default, those in which fish are measured."""

    @property
    def schedules(self) -> dict[str, SamplingYears]:
        return super().schedules | ({AGES: self.random_ages or self} if self.aged else {})


@dataclass(frozen=True)
class CompositionSample:
    """A fleet's sample has one region."""

    year: int
    lengths: Floats  # [bin]: midpoints
    measured: Floats  # [replicate, region, sex, bin]
    aged: Floats  # [replicate, region, sex, bin, age]
    fleet: int | None = None
    aged_at_random: Floats | None = None  # [replicate, sex, age]

    def __deepcopy__(self, memo: object) -> Self:
        """It is never altered, so the copies of a simulation share it."""
        return self


def selected_at_length(schedules: Schedules, bin_cm: int) -> tuple[Floats, list[Floats]]:
    """Bin midpoints, and per fleet the chance [replicate, sex, age, bin] of a bin and selection."""
    bins = LengthBins.covering(schedules, bin_cm)
    return bins.middles, list(bins.selected(schedules).swapaxes(0, 1))


def sample_compositions(
    spec: Compositions,
    state: FishedYear,
    streams: Streams,
    ageing: Ageing | None = None,
    tables: Collection[str] = TABLES,
) -> CompositionSample:
    """Dirichlet-multinomial lengths by sex, and multinomial ages within each length bin."""
    schedules = state.schedules
    bins = LengthBins.covering(schedules, *spec.classes)
    count, regions, sexes, ages = state.numbers.shape
    caught = np.zeros((count, regions, sexes, len(bins), ages))
    for region in np.unique(schedules.fleet_region):
        fleets = tuple(np.flatnonzero(schedules.fleet_region == region).tolist())
        fished = any_along(state.harvest.reported_rate[:, fleets], 1)
        caught[:, region] = Sampled(fleets).at_both(state, bins) * fished[:, None, None, None]
    drawn = _by_length(spec, caught, state, streams, ageing, "", tables)
    return CompositionSample(state.year, bins.middles, *drawn)


def sample_fleet(
    spec: FleetSampling,
    name: str,
    state: FishedYear,
    streams: Streams,
    ageing: Ageing | None,
    tables: Collection[str] = TABLES,
) -> CompositionSample:
    schedules = state.schedules
    at = [fleet.name for fleet in schedules.fleets].index(name)
    sampled = Sampled((at,))
    taken = (state.harvest.reported_rate[:, at] > 0) | (spec.survey or spec.timing is not None)
    by_age = sampled.at_age(state, spec.timing) * taken[:, None, None]
    read = by_age @ ageing.misread(schedules.stock.ages) if ageing else by_age
    luck = streams.uniform(f"random ages {name}", state.year, read[0].size)
    ages = _multinomial(
        luck,
        spec.aged * (AGES in tables),
        read.reshape(len(read), -1),
        batch(spec.age_overdispersion),
    )
    middles, caught = np.zeros(0), by_age[:, None, :, None][:, :, :, :0]
    if spec.measured:
        bins = LengthBins.covering(schedules, *spec.classes)
        both = sampled.at_both(state, bins, spec.timing) * taken[:, None, None, None]
        middles, caught = bins.middles, both[:, None]
    drawn = _by_length(spec, caught, state, streams, ageing, f" {name}", tables)
    return CompositionSample(state.year, middles, *drawn, at, ages.reshape(read.shape))


def _by_length(
    spec: Compositions,
    caught: Floats,
    state: FishedYear,
    streams: Streams,
    ageing: Ageing | None,
    whose: str,
    tables: Collection[str],
) -> tuple[Floats, Floats]:
    by_length = caught.sum(4)
    flat = by_length.reshape(*by_length.shape[:2], by_length[0, 0].size)
    luck = streams.uniform(f"lengths{whose}", state.year, *flat.shape[1:])
    inflation = batch(spec.overdispersion, 1)
    measured = _multinomial(luck, spec.measured, flat, inflation).reshape(by_length.shape)
    kept = measured * (LENGTHS in tables)
    if not (spec.aged_share and AGES_AT_LENGTH in tables):
        return kept, np.broadcast_to(0.0, caught.shape)
    if ageing:
        caught = caught @ ageing.misread(state.schedules.stock.ages)[:, None, None]
    luck = streams.uniform(f"ages{whose}", state.year, *caught.shape[1:])
    size = np.round(measured * batch(spec.aged_share, 3))
    return kept, split_counts(luck, size, caught, np.inf)


def _multinomial(luck: Floats, fish: int, weights: Floats, inflation: Floats) -> Floats:
    size = fish * (weights.sum(-1) > 0.0)
    return split_counts(luck, size, weights, concentration(size, inflation))
