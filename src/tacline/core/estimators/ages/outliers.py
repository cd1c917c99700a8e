"""Ages and lengths that no fish of the sample's kind could have."""

from itertools import pairwise

import numpy as np

from tacline.core.estimators.outliers import far, times
from tacline.core.replicates.arrays import Floats, Ints

_MISSING_CODE = 99
_LEAST_GAP_YEARS = 10
_FEWEST_PEERS = 10
_LEAST_LENGTH_RATIO = 2
_ANOTHER_UNIT = 6


def ages_apart(age: Floats, fish: Floats) -> dict[int, str]:
    """Rows beyond a gap that the ages before it make improbable, or that ends in 99."""
    seen = np.unique(age[age >= _quantile(age, fish, 0.25)])
    for oldest, beyond in pairwise(seen):
        if beyond - oldest < _LEAST_GAP_YEARS:
            continue
        # Old fish thin out exponentially, and a gap is 7 times their mean excess once in 1,000.
        tail = (age >= seen[0]) & (age <= oldest)
        excess = np.average(age[tail] - seen[0], weights=fish[tail])
        if beyond == _MISSING_CODE or beyond - oldest > 7 * excess:
            words = f"its age stands apart from the rest, which end at {oldest:g}"
            return dict.fromkeys(np.flatnonzero(age > oldest).tolist(), words)
    return {}


def lengths_apart(length: Floats, fish: Floats) -> dict[int, str]:
    """Rows beyond a doubling with no fish in it, such as a code or a length in another unit.

    Young fish can truly stand so far apart, so a group must also be very far out, or long and rare.
    """
    median, seen = _quantile(length, fish, 0.5), np.unique(length)
    found = {}
    for at in np.flatnonzero(seen[1:] >= 2 * seen[:-1]):
        longer = seen[at] >= median
        beyond = length > seen[at] if longer else length <= seen[at]
        ratio = _quantile(length[beyond], fish[beyond], 0.5) / median
        rare = fish[beyond].sum() < 0.05 * fish.sum()
        if max(ratio, 1 / ratio) > _ANOTHER_UNIT or (longer and rare):
            for row in np.flatnonzero(beyond).tolist():
                found[row] = f"its length is {times(length[row] / median)} the median"
    return found


def samples_apart(length: Floats, sample: Ints, fish: Floats) -> dict[int, str]:
    """The rows of whole samples in another unit, whose ends may meet those of the others."""
    median, found = _quantile(length, fish, 0.5), dict[int, str]()
    medians = {
        each: _quantile(length[sample == each], fish[sample == each], 0.5) for each in set(sample)
    }
    # The median of all the fish is pulled towards a wrong sample; the nearest sample's is not.
    usual = min(medians.values(), key=lambda own: abs(np.log(own / median)))
    for each, own in medians.items():
        if max(own / usual, usual / own) > _ANOTHER_UNIT:
            words = f"the lengths of its year are {times(own / usual)} the others"
            found |= dict.fromkeys(np.flatnonzero(sample == each).tolist(), words)
    return found


def lengths_unfit_for_age(length: Floats, age: Floats, fish: Floats) -> dict[int, str]:
    """Rows far shorter than fish that are no older, or far longer than fish that are no younger.

    That needs no growth curve, and cannot fault the youngest fish for being small.
    """
    found, log_length, limit = {}, np.log(length), far(fish.sum())
    enough = max(_FEWEST_PEERS, fish.sum() / 10)
    for each in np.unique(age):
        for sign, side in ((1, "older"), (-1, "younger")):
            years = sign * (age - each)
            if fish[years >= 0].sum() <= enough:
                continue
            reach = _quantile(years[years >= 0], fish[years >= 0], enough / fish[years >= 0].sum())
            peers = (years >= 0) & (years <= reach)
            away = log_length - _quantile(log_length[peers], fish[peers], 0.5)
            # As for a normal curve, of which 80% is within 1.28 standard deviations.
            spread = _quantile(np.abs(away[peers]), fish[peers], 0.8) / 1.28
            least = max(limit * spread, np.log(_LEAST_LENGTH_RATIO))
            for row in np.flatnonzero((age == each) & (sign * away > least)).tolist():
                ratio = times(np.exp(away[row]))
                found[row] = f"its length is {ratio} that of fish of its age or a little {side}"
    return found


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(below, share * below[-1])])
