"""Tags by length, in CCAMLR's form: the share of tagged fish among those scanned at each length."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from tacline.core.estimators.brownie.spec import retention
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.drawn import batch
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.catch_at_size import Binned, LengthBins, Sampled
from tacline.core.sampling.counts import concentration, draw_counts, split_counts
from tacline.core.sampling.sampler import FishedYear, PerTonne, TagLoss
from tacline.core.sampling.schedule import Calendar, SamplingYears
from tacline.core.specs.base import FIRST_YEAR, Proportion, Year
from tacline.core.stock.dynamics import advance


class LengthTagging(SamplingYears, Binned, TagLoss):
    """Tags by length, in CCAMLR's form: the tagged fish among those scanned at each length."""

    timing: Proportion = 0.5
    """The share of the year after which fish are tagged and scanned. Unit: share."""
    growth_check: Annotated[float, Field(ge=0, le=5)] = 0.0
    """The growth lost to tagging: a tagged fish is as long as one this much younger. Unit: years."""
    max_liberty: Annotated[int, Field(ge=1, le=50)] = 6
    """The time at liberty past which recaptures are not used. Unit: years."""
    first_year: Year = FIRST_YEAR
    """The first year of simulated releases. Unit: year."""
    tags_per_tonne: PerTonne = 0.0
    """In a simulation, the fish tagged for each tonne of reported catch. Unit: tags per tonne."""
    scanned_share: Proportion = 1.0
    """In a simulation, the share of the fish caught that are scanned for tags. Unit: share."""
    bin_cm: Annotated[int, Field(ge=1, le=100)] = 10
    """In a simulation, the width of a length bin. Unit: cm."""


class LengthTagFates:
    """A cohort is a year's releases in one region. Each year, ask for `chances` and then `release`."""

    def __init__(self, bins: LengthBins) -> None:
        self.bins = bins
        self.years: list[int] = []  # of the cohorts that are followed
        # Fish at the year's start: [replicate, region, cohort, sex, age].
        self._alive: Floats | None = None
        self._shed: Floats = np.zeros((1, 0))  # [replicate, release year]

    def chances(self, spec: LengthTagging, state: FishedYear) -> Floats:
        """[replicate, release year, its region, region, bin]: that a scanned fish is seen tagged."""
        count, regions = state.numbers.shape[:2]
        if self._alive is None:
            return np.zeros((count, 0, regions, regions, len(self.bins)))
        self._shed = self._shed + batch(spec.shedding_rate, 1)
        schedules, cells = state.schedules, state.numbers[0, 0].size
        tagged = self._alive * state.alive_at(spec.timing)[:, :, None]
        checked = self.bins.if_younger(schedules, batch(spec.growth_check))
        tagged = tagged.reshape(count, -1, cells) @ checked.reshape(-1, cells, len(self.bins))
        in_bin = self.bins.in_bin(schedules).reshape(-1, cells, len(self.bins))
        everyone = state.at(spec.timing).reshape(count, regions, cells) @ in_bin
        share = tagged.reshape(count, regions, -1, regions, len(self.bins)).transpose(0, 2, 3, 1, 4)
        seen = retention(self._shed, 1.0, spec.tags_per_fish)[:, :, None, None, None]
        seen = seen * batch(spec.reporting_rate, 2)[:, None, None]
        if (schedules.per_fleet("tag_reporting") != 1).any():
            seen = seen * self._reporting(state)[:, None, None]
        return seen * share / (everyone[:, None, None] + 1e-30)

    def _reporting(self, state: FishedYear) -> Floats:
        """[replicate, region, bin]: the fleets' rates, weighted by their catch at that length."""
        schedules = state.schedules
        each = (Sampled((at,)) for at in range(len(schedules.fleets)))
        met = np.stack([one.at_length(state, self.bins, None).sum(1) for one in each], axis=1)
        # In a year without catch, the fleets count as if their efforts were equal.
        caught = met * (state.harvest.reported_rate[..., None] + 1e-30)
        returned = caught * schedules.per_fleet("tag_reporting")[..., None]
        return divide(schedules.in_region.T @ returned, schedules.in_region.T @ caught, 1.0)

    def release(
        self, spec: LengthTagging, state: FishedYear, released: dict[Sampled, Floats]
    ) -> None:
        """Each [replicate, bin]. Then all the cohorts go on to the next year."""
        regions, alive = state.numbers.shape[1], self._alive
        if released:
            fresh = self._by_region(spec, state, released) * batch(spec.tag_survival, 3)
            fresh = np.eye(regions)[:, :, None, None] * fresh[:, :, None]
            alive = fresh if alive is None else np.concatenate([alive, fresh], axis=2)
            self.years.append(state.year)
            self._shed = np.column_stack([self._shed, np.zeros(len(self._shed))])
        if alive is not None:
            old = sum(state.year - year >= spec.max_liberty for year in self.years)
            self.years, self._shed = self.years[old:], self._shed[:, old:]
            alive = advance(alive[:, :, old * regions :], state.surviving, state.schedules.movement)
        self._alive = alive if self.years else None

    def _by_region(
        self, spec: LengthTagging, state: FishedYear, released: dict[Sampled, Floats]
    ) -> Floats:
        """[replicate, region, sex, age], as the fish at the year's start that they stand for."""
        schedules, count = state.schedules, len(state.numbers)
        fleets, cells = len(schedules.fleets), state.numbers[0, 0].size
        chance = self.bins.selected(schedules).reshape(-1, fleets, cells, len(self.bins))
        met = state.at(spec.timing)[:, schedules.fleet_region].reshape(count, fleets, 1, cells)
        at_length, per_fish = (met @ chance)[:, :, 0], np.zeros((count, fleets, len(self.bins)))
        for sampled, fish in released.items():
            effort = sampled.effort(state)[..., None]
            total = (effort * at_length[:, sampled.fleets]).sum(1) + 1e-30
            per_fish[:, sampled.fleets] += effort * (fish / total)[:, None]
        share = schedules.in_region.T @ (chance @ per_fish[..., None])[..., 0]
        return state.numbers * share.reshape(state.numbers.shape)


@dataclass(frozen=True)
class LengthTagSample:
    year: int
    lengths: Floats  # [bin]: midpoints
    released: Floats  # [replicate, fleet, bin]
    scanned: Floats  # [replicate, region, bin]
    release_years: tuple[int, ...]
    recaptured: Floats  # [replicate, release year, its region, region, bin]


class LengthTagSampler:
    def __init__(self, streams: Streams, calendar: Calendar | None = None) -> None:
        self._calendar = calendar or Calendar()
        self._streams, self._samples = streams, list[LengthTagSample]()
        self._fates: LengthTagFates | None = None

    def observe(self, spec: LengthTagging, state: FishedYear) -> None:
        if state.year < spec.first_year:
            return
        schedules, harvest = state.schedules, state.harvest
        classes = spec.bin_cm / spec.bin_parts, batch(spec.bin_offset_cm).mean()
        fates = self._fates or LengthTagFates(LengthBins.covering(schedules, *classes))
        self._fates, fleets = fates, [Sampled((at,)) for at in range(len(schedules.fleets))]
        caught, met = (
            np.stack([each.at_length(state, fates.bins, time).sum(1) for each in fleets], axis=1)
            for time in (None, spec.timing)
        )
        landed = schedules.in_region.T @ (caught * harvest.reported_rate[..., None])
        scanned = np.round(landed * batch(spec.scanned_share, 2))
        chance, years = np.minimum(fates.chances(spec, state), 1), tuple(fates.years)
        luck = self._streams.uniform("recaptures at length", state.year, *chance.shape[1:])
        trials = scanned[:, None, None]
        strength = concentration(trials, batch(spec.overdispersion, 4))
        recaptured = draw_counts(luck, trials, chance, strength)

        luck = self._streams.uniform("releases at length", state.year, *met.shape[1:])
        due = self._calendar.not_before(spec.first_year).due(spec, spec.first_year, state.year)
        size = np.round(harvest.catch * batch(spec.tags_per_tonne, 1)) * due
        released = split_counts(luck, size, divide(met, met.sum(2, keepdims=True)), np.inf)
        fates.release(spec, state, dict(zip(fleets, released.swapaxes(0, 1), strict=True)))
        self._samples.append(
            LengthTagSample(state.year, fates.bins.middles, released, scanned, years, recaptured)
        )

    def data(self) -> list[LengthTagSample]:
        return self._samples
