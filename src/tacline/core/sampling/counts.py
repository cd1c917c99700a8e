"""Binomial and beta-binomial counts from one uniform number each.

Drawing by inversion keeps a count's luck the same when its mean changes, which NumPy's rejection
samplers do not. Tuning and comparing procedures rely on that.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.special import betaln, gammaln, xlog1py, xlogy

from tacline.core.replicates.arrays import Floats, divide

# A variance inflation this close to 1 is taken as binomial, where log-gammas would lose digits.
_NEGLIGIBLE = 1e-4
_TAIL_DEVIATIONS = 9
_SERIES_FROM = 40
_ADDING = np.tri(32)


def concentration(trials: Floats, inflation: Floats) -> Floats:
    """Gives `trials` that variance inflation, or, for too few trials, nearly the most they allow."""
    return np.maximum(trials - inflation, 0.5) / np.maximum(inflation - 1, 1e-30)


def draw_counts(uniform: Floats, trials: Floats, chance: Floats, strength: Floats) -> Floats:
    """The quantile `uniform` of a beta-binomial with mean `chance` and concentration `strength`."""
    cells = [uniform, trials, chance, np.where(strength * _NEGLIGIBLE < trials, 1 / strength, 0)]
    if len({np.shape(each) for each in cells}) > 1:
        cells = [*np.broadcast_arrays(*cells)]
    level, size, share, spread = (np.ravel(each).astype(float, copy=False) for each in cells)
    flipped = share > 0.5
    if any_flipped := flipped.any():
        level, share = np.where(flipped, 1 - level, level), np.where(flipped, 1 - share, share)
    live = (size > 0) & (share > 1e-200)
    if live.all():
        counts = _quantile(level, size, share, spread)
    else:
        counts = np.zeros(len(live))
        counts[live] = _quantile(level[live], size[live], share[live], spread[live])
    counts = np.where(flipped, size - counts, counts) if any_flipped else counts
    return counts.reshape(np.shape(cells[0]))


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
    mean, first = trials * chance, None
    if mean.max(initial=0) > _TAIL_DEVIATIONS**2 / 2:  # or no tail could be left out
        variance = mean * (1 - chance) * (1 + trials * spread) / (1 + spread)
        first = np.maximum(np.floor(mean - _TAIL_DEVIATIONS * np.sqrt(variance)), 0)
    mass = np.exp(_log_mass(first, trials, chance, spread))
    left = trials if first is None else trials - first
    recurrence, fewest = _recurrence(first, left, chance, spread), left.min(initial=np.inf)
    level, result = level - mass, np.zeros(len(level)) if first is None else first
    index = going = (level > 0).nonzero()[0]
    done, length = 0, 3
    while index.size:
        length = max(min(2 * length, 2_000_000 // len(index)), 4, min(4000 // len(index), 32))
        level, powers, own = level[going], _powers(done, length), recurrence.take(index, axis=1)
        masses, bottom = powers @ own[:3], powers @ own[3:]  # [term, cell]
        if fewest < done + length:
            past = powers[:, 1:2] >= left[index]
            masses[past], bottom[past] = 0, 1
        masses /= bottom
        masses[0] *= mass[going]
        mass = _accumulate(np.multiply, masses)[-1].copy()
        total = _running_total(masses)
        result[index] += (total[:-1] < level).sum(0, dtype=np.min_scalar_type(length), initial=1)
        level, done = level - total[-1], done + length
        going = (level > 0).nonzero()[0]
        if mass.min() <= 1e-15:  # rounding could carry a search past the far tail
            going = going[(mass[going] > 1e-15) | (result < mean)[index[going]]]
        index = index[going]
    return np.minimum(result, trials)


def _recurrence(first: Floats | None, left: Floats, chance: Floats, spread: Floats) -> Floats:
    """P(k + 1) / P(k) is (n − k)(p + kθ) over (k + 1)(1 − p + (n − k − 1)θ).

    Both are quadratics in k − `first`, and these are their coefficients: [2 × 3, cell].
    """
    hit, after = (chance, 1.0) if first is None else (chance + first * spread, first + 1)
    slope, square = left * spread, -spread
    miss = (1 - chance) + (slope - spread)
    return np.array([left * hit, slope - hit, square, after * miss, miss - after * spread, square])


@lru_cache(32)
def _powers(start: int, length: int) -> Floats:
    return np.vander(np.arange(start, start + length, dtype=float), 3, increasing=True)


def _running_total(rows: Floats) -> Floats:
    short = len(rows) <= len(_ADDING)
    return _ADDING[: len(rows), : len(rows)] @ rows if short else _accumulate(np.add, rows)


def _accumulate(operation: np.ufunc, rows: Floats) -> Floats:
    """In place, down the rows. NumPy's own goes column by column, which is slow for wide arrays."""
    if rows.shape[1] < 200:
        return operation.accumulate(rows, axis=0, out=rows)
    for above, row in pairwise(rows):
        operation(above, row, out=row)
    return rows


def _log_mass(k: Floats | None, trials: Floats, chance: Floats, spread: Floats) -> Floats:
    """Of the count `k`, or else of 0."""
    misses = trials if k is None else trials - k
    if spread.all():
        result = _log_none(misses, chance, spread)
    else:
        result, mixed = xlog1py(misses, -chance), spread > 0
        if mixed.any():
            result[mixed] = _log_none(misses[mixed], chance[mixed], spread[mixed])
    if k is not None:
        late = k > 0
        k, misses, chance, spread = k[late], misses[late], chance[late], spread[late]
        hits, mixed = xlogy(k, chance), spread > 0
        strength, n = 1 / spread[mixed], k[mixed]
        hits[mixed] = _log_rising(chance[mixed] * strength, n)
        hits[mixed] -= _log_rising(strength + misses[mixed], n)
        result[late] += hits - np.log1p(k + misses) - betaln(k + 1, misses + 1)
    return result


def _log_none(trials: Floats, chance: Floats, spread: Floats) -> Floats:
    """Of no hit in a beta-binomial: G(s) − G(s + n), where G(x) = ln Γ(x) − ln Γ(x − a).

    About y = x − (a + 1) / 2, G is a ln y − a (a² − 1) (1 / 24y² + (3a² − 7) / 960y⁴ + …). That is
    several times as fast as four log-gammas, and as exact where y is large beside a.
    """
    strength = 1 / spread
    a = chance * strength
    half = 0.5 * a + 0.5
    low = np.maximum(strength - half, 1)
    high, square = low + trials, a * a
    near, far = 1 / (low * low), 1 / (high * high)
    series = (square - 1) * (far - near) * (1 / 24 + (square / 320 - 7 / 960) * (far + near))
    result = a * (np.log(low / high) + series)
    if (rough := low < _SERIES_FROM * (half + 0.5)).any():
        strength, a, n = strength[rough], a[rough], trials[rough]
        result[rough] = _log_rising(strength - a, n) - _log_rising(strength, n)
    return result


def _log_rising(start: Floats, terms: Floats) -> Floats:
    return gammaln(start + terms) - gammaln(start)
