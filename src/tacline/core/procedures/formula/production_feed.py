"""A production model inside a formula. It reads the indices and the catch as the formula does."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from tacline.core.data.observations import ALL_REGIONS, CPUE, Catch, Observations, Series
from tacline.core.estimators.production.fit import ProductionFit, fit_production
from tacline.core.procedures.formula.data_feeds import CatchFeed
from tacline.core.procedures.formula.feed import Asked, Seen
from tacline.core.procedures.formula.fit_feeds import FitFeed
from tacline.core.procedures.formula.inputs import FormulaInputs
from tacline.core.procedures.signals.index import IndexInput
from tacline.core.specs.base import DataError

_USUAL_YEARS = 45  # of catch, where the caller does not know


class ProductionFeed(FitFeed):
    setting, subject_example = "production", "depletion"
    yearly: ClassVar = {
        "biomass": "the production model's biomass (t)",
        "biomass_se": "the standard error of that biomass (t)",
        "depletion": "the production model's biomass over its carrying capacity",
        "harvest_rate": "the production model's harvest rate",
    }
    single: ClassVar = {
        "msy": "the production model's MSY (t)",
        "carrying_capacity": "the production model's carrying capacity (t)",
        "r": "the production model's rate of growth",
        "bmsy": "the production model's biomass at MSY (t)",
        "harvest_rate_at_msy": "the production model's harvest rate at MSY",
    }
    truths: ClassVar = {"biomass": "exploitable_biomass", "depletion": "exploitable_depletion"}

    def __init__(self, inputs: FormulaInputs, subject: str) -> None:
        super().__init__(inputs, subject)
        self._catch, self._weighted = CatchFeed(inputs, ""), bool(inputs.catch.fleets)
        if inputs.catch.lag > self.timing.lag:
            raise ValueError(
                "The fit needs every year's catch, so give timing.production that lag too."
            )
        gap, names = self.timing.allowed_gap, (each.series or CPUE for each in self.spec.indices)
        self._indices = {
            n: inputs.indices.get(n, IndexInput(series=n, allowed_gap=gap)) for n in names
        }

    @property
    def index_names(self) -> tuple[str, ...]:
        return tuple(self._indices)

    def sources(self) -> tuple[str, ...]:
        return ("catch", *(name for index in self._indices.values() for name in index.sources()))

    def needs(self, last_data_year: int) -> dict[str, int]:
        found = {"catch": last_data_year - self.timing.lag}
        for index in self._indices.values():
            due = self._recent(index, last_data_year).start
            found |= {table: max(found.get(table, 0), due) for table in index.needs(0)}
        return found

    def fit_seconds(self, years: int, regions: int) -> float:
        return self.spec.fit_seconds(max(years, _USUAL_YEARS))

    def _recent(self, index: IndexInput, last_data_year: int) -> range:
        """The years in one of which the index must have a value."""
        latest = last_data_year - max(index.lag, self.timing.lag)
        return range(latest - max(index.allowed_gap, self.timing.allowed_gap), latest + 1)

    def _fitted(self, observations: Observations, seen: Seen) -> ProductionFit:
        """A fit runs on when its data stop, so they are seen to be up to date."""
        working, catch = seen.working, observations.catch
        last = working.last_data_year - self.timing.lag
        if catch is None or last not in catch.years:
            raise DataError(
                f"A TAC for {working.tac_year} needs the catch of {last}, which is missing."
            )
        if self._weighted:
            tonnes = self._catch.over(seen, Asked(catch.years))
            catch = Catch(catch.first_year, tonnes[..., None], (ALL_REGIONS,))
        series = {name: self._series_of(index, seen) for name, index in self._indices.items()}
        others = {name: each for name, each in series.items() if name != CPUE}
        fit = fit_production(
            self.spec, replace(observations, catch=catch, cpue=series.get(CPUE), indices=others)
        )
        for name, index in self._indices.items():
            recent = self._recent(index, working.last_data_year)
            fit.faults[np.isnan(series[name].over(recent)).all(1) & fit.converged] = (
                f"{index.words} has no value from {recent[0]} on. If that is expected, raise its "
                "allowed_gap."
            )
        return fit

    def _series_of(self, index: IndexInput, seen: Seen) -> Series:
        latest = self._recent(index, seen.working.last_data_year)[-1]
        observations = seen.observations
        if index.reference_from is None:
            return observations.require_index(str(index.series)).up_to(latest)
        years = range(min(index.first_year(observations), latest), latest + 1)
        return Series(years.start, index.over(observations, years, seen.working))
