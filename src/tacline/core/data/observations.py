"""All that a procedure may see: year-labelled arrays with a leading replicate axis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import product
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from tacline.core.data.samples import NO_YEAR, Fish, SampleSource
from tacline.core.replicates.arrays import Bools, Floats, Ints, Texts, any_along, divide
from tacline.core.specs.base import DataError

ALL_REGIONS = "all"
CPUE = "cpue"  # the index that a rule reads unless it names another
# The age at which a cohort is sampled for kin.
JUVENILE_AGE = 3
NOT_AGED = -1


@dataclass(frozen=True)
class Series:
    """Yearly values, NaN where there is none."""

    first_year: int
    values: Floats  # [replicate, year, ...]

    @classmethod
    def of(cls, values: Mapping[int, Any]) -> Self:
        """One replicate, from its values by year."""
        first, given = min(values), np.array(list(values.values()), dtype=float)
        full = np.full((1, max(values) - first + 1, *given.shape[1:]), np.nan)
        full[0, np.array(list(values)) - first] = given
        return cls(first, full)

    @property
    def years(self) -> range:
        return range(self.first_year, self.first_year + self.values.shape[1])

    @property
    def known_years(self) -> list[int]:
        """Those in which the first replicate has a value."""
        rows = zip(self.years, self.values[0], strict=True)
        return [year for year, values in rows if not np.isnan(values).any()]

    def up_to(self, year: int) -> Self:
        if (count := year - self.first_year + 1) >= self.values.shape[1]:
            return self
        return replace(self, values=self.values[:, : max(count, 0)])

    def over(self, years: range) -> Floats:
        """The values of `years`, NaN outside the series."""
        result = np.full((len(self.values), len(years), *self.values.shape[2:]), np.nan)
        start, stop = max(years.start, self.years.start), min(years.stop, self.years.stop)
        if start < stop:
            result[:, start - years.start : stop - years.start] = self.values[
                :, start - self.first_year : stop - self.first_year
            ]
        return result


@dataclass(frozen=True)
class Abundance(Series):
    """An index."""

    cv: Series  # NaN where none is given

    def up_to(self, year: int) -> Self:
        cut, cv = super().up_to(year), self.cv.up_to(year)
        return cut if cv is self.cv else replace(cut, cv=cv)


@dataclass(frozen=True)
class Lengths(Series):
    """Fish measured, [replicate, year, class]. A year without a sample has no fish."""

    length_cm: Floats  # [class], rising

    @classmethod
    def pooled(cls, parts: Sequence["Lengths"]) -> Self:
        """The fish of several samples, on all of their years and classes."""
        years = range(min(p.years.start for p in parts), max(p.years.stop for p in parts))
        classes = np.unique(np.concatenate([part.length_cm for part in parts]))
        fish = np.zeros((max(len(part.values) for part in parts), len(years), len(classes)))
        for part in parts:
            rows = slice(part.years.start - years.start, part.years.stop - years.start)
            fish[:, rows, np.searchsorted(classes, part.length_cm)] += part.values
        return cls(years.start, fish, classes)

    def at_least(self, years: range, length_cm: Floats | float) -> Floats:
        """[replicate, year, class]: the fish at or above a length, which may be [replicate]."""
        # A class that was read in millimetres must not fall out by rounding.
        counted = self.length_cm >= np.reshape(length_cm, (-1, 1, 1)) * (1 - 1e-12)
        return np.nan_to_num(self.over(years)) * counted

    def mean(self, years: range) -> Floats:
        """[replicate, year], NaN without a sample."""
        fish = self.over(years)
        return divide(fish @ self.length_cm, fish.sum(2), np.nan)


@dataclass(frozen=True)
class FleetCatch:
    """The rows of a catch table. Most fleets fish in few regions and years, so it is no grid."""

    year: Ints  # [row]
    region: Texts
    fleet: Texts
    tonnes: Floats  # [replicate, row]

    def rows(self, kept: Bools) -> Self:
        return type(self)(*(column[..., kept] for column in vars(self).values()))

    def joined(self, other: Self) -> Self:
        """`other` may have one replicate, which then serves them all."""
        tonnes = np.broadcast_to(other.tonnes, (len(self.tonnes), len(other.year)))
        pairs = zip(
            vars(self).values(), (other.year, other.region, other.fleet, tonnes), strict=True
        )
        return type(self)(*(np.concatenate(pair, axis=-1) for pair in pairs))


@dataclass(frozen=True)
class Catch(Series):
    """Catch in tonnes, [replicate, year, region]. NaN is an absent row, which is not a zero."""

    regions: tuple[str, ...]
    by_fleet: FleetCatch | None = None

    @classmethod
    def summed(cls, rows: Mapping[tuple[int, str, str], float]) -> Self:
        """One replicate, from the catch by year, region and fleet."""
        years = [year for year, _, _ in rows]
        first, regions = min(years), tuple(sorted({region for _, region, _ in rows}))
        values = np.full((1, max(years) - first + 1, len(regions)), np.nan)
        for (year, region, _), amount in rows.items():
            cell = 0, year - first, regions.index(region)
            values[cell] = amount + (0 if np.isnan(values[cell]) else values[cell])
        names = np.array([key[1:] for key in rows], dtype=object).T
        by_fleet = FleetCatch(
            np.array(years), names[0], names[1], np.array([[*rows.values()]], float)
        )
        return cls(first, values, regions, by_fleet)

    def up_to(self, year: int) -> Self:
        """Also drops regions that appear only later, as the table of that day had none."""
        values = super().up_to(year).values
        later = self.by_fleet and self.by_fleet.year.max(initial=year) > year
        if values is self.values and values.size and not (later or np.isnan(values[0, -1]).any()):
            return self
        known = any_along(~np.isnan(values), (0, 1))
        by_fleet = self.by_fleet and self.by_fleet.rows(self.by_fleet.year <= year)
        regions = _kept(self.regions, known)
        return replace(self, values=values[..., known], regions=regions, by_fleet=by_fleet)

    def total(self, years: range) -> Floats:
        """[replicate, year]: the sum of the rows present, NaN for a year with none."""
        values = self.over(years)
        return np.where(np.isnan(values).all(-1), np.nan, np.nansum(values, -1))

    def by_region(self, years: range, regions: tuple[str, ...]) -> Floats:
        """[replicate, year, region] for the named regions, NaN for one without rows."""
        values = self.over(years)
        result = np.full((*values.shape[:2], len(regions)), np.nan)
        for index, region in enumerate(regions):
            if region in self.regions:
                result[..., index] = values[..., self.regions.index(region)]
        return result

    def closed(self, years: range, regions: tuple[str, ...]) -> Bools:
        """[replicate, year, region]: where the table states that nothing was caught."""
        if ALL_REGIONS in (*self.regions, *regions):
            nothing = (self.over(years) == 0).all(-1) & bool(self.regions)
            return np.repeat(nothing[..., None], len(regions), -1)
        return self.by_region(years, regions) == 0


@dataclass(frozen=True)
class Tags:
    """Tag releases and recaptures. The year axes end with the last recapture year."""

    first_year: int
    regions: tuple[str, ...]
    released: Floats  # [replicate, year, region]
    recaptured: Floats  # [replicate, release year, release region, year, region]
    single_tagged: Series | None = None  # those of `released` with one tag, if that is on record

    @property
    def years(self) -> range:
        return range(self.first_year, self.first_year + self.released.shape[1])

    def up_to(self, year: int) -> Self:
        """Also drops regions that appear only later, so that they cannot alter past advice."""
        count = max(year - self.first_year + 1, 0)
        released, recaptured = self.released[:, :count], self.recaptured[:, :count, :, :count]
        known, regions = any_along(released[:1], (0, 1)), self.regions
        known = known if known.all() else any_along(released, (0, 1))  # the first is often enough
        single = self.single_tagged and self.single_tagged.up_to(year)
        if known.any() and not known.all():
            known |= recaptured.any((0, 1, 2, 3))
            released, recaptured = released[..., known], recaptured[:, :, known][..., known]
            regions = _kept(regions, known)
            single = single and replace(single, values=single.values[..., known])
        return type(self)(self.first_year, regions, released, recaptured, single)

    def yearly_recaptures(self) -> Series:
        """Of every cohort and region."""
        return Series(self.first_year, np.einsum("btrys->by", self.recaptured))

    def pooled(self) -> Self:
        single = self.single_tagged
        pairs = product(range(len(self.regions)), repeat=2)
        recaptured = reduce(np.add, (self.recaptured[:, :, a, :, b] for a, b in pairs))
        return replace(
            self,
            single_tagged=single and replace(single, values=single.values.sum(2, keepdims=True)),
            regions=(ALL_REGIONS,),
            released=self.released.sum(2, keepdims=True),
            recaptured=recaptured[:, :, None, :, None],
        )


@dataclass(frozen=True)
class GeneTags(Series):
    """[replicate, year of release, 3]: fish released, fish scanned a year later, and matches."""

    def up_to(self, year: int) -> Self:
        return super().up_to(year - 1)


@dataclass(frozen=True)
class AdultAges:
    """The ages of adults that were both aged and measured, by year and length class."""

    year: Ints  # [row]
    length_class: Floats  # [row]: a label, which is matched and never converted
    aged: Floats  # [replicate, row, age from 0]

    def up_to(self, year: int) -> Self:
        kept = self.year <= year
        return type(self)(self.year[kept], self.length_class[kept], self.aged[:, kept])

    def shares(self, year: Ints, length_class: Floats) -> Floats:
        """P(age | class, year) [replicate, cell, age], all 0 for a class that was never aged.

        A year with no aged fish in the class takes those of the nearest years that have some.
        """
        found = np.zeros((len(self.aged), len(year), self.aged.shape[2]))
        for each in np.intersect1d(length_class, self.length_class):
            cells, own = length_class == each, self.length_class == each
            aged = self.aged[:, own]
            apart = np.abs(year[cells, None] - self.year[own])
            apart = np.where(any_along(aged, 2)[:, None], apart, np.inf)
            found[:, cells] = (apart == apart.min(2, keepdims=True)).astype(float) @ aged
        return divide(found, found.sum(2, keepdims=True))


@dataclass(frozen=True)
class KinPairs:
    """Rows of comparisons between fish, in the order in which they could be known."""

    labels: Ints  # [row, 3]: cohort, capture year, capture age; or [row, 2]: older, younger cohort
    known: Ints  # [row]: a year
    pairs: Floats  # [replicate, row]
    comparisons: Floats  # [replicate, row]
    adult_ages: AdultAges | None = None
    # [row], where some adults were measured and not aged; NaN for the rest. Their age is NOT_AGED.
    length_class: Floats | None = None

    @property
    def by_length(self) -> Bools:
        """[row]"""
        if self.length_class is None:
            return np.zeros(len(self.known), dtype=bool)
        return ~np.isnan(self.length_class)

    @property
    def of_siblings(self) -> bool:
        return self.labels.shape[1] == 2

    @property
    def cohort(self) -> Ints:
        """[row]: the year whose adults a row tells of, which for siblings is the younger's."""
        return self.labels[:, int(self.of_siblings)]

    @property
    def years(self) -> range:
        return range(self.known[0], self.known[-1] + 1) if len(self.known) else range(0)

    def up_to(self, year: int) -> Self:
        rows = self.rows(slice(np.searchsorted(self.known, year, side="right")))
        return replace(rows, adult_ages=self.adult_ages and self.adult_ages.up_to(year))

    def rows(self, kept: slice | Bools) -> Self:
        labels, known = self.labels[kept], self.known[kept]
        classes = None if self.length_class is None else self.length_class[kept]
        counts = self.pairs[:, kept], self.comparisons[:, kept]
        return type(self)(labels, known, *counts, self.adult_ages, classes)

    def age_shares(self) -> tuple[Floats, Ints]:
        """Of rows by length: P(age at capture) [replicate, cell, age], and each row's cell."""
        assert self.length_class is not None
        classes, index = np.unique(self.length_class, return_inverse=True)
        cells, cell = np.unique(self.labels[:, 1] * len(classes) + index, return_inverse=True)
        if self.adult_ages is None or not cells.size:
            return np.zeros((1, len(cells), 1)), cell
        return self.adult_ages.shares(cells // len(classes), classes[cells % len(classes)]), cell

    def mean_at_birth(self, of_age: Callable[[Ints], Floats | Bools]) -> Floats:
        """[replicate, row], of rows by length: over the adult's ages in the cohort's year."""
        shares, cell = self.age_shares()
        lags, lag = np.unique(self.labels[:, 1] - self.labels[:, 0], return_inverse=True)
        values = of_age(np.arange(shares.shape[2])[:, None] - lags).astype(float)
        return (shares @ values)[:, cell, lag]

    def totals(self, classes: Ints, count: int) -> tuple[Floats, Floats]:
        """Pairs and comparisons [replicate, class], given each row's class."""
        rows = np.arange(len(classes))
        adding = csr_array((np.ones(len(rows)), (rows, classes)), shape=(len(rows), count))
        return self.pairs @ adding, self.comparisons @ adding


@dataclass(frozen=True)
class Observations:
    tags: Tags | None = None
    catch: Catch | None = None
    cpue: Series | None = None
    recaptures: Series | None = None  # all of them by year, which needs no releases
    gene_tags: GeneTags | None = None
    parent_offspring: KinPairs | None = None
    half_siblings: KinPairs | None = None
    indices: Mapping[str, Series] = field(default_factory=dict)  # but for the series `cpue`
    lengths: Mapping[str, Lengths] = field(default_factory=dict)  # by fleet
    samples: SampleSource | None = None  # ages, catch by fleet and the like, for an assessment

    @property
    def series(self) -> dict[str, Series]:
        """Every index."""
        return {**({CPUE: self.cpue} if self.cpue else {}), **self.indices}

    def up_to(self, year: int) -> Self:
        """What could be known at the end of `year`."""

        def cut(source: Any) -> Any:
            if isinstance(source, Mapping):
                return {name: each.up_to(year) for name, each in source.items()}
            return source.up_to(year)

        given = vars(self).items()
        return type(self)(**{name: source and cut(source) for name, source in given})

    def has(self, source: str) -> bool:
        """Whether it holds one of a rule's `sources`."""
        kind, _, name = source.partition(".")
        return name in getattr(self, kind) if name else bool(getattr(self, kind, None))

    def require_index(self, name: str) -> Series:
        if name not in (series := self.series):
            have = f" The data have {', '.join(map(repr, series))}." * bool(series)
            raise DataError(f"The index {name!r} is needed, but there is none of that name.{have}")
        return series[name]

    def require_lengths(self, fleet: str | None) -> Lengths:
        """Of one fleet, or of all of them pooled."""
        if not self.lengths:
            raise DataError("A length_frequency table with years is needed.")
        if fleet is None:
            return Lengths.pooled([*self.lengths.values()])
        if fleet not in self.lengths:
            have = ", ".join(map(repr, self.lengths))
            raise DataError(f"The lengths of {fleet!r} are needed, but the data have {have}.")
        return self.lengths[fleet]

    def require_tags(self) -> Tags:
        if self.tags is None:
            raise DataError("The dataset has no tag releases and recaptures.")
        return self.tags


def lengths_by_fleet(fish: Fish) -> dict[str, Lengths]:
    """Over all regions and sexes. Fish with no year are left out."""
    found = {}
    for fleet, own in fish.where(fish.year != NO_YEAR).by("fleet").items():
        first, (classes, at) = int(own.year.min()), np.unique(own.length_cm, return_inverse=True)
        counts = np.zeros((1, own.year.max() - first + 1, len(classes)))
        np.add.at(counts[0], (own.year - first, at), own.count)
        found[fleet] = Lengths(first, counts, classes)
    return found


def _kept(regions: tuple[str, ...], keep: Bools) -> tuple[str, ...]:
    return tuple(region for region, kept in zip(regions, keep, strict=True) if kept)
