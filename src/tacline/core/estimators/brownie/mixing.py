"""Where a cohort is at the end of its mixing period.

In those years it moves as other fish do, but it does not meet the harvest rate. It loses the fish
that its own recaptures stand for, in the regions where they were caught. Shares are of the cohort
as it would be without fishing, so natural mortality does not appear.
"""

from dataclasses import dataclass

import numpy as np

from tacline.core.replicates.arrays import Floats

# By chance, recaptures can stand for more fish than a region holds. So x − d is taken as
# (x⁸ + d⁸)^⅛ − d, which is smooth and positive, and within 0.1% of it up to d = x / 2.
_POWER = 8


@dataclass(frozen=True)
class Mixed:
    """The shares left, and their derivatives in the movement log-odds."""

    left: Floats  # [replicate, release year, its region, region]
    slope: Floats  # [replicate, move, ...]
    curvature: Floats  # [replicate, move, move, ...]


def left_after_mixing(taken: Floats, movement: Floats) -> Floats:
    """`taken` is [replicate, year at liberty, release year, its region, region]."""
    left: Floats = np.eye(movement.shape[1])
    for share in taken.swapaxes(0, 1):
        left = _less(left @ movement[:, None], share)[0]
    return left


def with_derivatives(taken: Floats, movement: Floats) -> Mixed:
    identity = np.eye(movement.shape[1])
    origin, target = np.nonzero(identity == 0)
    # A log-odds changes one row of Φ, which is a softmax.
    away = identity[target][:, None] - movement[:, None, :, target].transpose(0, 3, 2, 1)
    away = away * identity[origin][:, :, None]  # [replicate, move, from, to]: the slope of ln Φ
    first = movement[:, None] * away
    share_slope = first[:, :, origin, target].swapaxes(1, 2)  # [replicate, move, by move]
    second = first[:, None] * away[:, :, None] - (
        share_slope[..., None, None]
        * (identity[origin][:, :, None] * movement[:, None])[:, :, None]
    )
    step, first, second = movement[:, None], first[:, :, None], second[:, :, :, None]

    left: Floats = identity[None, None]
    slope, curvature = np.zeros_like(first), np.zeros_like(second)
    for share in taken.swapaxes(0, 1):
        both = slope[:, :, None] @ first[:, None]
        curvature = curvature @ step[:, None, None] + left[:, None, None] @ second
        curvature += both + both.swapaxes(1, 2)
        slope = slope @ step[:, None] + left[:, None] @ first
        left, rise, bend = _less(left @ step, share)
        curvature = rise[:, None, None] * curvature + (
            bend[:, None, None] * slope[:, :, None] * slope[:, None]
        )
        slope = rise[:, None] * slope
    return Mixed(left, slope, curvature)


def _less(there: Floats, taken: Floats) -> tuple[Floats, Floats, Floats]:
    """What is left, and its first two derivatives in `there`."""
    norm = (there**_POWER + taken**_POWER) ** (1 / _POWER) + 1e-300
    ratio = there / norm
    bend = (_POWER - 1) / norm * ratio ** (_POWER - 2) * (taken / norm) ** _POWER
    # The floor keeps a later recapture possible, where rounding has left nothing.
    return np.maximum(norm - taken, 1e-12 * there), ratio ** (_POWER - 1), bend
