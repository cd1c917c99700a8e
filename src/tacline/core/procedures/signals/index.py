"""The abundance index that a rule reads: one named series, or a weighted mix of several."""

from itertools import compress
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.data.observations import CPUE, Abundance, Observations, Series
from tacline.core.findings import on_rules
from tacline.core.procedures.signals.timing import Timing
from tacline.core.procedures.working import Working
from tacline.core.replicates.arrays import Floats, any_along, divide
from tacline.core.specs.base import DataError, Label, Year

Weights = Annotated[
    dict[Label, Annotated[float, Field(gt=0, le=1e6)]], Field(min_length=2, max_length=12)
]


class IndexInput(Timing):
    """A mix is Σ w x / Σ w, over the series that have a value in the year.

    Each x is a series over its own mean in the reference years, so that their units drop out.
    """

    series: Label | Weights = CPUE
    """The name of a series, or several names with their weights. In a formula's `indices` it is by
    default the entry's own name. Unit: relative weight."""
    by_cv: bool = False
    """In a mix, each weight is also divided by the square of that year's CV."""
    reference_from: Year | None = None
    """The first reference year. A mix needs reference years. With one series, they make its mean
    there 1. Unit: year."""
    reference_to: Year | None = None
    """The last reference year. Unit: year."""

    @model_validator(mode="after")
    def _scaled(self) -> Self:
        first, last, mixed = self.reference_from, self.reference_to, len(self.weights) > 1
        if (first is None) != (last is None) or (mixed and first is None):
            raise ValueError("give both reference_from and reference_to, which fix the scale")
        if first and last and not 0 <= last - first < 200:
            raise ValueError("reference_to must be in the 200 years from reference_from")
        if self.by_cv and not mixed:
            raise ValueError("by_cv weighs the series of a mix, and there is only one")
        return self

    @property
    def weights(self) -> dict[str, float]:
        return {self.series: 1.0} if isinstance(self.series, str) else self.series

    @property
    def words(self) -> str:
        if not isinstance(self.series, str):
            return f"the mix of {' and '.join(self.series)}"
        return "the CPUE" if self.series == CPUE else f"the index {self.series}"

    def sources(self) -> tuple[str, ...]:
        return tuple(CPUE if name == CPUE else f"indices.{name}" for name in self.weights)

    def needs(self, last_data_year: int) -> dict[str, int]:
        tables = (source.partition(".")[0] for source in self.sources())
        return dict.fromkeys(tables, self.due(last_data_year))

    def first_year(self, observations: Observations) -> int:
        return min(observations.require_index(name).first_year for name in self.weights)

    def over(self, observations: Observations, years: range, working: Working) -> Floats:
        """[replicate, year], NaN in a gap. In a mix, `allowed_gap` holds for each series."""
        if self.reference_from is None:
            return observations.require_index(next(iter(self.weights))).over(years)
        total, weights = np.zeros(1), np.zeros(1)
        for name in self.weights:
            values, mean, weight = self._member(name, observations, years, working)
            if len(self.weights) > 1:
                self._require_no_long_gap(name, observations.require_index(name), years, working)
            known = ~np.isnan(values)
            total = total + np.where(known, weight * values / mean[:, None], 0)
            weights = weights + np.where(known, weight, 0)
        return divide(total, weights, np.nan)

    def record(
        self, stem: str, observations: Observations, years: range, working: Working
    ) -> dict[int, str]:
        """Add a step `stem`_YEAR for each year that has a value, and return their names."""
        found, words = self.over(observations, years, working), self.words.removeprefix("the ")
        words = words[0].upper() + words[1:]
        names = {year: f"{stem}_{year}" for year in compress(years, any_along(found >= 0, 0))}
        members = {}
        for number, name in enumerate(self.weights, 1) if self.reference_from else ():
            members[number] = self._member(name, observations, years, working)
            self._record_mean(f"{stem}_reference{number}", name, observations, working)
        key = ", ".join(f"{at} is {name}" for at, name in enumerate(self.weights, 1))
        for year, name in names.items():
            at = year - years.start
            if not members:
                working.add(name, f"{words} in {year}", found[:, at])
                continue
            given: dict[str, Floats] = {}
            present = [n for n, (values, _, _) in members.items() if (values[:, at] >= 0).any()]
            for n in present:
                given |= {f"value_{n}": members[n][0][:, at], f"weight_{n}": members[n][2][:, at]}
            top = " + ".join(f"weight_{n} * value_{n} / {stem}_reference{n}" for n in present)
            formula = f"({top}) / ({' + '.join(f'weight_{n}' for n in present)})"
            how = f"over the reference mean ({key}{'; weights are over CV squared' * self.by_cv})"
            working.add(name, f"{words} in {year}, {how}", found[:, at], formula, **given)
        return names

    @property
    def _reference(self) -> range:
        return range(self.reference_from or 0, (self.reference_to or 0) + 1)

    def _member(
        self, name: str, observations: Observations, years: range, working: Working
    ) -> tuple[Floats, Floats, Floats]:
        """Its values [replicate, year], reference mean [replicate] and weights [replicate, year]."""
        series, reference = observations.require_index(name), self._reference
        if reference[-1] > (last := working.last_data_year - self.lag):
            raise DataError(
                f"The index's reference years end in {reference[-1]}, but a TAC for "
                f"{working.tac_year} reads it only up to {last}."
            )
        then, values = series.over(reference), series.over(years)
        mean = divide(np.nansum(then, 1), (then >= 0).sum(1), np.nan)
        span = f"the reference years {reference[0]} to {reference[-1]}"
        working.fail(~(mean > 0), f"The index {name} has no value above zero in {span}.")
        self._require_no_long_gap(name, series, reference, working)
        weight = np.full((1, len(years)), self.weights[name])
        if self.by_cv:
            cv = _stated_cv(series, years)
            unweighable = (values >= 0) & ~(cv > 0)
            for year, where in zip(years, unweighable.T, strict=True) if unweighable.any() else ():
                working.fail(where, f"by_cv needs a CV above zero for the index {name} in {year}.")
            weight = divide(weight, cv**2, np.nan)
        return values, np.where(mean > 0, mean, np.nan), weight

    def _require_no_long_gap(
        self, name: str, series: Series, years: range, working: Working
    ) -> None:
        # A window may be too short to show that a series has stopped.
        start = min(years.start, years[-1] - self.allowed_gap)
        if start < series.first_year <= years[-1] and len(self.weights) > 1:
            start = series.first_year
            working.notes.append(
                on_rules.INPUT_GAP(
                    f"The index {name} starts in {start}, and is not in the mix before."
                )
            )
        years = range(start, years.stop)
        words, values = f"the index {name}", series.over(years)
        working.fail(
            self.lacking(words, years, values, working),
            lambda at: self.complaint(words, years, values[at % len(values)], working.tac_year),
        )

    def _record_mean(self, step: str, name: str, seen: Observations, working: Working) -> None:
        years = self._reference
        values = seen.require_index(name).over(years)
        given = {f"in_{y}": x for y, x in zip(years, values.T, strict=True) if (x >= 0).any()}
        working.add(
            step,
            f"The mean of the index {name} over {years[0]} to {years[-1]}",
            divide(np.nansum(values, 1), (values >= 0).sum(1), np.nan),
            f"({' + '.join(given)}) / {len(given)}",
            **given,
        )


def _stated_cv(series: Series, years: range) -> Floats:
    return series.cv.over(years) if isinstance(series, Abundance) else np.zeros((1, len(years)))
