"""Fit a Brownie model to every replicate of a set of observations."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from tacline.core.arrays import Bools, Floats, Ints, any_along, divide
from tacline.core.estimators.brownie.cohorts import Cohorts, arrange
from tacline.core.estimators.brownie.laplace import SIGMA_BOUNDS, Laplace
from tacline.core.estimators.brownie.likelihood import Likelihood, movement_matrix
from tacline.core.estimators.brownie.pooled import PooledLikelihood
from tacline.core.estimators.brownie.spatial import SpatialLikelihood
from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.estimators.solver import Solution, Status, minimise_in_groups
from tacline.core.observations import Observations

# Replicates are fitted in groups whose matrices hold about this many numbers, to stay in cache.
_GROUP_CELLS = 60_000


@dataclass(frozen=True)
class BrownieFit:
    """Estimates for every replicate; they are NaN where `status` is not converged."""

    spec: Brownie
    cohorts: Cohorts
    status: Ints  # [replicate], of Status
    harvest_rate: Floats  # [replicate, year, region]
    movement: Floats  # [replicate, from, to]
    mean_logit: Floats  # [replicate, region]
    sigma: Floats  # [replicate]
    negative_log_likelihood: Floats  # [replicate]
    logit: Floats  # [replicate, site]
    solution: Solution
    laplace: Laplace

    @property
    def years(self) -> range:
        return self.cohorts.years

    @property
    def regions(self) -> tuple[str, ...]:
        return self.cohorts.regions

    @property
    def converged(self) -> Bools:
        return self.status == Status.CONVERGED

    def failure(self, replicate: int) -> str:
        status = Status(self.status[replicate])
        if status is Status.NO_DATA:
            return (
                f"The tag model cannot be fitted: no tag was recaptured in {self.years[0]} to "
                f"{self.years[-1]}, after its release season and within max_liberty."
            )
        return f"The tag model's fit failed: {status.explanation}."


def fit_brownie(spec: Brownie, observations: Observations) -> BrownieFit:
    """Maximise the Laplace approximation over μ, σ and Φ; h is taken at the effects' mode."""
    cohorts = arrange(spec, observations)
    kind = SpatialLikelihood if len(cohorts.regions) > 1 else PooledLikelihood
    likelihood = kind(cohorts, spec.overdispersion)
    laplace, start = _starting_values(likelihood)
    lower, upper = laplace.bounds()
    count, sites = cohorts.fished.shape
    everyone = np.arange(count)

    size = max(_GROUP_CELLS // sites**2, 1)
    with_data = any_along(likelihood.site_total, 1)
    solution = minimise_in_groups(laplace, start, with_data, size, lower, upper)
    solution.status[(likelihood.site_total * ~cohorts.fished).any(1)] = Status.NOT_FINITE

    point = np.where((solution.status == Status.CONVERGED)[:, None], solution.point, np.nan)
    mode = laplace.predicted_mode(everyone, point)
    mean, variance, log_odds = laplace.unpack(everyone, point)
    return BrownieFit(
        spec=spec,
        cohorts=cohorts,
        status=solution.status,
        harvest_rate=likelihood.harvest_rate(everyone, mode).reshape(count, likelihood.years, -1),
        movement=movement_matrix(log_odds, likelihood.regions),
        mean_logit=mean,
        sigma=np.clip(np.sqrt(variance), *SIGMA_BOUNDS),
        negative_log_likelihood=solution.value,
        logit=mode,
        solution=solution,
        laplace=laplace,
    )


def _starting_values(model: Likelihood) -> tuple[Laplace, Floats]:
    """Recaptures over tags at risk, shrunk to each region's mean as in a gamma-Poisson model."""
    count, years, regions = len(model.released), model.years, model.regions
    shape = (count, years, regions)
    next_year = np.einsum("btrts->brs", model.recaptured.reshape(*shape, years, regions))
    odds = (next_year + 0.25) / (np.einsum("brr->br", next_year)[..., None] + 5)
    log_odds = np.clip(np.log(odds), -6, 0)[:, ~np.eye(regions, dtype=bool)]

    caught, fished = model.site_total.reshape(shape), model.fished.reshape(shape)
    rate = np.zeros(shape)
    for _ in range(3):
        reach = model.reach((rate * fished).reshape(count, -1), log_odds)
        at_risk = (model.released[:, None, :] @ (reach * model.weight)).reshape(shape) * fished
        mean = np.clip((caught.sum(1) + 0.1) / (at_risk.sum(1) + 2), 1e-6, 0.6)[:, None, :]
        expected = mean * at_risk
        excess = ((caught - expected) ** 2 - caught).sum((1, 2)) + regions * expected.mean((1, 2))
        variance = np.clip(divide(excess, (expected**2).sum((1, 2))), 2e-3, 2)
        prior_count = 1 / variance[:, None, None]
        rate = np.minimum(mean * (caught + prior_count) / (expected + prior_count), 0.7)

    start = logit(rate)
    laplace = Laplace(model, 1 / (1 + caught.mean((1, 2))), start.reshape(count, -1))
    return laplace, laplace.pack(start.mean(1), variance, log_odds)
