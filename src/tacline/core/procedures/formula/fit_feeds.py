"""The functions of a formula that read an estimator. Each is fitted once for a decision."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from tacline.core.data.observations import JUVENILE_AGE, Observations, Series
from tacline.core.estimators.brownie.fit import BrownieFit, fit_brownie
from tacline.core.estimators.kin.fit import fit_close_kin
from tacline.core.estimators.kin.index import KIN_TABLES
from tacline.core.findings import on_rules
from tacline.core.procedures.formula.feed import Asked, Feed, Seen
from tacline.core.procedures.formula.inputs import FormulaInputs
from tacline.core.procedures.signals.timing import Timing
from tacline.core.procedures.working import Estimate, Quantity
from tacline.core.replicates.arrays import Floats, any_along, divide
from tacline.core.specs.base import DataError


class FitFeed(Feed):
    yearly: ClassVar[dict[str, str]]  # its quantities, with their words
    single: ClassVar[dict[str, str]] = {}
    truths: ClassVar[dict[str, Quantity]]  # those that an MSE can hold against the truth

    def __init__(self, inputs: FormulaInputs, subject: str) -> None:
        self.spec, self.quantity = getattr(inputs, self.setting), subject
        if self.spec is None:
            raise ValueError(
                f"The rule needs the estimator's settings, as its field {self.setting}."
            )
        if subject not in (offered := self.yearly | self.single):
            raise ValueError(f"{self.setting} has no {subject!r}. Use {', '.join(offered)}.")
        timings: dict[Any, Timing] = inputs.timing
        self.timing = timings.get(self.setting, Timing())
        self.words, self.stem = offered[subject], f"{self.setting}_{subject}"
        self.form = "yearly" if subject in self.yearly else "single"

    def fit_seconds(self, years: int, regions: int) -> float:
        return self.spec.fit_seconds(years, regions)

    @abstractmethod
    def _fitted(self, observations: Observations, seen: Seen) -> Any:
        """It has `converged` and `failure`."""

    def fit(self, seen: Seen) -> Any:
        if self.setting not in seen.fits:
            last = seen.working.last_data_year - self.timing.lag
            seen.fits[self.setting] = self._fitted(seen.observations.up_to(last), seen)
            seen.working.fits.append(seen.fits[self.setting])
        return seen.fits[self.setting]

    def _series(self, seen: Seen) -> Series:
        return getattr(self.fit(seen), self.quantity)

    def first_year(self, seen: Seen) -> int:
        return self._series(seen).first_year

    def over(self, seen: Seen, asked: Asked) -> Floats:
        converged = self.fit(seen).converged[:, None]
        values = np.where(converged, self._series(seen).over(asked.years), np.nan)
        said = {(each.estimator, each.quantity) for each in seen.working.estimates}
        if (truth := self.truths.get(self.quantity)) and (self.setting, truth) not in said:
            output_at = getattr(self.spec, "output_at", None)
            found = Estimate(self.setting, truth, values.mean(1), asked.years, output_at=output_at)
            seen.working.estimates.append(found)
        return values

    def one(self, seen: Seen, asked: Asked) -> Floats:
        fit = self.fit(seen)
        return np.where(fit.converged, getattr(fit, self.quantity), np.nan)

    def cause(self, seen: Seen, replicate: int) -> str | None:
        fit = self.fit(seen)
        at = replicate % len(fit.converged)
        return None if fit.converged[at] else fit.failure(at)


class BrownieFeed(FitFeed):
    setting, subject_example = "brownie", "harvest_rate"
    yearly: ClassVar = {
        "harvest_rate": "the harvest rate from tags",
        "biomass": "the exploitable biomass from tags (t)",
    }
    truths: ClassVar = {"harvest_rate": "harvest_rate", "biomass": "exploitable_biomass"}

    def sources(self) -> tuple[str, ...]:
        needs_catch = self.spec.spatial or self.spec.reports_by_fleet or self.quantity == "biomass"
        return ("tags", "catch") if needs_catch else ("tags",)

    def tables(self) -> tuple[str, ...]:
        return ("recaptures", *self.sources()[1:])

    def _fitted(self, observations: Observations, seen: Seen) -> BrownieFit:
        return fit_brownie(self.spec, observations)

    def _series(self, seen: Seen) -> Series:
        """Regions' rates are weighted by their catch, and their biomasses are summed."""
        fit: BrownieFit = self.fit(seen)
        cohorts, rate = fit.cohorts, fit.harvest_rate
        at_liberty = (cohorts.released @ cohorts.weight > 0).reshape(rate.shape).any(2)
        blind = ~at_liberty & any_along(cohorts.fished.reshape(rate.shape), 2)
        if self.quantity == "harvest_rate" and len(fit.regions) == 1:
            found = rate[..., 0]
        elif self.quantity == "harvest_rate":
            catch = self._catch(fit, seen)
            found = divide((catch * rate).sum(2), catch.sum(2)) + 0 * catch.sum(2)
        else:
            returns = cohorts.recaptured.sum(1).reshape(rate.shape).sum(1, keepdims=True)
            found = divide(self._catch(fit, seen), rate * (returns > 0), np.nan).sum(2)
        return Series(fit.years.start, np.where(blind, np.nan, found))

    def _catch(self, fit: BrownieFit, seen: Seen) -> Floats:
        """[replicate, year, region of the fit]; NaN in a year with catch where there are no tags."""
        if (table := seen.observations.catch) is None:
            raise DataError("The rule needs a catch table.")
        if len(fit.regions) == 1:
            return table.over(fit.years).sum(2, keepdims=True)
        others = tuple(region for region in table.regions if region not in fit.regions)
        if (stray := (table.by_region(fit.years, others) > 0).any(2, keepdims=True)).any():
            seen.working.notes.append(
                on_rules.UNTAGGED_CATCH(f"There is catch but no tag data in {', '.join(others)}.")
            )
        return np.where(stray, np.nan, table.by_region(fit.years, fit.regions))


class CloseKinFeed(FitFeed):
    setting, subject_example = "close_kin", "output"
    yearly: ClassVar = {
        "output": "the reproductive output from kin",
        "mortality": "the adult mortality from kin",
    }
    truths: ClassVar = {"output": "reproductive_output"}

    def sources(self) -> tuple[str, ...]:
        return KIN_TABLES

    def latest(self, seen: Seen, last_data_year: int) -> int:
        """The model's own last year, which is projected from the newest cohort."""
        return self.fit(seen).output.years[-1] - (seen.working.last_data_year - last_data_year)

    def _fitted(self, observations: Observations, seen: Seen) -> Any:
        fit = fit_close_kin(self.spec, observations)
        due = seen.working.last_data_year - self.timing.lag - JUVENILE_AGE
        gap = self.timing.allowed_gap
        if (last := fit.model.last_cohort) < due:
            late = f"The newest cohort in the kin data is {last}, and {due} is due."
            if last < due - gap:
                raise DataError(f"{late} The rule needs at least {due - gap}.")
            seen.working.notes.append(on_rules.INPUT_GAP(late))
        return fit

    def _series(self, seen: Seen) -> Series:
        fit = self.fit(seen)
        return fit.output if self.quantity == "output" else fit.adult_mortality
