"""A Brownie fit as a result."""

from typing import Any, Literal

import numpy as np

from tacline.core.estimators.brownie.diagnostics import cautions, residuals
from tacline.core.estimators.brownie.fit import BrownieFit
from tacline.core.estimators.brownie.reporting import check_fleets
from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.estimators.brownie.uncertainty import uncertainty
from tacline.core.estimators.outliers import times, wild_counts
from tacline.core.replicates.arrays import Ints
from tacline.core.specs.base import DataError, Output
from tacline.service.errors import at_field, invalid
from tacline.service.ingest.schema.rows import Tables
from tacline.service.limits import MAX_JOB_MEMORY_BYTES
from tacline.service.results.outliers import Outlier, outlier_warnings, placed
from tacline.service.work.footprint import tag_fit_bytes
from tacline.service.work.inputs import Inputs
from tacline.service.work.kind import Payload, Result


class FittedRecapture(Output):
    """One cell of the recapture table beside the fit."""

    release_year: int
    """The year in which the fish were released. Unit: year."""
    release_region: str
    """The region in which the fish were released."""
    recapture_year: int
    """The year in which the fish were recaptured. Unit: year."""
    recapture_region: str
    """The region in which the fish were recaptured."""
    observed: int
    """The recaptures that were reported. Unit: fish."""
    expected: float
    """The recaptures that the fit predicts. Unit: fish."""
    residual: float
    """Pearson's residual, at the assumed overdispersion. Unit: standard errors."""


class ReportingRate(Output):
    """The reporting rate that the fleets' catches gave for one year and region."""

    year: int
    """The year of recapture. Unit: year."""
    region: str
    """The region of recapture."""
    rate: float
    """The fleets' shares of tags reported, weighted by their catch in tonnes. Unit: share."""


class MixingLoss(Output):
    """What was taken out of one cohort of tags before it had mixed."""

    release_year: int
    """The cohort's year of release. Unit: year."""
    release_region: str
    """The cohort's region of release."""
    recaptured: int
    """The tagged fish reported within `mixing_years`. Unit: fish."""
    share_taken: float
    """The share of the cohort that those recaptures stand for, allowing for natural deaths, lost
    tags and tags not reported. Unit: share."""


class TagEstimate(Result):
    """A Brownie fit to tags. Matrices are [year][region], and movement is [from][to]."""

    type: Literal["brownie"] = "brownie"
    estimator: Brownie
    """The settings that were used."""
    converged: bool
    """Always true: a fit that does not converge fails its job."""
    years: list[int]
    """The years that have an estimated harvest rate. Unit: year."""
    regions: list[str]
    """The regions of the estimates. A fit that is not spatial has one."""
    harvest_rate: list[list[float]]
    """The estimated share of the tagged fish that were caught, as [year][region].
    Unit: share per year."""
    harvest_rate_se: list[list[float]]
    """The standard error of each harvest rate. Unit: share per year."""
    harvest_rate_lower: list[list[float]]
    """The lower end of each harvest rate's 95% interval, which is symmetric in the logit.
    Unit: share per year."""
    harvest_rate_upper: list[list[float]]
    """The upper end of each harvest rate's 95% interval. Unit: share per year."""
    movement: list[list[float]]
    """The share of a region's fish that are in each region a year later, as [from][to]. Rows sum to
    1. Unit: share per year."""
    movement_se: list[list[float]]
    """The standard error of each rate of movement. Unit: share per year."""
    mu: list[float]
    """Each region's mean harvest rate. Unit: logit scale."""
    sigma: float
    """The standard deviation of the yearly harvest rates about `mu`. Unit: logit scale."""
    on_bound: list[str]
    """The parameters that ended on a bound. For sigma's lower bound that is common and sound."""
    negative_log_likelihood: float
    """The negative log of the marginal likelihood, by Laplace's approximation. Unit: log-likelihood."""
    dispersion: float | None
    """Pearson's statistic per degree of freedom; null if the table is too sparse. Unit: none."""
    same_season_recaptures: int
    """The fish recaptured in their season of release. They are taken out of their cohorts, and not
    fitted. Unit: fish."""
    recaptures_past_max_liberty: int
    """The fish recaptured after `max_liberty`, which count as never recaptured. Unit: fish."""
    fitted: list[FittedRecapture]
    """The recaptures observed and predicted, by release and by year and region of recapture."""
    outliers: list[Outlier] = []
    """Recaptures that are far from the rest of their year and region. They are in the fit."""
    reporting_by_fleet: list[ReportingRate] = []
    """The reporting rates that the fleets' catches gave. Empty unless `reporting_rate` is by fleet."""
    single_tagged: int = 0
    """Fish released with one tag. Unit: fish."""
    recaptures_while_mixing: int = 0
    """The fish recaptured within `mixing_years` of their release, which are not fitted. Unit: fish."""
    mixing: list[MixingLoss] = []
    """What the recaptures within `mixing_years` took out of the cohorts that are fitted."""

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
    ).warn(
        *cautions(fit, found),
        *fit.spec.idle_changes(fit.years),
        *outlier_warnings(outliers),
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
