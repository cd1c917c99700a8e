"""The likelihood of the indices.

Each ln q is integrated out under a flat prior. That puts it at the weighted mean of ln(index / B),
and costs its index one degree of freedom.
"""

from dataclasses import dataclass

import numpy as np

from tacline.core.estimators.production.data import History
from tacline.core.estimators.production.parameters import INDEX, Parameters
from tacline.core.replicates.arrays import Floats, Ints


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

    def sigma_gradient(self, residual: Floats, variance: Floats) -> Floats:
        """[row, index], given the variance of each prediction."""
        return (self._own_share * (1 - self.weight * (residual**2 + variance))).sum(2)

    def sigma_information(self, residual: Floats) -> Floats:
        """[row, index]: Fisher's, raised where sigma is too small so that a step does not overshoot."""
        squares = self._own_share**2
        return 2 * np.maximum(squares.sum(2), (squares * self.weight * residual**2).sum(2))

    def sigma_curvature(self, residual: Floats) -> Floats:
        """[row, index]: the second derivative by ln sigma, where the states are known."""
        share, total = self._own_share, self.total[..., 0]
        own = share * self.weight
        squares = residual**2 + 1 / self.total
        direct = 2 * (share * (1 - share) - own * (1 - 2 * share) * squares).sum(2)
        return direct - 4 * (own * residual).sum(2) ** 2 / total - 2 * (own.sum(2) / total) ** 2

    def sigma_crossed(self, residual: Floats) -> Floats:
        """[row, index, year]: the derivative by ln sigma and each state."""
        shift = 2 * self._own_share * self.weight * residual
        return shift - self.weight * shift.sum(2, keepdims=True) / self.total


class Likelihood:
    def __init__(self, data: History, parameters: Parameters) -> None:
        self.parameters, self.catch = parameters, data.catch[:, :-1]
        self._seen, self._stated = data.index > 0, data.stated_variance
        self._logs = np.log(np.where(self._seen, data.index, 1.0))

    def indices(self, rows: Ints, theta: Floats) -> Indices:
        own = np.exp(2 * theta[:, INDEX:, None])
        weight = self._seen[rows] / (own + self._stated[rows])
        return Indices(self._logs[rows], weight, own * weight)
