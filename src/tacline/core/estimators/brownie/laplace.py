"""The Laplace approximation that integrates the year effects out of the likelihood.

Its parameters are μ per region, then a spread that stands for σ, then the movement log-odds.
The spread is log(σ² + noise), with `noise` about the sampling variance of one year's logit:
the objective is close to convex in it, and reaches σ's lower bound in a step or two.
"""

from dataclasses import dataclass, fields

import numpy as np

from tacline.core.estimators.brownie.likelihood import Expansion, Likelihood, Sensitivity
from tacline.core.estimators.solver import Local, minimise
from tacline.core.replicates.arrays import (
    Floats,
    Ints,
    diagonal,
    inverse_and_log_determinant,
    row_dot,
    transposed,
)

SIGMA_BOUNDS = (0.01, 5.0)
LOGIT_BOUND = 15.0
# Within this distance of the mode, one Newton correction stands in for finding it.
_NEAR_MODE = 0.1


@dataclass(frozen=True)
class Marginal:
    """The approximation at one point per replicate."""

    value: Floats
    gradient: Floats
    curvature: Floats  # leaves out the log-determinant's small dependence on the mode
    slack: Floats
    distance: Floats  # [replicate]: from where the likelihood was expanded to the mode
    mode: Floats  # [replicate, site]: the logit harvest rates
    mode_variance: Floats  # [replicate, site], with the parameters taken as known
    mode_slope: Floats  # [replicate, site, parameter]


@dataclass(frozen=True)
class _Effects(Sensitivity):
    """The joint density about given year effects, with W the inverse of its Hessian in them."""

    value: Floats  # with half the log-determinant
    gradient: Floats  # [replicate, site]
    inverse: Floats  # W [replicate, site, site]; for a sketch, its diagonal [replicate, site]

    def solve(self, columns: Floats) -> Floats:
        full = self.inverse.ndim == 3
        return self.inverse @ columns if full else self.inverse[..., None] * columns

    @property
    def variance(self) -> Floats:
        return diagonal(self.inverse) if self.inverse.ndim == 3 else self.inverse


class Laplace:
    """The solver's objective. It remembers each mode, to predict the next one from it."""

    def __init__(self, likelihood: Likelihood, noise: Floats, logit: Floats) -> None:
        self.likelihood, self.noise = likelihood, noise
        self.regions = likelihood.regions
        size = self.regions + 1 + likelihood.moves
        self._membership = np.tile(np.eye(self.regions), (likelihood.years, 1))  # [site, region]
        self._mode = logit.copy()
        self._point = np.zeros((len(logit), size))
        self._slope = np.zeros((*logit.shape, size))

    def pack(self, mean: Floats, variance: Floats, log_odds: Floats) -> Floats:
        return np.column_stack([mean, np.log(variance + self.noise), log_odds])

    def unpack(self, rows: Ints, point: Floats) -> tuple[Floats, Floats, Floats]:
        """μ, σ² and the movement log-odds."""
        variance = np.exp(point[:, self.regions]) - self.noise[rows]
        return point[:, : self.regions], variance, point[:, self.regions + 1 :]

    def bounds(self) -> tuple[Floats, Floats]:
        upper = np.full(self._point.shape, LOGIT_BOUND)
        lower = -upper
        for bound, sigma in zip((lower, upper), SIGMA_BOUNDS, strict=True):
            bound[:, self.regions] = np.log(sigma**2 + self.noise)
        return lower, upper

    def predicted_mode(self, rows: Ints, point: Floats) -> Floats:
        change = (self._slope[rows] @ (point - self._point[rows])[..., None])[..., 0]
        return self._mode[rows] + np.clip(change, -3, 3)

    def __call__(self, rows: Ints, point: Floats) -> Local:
        found = self.evaluate(rows, point)
        usable = np.isfinite(found.value + found.mode_slope.sum((1, 2)))
        kept = rows[usable]
        self._point[kept], self._mode[kept] = point[usable], found.mode[usable]
        self._slope[kept] = found.mode_slope[usable]
        return Local(found.value, found.gradient, found.curvature, found.slack)

    def sketch(self, rows: Ints, point: Floats, logit: Floats) -> Marginal:
        """From the likelihood's sketch at `logit`. Its value means nothing."""
        return self._marginal(rows, point, logit, rough=True)

    def evaluate(self, rows: Ints, point: Floats, near: float = _NEAR_MODE) -> Marginal:
        logit = self.predicted_mode(rows, point)
        found = self._marginal(rows, point, logit)
        far = ~(found.distance < near) | np.isnan(found.value)
        if far.any():
            mode = self._find_mode(rows[far], point[far], logit[far])
            again = self._marginal(rows[far], point[far], mode)
            for field in fields(found):
                getattr(found, field.name)[far] = getattr(again, field.name)
        return found

    def _joint(self, rows: Ints, point: Floats, logit: Floats) -> Expansion:
        """The likelihood with the year effects' normal density."""
        mean, variance, log_odds = self.unpack(rows, point)
        effect = logit - mean @ self._membership.T
        data = self.likelihood.expand(rows, logit, log_odds)
        diagonal(data.hessian)[:] += 1 / variance[:, None]
        prior = (row_dot(effect, effect) / variance + logit.shape[1] * np.log(variance)) / 2
        gradient = data.gradient + effect / variance[:, None]
        return Expansion(data.value + prior, gradient, data.hessian, data.sensitivity)

    def _find_mode(self, rows: Ints, point: Floats, start: Floats) -> Floats:
        def objective(subset: Ints, logit: Floats) -> Local:
            joint = self._joint(rows[subset], point[subset], logit)
            return Local(joint.value, joint.gradient, joint.hessian)

        return minimise(objective, start, tolerance=1e-6).point

    def _expanded(self, rows: Ints, point: Floats, logit: Floats) -> _Effects:
        joint = self._joint(rows, point, logit)
        inverse, log_det = inverse_and_log_determinant(joint.hessian)
        more, value = vars(joint.sensitivity(inverse)), joint.value + log_det / 2
        return _Effects(**more, value=value, gradient=joint.gradient, inverse=inverse)

    def _sketched(self, rows: Ints, point: Floats, logit: Floats) -> _Effects:
        mean, variance, log_odds = self.unpack(rows, point)
        data, precision = self.likelihood.sketch(rows, logit, log_odds), 1 / variance[:, None]
        gradient = data.gradient + precision * (logit - mean @ self._membership.T)
        inverse = 1 / (data.information + precision)
        more = vars(data.sensitivity(inverse))
        return _Effects(**more, value=np.zeros(len(rows)), gradient=gradient, inverse=inverse)

    def _effects(self, rows: Ints, point: Floats, logit: Floats, rough: bool) -> _Effects:
        """A few replicates at a time, so that their matrices stay in cache."""
        work, size = self._sketched if rough else self._expanded, self.likelihood.group_size(rough)
        if len(rows) <= size:
            return work(rows, point, logit)
        groups = np.array_split(np.arange(len(rows)), -(-len(rows) // size))
        parts = [vars(work(rows[each], point[each], logit[each])).values() for each in groups]
        return _Effects(*map(np.concatenate, zip(*parts, strict=True)))

    def _marginal(self, rows: Ints, point: Floats, logit: Floats, rough: bool = False) -> Marginal:
        regions, sites = self.regions, logit.shape[1]
        mean, variance, _ = self.unpack(rows, point)
        precision = 1 / variance
        joint = self._effects(rows, point, logit, rough)
        correction = -joint.solve(joint.gradient[..., None])[..., 0]
        decrement = -row_dot(joint.gradient, correction)
        mode = logit + correction

        effect = mode - mean @ self._membership.T
        effect_sum, squares = effect @ self._membership, row_dot(effect, effect)
        entries = joint.inverse.reshape(len(rows), -1)
        trace, trace_of_square = joint.variance.sum(1), row_dot(entries, entries)
        # Derivatives in (μ, σ², log-odds), first with the mode held and then through it.
        with_mean = -precision[:, None, None] * self._membership
        with_spread = -(precision[:, None] ** 2 * effect)[..., None]
        cross = np.concatenate([with_mean, with_spread, joint.cross_hessian], axis=2)
        slope = -joint.solve(cross)
        by_mean = -precision[:, None] * effect_sum
        by_spread = precision * (sites - precision * (squares + trace)) / 2
        through_mode = (correction[:, None, :] @ joint.cross_hessian)[:, 0]
        by_move = joint.move_gradient + joint.trace_by_move / 2 + through_mode
        gradient = np.column_stack([by_mean, by_spread, by_move])
        gradient += (joint.trace_by_logit[:, None, :] @ slope)[:, 0] / 2
        curvature = transposed(cross) @ slope
        diagonal(curvature)[:, :regions] += precision[:, None] * self.likelihood.years
        curvature[:, regions, :regions] += precision[:, None] ** 2 * effect_sum
        curvature[:, :regions, regions] = curvature[:, regions, :regions]
        curvature[:, regions, regions] += precision**2 * (
            precision * (squares + trace) - sites / 2 - precision**2 * trace_of_square / 2
        )
        curvature[:, regions + 1 :, regions + 1 :] += joint.move_hessian

        scale = np.ones_like(point)  # from σ² to the spread
        scale[:, regions] = np.exp(point[:, regions])
        gradient *= scale
        curvature *= scale[:, :, None] * scale[:, None, :]
        curvature[:, regions, regions] += gradient[:, regions]
        distance = np.abs(correction).max(1)
        to_mode = row_dot(joint.trace_by_logit, correction) - decrement
        return Marginal(
            value=joint.value + to_mode / 2,
            gradient=gradient,
            curvature=curvature,
            slack=row_dot(correction, correction) + decrement * distance,
            distance=distance,
            mode=mode,
            mode_variance=joint.variance,
            mode_slope=slope * scale[:, None, :],
        )
