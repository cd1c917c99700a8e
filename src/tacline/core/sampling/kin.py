"""Simulated kin pairs (Preece and others 2019, the operating-model paper, section 3).

Each year's juveniles and adults are compared with each other and with all earlier samples.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from tacline.core.data.observations import JUVENILE_AGE, NOT_AGED, KinPairs
from tacline.core.estimators.kin.index import informative
from tacline.core.replicates.arrays import Floats, Ints, any_along, divide, sums_by
from tacline.core.replicates.drawn import batch, stacked
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.adult_lengths import AdultLengths, Measured, joined_ages, measure
from tacline.core.sampling.counts import draw_counts, split_counts
from tacline.core.sampling.parentage import Parentage
from tacline.core.sampling.sampler import FishedYear, SampleSize
from tacline.core.sampling.schedule import Calendar, SamplingYears
from tacline.core.specs.base import Label, PositiveProportion, Year


class KinSampling(SamplingYears):
    """Simulated close-kin samples. Each year's are compared with each other and with all earlier
    ones."""

    first_year: Year
    """The first year with samples. Unit: year."""
    juveniles: SampleSize
    """The juveniles sampled each year, at age 3. Unit: fish."""
    adults: SampleSize
    """The adults sampled each year. Unit: fish."""
    adult_fleet: Label
    """Adults are sampled from what this fleet selects."""
    sibling_q: Annotated[float, Field(gt=0, le=10)] = 1.0
    """A factor on the chance that two juveniles are half-siblings. Unit: none."""
    sibling_retention: PositiveProportion = 1.0
    """The share of true half-sibling pairs that pass the threshold against false ones. Unit: share."""
    by_length: AdultLengths | None = None
    """Where some of the adults are measured and not aged."""

    def seen(self, rows: KinPairs, chance: Floats) -> Floats:
        if not rows.of_siblings:
            return chance
        return chance * batch(self.sibling_q, 1) * batch(self.sibling_retention, 1)


class KinSampler:
    """Real rows stand for the years up to the last of them, and their fish meet the new samples."""

    def __init__(
        self,
        spec: KinSampling,
        parents: KinPairs | None,
        siblings: KinPairs | None,
        streams: Streams,
        opens: int | None = None,
    ) -> None:
        """`opens` is the first year that real rows could not yet cover."""
        self._streams = streams
        real = [table for table in (parents, siblings) if table]
        self._simulated_from = max((table.years.stop for table in real), default=spec.first_year)
        self._calendar = Calendar(self._simulated_from - 1, opens) if real else Calendar()
        self._juveniles = _real_juveniles(
            parents, siblings, spec.juveniles
        )  # by cohort: [replicate]
        self._real_parents = parents
        self._adults: dict[int, Floats] = {}  # by year: [replicate, age]
        self._measured: dict[int, Measured] = {}  # by year: the adults that were not aged
        self._ages_at_length = [parents.adult_ages] if parents and parents.adult_ages else []
        self._kin = Parentage(min([*self._juveniles, self._simulated_from - JUVENILE_AGE]))
        self._found = {
            "parent_offspring": [parents] if parents else [],
            "half_siblings": [siblings] if siblings else [],
        }

    def observe(self, spec: KinSampling, state: FishedYear) -> None:
        if state.year < self._kin.first_cohort:
            return
        self._kin.follow(state)
        year, ages = state.year, np.array(state.schedules.stock.ages)
        if not self._calendar.due(spec, spec.first_year, year):
            self._adults[year] = self._real_adults(year, ages)
            self._measure_real_adults(year)
            return
        self._juveniles[year - JUVENILE_AGE] = np.round(batch(spec.juveniles))
        self._adults[year] = self._sample_adults(spec, state)
        if spec.by_length:
            self._adults[year], self._measured[year], key = measure(
                spec.by_length, self._adults[year], _fleet(spec, state), state, self._streams
            )
            self._ages_at_length.append(key)
        self._compare_with_adults(year, ages)
        self._compare_by_length(year, int(ages[0]))
        self._compare_juveniles(spec, year)

    def data(self) -> dict[str, KinPairs]:
        def joined(parts: list[KinPairs], name: str) -> Floats:
            shaped = ((getattr(p, name), (self._streams.count, len(p.known))) for p in parts)
            return np.concatenate([np.broadcast_to(*each) for each in shaped], axis=1)

        tables = {
            table: KinPairs(
                np.concatenate([part.labels for part in parts]),
                np.concatenate([part.known for part in parts]),
                joined(parts, "pairs"),
                joined(parts, "comparisons"),
            )
            for table, parts in self._found.items()
            if parts
        }
        parts = self._found["parent_offspring"]
        if parts and (self._ages_at_length or any(p.length_class is not None for p in parts)):
            classes = [
                np.full(len(p.known), np.nan) if p.length_class is None else p.length_class
                for p in parts
            ]
            tables["parent_offspring"] = replace(
                tables["parent_offspring"],
                length_class=np.concatenate(classes),
                adult_ages=joined_ages(self._ages_at_length, self._streams.count),
            )
        return tables

    def chances(self, rows: KinPairs, spec: KinSampling, first_age: int) -> Floats:
        """[replicate, row]: that one comparison in each of these informative rows is a pair."""
        return spec.seen(rows, self._kin.chances(rows, first_age))

    def _sample_adults(self, spec: KinSampling, state: FishedYear) -> Floats:
        schedules, fleet = state.schedules, _fleet(spec, state)
        selected = state.numbers[:, schedules.fleet_region[fleet]] * schedules.selectivity[:, fleet]
        size = np.minimum(np.round(batch(spec.adults)), np.floor(selected.sum((1, 2))))
        luck = self._streams.uniform("adult ages", state.year, selected.shape[2])
        return split_counts(luck, size, selected.sum(1), np.inf)

    def _real_adults(self, year: int, ages: Ints) -> Floats:
        """[1, age]: a row's comparisons are its juveniles times its adults."""
        if self._real_parents is None:
            return np.zeros((1, len(ages)))
        real = self._real_parents
        rows = real.rows((real.labels[:, 1] == year) & ~real.by_length)
        at = np.clip(rows.labels[:, 2] - ages[0], 0, len(ages) - 1)
        juveniles = [self._juveniles[cohort][0] for cohort in rows.cohort]
        adding = np.eye(len(ages))[at]
        return divide(rows.comparisons @ adding, np.array([juveniles]) @ adding)

    def _measure_real_adults(self, year: int) -> None:
        """Their true ages are taken to be those of the real key."""
        if (real := self._real_parents) is None:
            return
        rows = real.rows((real.labels[:, 1] == year) & real.by_length)
        if rows.length_class is not None and rows.years:
            shares, cell = rows.age_shares()
            juveniles = np.array([self._juveniles[cohort][0] for cohort in rows.cohort])
            fish = sums_by(cell, rows.comparisons[0]) / sums_by(cell, juveniles)
            self._measured[year] = Measured(np.unique(rows.length_class), shares * fish[:, None])

    def _meetings(self, year: int) -> list[tuple[int, int]]:
        """The cohorts and the years of adults that can first be compared in this year."""
        newest = year - JUVENILE_AGE
        meetings = [(cohort, year) for cohort in sorted(self._juveniles)]
        return meetings + [(newest, earlier) for earlier in range(newest + 1, year)]

    def _compare_by_length(self, year: int, first_age: int) -> None:
        labels, classes, chances, comparisons = [], [], [], []
        for cohort, captured in self._meetings(year):
            if adults := self._measured.get(captured):
                ages, fish = np.arange(adults.fish.shape[2]), adults.fish.sum(2)
                by_age = self._kin.at_capture(cohort, captured, ages, first_age)
                chances.append(divide((adults.fish @ by_age[..., None])[..., 0], fish))
                compared = self._juveniles[cohort][:, None] * fish
                comparisons.append(np.broadcast_to(compared, chances[-1].shape))
                labels += [(cohort, captured, NOT_AGED)] * len(adults.classes)
                classes.append(adults.classes)
        if labels:
            rows = self._drawn(
                "parents by length", year, labels, np.hstack(comparisons), np.hstack(chances)
            )
            rows = replace(rows, length_class=np.concatenate(classes))
            self._found["parent_offspring"].append(rows.rows(any_along(rows.comparisons, 0)))

    def _compare_with_adults(self, year: int, ages: Ints) -> None:
        labels, chances, comparisons = [], [], []
        for cohort, captured in self._meetings(year):
            lag, chance = captured - cohort, self._kin.parent_chance[cohort]
            then = np.flatnonzero(chance[:, :-lag].any(0))
            labels += [(cohort, captured, age) for age in ages[then + lag]]
            chances.append(chance[:, then])
            compared = self._juveniles[cohort][:, None] * self._adults[captured][:, then + lag]
            comparisons.append(np.broadcast_to(compared, chances[-1].shape))
        self._draw("parent_offspring", year, labels, np.hstack(comparisons), np.hstack(chances))

    def _compare_juveniles(self, spec: KinSampling, year: int) -> None:
        newest = year - JUVENILE_AGE
        if older := sorted(self._juveniles.keys() - {newest}):
            chance = self._kin.sibling_chance[newest][:, np.array(older) - self._kin.first_cohort]
            chance = chance * batch(spec.sibling_q, 1) * batch(spec.sibling_retention, 1)
            compared = stacked(
                [self._juveniles[cohort] * self._juveniles[newest] for cohort in older]
            )
            self._draw("half_siblings", year, [(c, newest) for c in older], compared, chance)

    def _draw(
        self,
        table: str,
        year: int,
        labels: Sequence[tuple[int, ...]],
        compared: Floats,
        chance: Floats,
    ) -> None:
        if labels:
            self._found[table].append(self._drawn(table, year, labels, compared, chance))

    def _drawn(
        self,
        purpose: str,
        year: int,
        labels: Sequence[tuple[int, ...]],
        compared: Floats,
        chance: Floats,
    ) -> KinPairs:
        compared, luck = np.round(compared), self._streams.uniform(purpose, year, len(labels))
        pairs = draw_counts(luck, compared, np.minimum(chance, 1), np.array(np.inf))
        return KinPairs(np.array(labels), np.full(len(labels), year), pairs, compared)


def _fleet(spec: KinSampling, state: FishedYear) -> int:
    return [fleet.name for fleet in state.schedules.fleets].index(spec.adult_fleet)


def real_sizes(parents: KinPairs | None, siblings: KinPairs | None) -> dict[str, dict[int, float]]:
    """The juveniles and the adults of each year's real sample, as far as the comparisons tell."""
    if not (siblings and (rows := informative(siblings)).years):
        return {}
    fish = _real_juveniles(parents, siblings, np.sqrt(np.median(rows.comparisons)))
    sizes = {"juveniles": {c + JUVENILE_AGE: fish[c][0] for c in np.unique(rows.labels).tolist()}}
    for year in np.unique(parents.labels[:, 1]).tolist() if parents else ():
        assert parents
        own = parents.rows(parents.labels[:, 1] == year)
        # Adults too young to be its parents are not compared with an early cohort.
        met = (own.comparisons[0, own.cohort == c].sum() / fish[c][0] for c in {*own.cohort})
        sizes.setdefault("adults", {})[year] = max(met)
    return sizes


def _real_juveniles(
    parents: KinPairs | None, siblings: KinPairs | None, usual: float
) -> dict[int, Floats]:
    """Each real cohort's sample size, from the products of them that sibling rows hold.

    Where those leave it open, it is as near as they allow to the `usual` size.
    """
    named = [*(parents.cohort if parents else ()), *(siblings.labels.ravel() if siblings else ())]
    cohorts, usual = np.unique(np.array(named, dtype=np.int64)), max(float(batch(usual).flat[0]), 1)
    logs = np.zeros(len(cohorts))
    if siblings and (rows := informative(siblings)).years:
        members = (rows.labels[:, :, None] == cohorts).sum(1)
        logs = np.linalg.lstsq(members, np.log(rows.comparisons[0] / usual**2))[0]
    return {int(cohort): usual * np.exp(logs[[at]]) for at, cohort in enumerate(cohorts)}
