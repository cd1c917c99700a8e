"""Fit the close-kin model to every replicate of a set of observations."""

from dataclasses import dataclass

import numpy as np

from tacline.core.data.observations import Observations, Series
from tacline.core.estimators.kin.first_guess import near_optimum
from tacline.core.estimators.kin.likelihood import KinLikelihood
from tacline.core.estimators.kin.spec import CloseKin
from tacline.core.estimators.solver import Objective, Solution, Status, minimise_in_groups
from tacline.core.replicates.arrays import Bools, Floats, Ints, diagonal, row_dot

# Replicates are fitted in groups whose derivatives hold about this many numbers, to stay in cache.
_GROUP_CELLS = 300_000
# Up to about this share of a variance from the priors, a 95% interval still holds the truth 85% of
# the time when the stock is at the edge of the priors' own 95% range.
MOST_FROM_PRIORS = 1 / 3


@dataclass(frozen=True)
class KinErrors:
    """Standard errors [replicate, year], by the delta method."""

    log_output: Floats
    log_recruits: Floats
    mortality: Floats
    prior_share: Floats  # of the variance of `log_output`; the rest is the sampling of pairs


@dataclass(frozen=True)
class CloseKinFit:
    """Estimates for every replicate; they are NaN where `status` is not converged."""

    spec: CloseKin
    model: KinLikelihood
    status: Ints  # [replicate], of Status
    point: Floats  # [replicate, parameter]
    objective: Floats  # [replicate]
    output: Series  # TRO, in units of φ
    recruits: Floats  # [replicate, year], at the first adult age
    mortality: Floats  # [replicate, year]

    @property
    def converged(self) -> Bools:
        return self.status == Status.CONVERGED

    @property
    def adult_mortality(self) -> Series:
        """Z by year, per year, of the adults up to `senescence_age`."""
        return Series(self.output.first_year, self.mortality)

    @property
    def last_mortality_year(self) -> int:
        """The last whose deaths bear on any pair. Later years only repeat its estimate."""
        return self.model.last_cohort - 1

    def failure(self, replicate: int) -> str:
        if (status := Status(self.status[replicate])) is Status.NO_DATA:
            return "The close-kin model cannot be fitted: no usable pair of kin has been found."
        return f"The close-kin model's fit failed: {status.explanation}."

    def errors(self) -> KinErrors:
        """Of a fit in which every replicate converged."""
        model, years = self.model, len(self.output.years)
        covariance = np.linalg.inv(model(np.arange(len(self.point)), self.point).curvature)
        by_output, variance = model.chances(self.point).by_output, diagonal(covariance)
        yearly, spread = slice(1, 1 + years), by_output @ covariance
        of_output = row_dot(spread, by_output)
        return KinErrors(
            log_output=np.sqrt(of_output),
            log_recruits=np.sqrt(
                variance[:, :1] + variance[:, yearly] + 2 * covariance[:, 0, yearly]
            ),
            mortality=model.population.mortality(self.point)[1]
            * np.sqrt(variance[:, model.population.logits]),
            prior_share=row_dot(spread @ model.precision, spread) / of_output,
        )

    def uninformed(self, errors: KinErrors) -> Bools:
        """[replicate, year]: where output is projected, or leans too much on the priors."""
        projected = np.array(self.output.years) > self.model.last_cohort
        return projected | (errors.prior_share > MOST_FROM_PRIORS)


def fit_close_kin(spec: CloseKin, observations: Observations) -> CloseKinFit:
    model = KinLikelihood(spec, observations)
    with_data, population = model.total_pairs() > 0, model.population
    start = np.zeros((len(with_data), len(model.prior_mean)))
    start[with_data] = model.start(np.flatnonzero(with_data))
    size = max(_GROUP_CELLS // model.cells, 1)
    found = minimise_in_groups(model, near_optimum(model, start, with_data), with_data, size)
    # Where pairs are not rare, the Poisson optimum can be a worse start than the prior mean.
    _again(found, with_data & (found.status != Status.CONVERGED), model, start, size)
    if not spec.has_papers_form:  # whose every outcome is part of the procedures tested with it
        # Under wide priors the expected information can be half of the true curvature, and steps
        # then bounce across the optimum. The few fits that do so go on with the true curvature.
        _again(found, found.status == Status.ITERATION_LIMIT, model.with_hessian, found.point, size)
    point = np.where((found.status == Status.CONVERGED)[:, None], found.point, np.nan)
    no_rows = np.zeros(0, dtype=np.int64)
    log_output, _ = population.logs(point, population.sums(no_rows, no_rows))
    deviations = point[:, 1 : 1 + len(model.years)] - spec.recruitment_sigma**2 / 2
    return CloseKinFit(
        spec=spec,
        model=model,
        status=found.status,
        point=point,
        objective=found.value,
        output=Series(model.years.start, np.exp(log_output)),
        recruits=np.exp(point[:, :1] + deviations),
        mortality=population.mortality(point)[0],
    )


def _again(found: Solution, wanted: Bools, objective: Objective, start: Floats, size: int) -> None:
    for name, values in vars(minimise_in_groups(objective, start, wanted, size)).items():
        getattr(found, name)[wanted] = values[wanted]
