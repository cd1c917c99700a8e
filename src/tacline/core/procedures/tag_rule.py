"""What the rules on tag-based harvest rates share (Hillary and Bessell-Browne 2024, 2.3)."""

from itertools import product
from typing import Annotated

import numpy as np
from pydantic import Field

from tacline.core.data.observations import Observations
from tacline.core.estimators.brownie.fit import BrownieFit, fit_brownie
from tacline.core.estimators.brownie.reporting import fleet_parts
from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.procedures.rule import Rule
from tacline.core.procedures.working import Estimate, Working, window
from tacline.core.replicates.arrays import Floats, any_along, divide
from tacline.core.specs.base import DataError


class TagRule(Rule):
    target: Annotated[float, Field(gt=0, lt=1)]
    """The target harvest rate, on the estimator's scale. Unit: share per year."""
    window: Annotated[int, Field(ge=1, le=30)] = 4
    """How many of the latest yearly estimates are averaged. Unit: years."""
    response: Annotated[float, Field(gt=0, le=10)] = 1.0
    """The exponent on the ratio of target to estimate. Unit: none."""
    estimator: Brownie
    """The tag model that estimates the harvest rates."""

    def sources(self) -> tuple[str, ...]:
        by_catch = self.estimator.spatial or self.estimator.reports_by_fleet
        return ("tags", "catch") if by_catch else ("tags",)

    def needs(self, last_data_year: int) -> dict[str, int]:
        tables = ["recaptures", *(["catch"] if "catch" in self.sources() else [])]
        return dict.fromkeys(tables, last_data_year)

    def fit_seconds(self, years: int, regions: int) -> float:
        return self.estimator.fit_seconds(years, regions)

    def years(self, working: Working) -> range:
        return window(working.last_data_year, self.window)

    def fit(self, observations: Observations, working: Working) -> BrownieFit:
        """Fit the tags, once they are known to cover the window."""
        tags, mixing = observations.require_tags(), self.estimator.mixing_years
        years, covered = self.years(working), range(tags.first_year + 1 + mixing, tags.years.stop)
        need = f"A TAC for {working.tac_year} needs harvest rates for {years[0]} to {years[-1]}"
        if years[0] < covered.start:
            raise DataError(
                f"{need}, but there is none for {years[0]}: the first tags were released in "
                f"{tags.first_year}{f', and mixing_years is {mixing}' * bool(mixing)}."
            )
        if years.stop > covered.stop:
            raise DataError(
                f"{need}, but the recaptures stop in {covered.stop - 1}, so "
                f"{max(covered.stop, years[0])} is missing. A year without returns needs a row "
                "with a zero."
            )
        fit = fit_brownie(self.estimator, observations)
        working.fits.append(fit)
        working.fail(~fit.converged, fit.failure)
        cohorts, shape = fit.cohorts, fit.harvest_rate.shape
        at_liberty = (cohorts.at_risk() > 0).reshape(shape).any(2)
        blind = ~at_liberty & any_along(cohorts.fished.reshape(shape), 2)
        for year in years:
            cause = f"{need}, but no tag was at liberty in {year} within max_liberty."
            working.fail(blind[:, year - covered.start], cause)
        if self.estimator.reports_by_fleet:
            self._record_reporting(observations, fit, working)
        return fit

    def _record_reporting(
        self, observations: Observations, fit: BrownieFit, working: Working
    ) -> None:
        """The rates that the fit was given for the window's years."""
        for (at, year), (place, region) in product(
            enumerate(self.years(working)), enumerate(fit.regions)
        ):
            parts = fleet_parts(self.estimator, observations.catch, year, region, fit.regions)
            numbers = range(1, len(parts) + 1)
            key = ", ".join(f"{n} is {name}" for n, name in zip(numbers, parts, strict=True))
            given: dict[str, Floats | float] = {}
            for n, (tonnes, rate) in zip(numbers, parts.values(), strict=True):
                given |= {f"catch_{n}": tonnes, f"rate_{n}": rate}
            if parts:
                reported = " + ".join(f"catch_{n} * rate_{n}" for n in numbers)
                total = " + ".join(f"catch_{n}" for n in numbers)
                where = f" in {region}" * (len(fit.regions) > 1)
                working.add(
                    f"reporting_{year}" + f"_{place + 1}" * bool(where),
                    f"The reporting rate of {year}{where}: the fleets', weighted by catch ({key})",
                    fit.cohorts.reporting[:, at - self.window, place],
                    f"({reported}) / ({total})",
                    **given,
                )

    def catch(self, observations: Observations, fit: BrownieFit, working: Working) -> Floats:
        """[replicate, window year, region], on the regions of the fit."""
        years, table = self.years(working), observations.catch
        if table is None:
            raise DataError("The rule needs a catch table.")
        needed = fit.regions if len(fit.regions) > 1 else table.regions
        catch = table.by_region(years, needed)
        if not needed:
            raise DataError(f"The rule needs the catch of {years[0]}, which is missing.")
        for year, region in np.argwhere(np.isnan(catch).any(0)):
            raise DataError(
                f"The rule needs the catch of {years[year]} in region {needed[region]!r}, which is "
                "missing. If nothing was caught, add a row with a zero."
            )
        others = tuple(region for region in table.regions if region not in needed)
        for year, region in np.argwhere((table.by_region(years, others) > 0).any(0)):
            working.fail(
                table.by_region(years, others)[:, year, region] > 0,
                f"Region {others[region]!r} has catch in {years[year]} but no tag data, so it has "
                "no harvest rate. Check its spelling, or use a non-spatial estimator.",
            )
        return catch if len(fit.regions) > 1 else catch.sum(2, keepdims=True)

    def mean_harvest_rate(
        self, observations: Observations, fit: BrownieFit, working: Working
    ) -> Floats:
        """The window's mean. The paper prints a sum, but describes and uses a mean."""
        years, rate = self.years(working), fit.harvest_rate[:, -self.window :]
        if len(fit.regions) == 1:
            for index, year in enumerate(years):
                working.add(
                    f"harvest_rate_{year}", f"Estimated harvest rate in {year}", rate[:, index, 0]
                )
        else:
            catch = self.catch(observations, fit, working)
            share = divide(catch, catch.sum(2, keepdims=True))
            numbers = range(1, len(fit.regions) + 1)
            key = ", ".join(f"{n} is {name}" for n, name in zip(numbers, fit.regions, strict=True))
            for index, year in enumerate(years):
                working.add(
                    f"harvest_rate_{year}",
                    f"Estimated harvest rates in {year}, weighted by catch share ({key})",
                    (share[:, index] * rate[:, index]).sum(1),
                    " + ".join(f"share_{n} * rate_{n}" for n in numbers),
                    **{f"share_{n}": share[:, index, n - 1] for n in numbers},
                    **{f"rate_{n}": rate[:, index, n - 1] for n in numbers},
                )
        mean = working.mean(
            "mean_harvest_rate",
            f"Mean harvest rate over {years[0]} to {years[-1]}",
            [f"harvest_rate_{year}" for year in years],
        )
        working.estimates.append(Estimate("brownie", "harvest_rate", mean, years))
        working.fail(
            mean == 0,
            f"Nothing was caught in {years[0]} to {years[-1]}, so there is no harvest rate to "
            "compare with the target.",
        )
        return mean

    def respond(self, target: Floats | float, mean: Floats, working: Working) -> Floats:
        return working.add(
            "rule_multiplier",
            "The rule's factor on the TAC: the target over the mean harvest rate",
            divide(np.asarray(target), mean, np.nan) ** self.response,
            "(target / mean_harvest_rate) ^ response",
            target=target,
            response=self.response,
        )
