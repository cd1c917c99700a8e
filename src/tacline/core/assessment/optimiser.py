"""Damped Fisher scoring within bounds. One batch gives the derivatives, and one tries many steps."""

from dataclasses import dataclass

import numpy as np

from tacline.core.assessment.objective import Local, Objective
from tacline.core.assessment.parameters import BIOMASS_KEYS
from tacline.core.replicates.arrays import Bools, Floats
from tacline.core.specs.base import DataError

# Of the objective. The best point is then under a 500th of a standard error away.
_TOLERANCE = 1e-6
# A kink, as where the catch is only just taken, can stop the last steps. This is a tenth of one.
_STALLED = 5e-3
_MOST_STEPS = 200
_LONGEST_STEP = 1.5
_DAMPINGS = 10.0 ** np.arange(-2, 3)
RIDGE = 1e-8


@dataclass(frozen=True)
class Minimum:
    point: Floats
    local: Local
    converged: bool
    steps: int


def best_scale(objective: Objective, point: Floats) -> Floats:
    """The point with the best of a wide range of stock sizes, as a first guess is often far out."""
    if (at := objective.parameters.position(BIOMASS_KEYS)) is None:
        return point
    points = point + np.linspace(-6, 6, 25)[:, None] * np.eye(len(point))[at]
    points = np.clip(points, objective.parameters.lower, objective.parameters.upper)
    values = objective(points := np.vstack([point, points]))
    # Far too large a stock is on a plateau, from where there is no slope to follow.
    return points[np.argmax(values <= values.min() + 0.5)]


def minimise(objective: Objective, point: Floats) -> Minimum:
    local, damping = objective.local(point), 1.0
    if not np.isfinite(local.value):
        raise DataError("The model cannot be held against the data at its starting values.")
    # What the information misses of the curvature where the model does not fit, learnt on the way.
    missed = np.zeros_like(local.information)
    for steps in range(_MOST_STEPS):
        if not np.isfinite(local.information).all():
            break
        free = ~pressed(objective, point, local.gradient)
        slope, curvature = local.gradient[free], local.information[np.ix_(free, free)]
        gain = slope @ np.linalg.solve(curvature + RIDGE * np.eye(free.sum()), slope) / 2
        if gain < _TOLERANCE:
            return Minimum(point, local, True, steps)
        for _ in range(4):
            trials = np.tile(point, (2 * len(_DAMPINGS), 1))
            models = curvature, curvature + missed[np.ix_(free, free)]
            trials[:, free] += np.vstack([_steps(slope, m, damping * _DAMPINGS) for m in models])
            trials = np.clip(trials, objective.parameters.lower, objective.parameters.upper)
            values = objective(trials)
            if values[best := int(values.argmin())] < local.value - 1e-9:
                break
            damping *= 1e4
        else:
            return Minimum(point, local, bool(gain < _STALLED), steps)
        damping = max(damping * _DAMPINGS[best % len(_DAMPINGS)], 1e-6)
        before, local = local, objective.local(trials[best])
        missed = _learnt(missed, trials[best] - point, local.gradient - before.gradient, local)
        point = trials[best]
    return Minimum(point, local, False, steps)


def pressed(objective: Objective, point: Floats, gradient: Floats) -> Bools:
    """The parameters that are on a bound, and would go beyond it."""
    low, high = objective.parameters.lower, objective.parameters.upper
    return ((point <= low) & (gradient > 0)) | ((point >= high) & (gradient < 0))


def _steps(slope: Floats, curvature: Floats, dampings: Floats) -> Floats:
    strength, axes = np.linalg.eigh(curvature)
    steps = -(slope @ axes / (np.abs(strength) + dampings[:, None])) @ axes.T
    return steps / np.maximum(np.abs(steps).max(1, keepdims=True) / _LONGEST_STEP, 1)


def _learnt(missed: Floats, step: Floats, turn: Floats, local: Local) -> Floats:
    """The secant update of Dennis, Gay and Welsch (1981)."""
    wanted, along = turn - local.information @ step, turn @ step
    if not along > 0:
        return missed
    if had := step @ missed @ step:
        missed = missed * np.minimum(np.abs(step @ wanted / had), 1)
    gap = wanted - missed @ step
    both = np.outer(gap, turn)
    return missed + (both + both.T) / along - (gap @ step) * np.outer(turn, turn) / along**2
