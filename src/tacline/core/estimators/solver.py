"""The batched solver: a bounded Newton method that runs one problem per replicate."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from tacline.core.replicates.arrays import (
    Bools,
    Floats,
    Ints,
    diagonal,
    identity_unless,
    log_determinant,
    row_dot,
)

_ROUNDING = 1e-13
_MOST_HALVINGS = 25


class Status(IntEnum):
    CONVERGED = 0
    ITERATION_LIMIT = 1
    NO_PROGRESS = 2
    NOT_FINITE = 3
    NO_DATA = 4

    @property
    def explanation(self) -> str:
        return {
            Status.CONVERGED: "it converged",
            Status.ITERATION_LIMIT: "it did not converge within the iteration limit",
            Status.NO_PROGRESS: "it stalled before it reached an optimum",
            Status.NOT_FINITE: "the data are impossible under the model's settings",
            Status.NO_DATA: "there is nothing to fit",
        }[self]


@dataclass(frozen=True)
class Local:
    """An objective's quadratic model at one point per replicate."""

    value: Floats  # [replicate]
    gradient: Floats  # [replicate, parameter]
    curvature: Floats  # [replicate, parameter, parameter]; the Hessian or a close stand-in
    slack: Floats | float = 0.0  # how far `value` may be off, where it is itself iterated


@dataclass(frozen=True)
class Solution:
    point: Floats  # [replicate, parameter]
    value: Floats  # [replicate]
    status: Ints  # [replicate], of Status
    on_bound: Bools  # [replicate, parameter]


# Takes the indices of the replicates still running, and one point for each.
Objective = Callable[[Ints, Floats], Local]


def minimise(
    objective: Objective,
    start: Floats,
    *,
    lower: Floats | float = -np.inf,
    upper: Floats | float = np.inf,
    max_step: float = 2.0,
    tolerance: float = 1e-7,
    max_iterations: int = 200,
) -> Solution:
    """Minimise from `start`, dropping each replicate from the work as it finishes.

    A replicate has converged when its Newton decrement, twice the fall in value still to be
    had, is under `tolerance`. Its path does not depend on the others in the batch.
    """
    count = len(start)
    low, high = np.broadcast_to(lower, start.shape), np.broadcast_to(upper, start.shape)
    point, step = np.clip(start, low, high), np.zeros_like(start)
    value, slack = np.full(count, np.inf), np.zeros(count)
    halvings = np.zeros(count, dtype=np.int64)
    status = np.full(count, Status.ITERATION_LIMIT, dtype=np.int64)
    running = np.arange(count)

    for _ in range(max_iterations):
        if not running.size:
            break
        trial = np.clip(point[running] + step[running], low[running], high[running])
        # A trial outside the model's domain gives NaN, which rejects it.
        with np.errstate(all="ignore"):
            local = objective(running, trial)
            finite = np.isfinite(local.value + local.gradient.sum(1) + local.curvature.sum((1, 2)))
            allowance = slack[running] + local.slack + _ROUNDING * np.abs(local.value)
            better = finite & (local.value <= value[running] + allowance)

        rejected = running[~better]
        step[rejected] /= 2
        halvings[rejected] += 1
        status[rejected[halvings[rejected] > _MOST_HALVINGS]] = Status.NO_PROGRESS
        status[rejected[np.isinf(value[rejected])]] = Status.NOT_FINITE

        moved = running[better]
        point[moved], value[moved], halvings[moved] = trial[better], local.value[better], 0
        slack[moved] = np.broadcast_to(local.slack, better.shape)[better]
        gradient = local.gradient[better]
        held = np.where(gradient > 0, point[moved] <= low[moved], point[moved] >= high[moved])
        step[moved] = newton_step(gradient, local.curvature[better], held, max_step)
        done = moved[slack[moved] - row_dot(gradient, step[moved]) < tolerance]
        status[done] = Status.CONVERGED
        # The last step is free, and gains several digits.
        point[done] = np.clip(point[done] + step[done], low[done], high[done])

        running = running[status[running] == Status.ITERATION_LIMIT]
    return Solution(point, value, status, (point <= low) | (point >= high))


def minimise_in_groups(
    objective: Objective,
    start: Floats,
    with_data: Bools,
    size: int,
    lower: Floats | float = -np.inf,
    upper: Floats | float = np.inf,
) -> Solution:
    """Take the replicates that have data `size` at a time. The others get NO_DATA."""
    count, wanted = len(start), np.flatnonzero(with_data)
    low, high = np.broadcast_to(lower, start.shape), np.broadcast_to(upper, start.shape)
    status, on_bound = np.full(count, Status.NO_DATA), np.zeros(start.shape, dtype=bool)
    solution = Solution(start.copy(), np.full(count, np.nan), status, on_bound)
    for first in range(0, len(wanted), size):
        group = wanted[first : first + size]
        found = minimise(
            lambda rows, point, group=group: objective(group[rows], point),  # type: ignore[misc]
            start[group],
            lower=low[group],
            upper=high[group],
        )
        for name, values in vars(found).items():
            getattr(solution, name)[group] = values
    return solution


def newton_step(gradient: Floats, curvature: Floats, held: Bools, max_step: float) -> Floats:
    """A descent step in the parameters that are not held on a bound."""
    if held.any():
        gradient = np.where(held, 0.0, gradient)
        curvature = np.where(held[:, :, None] | held[:, None, :], 0.0, curvature)
        diagonal(curvature)[held] = 1.0
    convex = np.isfinite(log_determinant(curvature))
    try:
        step = -np.linalg.solve(identity_unless(convex, curvature), gradient[..., None])[..., 0]
    except np.linalg.LinAlgError:  # singular to rounding, although Cholesky passed it
        step = np.full_like(gradient, np.inf)
    awkward = ~convex | ~(np.abs(step).max(1, initial=0) <= max_step)
    if awkward.any():
        # Cap each principal direction alone, so that a flat one does not slow the rest.
        strength, axes = np.linalg.eigh(curvature[awkward])
        slope = np.einsum("bij,bi->bj", axes, gradient[awkward])
        strength = np.maximum(np.abs(strength), np.abs(slope) / max_step + 1e-12)
        step[awkward] = -np.einsum("bij,bj->bi", axes, slope / strength)
    return np.where(held, 0.0, step)
