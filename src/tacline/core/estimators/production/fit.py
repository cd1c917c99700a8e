"""Fitting a production model to each replicate."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from tacline.core.data.checks import listed
from tacline.core.data.observations import Observations, Series
from tacline.core.estimators.production.data import History, history
from tacline.core.estimators.production.laplace import ProcessError
from tacline.core.estimators.production.observation_error import ObservationError
from tacline.core.estimators.production.parameters import (
    INDEX,
    PROCESS,
    SHAPE,
    K,
    Parameters,
    R,
    log_msy,
    log_msy_gradient,
)
from tacline.core.estimators.production.search import (
    Optimum,
    search_observation_error,
    search_process_error,
)
from tacline.core.estimators.production.spec import BoundedPrior, Production, SoftPrior
from tacline.core.estimators.solver import Status
from tacline.core.replicates.arrays import (
    Bools,
    Floats,
    Ints,
    Texts,
    identity_unless,
    log_determinant,
    texts,
)

_MOST_LOG_SE = 3.0  # a 95% interval of 360 times either way is no estimate
_ADVICE = "Give a prior on r, msy or carrying_capacity."


@dataclass(frozen=True)
class ProductionFit:
    """Every estimate of a replicate that did not converge is NaN.

    Biomass is that at the start of a year, before its catch. The last year is the last with a catch,
    or the one after if an index has a value for that.
    """

    spec: Production
    observations: Observations
    data: History
    parameters: Parameters
    faults: Texts  # [replicate]: why there is no estimate, or ""
    theta: Floats  # [replicate, place]
    covariance: Floats  # [replicate, place, place]; 0 for what is fixed or on a bound
    on_bound: Bools  # [replicate, place]
    objective: Floats  # [replicate]: the negative log of likelihood times priors, less constants
    log_depletion: Floats  # [replicate, year]
    log_depletion_se: Floats
    log_biomass_se: Floats
    ends: Floats  # [replicate, start, place]: where each start of the search led
    end_values: Floats  # [replicate, start]

    @property
    def converged(self) -> Bools:
        return np.asarray(self.faults == "")

    def failure(self, replicate: int) -> str:
        fault = self.faults[replicate]
        if self.spec.initial_depletion == 1 and fault.endswith(_ADVICE):
            fault += " If fishing began before the catch table does, set initial_depletion too."
        return f"The production model could not be fitted: {fault}"

    @property
    def years(self) -> range:
        return self.data.years

    @property
    def r(self) -> Floats:
        return np.exp(self.theta[:, R])

    @property
    def carrying_capacity(self) -> Floats:
        return np.exp(self.theta[:, K])

    @property
    def shape(self) -> Floats:
        return np.expm1(self.theta[:, SHAPE])

    @property
    def process_sigma(self) -> Floats:
        return np.exp(self.theta[:, PROCESS]) * self.spec.has_process_error

    @property
    def index_sigma(self) -> Floats:
        """[replicate, index]."""
        return np.exp(self.theta[:, INDEX:]) * [index.sigma != 0 for index in self.spec.indices]

    @property
    def msy(self) -> Floats:
        return np.exp(log_msy(self.theta))

    @property
    def log_msy_se(self) -> Floats:
        return self.log_se(log_msy_gradient(self.theta))

    @property
    def bmsy(self) -> Floats:
        return self.carrying_capacity * np.exp(-1 / exprel(self.theta[:, SHAPE]))

    @property
    def harvest_rate_at_msy(self) -> Floats:
        return self.r / (1 + self.shape)

    @property
    def depletion(self) -> Series:
        return Series(self.years.start, np.exp(self.log_depletion))

    @property
    def biomass(self) -> Series:
        return Series(self.years.start, np.exp(self.log_depletion + self.theta[:, K, None]))

    @property
    def biomass_se(self) -> Series:
        """By the delta method, with the uncertainty of the parameters."""
        return Series(self.years.start, self.biomass.values * self.log_biomass_se)

    @property
    def harvest_rate(self) -> Series:
        """Catch over biomass; NaN in a last year that has no catch yet."""
        return Series(self.years.start, self.data.catch / self.biomass.values)

    def log_se(self, gradient: Floats) -> Floats:
        """[replicate], of a quantity with this gradient [replicate, place]."""
        return np.sqrt(_variance(gradient[:, :, None], self.covariance)[:, 0])


def fit_production(spec: Production, observations: Observations) -> ProductionFit:
    """There is no warm start, so that advice and a simulation find the same optimum."""
    data = history(spec, observations)
    parameters = Parameters.of(spec, data)
    (count, places), years = parameters.centre.shape, len(data.years)
    faults = _data_faults(spec, data, parameters)
    rows = np.flatnonzero(faults == "")
    shapes = {"theta": (places,), "covariance": (places, places), "objective": ()}
    estimates = {name: np.full((count, *shape), np.nan) for name, shape in shapes.items()}
    for name in ("log_depletion", "log_depletion_se", "log_biomass_se"):
        estimates[name] = np.full((count, years), np.nan)
    on_bound = np.zeros((count, places), dtype=bool)
    ends, end_values = np.empty((count, 0, places)), np.empty((count, 0))
    if rows.size:
        # A trial whose catch empties the stock gives NaN, which rejects it.
        with np.errstate(all="ignore"):
            if spec.has_process_error:
                first = spec.initial_depletion
                sigma = first.sigma if isinstance(first, BoundedPrior) else None
                best = search_process_error(ProcessError(data, parameters, sigma), rows)
            else:
                best = search_observation_error(ObservationError(data, parameters), rows)
            at_end = (best.theta <= parameters.lower[rows]) | (best.theta >= parameters.upper[rows])
            on_bound[rows[:, None], parameters.free] = at_end[:, parameters.free]
            found = _estimates(best, parameters, on_bound[rows])
        faults[rows] = _fit_faults(best, parameters, data, rows, found["covariance"])
        sound = faults[rows] == ""
        for name, values in found.items():
            estimates[name][rows[sound]] = values[sound]
        ends = np.full((count, *best.ends.shape[1:]), np.nan)
        end_values = np.full(ends.shape[:2], np.inf)
        ends[rows], end_values[rows] = best.ends, best.end_values
    return ProductionFit(
        spec,
        observations,
        data,
        parameters,
        faults,
        on_bound=on_bound,
        ends=ends,
        end_values=end_values,
        **estimates,
    )


def _estimates(best: Optimum, parameters: Parameters, on_bound: Bools) -> dict[str, Floats]:
    free, found = parameters.free, best.evaluation
    loose = ~on_bound[:, free]
    both = loose[:, :, None] & loose[:, None, :]
    hessian = np.where(both, best.local.curvature, np.eye(len(free)))
    finite = np.isfinite(hessian.sum((1, 2)))
    # The margin keeps out a matrix that is singular to rounding.
    margin = identity_unless(finite, hessian) - 1e-6 * np.eye(len(free))
    curved = finite & np.isfinite(log_determinant(margin))
    inverse = np.linalg.inv(identity_unless(curved, hessian)) * both
    inverse[~curved] = np.nan
    covariance = np.zeros((*best.theta.shape, best.theta.shape[1]))
    covariance[np.ix_(range(len(inverse)), free, free)] = inverse
    of_biomass = found.sensitivity + (np.array(free) == K)[:, None]
    return {
        "theta": best.theta,
        "covariance": covariance,
        "objective": best.local.value,
        "log_depletion": found.states,
        "log_depletion_se": np.sqrt(found.variance + _variance(found.sensitivity, inverse)),
        "log_biomass_se": np.sqrt(found.variance + _variance(of_biomass, inverse)),
    }


def _variance(gradients: Floats, covariance: Floats) -> Floats:
    """[row, quantity], from [row, parameter, quantity]."""
    return np.maximum((gradients * (covariance @ gradients)).sum(1), 0)


def _data_faults(spec: Production, data: History, parameters: Parameters) -> Texts:
    """Those that may befall one replicate of a simulation and not the next."""
    faults, counts = texts(len(data.catch)), data.seen.sum(2)
    priors: list[SoftPrior] = [*parameters.priors.values()]
    unknown = sum(not prior.informs for prior in priors) - spec.msy.informs + len(data.names)
    span = f"from {data.years[0]} to {data.years[-1]}, the years that the catch covers"
    for row in np.flatnonzero(counts.sum(1) <= unknown):
        faults[row] = (
            f"it has {unknown} unknowns without a prior, and only {counts[row].sum()} index values "
            f"{span}."
        )
    faults[~(data.catch[:, :-1] > 0).any(1)] = (
        "nothing was caught before the last year, so nothing shows the size of the stock."
    )
    for row, at in np.argwhere(counts < 2):
        faults[row] = f"the index {data.names[at]!r} has fewer than 2 values {span}."
    unusable = (data.index <= 0) | np.isinf(data.index)
    for row, at in np.argwhere(unusable.any(2)):
        faults[row] = (
            f"the index {data.names[at]!r} is not a positive number in "
            f"{listed(data.years, unusable[row, at])}, so it has no logarithm. Leave that out, or "
            "give the least value that could have been seen."
        )
    for row in np.flatnonzero(parameters.lower[:, K] >= parameters.upper[:, K]):
        low, high = np.exp([parameters.lower[row, K], parameters.upper[row, K]])
        faults[row] = (
            f"the carrying capacity would lie from {low:,.6g} to {high:,.6g} t. Check the unit of "
            "its bound, or give both lower and upper."
        )
    return faults


def _fit_faults(
    best: Optimum, parameters: Parameters, data: History, rows: Ints, covariance: Floats
) -> Texts:
    """A later fault replaces an earlier one, as it is the likelier cause."""
    faults = texts(len(rows))
    of_msy = _variance(log_msy_gradient(best.theta)[:, :, None], covariance)[:, 0]
    faults[~(np.maximum(of_msy, covariance[:, K, K]) < _MOST_LOG_SE**2)] = (
        f"the likelihood is flat, so the data do not determine MSY and K. {_ADVICE}"
    )
    for place, name, unit in ((R, "r", ""), (K, "K", " t")):
        prior, value = parameters.priors.get(place), best.theta[:, place]
        if prior is None:
            continue
        low = (value <= parameters.lower[rows, place]) & (prior.lower is None)
        high = (value >= parameters.upper[rows, place]) & (prior.upper is None)
        for at in np.flatnonzero(low | high):
            limit = f"{'lower' if low[at] else 'upper'} limit of {np.exp(value[at]):,.7g}{unit}"
            reason = f"so the data do not determine it. {_ADVICE}"
            if place == K and low[at]:
                year = data.years[np.nanargmax(data.catch[rows[at]])]
                reason = f"which is the catch of {year}. Check that catch."
            faults[at] = f"{name} ran to its {limit}, {reason}"
    status = np.where(np.isfinite(best.local.value), best.status, Status.NOT_FINITE)
    for at in np.flatnonzero(status != Status.CONVERGED):
        states = best.evaluation.states[at]
        faults[at] = f"{Status(status[at]).explanation}. {_ADVICE}"
        if best.status[at] == Status.NOT_FINITE:
            faults[at] = (
                "no stock within the bounds on r and K could have given the catches. Check those "
                "bounds and their units."
            )
        elif (empty := ~(states > np.log(1e-3))).any() and not empty.all():
            faults[at] = (
                f"the stock that suits the index is emptied by the catch of "
                f"{data.years[max(empty.argmax() - 1, 0)]}. Check that catch, or add later index values."
            )
    return faults
