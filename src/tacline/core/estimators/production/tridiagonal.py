"""Symmetric tridiagonal systems, one for each row, laid end to end so that LAPACK runs the loop."""

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from tacline.core.replicates.arrays import Floats

_HUGE = 1e100  # an overflow in one row would reach the next, as 0 × ∞


class Tridiagonal:
    """`sound` marks the rows that are positive definite. The others' results are NaN."""

    def __init__(self, diagonal: Floats, beside: Floats) -> None:
        self.sound = np.abs(diagonal).sum(1) + np.abs(beside).sum(1) < _HUGE
        self._pivots, self._ratios = diagonal.copy(), np.zeros(diagonal.shape)
        self._ratios[:, :-1] = beside
        self._pivots[~self.sound], self._ratios[~self.sound] = 1.0, 0.0
        row, size = 0, diagonal.shape[1]
        while row < len(diagonal):
            pivots, ratios = self._pivots[row:].ravel(), self._ratios[row:].ravel()[:-1]
            pivots[:], ratios[:], stopped = dpttrf(pivots, ratios)
            if not stopped:
                break
            row += (stopped - 1) // size
            self.sound[row], self._pivots[row], self._ratios[row] = False, 1.0, 0.0
            row += 1

    def log_determinant(self) -> Floats:
        return np.where(self.sound, np.log(self._pivots).sum(1), np.nan)

    def solve(self, right: Floats) -> Floats:
        """Of [row, column, year]."""
        usable = self.sound & (np.abs(right).sum((1, 2)) < _HUGE)
        stacked = right.swapaxes(0, 1).copy()
        stacked[:, ~usable] = 0.0
        columns = stacked.reshape(len(stacked), -1).T
        found, _ = dpttrs(self._pivots.ravel(), self._ratios.ravel()[:-1], columns, overwrite_b=1)
        solved = np.ascontiguousarray(found.T.reshape(stacked.shape).swapaxes(0, 1))
        solved[~usable] = np.nan
        return solved

    def inverse_bands(self) -> tuple[Floats, Floats]:
        """The inverse's diagonal, and the band beside it."""
        ratios = self._ratios[:, :-1]
        squares = np.ascontiguousarray(ratios.T) ** 2
        by_year = np.ascontiguousarray(1 / self._pivots.T)
        for year in range(len(squares) - 1, -1, -1):
            by_year[year] += squares[year] * by_year[year + 1]
        variance = np.ascontiguousarray(by_year.T)
        return variance, -ratios * variance[:, 1:]
