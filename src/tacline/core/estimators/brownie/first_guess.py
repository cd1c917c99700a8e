"""Where a Brownie fit starts: so near its optimum that two exact evaluations usually end it.

The start comes from the data alone, so advice and a simulation take the same path.
"""

import numpy as np
from scipy.special import logit

from tacline.core.estimators.brownie.laplace import Laplace
from tacline.core.estimators.brownie.likelihood import Likelihood
from tacline.core.estimators.solver import newton_step
from tacline.core.replicates.arrays import Floats, divide, row_dot

# With fewer recaptures a site there can be several optima, and the sketch may favour another.
_LEAST_RECAPTURES = 10
_MOST_SKETCHES = 8
# After a step with a smaller decrement, what is left is mostly the sketch's own error.
_SETTLED = 0.01


def starting_values(model: Likelihood) -> tuple[Laplace, Floats]:
    """Newton steps on the sketch. A replicate that they do not settle starts from its moments."""
    laplace, start, first_mode = _by_moments(model)
    rows = np.flatnonzero(model.site_total.mean(1) >= _LEAST_RECAPTURES)
    lower, upper = laplace.bounds()
    point, mode = np.clip(start, lower, upper)[rows], first_mode[rows]
    for _ in range(_MOST_SKETCHES):
        if not rows.size:
            break
        with np.errstate(all="ignore"):
            found = laplace.sketch(rows, point, mode)
            usable = np.isfinite(found.gradient.sum(1) + found.curvature.sum((1, 2)))
        rows, point, gradient = rows[usable], point[usable], found.gradient[usable]
        low, high = lower[rows], upper[rows]
        held = np.where(gradient > 0, point <= low, point >= high)
        step = newton_step(gradient, found.curvature[usable], held, max_step=2.0)
        moved = np.clip(point + step, low, high)
        shift = (found.mode_slope[usable] @ (moved - point)[..., None])[..., 0]
        mode = found.mode[usable] + shift
        settled = (-row_dot(gradient, step) < _SETTLED) & (found.distance[usable] < _SETTLED)
        start[rows[settled]], first_mode[rows[settled]] = moved[settled], mode[settled]
        rows, point, mode = rows[~settled], moved[~settled], mode[~settled]
    return Laplace(model, laplace.noise, first_mode), start


def _by_moments(model: Likelihood) -> tuple[Laplace, Floats, Floats]:
    """Recaptures over tags at risk, shrunk to each region's mean as in a gamma-Poisson model."""
    count, years, regions = len(model.released), model.years, model.regions
    shape = (count, years, regions)
    next_year = np.einsum("btrts->brs", model.recaptured.reshape(*shape, years, regions))
    odds = (next_year + 0.25) / (np.einsum("brr->br", next_year)[..., None] + 5)
    log_odds = np.clip(np.log(odds), -6, 0)[:, ~np.eye(regions, dtype=bool)]

    caught, fished = model.site_total.reshape(shape), model.fished.reshape(shape)
    rate = np.zeros(shape)
    total = np.einsum("btr->br", caught)
    for _ in range(3):
        at_risk = model.at_risk((rate * fished).reshape(count, -1), log_odds).reshape(shape)
        at_risk *= fished
        mean = np.clip((total + 0.1) / (np.einsum("btr->br", at_risk) + 2), 1e-6, 0.6)[:, None, :]
        expected = mean * at_risk
        excess = np.einsum("btr->b", (caught - expected) ** 2 - caught + expected / years)
        variance = np.clip(divide(excess, np.einsum("btr,btr->b", expected, expected)), 2e-3, 2)
        prior_count = 1 / variance[:, None, None]
        rate = np.minimum(mean * (caught + prior_count) / (expected + prior_count), 0.7)

    logits = logit(rate)
    mode = logits.reshape(count, -1)
    laplace = Laplace(model, 1 / (1 + caught.mean((1, 2))), mode)
    return laplace, laplace.pack(logits.mean(1), variance, log_odds), mode
