"""A batched search on gradients alone, to find a start for the solver where curvature is dear."""

from collections.abc import Callable

import numpy as np

from tacline.core.arrays import Floats, Ints, divide, row_dot

# Takes the indices of the replicates still running and a point for each. Gives values and gradients.
Slopes = Callable[[Ints, Floats], tuple[Floats, Floats]]

_ROUNDING = 1e-13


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
    found, rows = start.copy(), np.arange(len(start))
    point, length = start, np.ones(len(start))
    # BFGS adds u vᵀ + v uᵀ to the covariance at each step. It is cheaper to keep u and v apart.
    added = np.zeros((len(start), max_iterations, 2, start.shape[1]))

    def times_covariance(vector: Floats, updates: int) -> Floats:
        pairs = added[:, :updates].reshape(len(vector), -1, vector.shape[1])
        weights = (pairs @ vector[..., None])[:, np.arange(2 * updates) ^ 1, 0]
        return (vector[:, None] @ covariance + weights[:, None] @ pairs)[:, 0]

    with np.errstate(all="ignore"):  # a trial outside the model's domain gives NaN
        value, gradient = objective(rows, point)
        newton = times_covariance(gradient, 0)
        for done in range(max_iterations):
            going = row_dot(gradient, newton) > tolerance
            if not going.any():
                break
            if going.mean() < 0.5:
                state = rows, point, value, gradient, newton, length, covariance, added, going
                rows, point, value, gradient, newton, length, covariance, added, going = (
                    each[going] for each in state
                )
            step = -newton * (length / np.maximum(np.abs(newton).max(1) / max_step, 1))[:, None]
            new_value, new_gradient = objective(rows, point + step)
            better = going & (new_value <= value + _ROUNDING * np.abs(value))
            better &= np.isfinite(new_gradient.sum(1))
            length = np.where(better, 1, length / 2)
            step = np.where(better[:, None], step, 0)
            change = np.where(better[:, None], new_gradient - gradient, 0)
            point, gradient = point + step, gradient + change
            value, found[rows] = np.where(better, new_value, value), point

            # Where the step met no upward curvature, `scale` is 0 and nothing is learnt.
            implied = times_covariance(change, done)
            scale = divide(np.ones(1), row_dot(step, change))[:, None]
            other = scale * (step * (1 + scale * row_dot(change, implied)[:, None]) / 2 - implied)
            added[:, done, 0], added[:, done, 1] = step, other
            newton = newton + implied + step * row_dot(other, gradient)[:, None]
            newton += other * row_dot(step, gradient)[:, None]
    return found
