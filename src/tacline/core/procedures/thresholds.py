"""Comparisons that do not turn on rounding: 1.4 × 4.15 is 5.81, though not in binary."""

import numpy as np

from tacline.core.replicates.arrays import Bools, Floats

ROUNDING = 1e-12  # relative


def settled(total: Floats, size: Floats) -> Floats:
    """A sum of terms of that size. It is 0 if they cancel but for rounding."""
    return np.where(np.abs(total) < ROUNDING * size, 0.0, total)


def difference(a: Floats | float, b: Floats | float) -> Floats:
    return settled(np.subtract(a, b), np.maximum(np.abs(a), np.abs(b)))


def below(a: Floats | float, b: Floats | float) -> Bools:
    return difference(a, b) < 0


def reaches(a: Floats | float, b: Floats | float) -> Bools:
    return difference(a, b) >= 0
