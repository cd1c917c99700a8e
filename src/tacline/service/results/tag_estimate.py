"""A Brownie fit as a result."""

from typing import Any, Literal

import numpy as np

from tacline.core.arrays import Ints
from tacline.core.estimators.brownie.diagnostics import cautions, residuals
from tacline.core.estimators.brownie.fit import BrownieFit
from tacline.core.estimators.brownie.reporting import check_fleets
from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.estimators.brownie.uncertainty import uncertainty
from tacline.core.estimators.outliers import times, wild_counts
from tacline.core.spec import DataError, Output
from tacline.service.errors import at_field, invalid
from tacline.service.ingest.tables import Tables
from tacline.service.limits import MAX_JOB_MEMORY_BYTES
from tacline.service.results.outliers import Outlier, outlier_warnings, placed
from tacline.service.work.footprint import tag_fit_bytes
from tacline.service.work.inputs import Inputs
from tacline.service.work.kind import Payload, Result


class FittedRecapture(Output):
    release_year: int
    release_region: str
    recapture_year: int
    recapture_region: str
    observed: int
    expected: float
    residual: float
    """Pearson's, at the assumed overdispersion."""


class ReportingRate(Output):
    year: int
    """Of recapture."""
    region: str
    """Of recapture."""
    rate: float
    """The fleets' shares of tags reported, weighted by their catch in tonnes."""


class MixingLoss(Output):
    release_year: int
    """With `release_region`, the cohort."""
    release_region: str
    recaptured: int
    """Tags reported within `mixing_years`."""
    share_taken: float
    """Each of them over the tags released, and over the chance that a fish of its time at liberty
    was alive but for fishing, still tagged, and reported if caught; summed."""


class TagEstimate(Result):
    """Matrices are [year][region], and movement is [from][to]."""

    type: Literal["brownie"] = "brownie"
    estimator: Brownie
    converged: bool
    years: list[int]
    regions: list[str]
    harvest_rate: list[list[float]]
    harvest_rate_se: list[list[float]]
    harvest_rate_lower: list[list[float]]
    """The 95% interval, symmetric in the logit."""
    harvest_rate_upper: list[list[float]]
    movement: list[list[float]]
    movement_se: list[list[float]]
    mu: list[float]
    """Each region's mean logit harvest rate."""
    sigma: float
    on_bound: list[str]
    """The parameters that ended on a bound. For sigma's lower bound that is common and sound."""
    negative_log_likelihood: float
    dispersion: float | None
    """Pearson's statistic per degree of freedom; null if the table is too sparse."""
    same_season_recaptures: int
    """Taken out of their cohorts, and not fitted."""
    recaptures_past_max_liberty: int
    """Counted as never recaptured."""
    fitted: list[FittedRecapture]
    outliers: list[Outlier] = []
    """Recaptures that are far from the rest of their year and region. They are in the fit."""
    reporting_by_fleet: list[ReportingRate] = []
    """The rates that the fleets' catches gave. Empty unless `reporting_rate` is by fleet."""
    single_tagged: int = 0
    """Fish released with one tag."""
    recaptures_while_mixing: int = 0
    """Within `mixing_years` of their release, and not fitted."""
    mixing: list[MixingLoss] = []
    """What those recaptures took out of the cohorts that are fitted."""

    def summary(self) -> Payload:
        if not self.converged:
            return {"outcome": "The fit failed"}
        rates = self.harvest_rate[-1]
        ends = " to ".join(dict.fromkeys(f"{rate:.3g}" for rate in (min(rates), max(rates))))
        by_region = ", by region" * (len(rates) > 1)
        return {"outcome": f"Harvest rate of {ends} in {self.years[-1]}{by_region}"}


def check_reporting(estimator: Brownie, dataset_id: str, inputs: Inputs, field: str) -> None:
    if tags := inputs.observations(dataset_id).tags:
        with at_field(f"{field}.reporting_rate"):
            estimator.check_regions(tags.regions)
            check_fleets(estimator, inputs.observations(dataset_id).catch)
        if tag_fit_bytes(estimator, len(tags.years), len(tags.regions)) > MAX_JOB_MEMORY_BYTES:
            message = (
                f"A fit to {len(tags.regions)} regions over {len(tags.years)} years would need over "
                f"{MAX_JOB_MEMORY_BYTES // 10**6:,} MB of memory. Merge some regions."
            )
            raise invalid(message, field=f"{field}.spatial")


def tag_estimate(fit: BrownieFit, tables: Tables | None = None) -> TagEstimate:
    """Of the first replicate. With `tables`, outlying records get their rows."""
    if not fit.converged[0]:
        raise DataError(fit.failure(0))
    errors = uncertainty(fit)
    found = residuals(fit, errors.effective_parameters)
    cohorts, regions = fit.cohorts, fit.regions

    def fitted(cohort: int, site: int) -> dict[str, Any]:
        return {
            "release_year": fit.years[cohort // len(regions)] - 1 - fit.spec.mixing_years,
            "release_region": regions[cohort % len(regions)],
            "recapture_year": fit.years[site // len(regions)],
            "recapture_region": regions[site % len(regions)],
            "observed": int(cohorts.recaptured[0, cohort, site]),
            "expected": found.expected[0, cohort, site],
            "residual": found.pearson[0, cohort, site],
        }

    parameters = [
        *(f"mean harvest rate in {region}" for region in regions),
        "sigma",
        *(f"movement from {a} to {b}" for a in regions for b in regions if a != b),
    ]
    weight = cohorts.weight if cohorts.weight.ndim == 2 else cohorts.weight[0]
    possible = (cohorts.released[0, :, None] > 0) & (weight > 0) & cohorts.fished[0]
    dispersion = float(found.dispersion[0])
    cells = [FittedRecapture(**fitted(*cell)) for cell in np.argwhere(possible)]
    outliers = placed(_outliers(cells, np.nonzero(possible)[1], fit.spec.overdispersion), tables)
    return TagEstimate(
        estimator=fit.spec,
        converged=True,
        years=list(fit.years),
        regions=list(regions),
        harvest_rate=fit.harvest_rate[0].tolist(),
        harvest_rate_se=errors.harvest_rate_se[0].tolist(),
        harvest_rate_lower=errors.lower[0].tolist(),
        harvest_rate_upper=errors.upper[0].tolist(),
        movement=fit.movement[0].tolist(),
        movement_se=errors.movement_se[0].tolist(),
        mu=fit.mean_logit[0].tolist(),
        sigma=fit.sigma[0],
        on_bound=[parameters[index] for index in np.flatnonzero(fit.solution.on_bound[0])],
        negative_log_likelihood=fit.negative_log_likelihood[0],
        dispersion=None if np.isnan(dispersion) else dispersion,
        same_season_recaptures=int(cohorts.same_season[0]),
        recaptures_past_max_liberty=int(cohorts.past_liberty[0]),
        fitted=cells,
        outliers=outliers,
        reporting_by_fleet=_reporting(fit),
        single_tagged=0 if cohorts.single_tagged is None else int(cohorts.single_tagged[0]),
        recaptures_while_mixing=0 if cohorts.unmixed is None else int(cohorts.unmixed[0].sum()),
        mixing=_mixing(fit),
        warnings=[*cautions(fit, found), *outlier_warnings(outliers)],
    )


def _reporting(fit: BrownieFit) -> list[ReportingRate]:
    if not fit.spec.reports_by_fleet:
        return []
    rates, mixing = fit.cohorts.reporting[0], fit.spec.mixing_years
    fished = np.r_[
        np.ones((mixing, len(fit.regions))), fit.cohorts.fished[0].reshape(len(fit.years), -1)
    ]
    return [
        ReportingRate(year=fit.years.start - mixing + y, region=fit.regions[r], rate=rates[y, r])
        for y, r in np.argwhere(fished).tolist()
    ]


def _mixing(fit: BrownieFit) -> list[MixingLoss]:
    if fit.cohorts.unmixed is None or fit.cohorts.taken is None:
        return []
    recaptured, taken = (each[0].sum((0, 3)) for each in (fit.cohorts.unmixed, fit.cohorts.taken))
    return [
        MixingLoss(
            release_year=fit.years[year] - 1 - fit.spec.mixing_years,
            release_region=fit.regions[region],
            recaptured=int(recaptured[year, region]),
            share_taken=taken[year, region],
        )
        for year, region in np.argwhere(taken).tolist()
    ]


def _outliers(cells: list[FittedRecapture], site: Ints, dispersion: float) -> list[Outlier]:
    observed, expected = np.array([(cell.observed, cell.expected) for cell in cells]).T
    found = []
    for wild in wild_counts(observed, expected, site, dispersion):
        cell, total = cells[wild.at], observed[site == site[wild.at]].sum()
        values = cell.model_dump(exclude={"observed", "expected", "residual"})
        ratio = times(total / (total - cell.observed + wild.expected))
        reason = (
            f"the other cohorts suggest {wild.expected:,.1f} recaptures, so the harvest rate of "
            f"{cell.recapture_year} is roughly {ratio} what they imply"
        )
        values["recaptured"] = cell.observed
        found.append(Outlier(table="recaptures", row=None, values=values, reason=reason))
    return found
