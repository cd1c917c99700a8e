"""Ages, lengths, and ages at length: multinomial or Dirichlet-multinomial, with the sexes joint."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tacline.core.assessment.sources import classes
from tacline.core.assessment.sources.source import (
    ByYear,
    Fitted,
    Past,
    columns,
    mean_square,
    outside,
)
from tacline.core.assessment.spec import Problem
from tacline.core.data.samples import ALL, Fish
from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.core.model.record import Record
from tacline.core.replicates.arrays import Floats, Ints, divide, sums_by
from tacline.core.replicates.drawn import batch, stacked
from tacline.core.sampling.catch_at_size import LengthBins, Sampled
from tacline.core.sampling.likelihoods import Multinomial, Term
from tacline.core.specs.base import DataError

COMPOSITIONS = ("age_frequency", "length_frequency", "age_length")
_Shared = dict[bytes, LengthBins]  # by their edges, so that each chance of a bin is found once


@dataclass(frozen=True)
class _Rows:
    """Those of one table and fleet, all with a sex or all without. Counts are effective ones."""

    name: str
    sampled: Sampled
    fish: Fish
    sex: Ints


class Composition(ABC):
    """A sample is a year's fish, or for ages at length those of one year, sex and length."""

    table: str
    measure: str
    sizes: Floats  # [class]: the ages or lengths, for each sex in turn
    years: Ints  # [sample]
    likelihood: Multinomial

    def __init__(self, rows: _Rows, problem: Problem, notes: list[Warned], bins: _Shared) -> None:
        self.fleets, self._shared = rows.sampled.fleets, bins
        self.name, self._rows, self._problem = rows.name, rows, problem
        self._sexes, self._sex = np.unique(rows.sex, return_inverse=True)
        self._years, self._year = np.unique(rows.fish.year, return_inverse=True)
        self._lay_out(rows.fish, notes)
        self.cells = self.likelihood.counts.size

    @abstractmethod
    def _lay_out(self, fish: Fish, notes: list[Warned]) -> None: ...

    @abstractmethod
    def _expected(self, past: Past) -> Floats:
        """[replicate, sample, class], on no scale."""

    def term(self, past: Past) -> Term:
        return self.likelihood.term(self._chances(past), self._inflation(past))

    def shown(self, past: Past, weight: float) -> Fitted:
        chance, size = self._chances(past)[0], self.likelihood.size
        inflation = self._inflation(past)
        effective = size * weight / (1 if inflation is None else np.minimum(inflation[0], size + 1))
        share, mean = self.likelihood.counts / size[:, None], chance @ self.sizes
        variance = np.maximum(chance @ self.sizes**2 - mean**2, 0) / effective
        means = share @ self.sizes, mean
        years, index = np.unique(self.years, return_inverse=True)
        part = size / sums_by(index, size)[index]
        seen, usual = (sums_by(index, part * each) for each in means)
        error = np.sqrt(sums_by(index, part**2 * variance))
        by_year = ByYear(
            quantity=f"mean {self.measure}",
            **columns(years=years, observed=seen, expected=usual, se=error),
            residual=divide(seen - usual, error).tolist(),
        )
        spread = np.sqrt(chance * (1 - chance) / effective[:, None])
        residual = divide(share - chance, spread)
        cells = self._cells(
            (share, chance, residual), (*means, divide(means[0] - mean, variance**0.5))
        )
        dispersion = mean_square(residual, chance * size[:, None] >= 0.2)
        named = {"name": self.name, "table": self.table, "weight": weight}
        return Fitted(**named, **cells, by_year=by_year, dispersion=dispersion)

    def _cells(self, shares: tuple[Floats, ...], means: tuple[Floats, ...]) -> dict[str, Any]:
        years, sizes = np.meshgrid(self.years, self.sizes, indexing="ij")
        sexes = np.resize(self._sex_names.repeat(len(self.sizes) // len(self._sexes)), years.size)
        column = {"age": "age", "length": "length_cm"}[self.measure]
        labels = columns(year=years.ravel(), sex=sexes, **{column: sizes.ravel()})
        observed, expected, residual = (each.ravel() for each in shares)
        values = columns(observed=observed, expected=expected, residual=residual)
        return {"quantity": "share", "labels": labels, **values}

    @property
    def _sex_names(self) -> Any:
        return np.array([*self._problem.model.stock.sex_names, ALL])[self._sexes]

    def _chances(self, past: Past) -> Floats:
        expected = self._expected(past)
        return expected / (expected.sum(2, keepdims=True) + 1e-300)

    def _by_sex(self, fish: Floats) -> Floats:
        """From [replicate, year, sex, ...] to the table's sexes."""
        unsexed = self._sexes[0] == classes.UNSEXED
        return fish.sum(2, keepdims=True) if unsexed else fish[:, :, self._sexes]

    def _spec(self, past: Past, year: int) -> Any:
        sampling, fleets = past.sampling(year), self._rows.sampled.fleets
        own = sampling.by_fleet.get(self._problem.model.fleets[fleets[0]].name)
        return own if own and len(fleets) == 1 else sampling.compositions

    def _yearly(self, past: Past) -> Iterator[tuple[Any, float | None]]:
        for year in self._years.tolist():
            yield past.states[year], getattr(self._spec(past, year), "timing", None)

    def _inflation(self, past: Past) -> Floats | None:
        name = {"length_frequency": "overdispersion", "age_frequency": "age_overdispersion"}
        if self.table not in name:
            return None
        given = [getattr(self._spec(past, y), name[self.table], 1.0) for y in self._years.tolist()]
        return None if all(each == 1.0 for each in given) else stacked([*map(batch, given)])

    def _tally(self, *places: Ints) -> Floats:
        counts = np.zeros([place.max() + 1 for place in places])
        np.add.at(counts, places, self._rows.fish.count)
        return counts

    def _age_classes(self, fish: Fish, notes: list[Warned]) -> tuple[Floats, Ints]:
        ages = self._problem.model.stock.ages
        read = classes.up_to_plus(self.name, fish.age, fish, notes)
        kept = np.clip(read, ages[0], ages[-1]).astype(np.int64)
        if fish.count[kept != read].any():
            notes.append(
                on_tables.CLASSES_POOLED(
                    f"Ages of {self.name} outside {ages[0]} to {ages[-1]} count as those ages."
                )
            )
        is_set, is_marked = self._problem.fitting.age_plus_group, bool(fish.plus.any())
        self._has_plus = is_set or is_marked
        marks_others = getattr(self._problem.record, self.table).plus.any()
        if is_set and marks_others and not is_marked and kept.max() < ages[-1]:
            notes.append(
                on_tables.PLUS_IMPOSED(
                    f"age_plus_group makes {kept.max()} a plus group of {self.name}, though only other "
                    "rows of that table have a +."
                )
            )
        elif is_marked and not is_set:
            notes.append(
                on_tables.PLUS_GROUP(
                    f"{self.name} is fitted with the plus group {kept.max()}+, as its data have it. "
                    "That does not need age_plus_group."
                )
            )
        self._ages = np.arange(kept.min(), kept.max() + 1)
        return self._ages.astype(float), kept - kept.min()

    def _read(self, past: Past) -> Floats:
        """[replicate, year or 1, true age, class]"""
        ages, specs = self._problem.model.stock.ages, [past.sampling(y).ageing for y in self._years]
        specs = specs[:1] if all(spec is specs[0] for spec in specs) else specs
        read = stacked([s.misread(ages) if s else np.eye(len(ages))[None] for s in specs])
        found = read[..., self._ages - ages[0]]
        if self._has_plus:
            found[..., -1] = read[..., self._ages[-1] - ages[0] :].sum(-1)
        return found

    def _length_classes(self, fish: Fish, notes: list[Warned]) -> Ints:
        model, width = self._problem.model, self._problem.fitting.length_bin_cm
        bins = classes.length_bins(model, self.name, fish.length_cm, width, notes)
        self._bins = self._shared.setdefault(bins.edges.tobytes(), bins)
        return classes.bin_positions(self._bins, fish.length_cm)


class Ages(Composition):
    table, measure = "age_frequency", "age"

    def _lay_out(self, fish: Fish, notes: list[Warned]) -> None:
        ages, age = self._age_classes(fish, notes)
        self.sizes, self.years = np.tile(ages, len(self._sexes)), self._years
        counts = self._tally(self._year, self._sex, age)
        self.likelihood = Multinomial(counts.reshape(len(counts), -1))

    def _expected(self, past: Past) -> Floats:
        true = self._by_sex(stacked([self._rows.sampled.at_age(*at) for at in self._yearly(past)]))
        return _misread(true, self._read(past)).reshape(len(true), len(self.years), -1)


class Lengths(Composition):
    table, measure = "length_frequency", "length"

    def _lay_out(self, fish: Fish, notes: list[Warned]) -> None:
        fish = replace(fish, length_cm=classes.up_to_plus(self.name, fish.length_cm, fish, notes))
        counts = self._tally(self._year, self._sex, self._length_classes(fish, notes))
        self._reach = classes.with_longer(self._bins) if fish.plus.any() else self._bins
        self.sizes, self.years = np.tile(self._bins.middles, len(self._sexes)), self._years
        self.likelihood = Multinomial(counts.reshape(len(counts), -1))

    def _expected(self, past: Past) -> Floats:
        at_length = self._rows.sampled.at_length
        fish = stacked([at_length(state, self._reach, time) for state, time in self._yearly(past)])
        if self._reach is not self._bins:
            fish = np.add.reduceat(fish, np.arange(len(self._bins)), axis=-1)
        return self._by_sex(fish).reshape(len(fish), len(self.years), -1)


class AgesAtLength(Composition):
    table, measure = "age_length", "age"

    def _lay_out(self, fish: Fish, notes: list[Warned]) -> None:
        self.sizes, age = self._age_classes(fish, notes)
        counts = self._tally(self._year, self._sex, self._length_classes(fish, notes), age)
        self._places = np.nonzero(counts.any(3))
        self.years, self.likelihood = (
            self._years[self._places[0]],
            Multinomial(counts[self._places]),
        )

    def _expected(self, past: Past) -> Floats:
        (year, sex, length), read, found = self._places, self._read(past), []
        for at, (state, time) in enumerate(self._yearly(past)):
            fish = self._by_sex(self._rows.sampled.at_both(state, self._bins, time)[:, None])
            true = fish[:, :, sex[year == at], length[year == at]]
            found.append(_misread(true, read[:, [min(at, read.shape[1] - 1)]])[:, 0])
        return np.concatenate(found, axis=1)

    def _cells(self, shares: tuple[Floats, ...], means: tuple[Floats, ...]) -> dict[str, Any]:
        _, sex, length = self._places
        labels = columns(
            year=self.years, sex=self._sex_names[sex], length_cm=self._bins.middles[length]
        )
        values = columns(observed=means[0], expected=means[1], residual=means[2])
        return {"quantity": "mean age", "labels": labels, **values}


def _misread(true: Floats, read: Floats) -> Floats:
    if read.shape[:2] == (1, 1):  # one product is far faster than a stack of them
        return (true.reshape(-1, true.shape[-1]) @ read[0, 0]).reshape(*true.shape[:-1], -1)
    return true @ read


def composition_sources(problem: Problem, notes: list[Warned]) -> Iterator[Composition]:
    kinds: tuple[type[Composition], ...] = (Ages, Lengths, AgesAtLength)
    bins: _Shared = {}
    for kind in kinds:
        table = kind.table
        fish: Fish = getattr(problem.record, table)
        if not (
            fish and any(_weight(problem, table, n) for n in component_names(table, problem.record))
        ):
            continue
        notes += outside(table, fish.year, problem.model.history_years)
        fish = fish.where((fish.year >= problem.years.start) & (fish.year < problem.years.stop))
        for rows in _components(table, fish, problem):
            yield kind(rows, problem, notes, bins)


def component_names(table: str, record: Record) -> dict[str, tuple[str, str]]:
    """Each with its fleet and region."""
    fish: Fish = getattr(record, table)
    groups, names = sorted(set(zip(fish.fleet, fish.region, strict=True))), {}
    for fleet, region in groups:
        alone = fleet != ALL and sum(other == fleet for other, _ in groups) == 1
        whose = " in ".join(name for name in (fleet, ALL if alone else region) if name != ALL)
        names[f"{table}.{whose or ALL}"] = fleet, region
    return names


def _components(table: str, fish: Fish, problem: Problem) -> Iterator[_Rows]:
    for name, (fleet, region) in component_names(table, problem.record).items():
        own = fish.where((fish.fleet == fleet) & (fish.region == region))
        if not (own and _weight(problem, table, name)):
            continue
        sampled, own = classes.sampled(problem.model, table, fleet, region), _effective(own)
        sex = classes.sex_positions(problem.model, table, own.sex)
        parts = [part for part in (sex >= 0, sex < 0) if own.count[part].any()]
        for part, suffix in zip(parts, ("", ", unsexed"), strict=False):
            kept = part & np.isin(own.year, own.year[part & (own.count > 0)])
            yield _Rows(name + suffix, sampled, own.where(kept), sex[kept])


def _weight(problem: Problem, table: str, name: str) -> float:
    return problem.fitting.weights.get(name, problem.fitting.weights.get(table, 1))


def _effective(fish: Fish) -> Fish:
    _, year = np.unique(fish.year, return_inverse=True)
    size, total = np.zeros(year.max() + 1), sums_by(year, fish.count)
    np.fmax.at(size, year, fish.sample_size)
    for unsized in fish.year[(fish.sample_size == 0) & (size[year] == 0)]:
        raise DataError(
            f"The lengths of {unsized} are raised numbers, so they need a sample_size, which says "
            "how far to trust them."
        )
    return replace(fish, count=fish.count * np.where(size > 0, divide(size, total), 1)[year])
