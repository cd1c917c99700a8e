"""The model whose biomass follows its equation exactly (Polacheck, Hilborn and Punt, 1993)."""

import numpy as np

from tacline.core.estimators.production.dynamics import Step, carried, project
from tacline.core.estimators.production.likelihood import Evaluation, Likelihood
from tacline.core.estimators.production.parameters import FIRST, INDEX, K
from tacline.core.estimators.solver import Local
from tacline.core.replicates.arrays import Floats, Ints, transposed


class ObservationError(Likelihood):
    def rough_value(self, rows: Ints, theta: Floats) -> Floats:
        """For ranking first guesses: as if each index had its best sigma."""
        seen = self._seen[rows]
        gap = self._logs[rows] - project(theta, theta[:, FIRST], self.catch[rows])[:, None]
        gap, count = gap * seen, seen.sum(2)
        squares = (gap**2).sum(2) - gap.sum(2) ** 2 / count
        return (count * np.log(squares + 1e-9)).sum(1) / 2

    def steered(self, rows: Ints, theta: Floats, path: Floats, year: Ints) -> Floats:
        """`theta` with the K whose stock meets `path` in `year`, by Newton's method on every year.

        A depleted stock under given catches is unstable, so the good values of K lie along a thin
        curve. A straight step leaves it, and this brings the step back.
        """
        found, each = theta.copy(), np.arange(len(rows))
        added = np.zeros((len(rows), 2, path.shape[1]))
        for _ in range(3):
            step = Step(found, path, self.catch[rows])
            added[:, 0, 1:], added[:, 1, 1:] = step.value - path[:, 1:], step.change(K)
            drift, by_k = carried(step.slope, added).swapaxes(0, 1)
            change = -drift[each, year] / by_k[each, year]
            found[:, K] += change
            path = path + drift + change[:, None] * by_k
        return np.where(np.isfinite(found), found, theta)

    def evaluate(self, rows: Ints, theta: Floats, exact: bool = True) -> tuple[Evaluation, Local]:
        """The second has the priors, and the Hessian or else Gauss and Newton's stand-in for it."""
        free, catch = self.parameters.free, self.catch[rows]
        moving = [place for place in free if place <= FIRST]
        count, sigmas = len(moving), [place - INDEX for place in free[len(moving) :]]
        states = project(theta, theta[:, FIRST], catch)
        step = Step(theta, states, catch)
        sensitivity = np.zeros((len(rows), len(free), states.shape[1]))
        for at, place in enumerate(moving):
            if place == FIRST:
                sensitivity[:, at, 0] = 1.0
            else:
                sensitivity[:, at, 1:] = step.change(place)
        along = sensitivity[:, :count] = carried(step.slope, sensitivity[:, :count])

        indices = self.indices(rows, theta)
        residual = indices.residual(states)
        value = indices.misfit(residual) + indices.log_spread()
        value += np.log(indices.total).sum((1, 2)) / 2
        by_state = -(indices.weight * residual).sum(1)
        gradient = (sensitivity * by_state[:, None]).sum(2)
        gradient[:, count:] = indices.sigma_gradient(residual, 1 / indices.total)[:, sigmas]

        prior = self.parameters.penalty(rows, theta)
        curvature = prior.curvature
        for at in range(indices.weight.shape[1]):
            weight = indices.weight[:, at, None]
            centred = along - (along * weight).sum(2, keepdims=True) / indices.total[:, at, None]
            curvature[:, :count, :count] += (centred * weight) @ transposed(centred)
        own = indices.sigma_curvature(residual) if exact else indices.sigma_information(residual)
        curvature[:, range(count, len(free)), range(count, len(free))] += own[:, sigmas]
        if exact:
            curvature[:, :count, :count] += _bent(step, moving, along, by_state)
            crossed = along @ transposed(indices.sigma_crossed(residual)[:, sigmas])
            curvature[:, :count, count:] += crossed
            curvature[:, count:, :count] += transposed(crossed)
        found = Evaluation(value, gradient, states, sensitivity, np.zeros_like(states))
        return found, Local(value + prior.value, gradient + prior.gradient, curvature, 1e-9)


def _bent(step: Step, moving: list[int], along: Floats, by_state: Floats) -> Floats:
    """The part of the Hessian that comes of the path's own curvature, by the adjoint method."""
    backwards = carried(step.slope[:, ::-1], by_state[:, None, ::-1])
    weight, along = backwards[..., ::-1][..., 1:], along[..., :-1]
    slopes, direct = np.zeros_like(along), np.zeros((len(along), len(moving), len(moving)))
    stepping = [place for place in moving if place != FIRST]
    for at, place in enumerate(stepping):
        slopes[:, at] = step.changes(place)[1]
        for to, other in enumerate(stepping[: at + 1]):
            both = (weight[:, 0] * step.second_change(place, other)).sum(1)
            direct[:, at, to] = direct[:, to, at] = both
    half = (weight * (slopes + step.bend[:, None] * along / 2)) @ transposed(along)
    return direct + half + transposed(half)
