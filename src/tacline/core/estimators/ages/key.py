"""The age-length key, with the variance of two-stage sampling."""

import numpy as np

from tacline.core.estimators.ages.sample import AgeSample, Composition
from tacline.core.specs.base import DataError


def age_length_key(sample: AgeSample) -> Composition:
    """Length bins with no aged fish are left out."""
    known = sample.aged.any(1)
    aged, measured = sample.aged[known], sample.measured[known]
    if not measured.any():
        raise DataError("No measured fish is in a length bin that has an aged fish. Set bin_cm.")
    count, share = aged.sum(1), measured / measured.sum()
    key = aged / count[:, None]
    proportion = share @ key

    # One aged fish shows no spread, so its bin borrows that of its neighbours.
    padded = np.pad(aged, ((1, 1), (0, 0)))
    nearby = padded[:-2] + aged + padded[2:]
    spread = np.where(count[:, None] > 1, key, nearby / nearby.sum(1, keepdims=True))
    weight = share**2 / np.maximum(count - 1, 1)
    within = np.diag(weight @ spread) - spread.T * weight @ spread
    between = (key - proportion).T * share @ (key - proportion) / measured.sum()
    return Composition(sample.ages, proportion, within + between)
