"""Tuning: the search for the parameter value at which a procedure meets its objective."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.optimize import brentq

from tacline.core.evaluation.statistics import Threshold
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.summaries import share
from tacline.core.specs.base import DataError, Output

MOST_TRIALS = 25
_MOST_WIDENINGS = 8


class Objective(Threshold):
    """Depletion at the start of `year` is above `depletion` with this probability."""

    probability: Annotated[float, Field(gt=0, lt=1)]
    """The wanted chance that depletion in `year` is above `depletion`. Unit: probability."""


class Trial(Output):
    """One value that the tuner tried."""

    value: float
    """The parameter's value in this trial. Unit: the quantity's."""
    achieved: float
    """The objective's probability at this value. Unit: probability."""
    monte_carlo_error: float
    """The standard error of `achieved`, from the finite number of replicates. Unit: probability."""
    depletion: float
    """The depletion that is exceeded with the objective's probability. Unit: share of unfished."""
    failed_fit_share: float
    """The share of decisions that gave no TAC, so that the old one was kept. Unit: share."""

    @classmethod
    def of(cls, objective: Objective, value: float, depletion: Floats, failed: float) -> "Trial":
        achieved, error = share(depletion > objective.depletion)
        return cls(
            value=value,
            achieved=achieved,
            monte_carlo_error=error,
            depletion=np.quantile(depletion, 1 - objective.probability),
            failed_fit_share=failed,
        )


class _UntriedError(Exception):
    def __init__(self, value: float) -> None:
        self.value = value


def best_trial(objective: Objective, trace: Sequence[Trial]) -> Trial:
    def miss(trial: Trial) -> tuple[float, float]:
        gap = round(abs(trial.achieved - objective.probability), 12)
        return gap, abs(trial.depletion - objective.depletion)

    return min(trace, key=miss)


def meets(objective: Objective, trial: Trial, tolerance: float) -> bool:
    return abs(trial.achieved - objective.probability) <= tolerance + 1e-12


def bracket(objective: Objective, trace: Sequence[Trial]) -> list[float] | None:
    """Two neighbouring values that lie on either side of the objective, if any do."""
    excess = sorted((trial.value, trial.depletion - objective.depletion) for trial in trace)
    return next(([a, b] for (a, x), (b, y) in pairwise(excess) if x * y <= 0), None)


def widened(
    objective: Objective,
    values: Sequence[float],
    trace: Sequence[Trial],
    sound: Callable[[float], bool],
    *,
    whole: bool,
) -> list[float]:
    """Values beyond those tried, on the side that is nearer the objective; none if there are no more.

    `values` starts with the parameter's own. Each step goes further than the last, and is drawn back
    where the parameter allows no more.
    """
    if len(values) > 2 * _MOST_WIDENINGS:
        return []
    start, misses = values[0], {t.value: abs(t.depletion - objective.depletion) for t in trace}
    low, high = min(values), max(values)
    found = []
    for end, other, way in ((low, high, -1), (high, low, 1)):
        if misses.get(end, 0) > misses.get(other, 0):
            continue
        # Towards zero it goes by ratios, as most parameters must stay on their own side of it.
        step = max(abs(end) / 2, 2 * abs(end - start), 1 if whole else 0) or 0.1
        if way * end < 0 and not whole and abs(end) > abs(start) / 50:
            step = abs(end) * (1 / 3 if end == start else 0.6)
        tries = (end + way * step / 2**halved for halved in range(12))
        rounded = (float(round(x) if whole else f"{x:.3g}") for x in tries)
        found += [*islice((x for x in rounded if way * (x - end) > 0 and sound(x)), 1)]
    return found


def next_value(
    objective: Objective, trace: Sequence[Trial], tolerance: float, *, whole: bool = False
) -> float | None:
    """The value to try after `trace`, which starts with the two bounds; None when done.

    The probability moves in steps, so the search is on the matching quantile of depletion, which
    is continuous under common random numbers. Brent's method is replayed over the trace until it
    asks for a new value, so the trace is all the state that there is.
    """
    if meets(objective, best_trial(objective, trace), tolerance) or len(trace) >= MOST_TRIALS:
        return None
    low, high = trace[:2]
    excess = {trial.value: trial.depletion - objective.depletion for trial in trace}
    if excess[low.value] * excess[high.value] > 0:
        raise DataError(
            f"The bounds do not bracket the objective. The chance that depletion is above "
            f"{objective.depletion:g} in {objective.year} is {low.achieved:.3f} at {low.value:g} "
            f"and {high.achieved:.3f} at {high.value:g}, but {objective.probability:g} is wanted."
        )

    def known(point: float) -> float:
        # Six digits are ample, and make a value that people can copy.
        value = float(round(point) if whole else f"{point:.6g}")
        value = point if point in excess else min(max(value, low.value), high.value)
        if value not in excess:
            raise _UntriedError(value)
        return excess[value]

    try:
        with suppress(RuntimeError):  # out of iterations at a jump
            brentq(known, low.value, high.value, xtol=1e-6 * (high.value - low.value))
    except _UntriedError as untried:
        return untried.value
    return None
