"""The likelihood of the indices, and the model that has no other error.

Each ln q is integrated out under a flat prior. That puts it at the weighted mean of ln(index / B),
and costs its index one degree of freedom.
"""

from dataclasses import dataclass

import numpy as np

from tacline.core.arrays import Floats, Ints, transposed
from tacline.core.estimators.production.data import History
from tacline.core.estimators.production.dynamics import Step, project
from tacline.core.estimators.production.parameters import FIRST, INDEX, Parameters


@dataclass(frozen=True)
class Evaluation:
    """At one point for each row. Derivatives are by the free parameters."""

    value: Floats  # [row]: the negative log-likelihood, less its constants
    gradient: Floats  # [row, parameter]
    states: Floats  # [row, year]: ln(B / K)
    sensitivity: Floats  # [row, parameter, year], of the states
    variance: Floats  # [row, year], of the states were the parameters known


class Indices:
    """At given sigmas. Arrays are [row, index, year], and 0 in a gap."""

    def __init__(self, logs: Floats, weight: Floats, own_share: Floats) -> None:
        self.logs, self.weight, self._own_share = logs, weight, own_share
        self.total = weight.sum(2, keepdims=True)

    def of_rows(self, rows: Ints) -> "Indices":
        return Indices(self.logs[rows], self.weight[rows], self._own_share[rows])

    def centred(self, values: Floats) -> Floats:
        return values - (self.weight * values).sum(2, keepdims=True) / self.total

    def residual(self, states: Floats) -> Floats:
        return self.centred(self.logs - states[:, None])

    def misfit(self, residual: Floats) -> Floats:
        return (self.weight * residual**2).sum((1, 2)) / 2

    def log_spread(self) -> Floats:
        return -np.log(np.where(self.weight > 0, self.weight, 1.0)).sum((1, 2)) / 2

    def weight_change(self) -> Floats:
        """By the index's ln sigma."""
        return -2 * self._own_share * self.weight

    def sigma_gradient(self, residual: Floats, variance: Floats) -> Floats:
        """[row, index], given the variance of each prediction."""
        return (self._own_share * (1 - self.weight * (residual**2 + variance))).sum(2)

    def sigma_information(self, residual: Floats) -> Floats:
        """[row, index]: Fisher's, raised where sigma is too small so that a step does not overshoot."""
        squares = self._own_share**2
        return 2 * np.maximum(squares.sum(2), (squares * self.weight * residual**2).sum(2))


class Likelihood:
    def __init__(self, data: History, parameters: Parameters) -> None:
        self.parameters, self.catch = parameters, data.catch[:, :-1]
        self._seen, self._stated = data.index > 0, data.stated_variance
        self._logs = np.log(np.where(self._seen, data.index, 1.0))

    def indices(self, rows: Ints, theta: Floats) -> Indices:
        own = np.exp(2 * theta[:, INDEX:, None])
        weight = self._seen[rows] / (own + self._stated[rows])
        return Indices(self._logs[rows], weight, own * weight)


class ObservationError(Likelihood):
    """The biomass follows the model exactly (Polacheck, Hilborn and Punt, 1993)."""

    def rough_value(self, rows: Ints, theta: Floats) -> Floats:
        """For ranking first guesses: as if each index had its best sigma."""
        seen = self._seen[rows]
        gap = self._logs[rows] - project(theta, theta[:, FIRST], self.catch[rows])[:, None]
        gap, count = gap * seen, seen.sum(2)
        squares = (gap**2).sum(2) - gap.sum(2) ** 2 / count
        return (count * np.log(squares + 1e-9)).sum(1) / 2

    def evaluate(self, rows: Ints, theta: Floats) -> Evaluation:
        return self._evaluate(rows, theta)[0]

    def with_information(self, rows: Ints, theta: Floats) -> tuple[Evaluation, Floats]:
        """Gauss and Newton's stand-in for the Hessian, which follows a narrow valley better."""
        found, indices, residual = self._evaluate(rows, theta)
        size = found.gradient.shape[1]
        information, along = np.zeros((len(rows), size, size)), found.sensitivity
        for at in range(indices.weight.shape[1]):
            weight = indices.weight[:, at, None]
            centred = along - (along * weight).sum(2, keepdims=True) / indices.total[:, at, None]
            information += (centred * weight) @ transposed(centred)
        sigmas = indices.sigma_information(residual)
        for at, place in enumerate(self.parameters.free):
            if place >= INDEX:
                information[:, at, at] = sigmas[:, place - INDEX]
        return found, information

    def _evaluate(self, rows: Ints, theta: Floats) -> tuple[Evaluation, Indices, Floats]:
        free, catch = self.parameters.free, self.catch[rows]
        states = project(theta, theta[:, FIRST], catch)
        step, moving = Step(theta, states, catch), [place for place in free if place <= FIRST]
        carried = np.zeros((states.shape[1], len(moving), len(rows)))
        for at, place in enumerate(moving):
            if place == FIRST:
                carried[0, at] = 1.0
            else:
                carried[1:, at] = step.change(place).T
        for year, slope in enumerate(np.ascontiguousarray(step.slope.T)):
            carried[year + 1] += slope * carried[year]
        sensitivity = np.zeros((len(rows), len(free), states.shape[1]))
        sensitivity[:, : len(moving)] = carried.T

        indices = self.indices(rows, theta)
        residual = indices.residual(states)
        value = indices.misfit(residual) + indices.log_spread()
        value += np.log(indices.total).sum((1, 2)) / 2
        gradient = -(sensitivity * (indices.weight * residual).sum(1)[:, None]).sum(2)
        sigmas = indices.sigma_gradient(residual, 1 / indices.total)
        gradient[:, len(moving) :] = sigmas[:, [place - INDEX for place in free[len(moving) :]]]
        found = Evaluation(value, gradient, states, sensitivity, np.zeros_like(states))
        return found, indices, residual
