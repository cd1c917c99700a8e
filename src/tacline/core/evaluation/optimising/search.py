"""Choosing the next trials from those so far.

Under common random numbers each statistic is a fixed function of the parameters. A cheap surface
through the trials stands in for it, and each round tries that surface's best points, near the
leader and far from it. Once the contenders get all the replicates, the surface is shifted to
agree with them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from tacline.core.evaluation.optimising.space import Space
from tacline.core.replicates.arrays import Floats


@dataclass(frozen=True)
class Tried:
    values: list[float]
    full: bool  # with all the replicates
    # Both are empty if it could not be run.
    gain: list[float]  # the aim, of which more is better
    excess: list[float]  # by constraint: how far it misses; not above zero if it is met

    @property
    def row(self) -> list[float]:
        return [*self.gain, *self.excess]


class _Reach(NamedTuple):
    radius: float  # about the leader
    apart: float  # from every earlier trial
    slack: float  # inside each constraint, in its own scale


_REACHES = [
    _Reach(0.12, 0.002, 0.002),
    _Reach(1, 0.1, 0),
    _Reach(0.3, 0.03, 0.01),
    _Reach(0.04, 0.0003, 0.0003),
]
_FULL_REACHES = [_Reach(0.05, 0.0003, 0.001), _Reach(0.12, 0.003, 0.012), _Reach(0.3, 0.05, 0.005)]


@dataclass(frozen=True)
class Search:
    space: Space
    sound: Callable[[list[float]], bool]  # whether the values make a procedure
    effort: float = 1.0

    @property
    def first_count(self) -> int:
        return max(round(self.effort * (6 * len(self.space) + 4)), len(self.space) + 3)

    @property
    def screening_rounds(self) -> int:
        return max(round(self.effort * (3 + 3 * len(self.space))), 1)

    @property
    def full_rounds(self) -> int:
        return max(round(self.effort * (4 + len(self.space) // 2)), 2)

    def trials(self) -> tuple[int, int]:
        """The most that there can be with few replicates, and with all."""
        screened = self.first_count + 1 + self.screening_rounds * len(_REACHES)
        return screened, self.full_rounds * len(_FULL_REACHES)

    def first(self, given: Sequence[float] | None) -> list[list[float]]:
        """Spread over the bounds, with the values that the procedure has now."""
        random, found = np.random.default_rng(0), dict[tuple[float, ...], None]()
        for _ in range(10):  # more than once only where many of the values do not go together
            rows = [
                *([given] if given else []),
                *self.space.spread(self.first_count, random).tolist(),
            ]
            found |= dict.fromkeys(tuple(row) for row in rows if self.sound([*row]))
            if len(found) >= self.first_count:
                break
        return [[*row] for row in found][: self.first_count + 1]

    def ranked(self, tried: Sequence[Tried]) -> list[Tried]:
        """Best first: those with all the replicates if there are any, or else the others."""
        run = [each for each in tried if each.gain]
        scales = _scales(np.array([each.row for each in run]), self.first_count)[1:]
        level = [each for each in run if each.full] or run
        return sorted(level, key=lambda t: ((np.maximum(t.excess, 0) / scales).sum(), -t.gain[0]))

    def next(self, tried: Sequence[Tried], *, full: bool) -> list[list[float]]:
        ranked = self.ranked(tried)
        if full and not ranked[0].full:
            return self._contenders(ranked)
        surface, leader = _Surface(self, tried, ranked[0]), self._points([ranked[0]])[0]
        taken = self._points([each for each in tried if each.full == full or not each.gain])
        random, found = np.random.default_rng(len(tried)), []
        for reach in _FULL_REACHES if full else _REACHES:
            best = surface.best(leader, reach, taken, random)
            if values := next((row for row in best[:200].tolist() if self.sound(row)), None):
                found.append(values)
                taken = np.vstack([taken, self.space.points(np.array(values))])
        return found

    def _contenders(self, ranked: Sequence[Tried]) -> list[list[float]]:
        """The leader, and the best of those that are not much like it."""
        chosen = [ranked[0]]
        for each in ranked:
            if cdist(self._points([each]), self._points(chosen)).min() > 0.1:
                chosen.append(each)
        return [each.values for each in chosen[: len(_FULL_REACHES)]]

    def _points(self, tried: Sequence[Tried]) -> Floats:
        return self.space.points(np.array([each.values for each in tried]))


class _Surface:
    """The gain and each excess, at any point."""

    def __init__(self, search: Search, tried: Sequence[Tried], leader: Tried) -> None:
        self._space, run = search.space, [each for each in tried if each.gain]
        rows, points = np.array([each.row for each in run]), search._points(run)
        rows[:, 0] -= leader.gain[0]
        # A collapse far away must not bend the surface near the leader.
        rows = np.arcsinh(rows / _scales(rows, search.first_count))
        full = np.array([each.full for each in run])
        base = ~full if (~full).any() else full
        flat = np.linalg.matrix_rank(points[base] - points[base][0]) < len(search.space)
        kind = {"kernel": "linear", "degree": 0} if flat else {"kernel": "cubic"}
        self._fitted = RBFInterpolator(points[base], rows[base], smoothing=1e-9, **kind)
        self._anchors = points[full & ~base]
        self._shifts = rows[full & ~base] - self._fitted(points)[full & ~base]
        self._all, self._failed = search._points(tried), np.array([not t.gain for t in tried])

    def _at(self, points: Floats) -> Floats:
        found = self._fitted(points)
        if len(self._anchors):
            near = 1 / (cdist(points, self._anchors, "sqeuclidean") + 1e-12)
            found += near @ self._shifts / near.sum(1, keepdims=True)
        return found

    def best(
        self, leader: Floats, reach: _Reach, taken: Floats, random: np.random.Generator
    ) -> Floats:
        """Values in order of promise, by clouds of points that close in on the best."""
        low, high = np.maximum(leader - reach.radius, 0), np.minimum(leader + reach.radius, 1)
        # A whole number must be able to move by one, however near the search keeps.
        step = np.where(self._space.whole, 1 / (self._space.high - self._space.low), 0)
        low, high = np.minimum(low, leader - step), np.maximum(high, leader + step)
        cloud, kept = random.uniform(low, high, (400, len(leader))), np.zeros((0, len(leader)))
        for width in 0.3 * 0.65 ** np.arange(16):
            values = np.unique(np.vstack([kept, self._space.values(cloud)]), axis=0)
            points = self._space.points(values)
            new = cdist(points, taken).min(1) > reach.apart
            new &= ~self._failed[cdist(points, self._all).argmin(1)]
            if not new.any():
                return values[new]
            found = self._at(points[new])
            missed = np.maximum(found[:, 1:] + reach.slack, 0).sum(1)
            kept = values[new][np.lexsort((-found[:, 0], missed))][:200]
            parents = self._space.points(kept[random.integers(min(len(kept), 10), size=200)])
            moves = width * (high - low) * random.standard_normal(parents.shape)
            cloud = np.clip(parents + moves, low, high)
        return kept


def _scales(rows: Floats, first: int) -> Floats:
    """How much each column varies over the bounds."""
    spread = np.subtract(*np.quantile(rows[:first], [0.75, 0.25], axis=0))
    spread = np.where(spread > 0, spread, np.ptp(rows, axis=0))
    return np.where(spread > 0, spread, 1)
