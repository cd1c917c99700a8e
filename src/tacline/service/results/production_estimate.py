"""A production model's fit as a result."""

from typing import Literal, Self

import numpy as np
from scipy.special import stdtrit

from tacline.core.data.checks import wild_years
from tacline.core.data.observations import CPUE
from tacline.core.estimators.production.diagnostics import Predictions, cautions, predictions
from tacline.core.estimators.production.fit import ProductionFit
from tacline.core.estimators.production.parameters import SHAPE, K, R, log_msy_gradient
from tacline.core.estimators.production.spec import Production
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import DataError, Output
from tacline.service.ingest.schema.rows import Tables
from tacline.service.results.outliers import Outlier, outlier_warnings, placed
from tacline.service.work.kind import Payload, Result

_Z = 1.959964
_FALSE_ALARMS = 0.002  # the chance that a sound index has a value named as outlying


class ProductionInterval(Output):
    """An estimate with its 95% interval, which is symmetric in the logarithm; for the shape p, in
    that of 1 + p."""

    estimate: float
    """The estimate at the best fit. Unit: the quantity's."""
    se: float
    """The standard error, by the delta method; 0 for what is fixed or on a bound.
    Unit: the quantity's."""
    lower: float
    """The lower end of the 95% interval. Unit: the quantity's."""
    upper: float
    """The upper end of the 95% interval. Unit: the quantity's."""

    @classmethod
    def of(cls, value: float, log_se: float, shift: float = 0) -> Self:
        lower, upper = _ends(np.array(value), np.array(log_se)) + shift
        return cls(estimate=value + shift, se=value * log_se, lower=lower, upper=upper)


class FittedIndex(Output):
    """One index beside a production model's fit. Its lists follow the result's `years`."""

    series: str
    """The index's name."""
    catchability: float
    """The index over the biomass in tonnes. Unit: index per tonne or fish."""
    sigma: float
    """The standard deviation of the index about the fit, apart from any stated CVs. Unit: log scale."""
    observed: list[float | None]
    """The index in the data; null in a gap. Unit: the index's."""
    expected: list[float]
    """The index that the fit predicts: catchability times biomass. Unit: the index's."""
    log_sd: list[float | None]
    """The standard deviation that the fit gives each value; null in a gap. Unit: log scale."""
    residual: list[float | None]
    """ln(observed / expected), over `log_sd`; null in a gap. Unit: standard errors."""


class ProductionEstimate(Result):
    """A production model's fit. Lists are by year. Biomass is at the start of the year, before its
    catch."""

    type: Literal["production"] = "production"
    estimator: Production
    """The settings that were used."""
    converged: bool
    """Always true: a fit that does not converge fails its job."""
    msy: float
    """The maximum sustainable yield (MSY), for a stock without process error. Unit: tonnes per year."""
    carrying_capacity: float
    """The unfished biomass, K. Unit: tonnes."""
    r: float
    """The intrinsic rate of growth, in (r / p) B (1 − (B / K)^p). Unit: per year."""
    shape: float
    """The shape p of the production curve: 1 for Schaefer's model and 0 for Fox's. Unit: none."""
    bmsy: float
    """The biomass that gives MSY. Unit: tonnes."""
    harvest_rate_at_msy: float
    """The harvest rate that gives MSY: `msy` over `bmsy`. Unit: share per year."""
    process_sigma: float
    """The standard deviation of biomass about each year's prediction; 0 without process error.
    Unit: log scale."""
    intervals: dict[str, ProductionInterval]
    """The 95% intervals of `msy`, `carrying_capacity`, `r`, `bmsy`, `harvest_rate_at_msy` and every
    other parameter that was estimated. Unit: the quantity's."""
    years: list[int]
    """The years of the catch, and the next one too if an index has a value for it. Unit: year."""
    catch: list[float | None]
    """The catch of all regions and fleets; null in a last year that has only an index. Unit: tonnes."""
    biomass: list[float]
    """The biomass at the start of each year. Unit: tonnes."""
    biomass_se: list[float]
    """The standard error of biomass, with the uncertainty of the parameters. Unit: tonnes."""
    biomass_lower: list[float]
    """The lower end of the 95% interval of biomass, which is symmetric in the logarithm.
    Unit: tonnes."""
    biomass_upper: list[float]
    """The upper end of the 95% interval of biomass. Unit: tonnes."""
    depletion: list[float]
    """Biomass over K, at the start of each year. Unit: share of unfished."""
    depletion_lower: list[float]
    """The lower end of the 95% interval of depletion. Unit: share of unfished."""
    depletion_upper: list[float]
    """The upper end of the 95% interval of depletion. Unit: share of unfished."""
    harvest_rate: list[float | None]
    """Each year's catch over its biomass. Unit: share per year."""
    indices: list[FittedIndex]
    """Each index beside its prediction."""
    on_bound: list[str]
    """The parameters that ended on a bound."""
    objective: float
    """The negative log of likelihood times priors, less constants. It is not comparable between
    fits with and without process error, or with different priors. Unit: log-likelihood."""
    outliers: list[Outlier] = []
    """Index values that are far from the fit. They are in it."""

    def summary(self) -> Payload:
        stock = f"Biomass at {self.depletion[-1]:.0%} of capacity in {self.years[-1]}"
        return {
            "outcome": f"{stock}; MSY of {self.msy:,.1f} t" if self.converged else "The fit failed"
        }


def production_estimate(fit: ProductionFit, tables: Tables | None = None) -> ProductionEstimate:
    """Of the first replicate. With `tables`, outlying records get their rows."""
    if not fit.converged[0]:
        raise DataError(fit.failure(0))
    found, data = predictions(fit), fit.data
    biomass, depletion = fit.biomass.values[0], fit.depletion.values[0]
    biomass_ends = _ends(biomass, fit.log_biomass_se[0])
    depletion_ends = _ends(depletion, fit.log_depletion_se[0])
    outliers = placed(_outliers(fit, found, tables or {}), tables)
    # The dataset's own check has named the wildest.
    series = fit.observations.series.items()
    named = {(name, y) for name, each in series for y in wild_years(each.years, each.values[0])}
    new = [o for o in outliers if (o.values.get("series", CPUE), o.values["year"]) not in named]
    return ProductionEstimate(
        estimator=fit.spec,
        converged=True,
        msy=fit.msy[0],
        carrying_capacity=fit.carrying_capacity[0],
        r=fit.r[0],
        shape=fit.shape[0],
        bmsy=fit.bmsy[0],
        harvest_rate_at_msy=fit.harvest_rate_at_msy[0],
        process_sigma=fit.process_sigma[0],
        intervals=_intervals(fit),
        years=list(fit.years),
        catch=_optional(data.catch[0]),
        biomass=biomass.tolist(),
        biomass_se=fit.biomass_se.values[0].tolist(),
        biomass_lower=biomass_ends[0].tolist(),
        biomass_upper=biomass_ends[1].tolist(),
        depletion=depletion.tolist(),
        depletion_lower=depletion_ends[0].tolist(),
        depletion_upper=depletion_ends[1].tolist(),
        harvest_rate=_optional(fit.harvest_rate.values[0]),
        indices=[
            FittedIndex(
                series=name,
                catchability=found.catchability[at],
                sigma=fit.index_sigma[0, at],
                observed=_optional(data.index[0, at]),
                expected=found.expected[at].tolist(),
                log_sd=_optional(found.log_sd[at]),
                residual=_optional(found.residual[at]),
            )
            for at, name in enumerate(data.names)
        ],
        on_bound=[fit.parameters.names[place] for place in np.flatnonzero(fit.on_bound[0])],
        objective=fit.objective[0],
        outliers=outliers,
    ).warn(*cautions(fit, found), *outlier_warnings(new))


def _intervals(fit: ProductionFit) -> dict[str, ProductionInterval]:
    unit, msy = np.eye(fit.theta.shape[1]), log_msy_gradient(fit.theta)[0]
    rate = unit[R] - unit[SHAPE]
    quantities = {
        "msy": (fit.msy, msy),
        "carrying_capacity": (fit.carrying_capacity, unit[K]),
        "r": (fit.r, unit[R]),
        "bmsy": (fit.bmsy, msy - rate),
        "harvest_rate_at_msy": (fit.harvest_rate_at_msy, rate),
    }
    for place in fit.parameters.free:
        if place not in (R, K):
            name = fit.parameters.names[place]
            key = name if name.startswith("sigma of") else name.replace(" ", "_")
            quantities[key] = np.exp(fit.theta[:, place]), unit[place]
    return {
        name: ProductionInterval.of(value[0], fit.log_se(along[None])[0], -(name == "shape"))
        for name, (value, along) in quantities.items()
    }


def _ends(values: Floats, log_se: Floats) -> Floats:
    reach = np.minimum(_Z * log_se, 100)  # so that an unknown quantity still has finite ends
    return values * np.exp([-reach, reach])


def _optional(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else float(value) for value in values]


def _outliers(fit: ProductionFit, found: Predictions, tables: Tables) -> list[Outlier]:
    """Each residual is judged by the spread of the others, which it cannot inflate."""
    outliers = []
    for at, name in enumerate(fit.data.names):
        residual, count = found.residual[at], int(fit.data.seen[0, at].sum())
        if count < 8:
            continue
        others = np.sqrt(np.maximum(np.nansum(residual**2) - residual**2, 0) / (count - 4))
        far = np.abs(residual) > stdtrit(count - 4, 1 - _FALSE_ALARMS / 2 / count) * others
        ratios = fit.data.index[0, at] / found.expected[at]
        table = "cpue" if name == CPUE and ("cpue" in tables or not tables) else "indices"
        for year in np.flatnonzero(far & (np.abs(np.log(ratios)) > np.log(1.5))):
            values = {"series": name, "year": fit.years[year], "index": fit.data.index[0, at, year]}
            reason = f"it is {ratios[year]:.3g} times the fitted index"
            outliers.append(Outlier(table=table, row=None, values=values, reason=reason))
    return outliers
