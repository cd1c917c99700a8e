"""Binomial and beta-binomial counts from one uniform number each.

Drawing by inversion keeps a count's luck the same when its mean changes, which NumPy's rejection
samplers do not. Tuning and comparing procedures rely on that.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.special import betaln, gammaln, xlog1py, xlogy

from tacline.core.arrays import Floats, divide

# A variance inflation this close to 1 is taken as binomial, where log-gammas would lose digits.
_NEGLIGIBLE = 1e-4
_TAIL_DEVIATIONS = 9
_STIRLING_FROM, _HALF_LOG_TWO_PI = 61, np.log(2 * np.pi) / 2


def concentration(trials: Floats, inflation: Floats) -> Floats:
    """Gives `trials` that variance inflation, or, for too few trials, nearly the most they allow."""
    return np.maximum(trials - inflation, 0.5) / np.maximum(inflation - 1, 1e-30)


def draw_counts(uniform: Floats, trials: Floats, chance: Floats, strength: Floats) -> Floats:
    """The quantile `uniform` of a beta-binomial with mean `chance` and concentration `strength`."""
    spread = np.where(strength * _NEGLIGIBLE < trials, 1 / strength, 0)
    cells = np.empty((4, *np.broadcast(uniform, chance, spread).shape))
    cells[0], cells[1], cells[2], cells[3] = uniform, trials, chance, spread
    flat = cells.reshape(4, -1)
    level, size, share, _ = flat
    flipped = (share > 0.5).nonzero()[0]
    if flipped.size:
        level[flipped], share[flipped] = 1 - level[flipped], 1 - share[flipped]
    live = (size > 0) & (share > 1e-200)
    if live.all():
        counts = _quantile(flat)
    else:
        counts = np.zeros(len(live))
        counts[live] = _quantile(flat.compress(live, axis=1))
    if flipped.size:
        counts[flipped] = size[flipped] - counts[flipped]
    return counts.reshape(cells.shape[1:])


def split_counts(luck: Floats, size: Floats, weights: Floats, strength: Floats | float) -> Floats:
    """Share `size` among the classes on the last axis, one conditional draw at a time."""
    remaining = np.cumsum(weights[..., ::-1], axis=-1)[..., ::-1]
    share_left = np.maximum(divide(remaining, remaining[..., :1]), 1e-12)
    counts, left = np.zeros(weights.shape), size.astype(float)
    for at in range(weights.shape[-1]):
        chance = divide(weights[..., at], remaining[..., at])
        counts[..., at] = draw_counts(luck[..., at], left, chance, strength * share_left[..., at])
        left = left - counts[..., at]
    return counts


def _quantile(cells: Floats) -> Floats:
    """Add up the mass function by its recurrence, in ever longer runs, until it passes the level.

    `cells` is [level, trials, chance and 1 / concentration; cell].
    """
    level, trials, chance, spread = cells
    mean = trials * chance
    result = np.zeros(len(mean))
    if mean.max(initial=0) > _TAIL_DEVIATIONS**2 / 2:  # or no tail could be left out
        variance = mean * (1 - chance) * (1 + trials * spread) / (1 + spread)
        result = np.maximum(np.floor(mean - _TAIL_DEVIATIONS * np.sqrt(variance)), 0)
    mass = np.exp(_log_mass(result, trials, chance, spread))
    level = level - mass
    going = (level > 0).nonzero()[0]
    index, length = going, 3
    while index.size:
        length = max(min(2 * length, 2_000_000 // len(index)), 4, min(4000 // len(index), 32))
        level, start = level[going], result[index]
        masses = _ratios(start, *cells[1:].take(index, axis=1), length)
        masses[0] *= mass[going]
        mass = _accumulate(np.multiply, masses)[-1].copy()
        total = _accumulate(np.add, masses)
        start += 1 + (total[:-1] < level).sum(0, dtype=np.min_scalar_type(length))
        result[index], level = start, level - total[-1]
        # The second test ends a search that rounding would otherwise carry past the far tail.
        going = ((level > 0) & ((mass > 1e-15) | (start < mean[index]))).nonzero()[0]
        index = index[going]
    return np.minimum(result, trials)


def _ratios(start: Floats, trials: Floats, chance: Floats, spread: Floats, length: int) -> Floats:
    """[term, cell]: P(k + 1) / P(k), for `length` counts k from `start`.

    It is (n − k)(p + kθ) / ((k + 1)(1 − p + (n − k − 1)θ)). Top and bottom are quadratics in
    k − start, so one product of matrices gives all of their values.
    """
    left, hit, after = trials - start, chance + start * spread, start + 1
    miss, square = 1 - chance + (left - 1) * spread, -spread
    quadratics = np.array(
        [[left * hit, left * spread - hit, square], [after * miss, miss - after * spread, square]]
    )
    powers = _powers(length)
    top, bottom = powers @ quadratics
    if left.min() < length:
        past = powers[:, 1:2] >= left
        top[past], bottom[past] = 0, 1
    top /= bottom
    return top


@lru_cache(64)
def _powers(length: int) -> Floats:
    return np.vander(np.arange(length, dtype=float), 3, increasing=True)


def _accumulate(operation: np.ufunc, rows: Floats) -> Floats:
    """In place, down the rows. NumPy's own goes column by column, which is slow for wide arrays."""
    if rows.shape[1] < 200:
        return operation.accumulate(rows, axis=0, out=rows)
    for above, row in pairwise(rows):
        operation(above, row, out=row)
    return rows


def _log_mass(k: Floats, trials: Floats, chance: Floats, spread: Floats) -> Floats:
    if spread.all():
        result = _log_mixed(k, trials, chance, spread)
    else:
        result = xlog1py(trials - k, -chance) + (xlogy(k, chance) if k.any() else 0)
        if (mixed := spread > 0).any():
            result[mixed] = _log_mixed(k[mixed], trials[mixed], chance[mixed], spread[mixed])
    if (late := k > 0).any():
        result[late] -= np.log1p(trials[late]) + betaln(k[late] + 1, (trials - k)[late] + 1)
    return result


def _log_mixed(k: Floats, trials: Floats, chance: Floats, spread: Floats) -> Floats:
    """Of one order of k hits in a beta-binomial."""
    strength = 1 / spread
    a = chance * strength
    b = strength - a
    logs = _log_gamma(np.array([b + (trials - k), b, strength + trials, strength]))
    result = (logs[0] - logs[1]) - (logs[2] - logs[3])
    return result + (gammaln(a + k) - gammaln(a)) if k.any() else result


def _log_gamma(x: Floats) -> Floats:
    """By Stirling's series where that is within 10⁻¹², as it is several times as fast as SciPy's."""
    inverse = 1 / x
    result = np.log(x)
    result *= x - 0.5
    result -= x
    result += (1 / 12 - inverse * inverse * (1 / 360)) * inverse + _HALF_LOG_TWO_PI
    if x.min(initial=np.inf) < _STIRLING_FROM:
        small = x < _STIRLING_FROM
        result[small] = gammaln(x[small])
    return result
