"""A batched search on gradients alone, to find a start for the solver where curvature is dear."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tacline.core.replicates.arrays import Bools, Floats, Ints, divide, row_dot

# Takes the indices of the replicates still running and a point for each. Gives values and gradients.
Slopes = Callable[[Ints, Floats], tuple[Floats, Floats]]

_ROUNDING = 1e-13


@dataclass
class _Search:
    """Every array has the replicates on its first axis."""

    rows: Ints
    point: Floats
    value: Floats
    gradient: Floats
    newton: Floats  # the covariance times the gradient
    length: Floats  # the share of a full step that is tried next
    covariance: Floats  # as first guessed
    # [replicate, step, 2, parameter]. Each step adds u vᵀ + v uᵀ to the covariance, but it is
    # cheaper to keep u and v apart.
    added: Floats

    def only(self, kept: Bools) -> "_Search":
        return _Search(*(each[kept] for each in vars(self).values()))

    def times_covariance(self, vector: Floats, steps: int) -> Floats:
        added = self.added[:, :steps].reshape(len(vector), 2 * steps, vector.shape[1])
        crossed = (added @ vector[..., None])[:, np.arange(2 * steps) ^ 1, 0]
        return (vector[:, None] @ self.covariance + crossed[:, None] @ added)[:, 0]

    def move(self, step: Floats, change: Floats, steps: int) -> None:
        """The BFGS update, which learns nothing where the step met no upward curvature."""
        self.point, self.gradient = self.point + step, self.gradient + change
        implied = self.times_covariance(change, steps)
        scale = divide(np.ones(1), row_dot(step, change))[:, None]
        other = scale * (step * (1 + scale * row_dot(change, implied)[:, None]) / 2 - implied)
        self.added[:, steps, 0], self.added[:, steps, 1] = step, other
        self.newton += implied + step * row_dot(other, self.gradient)[:, None]
        self.newton += other * row_dot(step, self.gradient)[:, None]


def approach(
    objective: Slopes,
    start: Floats,
    covariance: Floats,
    *,
    max_step: float = 2.0,
    tolerance: float = 1e-10,
    max_iterations: int = 50,
) -> Floats:
    """The lowest point that BFGS finds. It makes no claim to have converged.

    `covariance` [replicate, parameter, parameter] is a guess at the inverse of the Hessian.
    A replicate's path does not depend on the others in the batch.
    """
    (count, size), found = start.shape, start.copy()
    rows, added = np.arange(count), np.zeros((count, max_iterations, 2, size))
    with np.errstate(all="ignore"):  # a trial outside the model's domain gives NaN
        value, gradient = objective(rows, start)
        newton = (gradient[:, None] @ covariance)[:, 0]
        at = _Search(rows, start, value, gradient, newton, np.ones(count), covariance, added)
        for steps in range(max_iterations):
            going = row_dot(at.gradient, at.newton) > tolerance
            if not going.any():
                break
            if going.mean() < 0.5:  # until then, copying costs more than it saves
                at, going = at.only(going), going[going]
            shortened = at.length / np.maximum(np.abs(at.newton).max(1) / max_step, 1)
            step = -at.newton * shortened[:, None]
            value, gradient = objective(at.rows, at.point + step)
            better = going & np.isfinite(gradient.sum(1))
            better &= value <= at.value + _ROUNDING * np.abs(at.value)
            at.value = np.where(better, value, at.value)
            at.length = np.where(better, 1, at.length / 2)
            change = np.where(better[:, None], gradient - at.gradient, 0)
            at.move(np.where(better[:, None], step, 0), change, steps)
            found[at.rows] = at.point
    return found
