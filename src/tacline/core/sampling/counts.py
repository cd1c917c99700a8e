"""Binomial and beta-binomial counts from one uniform number each.

Drawing by inversion keeps a count's luck the same when its mean changes, which NumPy's rejection
samplers do not. Tuning and comparing procedures rely on that.
"""

from itertools import pairwise

import numpy as np
from scipy.special import betaln, gammaln, xlog1py, xlogy

from tacline.core.arrays import Floats, divide

# A variance inflation this close to 1 is taken as binomial, where log-gammas would lose digits.
_NEGLIGIBLE = 1e-4
_TAIL_DEVIATIONS = 9


def concentration(trials: Floats, inflation: Floats) -> Floats:
    """Gives `trials` that variance inflation, or, for too few trials, nearly the most they allow."""
    return np.maximum(trials - inflation, 0.5) / np.maximum(inflation - 1, 1e-30)


def draw_counts(uniform: Floats, trials: Floats, chance: Floats, strength: Floats) -> Floats:
    """The quantile `uniform` of a beta-binomial with mean `chance` and concentration `strength`."""
    uniform, trials, chance, strength = np.broadcast_arrays(uniform, trials, chance, strength)
    flipped = chance > 0.5
    chance = np.where(flipped, 1 - chance, chance)
    live = (trials > 0) & (chance > 1e-200)
    counts = np.zeros(trials.shape)
    counts[live] = _quantile(
        np.where(flipped, 1 - uniform, uniform)[live],
        trials[live],
        chance[live],
        np.where(strength * _NEGLIGIBLE < trials, 1 / strength, 0)[live],
    )
    return np.where(flipped, trials - counts, counts)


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


def _quantile(level: Floats, trials: Floats, chance: Floats, spread: Floats) -> Floats:
    """Add up the mass function by its recurrence, in ever longer runs, until it passes `level`."""
    mean = trials * chance
    variance = mean * (1 - chance) * (1 + trials * spread) / (1 + spread)
    first = np.maximum(np.floor(mean - _TAIL_DEVIATIONS * np.sqrt(variance)), 0)
    mass = np.exp(_log_mass(first, trials, chance, spread))
    result, index, length = first.copy(), np.arange(len(level)), 4
    level = level - mass
    going = level > 0
    while going.any():
        index, level, mass = index[going], level[going], mass[going]
        n, p, theta = trials[index], chance[index], spread[index]
        k = result[index] + np.arange(length)[:, None]  # [term, cell]
        left = np.maximum(n - k, 0)
        masses = left * (p + k * theta) / ((k + 1) * (1 - p + np.maximum(left - 1, 0) * theta))
        masses[0] *= mass
        mass = _accumulate(np.multiply, masses)[-1].copy()
        total = _accumulate(np.add, masses)
        result[index] += 1 + (total[:-1] < level).sum(0)
        level = level - total[-1]
        # The second test ends a search that rounding would otherwise carry past the far tail.
        going = (level > 0) & ((mass > 1e-15) | (result[index] < n * p))
        length = min(2 * length, max(2_000_000 // len(index), 4))
    return np.minimum(result, trials)


def _accumulate(operation: np.ufunc, rows: Floats) -> Floats:
    """In place, down the rows. NumPy's own goes column by column, which is slow for wide arrays."""
    if rows.shape[1] < 200:
        return operation.accumulate(rows, axis=0, out=rows)
    for above, row in pairwise(rows):
        operation(above, row, out=row)
    return rows


def _log_mass(k: Floats, trials: Floats, chance: Floats, spread: Floats) -> Floats:
    result = xlog1py(trials - k, -chance)
    late, mixed = k > 0, spread > 0
    if late.any():
        result += xlogy(k, chance)
    if mixed.any():
        a, b = chance[mixed] / spread[mixed], (1 - chance[mixed]) / spread[mixed]
        hits, n = k[mixed], trials[mixed]
        result[mixed] = _log_rising(b, n - hits) - _log_rising(a + b, n)
        if late.any():
            result[mixed] += _log_rising(a, hits)
    if late.any():
        result[late] -= np.log1p(trials[late]) + betaln(k[late] + 1, (trials - k)[late] + 1)
    return result


def _log_rising(start: Floats, terms: Floats) -> Floats:
    return gammaln(start + terms) - gammaln(start)
