"""The one-region likelihood, with closed-form derivatives up to the third.

With p[t, y] the chance that cohort t is recaptured in year y, and π its sum over y, the slope
of π in the logit of year j is G[t, j] = (1 − h[j]) p[t, j] − h[j] Σ(y > j) p[t, y]. Its
derivative in year i is −h[i] G[t, j] for t ≤ i < j, and (1 − 2 h[j]) G[t, j] for i = j.
"""

import numpy as np

from tacline.core.estimators.brownie.cohorts import Cohorts
from tacline.core.estimators.brownie.likelihood import Expansion, Likelihood, Sensitivity, Sketch
from tacline.core.replicates.arrays import (
    Floats,
    Ints,
    column_dot,
    diagonal,
    divide,
    row_dot,
    transposed,
)

_GROUP_CELLS = 30_000  # the numbers in a group's matrix


class PooledLikelihood(Likelihood):
    def __init__(self, cohorts: Cohorts, overdispersion: float) -> None:
        super().__init__(cohorts, overdispersion)
        self.exposed = np.triu(np.ones((self.years, self.years)))  # [cohort, year]
        self.before = np.triu(self.exposed, 1)  # [i, j]: i < j
        # Tags that are known to have escaped a year's fishing, as they were recaptured later.
        self.escaped = self._straddling(self.recaptured)

    def _straddling(self, table: Floats) -> Floats:
        """[replicate, year]: the sum of the cells of cohorts released by then, in later years."""
        # Each year adds its cohort's row, and takes off its own column.
        ones = np.ones(self.years)
        return (table @ ones - ones @ table) @ self.exposed

    def group_size(self, rough: bool) -> int:
        return max(_GROUP_CELLS // self.years ** (1 if rough and self.weight.ndim == 2 else 2), 1)

    def reach(self, harvest_rate: Floats, log_odds: Floats) -> Floats:
        uncaught = self._uncaught(harvest_rate)
        return self.exposed * uncaught[:, None, :] / uncaught[:, :, None]

    def at_risk(self, harvest_rate: Floats, log_odds: Floats) -> Floats:
        uncaught = self._uncaught(harvest_rate)
        return _through(self.released / uncaught, self.weight) * uncaught

    def _uncaught(self, rate: Floats) -> Floats:
        """The chance of escaping every year's fishing before each year."""
        return np.exp(np.log1p(-rate) @ self.before)

    def sketch(self, rows: Ints, logit: Floats, log_odds: Floats) -> Sketch:
        rate, weight = self.harvest_rate(rows, logit), self.weight_of(rows)
        uncaught = self._uncaught(rate)
        taken = rate * uncaught
        unseen = 1 - _through(taken, transposed(weight)) / uncaught
        left = unseen * uncaught
        first = self.never_seen[rows] / left
        expected = _through(first, weight) * taken
        # G sums a cohort's chances from a year on, unless it is released later.
        not_yet = (first * (uncaught - left)) @ self.before.T
        remainder_gradient = expected - rate * (expected @ self.exposed.T - not_yet)
        caught, met = self.site_total[rows], self.site_total[rows] + self.escaped[rows]
        kept = divide(remainder_gradient, expected)  # G over p, taken as alike for all cohorts
        information = (1 - 2 * rate) * remainder_gradient + met * rate * (1 - rate)
        information += _through(first / left, weight**2) * (taken * kept) ** 2
        return Sketch(
            remainder_gradient + met * rate - caught,
            information,
            lambda own: _without_movement(own * information * (1 - rate) * kept),
        )

    def expand(self, rows: Ints, logit: Floats, log_odds: Floats) -> Expansion:
        rate, weight = self.harvest_rate(rows, logit), self.weight_of(rows)
        rate_slope, uncaught = rate * (1 - rate), self._uncaught(rate)
        taken = rate * uncaught
        unseen = 1 - _through(taken, transposed(weight)) / uncaught
        # A cohort's row of p and G is kept times its `uncaught`, which these two make up for.
        left = unseen * uncaught
        first = self.never_seen[rows] / left  # derivatives of the remainder's term in π
        second = first / left

        at_risk = self.exposed * rate[:, None, :]
        slope = weight * taken[:, None, :]
        slope -= at_risk * _times(slope, self.exposed.T)  # G
        remainder_gradient = _through(first, slope)
        factor = second[..., None] * slope
        factor -= first[..., None] * at_risk
        hessian = transposed(slope) @ factor
        np.copyto(hessian, transposed(hessian).copy(), where=self.before > 0)
        caught, escaped = self.site_total[rows], self.escaped[rows]
        diagonal(hessian)[:] += (1 - rate) * remainder_gradient + (caught + escaped) * rate_slope

        def sensitivity(inverse: Floats) -> Sensitivity:
            # The lines above in reverse: `x_bar` is the derivative of tr(W H) in x.
            own = diagonal(inverse)
            both_ways = self.exposed + self.before  # a cell off the diagonal is used twice
            factor_bar = slope @ (inverse * both_ways.T)
            own_kept = own * (1 - rate)
            slope_bar = factor @ (inverse * both_ways)
            slope_bar += second[..., None] * factor_bar
            slope_bar += np.einsum("bt,by->bty", first, own_kept)
            through_rate = factor_bar * self.exposed
            first_bar = (slope @ own_kept[..., None] - through_rate @ rate[..., None])[..., 0]
            total_bar = second * (first_bar + 2 * row_dot(factor_bar, slope) / left)
            rate_bar = own * ((caught + escaped) * (1 - 2 * rate) - remainder_gradient)
            rate_bar -= _through(first, through_rate)
            both = slope_bar * slope
            slope_bar *= at_risk
            return _without_movement(
                rate_bar * rate_slope
                + _through(total_bar, slope)
                + (1 - 2 * rate) * (np.ones(self.years) @ both)
                - column_dot(slope, _times(slope_bar, self.before))
                - rate * self._straddling(both)
            )

        seen_term = self.capture_term(rows, logit) - row_dot(escaped, np.log1p(-rate))
        value = seen_term - row_dot(self.never_seen[rows], np.log(unseen))
        gradient = remainder_gradient + (caught + escaped) * rate - caught
        return Expansion(value, gradient, hessian, sensitivity)


def _without_movement(by_logit: Floats) -> Sensitivity:
    none = np.zeros((*by_logit.shape, 0))
    return Sensitivity(by_logit, none[:, 0], none[:, 0], none[:, :0], none)


def _through(rows: Floats, matrix: Floats) -> Floats:
    """Each row times its own matrix, or in one product where they share it."""
    return rows @ matrix if matrix.ndim == 2 else (rows[:, None] @ matrix)[:, 0]


def _times(stack: Floats, matrix: Floats) -> Floats:
    """`stack @ matrix` as one large product; for running sums it beats `cumsum`."""
    return (stack.reshape(-1, len(matrix)) @ matrix).reshape(stack.shape)
