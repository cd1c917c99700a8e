"""Fit a Brownie model to every replicate of a set of observations."""

from dataclasses import dataclass

import numpy as np

from tacline.core.data.observations import Observations
from tacline.core.estimators.brownie.cohorts import Cohorts, arrange
from tacline.core.estimators.brownie.first_guess import starting_values
from tacline.core.estimators.brownie.laplace import SIGMA_BOUNDS, Laplace
from tacline.core.estimators.brownie.likelihood import movement_matrix
from tacline.core.estimators.brownie.pooled import PooledLikelihood
from tacline.core.estimators.brownie.spatial import SpatialLikelihood
from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.estimators.solver import Solution, Status, minimise_in_groups
from tacline.core.replicates.arrays import Bools, Floats, Ints, any_along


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
    with_data = any_along(likelihood.site_total, 1)
    laplace, start = starting_values(likelihood)
    count = len(start)
    everyone = np.arange(count)

    solution = minimise_in_groups(laplace, start, with_data, max(count, 1), *laplace.bounds())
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
