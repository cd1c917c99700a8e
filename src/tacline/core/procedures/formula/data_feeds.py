"""The functions of a formula that read data as they are."""

import numpy as np

from tacline.core.data.observations import Catch, FleetCatch, Lengths, Series
from tacline.core.estimators.gene_tags import abundance
from tacline.core.procedures.formula.feed import Asked, Feed, Seen
from tacline.core.procedures.formula.inputs import FormulaInputs
from tacline.core.procedures.signals.index import IndexInput
from tacline.core.procedures.thresholds import reaches
from tacline.core.replicates.arrays import Floats, divide, texts
from tacline.core.specs.base import DataError


class IndexFeed(Feed):
    setting, subject_example = "indices", "cpue"

    def __init__(self, inputs: FormulaInputs, subject: str) -> None:
        index = inputs.indices.get(subject, IndexInput.model_construct(series=subject))
        self.timing = self._index = index
        self.words, self.stem = index.words, subject

    @property
    def index_names(self) -> tuple[str, ...]:
        return (self.stem,)

    def sources(self) -> tuple[str, ...]:
        return self._index.sources()

    def tables(self) -> tuple[str, ...]:
        return tuple(self._index.needs(0))

    def first_year(self, seen: Seen) -> int:
        return self._index.first_year(seen.observations)

    def over(self, seen: Seen, asked: Asked) -> Floats:
        return self._index.over(seen.observations, asked.years, seen.working)

    def record(self, stem: str, seen: Seen, asked: Asked) -> None:
        self._index.record(stem, seen.observations, asked.years, seen.working)


class CatchFeed(Feed):
    setting, words, stem = "catch", "the catch (t)", "catch"

    def __init__(self, inputs: FormulaInputs, subject: str) -> None:
        super().__init__(inputs, subject)
        self._weights = inputs.catch.fleets

    def sources(self) -> tuple[str, ...]:
        return ("catch",)

    def first_year(self, seen: Seen) -> int:
        return self._table(seen).first_year

    def over(self, seen: Seen, asked: Asked) -> Floats:
        table, years = self._table(seen), asked.years
        if not self._weights:
            return table.total(years)
        rows = self._rows(table, years)
        for fleet in {*rows.fleet} - self._weights.keys():
            raise DataError(f"catch.fleets needs a weight for {fleet!r} too; 0 leaves it out.")
        for fleet in self._weights.keys() - {*(table.by_fleet or rows).fleet}:
            raise DataError(f"catch.fleets names {fleet!r}, which has no catch on record.")
        in_year = rows.year[:, None] == np.array(years)
        weighed = rows.tonnes * [self._weights[fleet] for fleet in rows.fleet]
        return np.where(in_year.any(0), weighed @ in_year, np.nan)

    def record(self, stem: str, seen: Seen, asked: Asked) -> None:
        if not self._weights:
            super().record(stem, seen, asked)
            return
        rows, fleets = self._rows(self._table(seen), asked.years), [*enumerate(self._weights, 1)]
        key = ", ".join(f"{at} is {fleet}" for at, fleet in fleets)
        formula = " + ".join(f"{self._weights[fleet]!r} * fleet_{at}" for at, fleet in fleets)
        for year, value in zip(asked.years, self.over(seen, asked).T, strict=True):
            own = rows.rows(rows.year == year)
            given = {f"fleet_{at}": own.tonnes[:, own.fleet == name].sum(1) for at, name in fleets}
            words = f"The weighted catch in {year} (t; {key})"
            seen.working.record(f"{stem}_{year}", words, value, formula, given)

    def _rows(self, table: Catch, years: range) -> FleetCatch:
        if (rows := table.by_fleet) is None:
            return FleetCatch(np.zeros(0, dtype=np.int64), texts(0), texts(0), np.zeros((1, 0)))
        return rows.rows((rows.year >= years.start) & (rows.year < years.stop))

    def _table(self, seen: Seen) -> Catch:
        if seen.observations.catch is None:
            raise DataError("The rule needs a catch table.")
        return seen.observations.catch


class RecaptureFeed(Feed):
    setting, words, stem = "recaptures", "the recaptures", "recaptures"

    def sources(self) -> tuple[str, ...]:
        return (self.setting,)

    def first_year(self, seen: Seen) -> int:
        return self._series(seen).first_year

    def over(self, seen: Seen, asked: Asked) -> Floats:
        return self._series(seen).over(asked.years)

    def _series(self, seen: Seen) -> Series:
        if (series := getattr(seen.observations, self.setting)) is None:
            raise DataError(f"The rule needs a {self.setting} table.")
        return series


class GeneTagFeed(RecaptureFeed):
    setting, words, stem = "gene_tags", "the abundance from gene tags", "gene_tags"

    def latest(self, seen: Seen, last_data_year: int) -> int:
        return super().latest(seen, last_data_year) - 1  # fish are scanned a year after release

    def _series(self, seen: Seen) -> Series:
        super()._series(seen)
        assert seen.observations.gene_tags is not None
        return abundance(seen.observations.gene_tags)


class _LengthFeed(Feed):
    setting = "lengths"

    def __init__(self, inputs: FormulaInputs, subject: str) -> None:
        super().__init__(inputs, subject)
        self._fleet = inputs.lengths.fleet

    def sources(self) -> tuple[str, ...]:
        return (f"lengths.{self._fleet}" if self._fleet else "lengths",)

    def tables(self) -> tuple[str, ...]:
        return ("length_frequency",)

    def first_year(self, seen: Seen) -> int:
        return self._lengths(seen).first_year

    def _lengths(self, seen: Seen) -> Lengths:
        if self.setting not in seen.fits:
            seen.fits[self.setting] = seen.observations.require_lengths(self._fleet)
        return seen.fits[self.setting]


class MeanLength(_LengthFeed):
    words, stem, takes_above = "the mean length (cm)", "mean_length", True
    _formula = ("sum_of_lengths", "fish")

    def over(self, seen: Seen, asked: Asked) -> Floats:
        return divide(*self._parts(seen, asked), np.nan)

    def _parts(self, seen: Seen, asked: Asked) -> tuple[Floats, Floats]:
        lengths = self._lengths(seen)
        fish = lengths.at_least(asked.years, 0.0 if asked.above is None else asked.above)
        return fish @ lengths.length_cm, fish.sum(2)

    def record(self, stem: str, seen: Seen, asked: Asked) -> None:
        (tops, bottoms), (top, bottom) = self._parts(seen, asked), self._formula
        words = self.words.removeprefix("the ").capitalize()
        which = "" if asked.above is None else f", at or above {asked.above[0]:g} cm"
        for at, year in enumerate(asked.years):
            if bottoms[:, at].any():
                given = {top: tops[:, at], bottom: bottoms[:, at]}
                value, formula = divide(given[top], given[bottom], np.nan), f"{top} / {bottom}"
                seen.working.add(
                    f"{stem}_{year}", f"{words} in {year}{which}", value, formula, **given
                )


class LengthShare(MeanLength):
    words, stem = "the share of the fish measured", "length_share"
    _formula = ("long_enough", "fish")

    def _parts(self, seen: Seen, asked: Asked) -> tuple[Floats, Floats]:
        long_enough, fish = super()._parts(seen, asked)[1], self._lengths(seen).over(asked.years)
        return long_enough, np.nansum(fish, 2)


class FirstCapture(_LengthFeed):
    """ICES's Lc: the first length class with at least half the fish of the commonest."""

    words, stem, form = "the length at first capture (cm)", "first_capture", "pooled"

    def over(self, seen: Seen, asked: Asked) -> Floats:
        fish = self._lengths(seen).over(asked.years).sum(2)
        return np.where(fish > 0, fish, np.nan)

    def one(self, seen: Seen, asked: Asked) -> Floats:
        lengths = self._lengths(seen)
        fish = np.nansum(lengths.over(asked.years), 1)
        return lengths.length_cm[reaches(fish, fish.max(1, keepdims=True) / 2).argmax(1)]
