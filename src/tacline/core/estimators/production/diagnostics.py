"""How well a production model fits its first replicate, and what a reader should be told."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tacline.core.data.checks import listed
from tacline.core.estimators.production.fit import ProductionFit
from tacline.core.estimators.production.parameters import INDEX, PROCESS, SHAPE, K, R, log_msy
from tacline.core.estimators.production.start import start_cautions
from tacline.core.findings import on_estimates
from tacline.core.findings.warned import Warned
from tacline.core.replicates.arrays import Floats

_WIDE = 0.5  # a standard error of a logarithm
_LONG_RUNS = 0.6  # an autocorrelation at which the intervals are half as wide as they should be
_RIVAL_WITHIN, _RIVAL_DIFFERS = 2.0, 0.05  # in log-likelihood; in ln MSY or ln K


@dataclass(frozen=True)
class Predictions:
    """[index, year], but for q."""

    catchability: Floats  # [index]
    expected: Floats
    log_sd: Floats  # NaN in a gap
    residual: Floats  # ln(observed / expected) over `log_sd`; NaN in a gap


def predictions(fit: ProductionFit) -> Predictions:
    data, biomass = fit.data, fit.biomass.values[0]
    variance = fit.index_sigma[0, :, None] ** 2 + data.stated_variance[0]
    variance = np.where(data.seen[0], variance, np.nan)
    gap = np.log(data.index[0] / biomass)
    log_q = np.nansum(gap / variance, 1, keepdims=True) / np.nansum(1 / variance, 1, keepdims=True)
    spread = np.sqrt(variance)
    return Predictions(np.exp(log_q[:, 0]), np.exp(log_q) * biomass, spread, (gap - log_q) / spread)


def cautions(fit: ProductionFit, found: Predictions) -> list[Warned]:
    return [
        *start_cautions(fit),
        *_unused(fit),
        *_bounds(fit),
        *_precision(fit),
        *_conflicts(fit),
        *_rivals(fit),
        *_misfit(fit, found),
    ]


def _unused(fit: ProductionFit) -> Iterator[Warned]:
    series, years = fit.observations.series, fit.years
    for name in fit.data.names:
        own = series[name].years
        given, numbers = ~np.isnan(series[name].values[0]), np.array(own)
        for outside, reason in (
            (numbers < years.start, f"the catch starts in {years.start}"),
            (numbers >= years.stop, "the catch of the year before is not known"),
        ):
            if (left := given & outside).any():
                yield on_estimates.NOT_USED(
                    f"The index {name!r} is not used for {listed(own, left)}, as {reason}."
                )
    others = [name for name in series if name not in fit.data.names]
    if others and fit.spec.indices[0].series is None:
        have = ", ".join(map(repr, others))
        yield on_estimates.NOT_USED(
            f"Only {fit.data.names[0]!r} is fitted. To fit {have} too, name them in `indices`."
        )


def _bounds(fit: ProductionFit) -> Iterator[Warned]:
    for place in np.flatnonzero(fit.on_bound[0]):
        name, value = fit.parameters.names[place], np.exp(fit.theta[0, place]) - (place == SHAPE)
        low = fit.theta[0, place] <= fit.parameters.lower[0, place]
        words = "The bound and not the data set it, and the intervals take it as known."
        # An index with CVs has those for its error. Its sigma only adds to them.
        needs_no_more = (
            low and place >= INDEX and (fit.data.stated_variance[0, place - INDEX] > 0).any()
        )
        if needs_no_more:
            words = "Its stated CVs explain all of its scatter."
        elif low and place == PROCESS:
            words = (
                "That is common even where there is process error, and the intervals are then too "
                "narrow. Fix it, or give it a prior."
            )
        elif low and place >= INDEX and fit.spec.has_process_error:
            words = "The fit takes that index as exact. Fix its sigma, or give it a prior."
        yield on_estimates.ON_A_BOUND(
            f"The estimate of {name} is on its {'lower' if low else 'upper'} bound, {value:,.7g}. {words}"
        ).serious_if(not (needs_no_more or (low and place == PROCESS)))


def _precision(fit: ProductionFit) -> Iterator[Warned]:
    errors = {
        "MSY": fit.log_msy_se[0],
        f"The biomass of {fit.years[-1]}": fit.log_biomass_se[0, -1],
    }
    for name, error in errors.items():
        if error > _WIDE:
            yield on_estimates.UNDETERMINED(
                f"{name} is poorly determined: its 95% interval reaches {np.exp(1.96 * error):.1f} "
                "times the estimate."
            )
    path, rate = fit.log_depletion[0], fit.parameters.priors.get(R)
    informed = fit.spec.msy.informs or rate is None or rate.informs
    if not informed and (path - np.minimum.accumulate(path)).max() < 0.1:
        yield on_estimates.UNDETERMINED(
            "The fitted stock never recovers by as much as a tenth. Such a one-way trip hardly tells "
            "a large, slow stock from a small, fast one. Consider a prior on r."
        )


def _conflicts(fit: ProductionFit) -> Iterator[Warned]:
    parameters, theta, unit = fit.parameters, fit.theta[0], fit.parameters.log_unit[0]
    stated = [("MSY", parameters.msy, log_msy(fit.theta)[0] - unit)] + [
        (parameters.names[place], prior, theta[place] - unit * (place == K))
        for place, prior in parameters.priors.items()
    ]
    for name, prior, value in stated:
        far = prior.median and prior.sigma and abs(value - np.log(prior.median)) > 3 * prior.sigma
        if far or not (prior.soft_lower or 0) <= np.exp(value) <= (prior.soft_upper or np.inf):
            yield on_estimates.AGAINST_PRIOR(
                f"The estimate of {name} lies outside the bulk of its prior. Check the prior."
            )


def _rivals(fit: ProductionFit) -> Iterator[Warned]:
    ends, behind = fit.ends[0], fit.end_values[0] - fit.objective[0]
    sizes = np.array([log_msy(ends), ends[:, K]])
    apart = np.abs(sizes - np.log([fit.msy[:1], fit.carrying_capacity[:1]])).max(0)
    if (rivals := (apart > _RIVAL_DIFFERS) & (behind < _RIVAL_WITHIN)).any():
        at = np.where(rivals, behind, np.inf).argmin()
        msy, capacity = np.exp(sizes[:, at])
        yield on_estimates.UNDETERMINED(
            f"Another optimum fits nearly as well, {abs(behind[at]):.2f} behind in log-likelihood, with "
            f"MSY {msy:,.7g} t and K {capacity:,.7g} t. The intervals do not allow for it."
        )


def _misfit(fit: ProductionFit, found: Predictions) -> Iterator[Warned]:
    if (excess := fit.harvest_rate.values[0] > 1).any():
        yield on_estimates.IMPLAUSIBLE_RATE(
            f"The catch of {listed(fit.years, excess)} is more than the fitted biomass at the start "
            "of that year. Check the catch, and do not rely on the fit."
        ).but(level="unusable")
    for at, name in enumerate(fit.data.names):
        residual = found.residual[at][fit.data.seen[0, at]]
        count, squares = len(residual), (residual**2).sum()
        if squares / count > 1 + 4 * np.sqrt(2 / count):
            yield on_estimates.NARROW(
                f"The index {name!r} scatters {np.sqrt(squares / count):.1f} times as widely as its "
                "sigma and CVs allow, so the intervals are too narrow."
            )
        if (lagged := residual[1:] @ residual[:-1]) > 2 / np.sqrt(count) * squares + 1e-6:
            remedy = "" if fit.spec.has_process_error else " Try process error."
            yield on_estimates.NARROW(
                f"The residuals of {name!r} come in runs (autocorrelation {lagged / squares:.2f}), so "
                f"the intervals are too narrow.{remedy}"
            ).serious_if(lagged > _LONG_RUNS * squares)
