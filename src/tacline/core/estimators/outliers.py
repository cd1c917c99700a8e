"""Finding records that are far from the rest, in ways that several such records cannot hide from."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, xlogy

from tacline.core.replicates.arrays import Floats, Ints

# The chance that a table with nothing wrong has a record named, if its errors are as modelled.
_FALSE_WARNINGS = 0.001
_LEAST_FACTOR = 4
_LEAST_EXCESS = 5
_MOST_COUNTS = 20


@dataclass(frozen=True)
class WildCount:
    at: int
    expected: float  # given the other counts of its group


def far(records: float) -> float:
    """How many standard deviations out the furthest of so many records may lie."""
    return float(-ndtri(_FALSE_WARNINGS / 2 / max(records, 1)))


def robust_sd(deviations: Floats) -> float:
    """From the median size of deviations about zero."""
    return float(np.median(np.abs(deviations)) / ndtri(0.75))


def times(ratio: float) -> str:
    """A ratio in words, to two digits."""
    size = float(f"{ratio if ratio > 0.1 else 1 / ratio:.2g}")
    words = f"{size:,.0f}" if size >= 10 else f"{size:g}"
    return f"{words} times" if ratio > 0.1 else f"1/{words} of"


def wild_counts(
    observed: Floats, expected: Floats, group: Ints, dispersion: float = 1
) -> list[WildCount]:
    """Counts out of line with the rest of their group, the worst first.

    A fit bends towards a wild count by raising or lowering its whole group, such as a year of
    recaptures. So each count is held against its expected share of its group's total, at the
    dispersion that is assumed or that the other groups show, whichever is more.
    """
    kept, found = expected > 0, list[WildCount]()
    while len(found) < _MOST_COUNTS and kept.any():
        total, due = (np.bincount(group, each * kept)[group] for each in (observed, expected))
        rest, rest_due = total - observed, due - expected
        judged = kept & (rest_due > 1e-9 * due) & (total > 0)
        with np.errstate(all="ignore"):
            own = total * expected / due
            deviance = xlogy(observed, observed / own) + xlogy(rest, rest / (total - own))
            implied = expected * np.maximum(rest, 0.5) / rest_due
        stands_out = np.maximum(observed, implied) > _LEAST_FACTOR * np.minimum(observed, implied)
        suspect = judged & stands_out & (np.abs(observed - implied) >= _LEAST_EXCESS)
        if not suspect.any():
            break
        at = int(np.where(suspect, deviance, -1).argmax())
        peers = judged & (own >= 1) & (group != group[at])
        spread = max(dispersion, 2 * deviance[peers].mean()) if peers.any() else dispersion
        if 2 * deviance[at] < spread * far(kept.sum()) ** 2:
            break
        found.append(WildCount(at, float(implied[at])))
        kept[at] = False
    return found
