"""Simulated tag releases and recaptures (Hillary and Bessell-Browne 2024, 2.1).

A cohort's recaptures are Dirichlet-multinomial, drawn year by year as conditional
beta-binomials. Its expected survival is followed by sex and age.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from tacline.core.data.observations import Series, Tags
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.drawn import batch
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.counts import concentration, draw_counts
from tacline.core.sampling.sampler import FishedYear, PerTonne
from tacline.core.sampling.schedule import Calendar, SamplingYears
from tacline.core.sampling.tag_fates import CohortTagLoss, TagFates
from tacline.core.specs.base import DataError, Year


class Tagging(SamplingYears, CohortTagLoss):
    """Tag releases in proportion to the catch, and their recaptures."""

    first_year: Year
    """The first year of releases. Real tag data override it. Unit: year."""
    tags_per_tonne: PerTonne | list[PerTonne]
    """The fish tagged for each tonne of reported catch: one rate, or one for each region.
    Unit: tags per tonne."""
    max_liberty: Annotated[int, Field(ge=1, le=150)] | None = None
    """The time at liberty past which tags are not reported, for a real table that keeps only so
    many years. Unit: years."""


class TagSampler:
    """Real tags, where there are any, stand for their years and go on being recaptured."""

    def __init__(
        self,
        spec: Tagging,
        real: Tags | None,
        regions: tuple[str, ...],
        last_year: int,
        streams: Streams,
        expected_until: int = 0,
    ) -> None:
        self._streams, self._regions = streams, regions
        self.first_year = real.first_year if real else spec.first_year
        self._next_year = self.first_year
        self._real_until = real.years[-1] if real else self.first_year - 1
        self._calendar = Calendar(max(release_years(real), default=None))
        count, years = streams.count, max(last_year, self._real_until) - self.first_year + 1
        shape = (max(years, 0), len(regions))
        self._released = np.zeros((count, *shape))
        self._single = np.zeros((count, *shape))
        self._real_single = real is not None and real.single_tagged is not None
        # [year, region, release year, its region, replicate], so that a draw fills one stretch.
        self._returns = np.zeros((*shape, *shape, count))
        if real:
            known, at = len(real.years), region_positions(real.regions, regions)
            self._released[:, :known, at] = real.released
            if real.single_tagged is not None:
                self._single[:, :known, at] = real.single_tagged.values
            cells = np.ix_(range(count), range(known), at, range(known), at)
            self.recaptured[cells] = real.recaptured

        self._yearly = np.zeros((count, shape[0]))  # all of a year's recaptures

        cohorts = (shape[0] * shape[1], count)
        self._tagged = np.zeros(cohorts)  # less those recaptured in their season of release
        self._at_liberty = np.zeros(cohorts)  # tags not yet reported
        self._chance_left = np.ones(cohorts)  # of not having been reported so far
        self._strength = np.ones(cohorts)
        # Their chances are most of a simulation's memory traffic, so they are single precision.
        self._fates = TagFates(np.float32)
        # By year: recaptures [replicate, release year, its region, region], expected from the releases.
        self._expected_until = expected_until
        self.expected: dict[int, Floats] = {}

    @property
    def recaptured(self) -> Floats:
        """[replicate, release year, its region, year, region]"""
        return self._returns.transpose(4, 2, 3, 0, 1)

    def yearly_recaptures(self) -> Series:
        """Those of `data`, summed as they were drawn."""
        return Series(self.first_year, self._yearly).up_to(self._next_year - 1)

    def data(self) -> Tags:
        single = Series(self.first_year, self._single)
        tags = Tags(self.first_year, self._regions, self._released, self.recaptured, single)
        return tags.up_to(self._next_year - 1)

    def observe(self, spec: Tagging, state: FishedYear) -> None:
        # Tags older than the model meet its first year's biology, and no fishing.
        while self._next_year < state.year:
            self._step(spec, state, fished=False)
        if self._next_year == state.year and state.year - self.first_year < self._released.shape[1]:
            self._step(spec, state, fished=True)

    def _step(self, spec: Tagging, state: FishedYear, *, fished: bool) -> None:
        year, regions = self._next_year - self.first_year, len(self._regions)
        simulated = self._next_year > self._real_until
        old, new = slice(0, year * regions), slice(year * regions, (year + 1) * regions)
        returns = self._returns[year].reshape(regions, *self._tagged.shape)
        if year:
            chance = self._fates.chances(spec, state, spec.max_liberty) * fished
            if fished and self._next_year <= self._expected_until:
                expected = self._tagged[old].T[..., None] * chance
                self.expected[self._next_year] = expected.reshape(-1, year, regions, regions)
            if simulated:
                self._draw(chance.T, returns[:, old])
            else:
                self._chance_left[old] -= chance.sum(2).T
                self._at_liberty[old] -= returns[:, old].sum(0)
        self._yearly[:, year] = returns.sum((0, 1))

        if simulated and fished and self._calendar.due(spec, self.first_year, self._next_year):
            per_tonne = batch(spec.tags_per_tonne, 1)
            self._released[:, year] = np.rint(per_tonne * state.regional_catch)
            share = batch(spec.single_tagged_share, 1)
            self._single[:, year] = np.rint(share * self._released[:, year])
        released = self._released[:, year].T - returns[:, new].sum(0)
        self._at_liberty[new] = self._tagged[new] = released
        self._strength[new] = concentration(released, batch(spec.overdispersion, 1).T)
        on_record = simulated or self._real_single
        single = divide(self._single[:, year], self._released[:, year]) if on_record else None
        self._fates.release(spec, state, fished=fished, single=single)
        self._next_year += 1

    def _draw(self, chances: Floats, returns: Floats) -> None:
        """Both are [region, cohort, replicate], and `returns` is filled in."""
        regions, cohorts, _ = chances.shape
        lucks = self._streams.uniform("recaptures", self._next_year, cohorts, regions).T
        at_liberty, left = self._at_liberty[:cohorts], self._chance_left[:cohorts]
        for luck, chance, counts in zip(lucks, chances, returns, strict=True):
            rest = np.maximum(left, 1e-12)
            strength = self._strength[:cohorts] * rest
            counts[:] = draw_counts(luck, at_liberty, np.minimum(chance / rest, 1), strength)
            at_liberty -= counts
            left -= chance


def release_years(real: Tags | None) -> list[int]:
    return (real.first_year + np.flatnonzero(real.released[0].sum(1))).tolist() if real else []


def region_positions(names: tuple[str, ...], regions: tuple[str, ...]) -> list[int]:
    if unknown := [name for name in names if name not in regions]:
        raise DataError(
            f"The dataset has tags in region {unknown[0]!r}, but the model's regions are "
            f"{', '.join(regions)}."
        )
    return [regions.index(name) for name in names]
