"""Standard errors of a Brownie fit, including the uncertainty of μ, σ and Φ."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtri

from tacline.core.estimators.brownie.fit import BrownieFit
from tacline.core.replicates.arrays import Floats, diagonal, row_dot, transposed

_DIFFERENCE = 1e-4
# A direction that the data do not inform gets a standard deviation wider than its bounds.
_LEAST_CURVATURE = 1e-3


@dataclass(frozen=True)
class Uncertainty:
    """NaN for a replicate whose fit failed."""

    harvest_rate_se: Floats  # [replicate, year, region]
    lower: Floats  # [replicate, year, region]: a 95% interval, symmetric in the logit
    upper: Floats
    movement_se: Floats  # [replicate, from, to]
    effective_parameters: Floats  # [replicate]


def uncertainty(fit: BrownieFit) -> Uncertainty:
    """The generalised delta method of Kass and Steffey (1989), which TMB's `sdreport` uses."""
    count, years, regions = fit.harvest_rate.shape
    rows = np.flatnonzero(fit.converged)
    logit_se = np.full((count, years * regions), np.nan)
    movement_se = np.full(fit.movement.shape, np.nan)
    effective = np.full(count, np.nan)
    if rows.size:
        point = fit.solution.point[rows]
        with np.errstate(all="ignore"):
            centre = fit.laplace.evaluate(rows, point, near=1e-6)
            covariance = _covariance(fit)
        slope = centre.mode_slope
        logit_se[rows] = np.sqrt(centre.mode_variance + row_dot(slope @ covariance, slope))
        movement_se[rows] = _movement_se(
            fit.movement[rows], covariance[:, regions + 1 :, regions + 1 :]
        )
        # Each year effect counts as a parameter to the extent that the data shrink its variance.
        effect_slope = slope[..., :regions] - np.tile(np.eye(regions), (years, 1))
        effect_variance = centre.mode_variance + row_dot(
            effect_slope @ covariance[:, :regions, :regions], effect_slope
        )
        free_effects = np.maximum(1 - effect_variance / fit.sigma[rows, None] ** 2, 0).sum(1)
        effective[rows] = free_effects + regions**2

    shape, rate = fit.harvest_rate.shape, fit.harvest_rate
    margin = ndtri(0.975) * logit_se
    return Uncertainty(
        harvest_rate_se=rate * (1 - rate) * logit_se.reshape(shape),
        lower=(expit(fit.logit - margin) * fit.cohorts.fished).reshape(shape),
        upper=(expit(fit.logit + margin) * fit.cohorts.fished).reshape(shape),
        movement_se=movement_se,
        effective_parameters=effective,
    )


def _covariance(fit: BrownieFit) -> Floats:
    """The inverse Hessian of the parameters, from central differences of the exact gradient."""
    rows = np.flatnonzero(fit.converged)
    point, regions = fit.solution.point[rows], len(fit.regions)
    # A mean on its bound is unknown, not exact, so only σ and movement are held there.
    held = fit.solution.on_bound[rows] & (np.arange(point.shape[1]) >= regions)
    columns = []
    for shift in _DIFFERENCE * np.eye(point.shape[1]):
        above, below = (fit.laplace.evaluate(rows, point + s, near=1e-6) for s in (shift, -shift))
        columns.append((above.gradient - below.gradient) / (2 * _DIFFERENCE))
    hessian = np.stack(columns, axis=1)
    free = ~(held[:, :, None] | held[:, None, :])
    hessian = np.where(free, (hessian + transposed(hessian)) / 2, 0)
    diagonal(hessian)[held] = 1
    strength, axes = np.linalg.eigh(hessian)
    return free * (axes / np.maximum(strength, _LEAST_CURVATURE)[:, None, :] @ transposed(axes))


def _movement_se(movement: Floats, covariance: Floats) -> Floats:
    identity = np.eye(movement.shape[1])
    origin, target = np.nonzero(identity == 0)
    slope = (  # [replicate, from, to, move]
        identity[:, None, origin]
        * movement[..., None]
        * (identity[:, target] - movement[:, None, None, origin, target])
    )
    return np.sqrt(np.maximum(row_dot(slope @ covariance[:, None], slope), 0))
