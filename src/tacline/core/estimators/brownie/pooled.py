"""The one-region likelihood, with closed-form derivatives up to the third.

With p[t, y] the chance that cohort t is recaptured in year y, and π its sum over y, the slope
of π in the logit of year j is G[t, j] = (1 − h[j]) p[t, j] − h[j] Σ(y > j) p[t, y]. Its
derivative in year i is −h[i] G[t, j] for t ≤ i < j, and (1 − 2 h[j]) G[t, j] for i = j.
"""

import numpy as np

from tacline.core.arrays import Floats, Ints, column_dot, diagonal, divide, row_dot, transposed
from tacline.core.estimators.brownie.cohorts import Cohorts
from tacline.core.estimators.brownie.likelihood import Expansion, Likelihood, Sensitivity, Sketch

_GROUP_CELLS = 30_000


class PooledLikelihood(Likelihood):
    def __init__(self, cohorts: Cohorts, overdispersion: float) -> None:
        super().__init__(cohorts, overdispersion)
        self.exposed = np.triu(np.ones((self.years, self.years)))  # [cohort, year]
        self.before = np.triu(self.exposed, 1)  # [i, j]: i < j
        # Tags that are known to have escaped a year's fishing, as they were recaptured later.
        self.escaped = column_dot(_times(self.recaptured, self.before.T), self.exposed)

    def group_size(self, rough: bool) -> int:
        return max(_GROUP_CELLS // self.years ** (1 if rough and self.weight.ndim == 2 else 2), 1)

    def reach(self, harvest_rate: Floats, log_odds: Floats) -> Floats:
        uncaught = _uncaught(harvest_rate)
        return self.exposed * uncaught[:, None, :] / uncaught[:, :, None]

    def sketch(self, rows: Ints, logit: Floats, log_odds: Floats) -> Sketch:
        rate, weight = self.harvest_rate(rows, logit), self.weight_of(rows)
        uncaught = _uncaught(rate)
        taken = rate * uncaught
        unseen = 1 - _through(taken, transposed(weight)) / uncaught
        first = self.never_seen[rows] / (unseen * uncaught)
        expected = _through(first, weight) * taken
        # What the cohorts expect after a year, less the part of those not yet released in it.
        not_yet = (first * (1 - unseen) * uncaught) @ self.before.T
        remainder_gradient = expected - rate * (expected @ self.exposed.T - not_yet)
        caught, met = self.site_total[rows], self.site_total[rows] + self.escaped[rows]
        kept = divide(remainder_gradient, expected)  # G over p, taken as alike for all cohorts
        information = (1 - 2 * rate) * remainder_gradient + met * rate * (1 - rate)
        information += _through(first / (unseen * uncaught), weight**2) * (taken * kept) ** 2
        return Sketch(
            remainder_gradient + met * rate - caught,
            information,
            lambda own: _without_movement(own * information * (1 - rate) * kept),
        )

    def expand(self, rows: Ints, logit: Floats, log_odds: Floats) -> Expansion:
        rate = self.harvest_rate(rows, logit)
        rate_slope = rate * (1 - rate)
        uncaught = _uncaught(rate)
        chance = np.einsum("bt,by->bty", 1 / uncaught, rate * uncaught)
        chance *= (weight := self.weight_of(rows))
        shared = weight.ndim == 2  # one product then serves all the replicates
        unseen = 1 - ((rate * uncaught) @ weight.T / uncaught if shared else chance.sum(2))
        first = self.never_seen[rows] / unseen  # derivatives of the remainder's term in π
        second = first / unseen

        at_risk = self.exposed * rate[:, None, :]
        slope = chance - at_risk * _times(chance, self.exposed.T)  # G
        remainder_gradient = (first[:, None, :] @ slope)[:, 0]
        factor = second[..., None] * slope - first[..., None] * at_risk
        upper = transposed(factor) @ slope
        hessian = np.where(self.exposed > 0, upper, transposed(upper))
        caught, escaped = self.site_total[rows], self.escaped[rows]
        diagonal(hessian)[:] += (1 - rate) * remainder_gradient + (caught + escaped) * rate_slope

        def sensitivity(inverse: Floats) -> Sensitivity:
            # The lines above in reverse: `x_bar` is the derivative of tr(W H) in x.
            own = diagonal(inverse)
            upper_bar = inverse * (self.exposed + self.before)
            factor_bar = slope @ transposed(upper_bar)
            own_kept = own * (1 - rate)
            slope_bar = factor @ upper_bar + second[..., None] * factor_bar
            slope_bar += np.einsum("bt,by->bty", first, own_kept)
            first_bar = (slope @ own_kept[..., None])[..., 0] - row_dot(factor_bar, at_risk)
            total_bar = second * (first_bar + 2 * row_dot(factor_bar, slope) / unseen)
            rate_bar = (
                own * ((caught + escaped) * (1 - 2 * rate) - remainder_gradient)
                - (first[:, None, :] @ (factor_bar * self.exposed))[:, 0]
            )
            both = slope_bar * slope
            by_logit = (
                rate_bar * rate_slope
                + (total_bar[:, None, :] @ slope)[:, 0]
                + (1 - 2 * rate) * np.einsum("bty->by", both)
                - column_dot(slope, _times(slope_bar * at_risk, self.before))
                - column_dot(at_risk, _times(both, self.before.T))
            )
            return _without_movement(by_logit)

        value = (
            self.capture_term(rows, logit)
            - row_dot(escaped, np.log1p(-rate))
            - row_dot(self.never_seen[rows], np.log(unseen))
        )
        gradient = remainder_gradient + (caught + escaped) * rate - caught
        return Expansion(value, gradient, hessian, sensitivity)


def _without_movement(by_logit: Floats) -> Sensitivity:
    none = np.zeros((*by_logit.shape, 0))
    return Sensitivity(by_logit, none[:, 0], none[:, 0], none[:, :0], none)


def _through(rows: Floats, matrix: Floats) -> Floats:
    """Each row times its own matrix, or in one product where they share it."""
    return rows @ matrix if matrix.ndim == 2 else (rows[:, None] @ matrix)[:, 0]


def _uncaught(rate: Floats) -> Floats:
    """The chance of escaping every year's fishing before each year."""
    result = np.ones_like(rate)
    np.cumprod(1 - rate[:, :-1], axis=1, out=result[:, 1:])
    return result


def _times(stack: Floats, matrix: Floats) -> Floats:
    """`stack @ matrix` as one large product; for running sums it beats `cumsum`."""
    return (stack.reshape(-1, len(matrix)) @ matrix).reshape(stack.shape)
