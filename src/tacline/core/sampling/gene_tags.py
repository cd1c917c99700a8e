"""Simulated gene tagging (Preece and others 2019, the operating-model paper, section 2)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from tacline.core.data.observations import GeneTags
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.drawn import batch
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.counts import concentration, draw_counts
from tacline.core.sampling.sampler import FishedYear, Overdispersion, SampleSize
from tacline.core.sampling.schedule import Calendar, SamplingYears
from tacline.core.specs.base import Age, Year


class GeneTagging(SamplingYears):
    """Simulated gene tagging of one age class."""

    first_year: Year
    """The first year of releases. Their matches are known a year later. Unit: year."""
    age: Age = 2
    """The age at which fish are tagged. Unit: years."""
    released: SampleSize
    """The fish tagged and released each year. Unit: fish."""
    scanned: SampleSize
    """The fish genotyped for matches with each year's releases. Unit: fish."""
    least_matches: SampleSize = 0.0
    """With fewer matches than this, `extra_scanned` more fish are scanned. Unit: count."""
    extra_scanned: SampleSize = 0.0
    """The further fish scanned in a year with under `least_matches` matches. Unit: fish."""
    overdispersion: Overdispersion = 1.0
    """The variance of the matches over a binomial's. Unit: none."""
    bias: Annotated[float, Field(gt=0, le=100)] = 1.0
    """The abundance that the tags see, over the true one. Unit: ratio."""
    bias_trend: Annotated[float, Field(gt=-1, le=1)] = 0.0
    """The growth of `bias`: 0.01 multiplies it by 1.01 each year. Unit: share per year."""

    def abundance(self, state: FishedYear) -> Floats:
        """[replicate]: the fish of the tagged age, as the tags see them before any trend."""
        fish = state.numbers[..., self.age - state.schedules.stock.first_age].sum((1, 2))
        return fish * batch(self.bias)


class GeneTagSampler:
    """Real rows, where there are any, stand for their years."""

    def __init__(
        self, spec: GeneTagging, real: GeneTags | None, streams: Streams, opens: int | None = None
    ) -> None:
        """`opens` is the first year of releases that real rows could not yet cover."""
        self._streams, self._real = streams, real
        known = real.known_years if real else []
        self._calendar = Calendar(known[-1], opens) if known else Calendar()
        self._first_year = real.first_year if real else spec.first_year
        self._simulated_from = known[-1] + 1 if known else spec.first_year
        self._drift: Floats = np.ones(1)
        self._samples: dict[int, Floats] = {}
        # By year, [replicate]: the fish of the tagged age, times the bias.
        self.seen_abundance: dict[int, Floats] = {}

    def observe(self, spec: GeneTagging, state: FishedYear) -> None:
        if state.year >= self._simulated_from:
            self._drift = self._drift * (1 + batch(spec.bias_trend))
        self.seen_abundance[state.year] = fish = spec.abundance(state) * self._drift
        if not self._calendar.due(spec, spec.first_year, state.year):
            return
        released, scanned, extra = (
            np.minimum(np.round(batch(size)), np.floor(fish))
            for size in (spec.released, spec.scanned, spec.extra_scanned)
        )
        chance = divide(released, fish)
        strength = concentration(scanned, batch(spec.overdispersion))
        luck = self._streams.uniform("gene tags", state.year, 2)
        matches = draw_counts(luck[:, 0], scanned, chance, strength)
        # The extra fish meet the same year's chance, of which the first matches are evidence.
        extra = extra * (matches < batch(spec.least_matches))
        updated = (chance * strength + matches) / (strength + scanned)
        matches = matches + draw_counts(luck[:, 1], extra, updated, strength + scanned)
        sample = [released, scanned + extra, np.minimum(matches, released)]
        self._samples[state.year] = np.stack(sample, axis=1)

    def data(self) -> GeneTags:
        stop = max(self._samples, default=self._simulated_from - 1) + 1
        values = np.full((self._streams.count, stop - self._first_year, 3), np.nan)
        if self._real:
            values[:] = self._real.over(range(self._first_year, stop))
        for year, sample in self._samples.items():
            values[:, year - self._first_year] = sample
        return GeneTags(self._first_year, values)
