"""The trials that no other beats on every count."""

import numpy as np

from tacline.core.replicates.arrays import Floats


def unbeaten(gains: Floats) -> list[int]:
    """Of rows in which more is better. Of equal rows, the first."""
    as_good = (gains[:, None] >= gains).all(2)  # [one, other]
    earlier = np.arange(len(gains))[:, None] < np.arange(len(gains))
    return np.flatnonzero(~(as_good & (~as_good.T | earlier)).any(0)).tolist()


def spread_out(gains: Floats, most: int) -> list[int]:
    """The best row in each column, and then those farthest from the rows already chosen."""
    scaled = gains / np.maximum(np.ptp(gains, axis=0), 1e-12)
    chosen = list(dict.fromkeys(gains.argmax(0).tolist()))
    while len(chosen) < min(most, len(gains)):
        gaps = np.linalg.norm(scaled[:, None] - scaled[chosen], axis=2).min(1)
        chosen.append(int(gaps.argmax()))
    return chosen
