"""The likelihood for several regions, with closed-form derivatives up to the third.

Let A[i, j] be the chance that a fish which left the fishing at i uncaught comes to site j
uncaught. A path passes each site at most once, so dA[i, j] / dh[k] = −A[i, k] A[k, j], and
every derivative is a product of such matrices. `reach` is A from the cohorts, and `onward` is
A from the sites; they are the same rows, one year apart. After a mixing period a cohort starts
from every region, and its `reach` is a sum of those rows.
"""

from dataclasses import dataclass

import numpy as np

from tacline.core.estimators.brownie.cohorts import Cohorts
from tacline.core.estimators.brownie.likelihood import (
    Expansion,
    Likelihood,
    Sensitivity,
    Sketch,
    movement_matrix,
)
from tacline.core.estimators.brownie.mixing import Mixed, left_after_mixing, with_derivatives
from tacline.core.replicates.arrays import (
    Floats,
    Ints,
    column_dot,
    diagonal,
    divide,
    row_dot,
    transposed,
)

# The numbers in a group's matrix. Some eighty such matrices are alive at once.
_GROUP_CELLS = 14_000


class SpatialLikelihood(Likelihood):
    def __init__(self, cohorts: Cohorts, overdispersion: float) -> None:
        super().__init__(cohorts, overdispersion)
        # [shift, site]: the site of the same year, that many regions on.
        year, region = np.divmod(np.arange(self.years * self.regions), self.regions)
        self.beside = (
            year * self.regions + (region + np.arange(self.regions)[:, None]) % self.regions
        )
        self.taken, self.empty = cohorts.taken, (self.recaptured == 0).astype(float)
        self.origin, self.target = np.nonzero(~np.eye(self.regions, dtype=bool))  # of each move

    def group_size(self, rough: bool) -> int:
        return max(_GROUP_CELLS * (3 if rough else 1) // (self.years * self.regions) ** 2, 1)

    def paths(self, harvest_rate: Floats, movement: Floats) -> Floats:
        """A [replicate, origin, site], with one year more of origins than of sites."""
        count, size, regions = len(harvest_rate), self.years * self.regions, self.regions
        result = np.zeros((count, size + regions, size))
        move_and_escape = movement[:, None] * (1 - harvest_rate).reshape(count, -1, 1, regions)
        by_year = result.reshape(count, self.years + 1, regions, size)
        for year in reversed(range(self.years)):
            np.matmul(move_and_escape[:, year], by_year[:, year + 1], out=by_year[:, year])
            by_year[:, year, :, year * regions : (year + 1) * regions] = movement
        return result

    def reach(self, harvest_rate: Floats, log_odds: Floats) -> Floats:
        movement = movement_matrix(log_odds, self.regions)
        direct = self.paths(harvest_rate, movement)[:, : -self.regions]
        if self.taken is None:
            return direct
        return _combined(left_after_mixing(self.taken, movement), direct)

    def sketch(self, rows: Ints, logit: Floats, log_odds: Floats) -> Sketch:
        return _Slopes(self, rows, logit, log_odds).sketch()

    def expand(self, rows: Ints, logit: Floats, log_odds: Floats) -> Expansion:
        point = _Point(self, rows, logit, log_odds)
        return Expansion(point.value, point.gradient, point.hessian, point.sensitivity)


class _Slopes:
    """The first derivatives at one point. Matrices are [replicate, cohort or site, site]."""

    def __init__(
        self, model: SpatialLikelihood, rows: Ints, logit: Floats, log_odds: Floats
    ) -> None:
        self.model = model
        self.movement = movement_matrix(log_odds, model.regions)
        self.rate = rate = model.harvest_rate(rows, logit)
        self.rate_slope = rate_slope = rate * (1 - rate)
        self.paths = model.paths(rate, self.movement)
        self.direct = reach = self.paths[:, : -model.regions]
        self.mixed: Mixed | None = None
        if model.taken is not None:
            self.mixed = with_derivatives(model.taken[rows], self.movement)
            reach = _combined(self.mixed.left, reach)
        self.reach, self.weight = reach, model.weight_of(rows)
        self.onward = onward = self.paths[:, model.regions :]
        self.backward = backward = np.ascontiguousarray(transposed(onward))
        self.recaptured = recaptured = model.recaptured[rows]
        self.caught = model.site_total[rows]

        # The never-recaptured remainder, through each cohort's total chance π of recapture.
        self.capture = self.weight * rate[:, None, :]
        self.unseen = 1 - row_dot(reach, self.capture)
        self.first = model.never_seen[rows] / self.unseen
        self.second = self.first / self.unseen
        self.gain = self.weight - self.capture @ backward
        self.slope = reach * self.gain  # of π in the harvest rates

        # The recaptures, through the log of their reach.
        self.safe_reach = reach + model.empty[rows]
        self.score = recaptured / self.safe_reach
        self.information = self.score / self.safe_reach

        self.pull = self.first[..., None] * self.gain + self.score @ backward
        self.rate_gradient = column_dot(reach, self.pull)
        self.gradient = rate_slope * self.rate_gradient - self.caught * (1 - rate)

    def sketch(self) -> Sketch:
        rate, count = self.rate, len(self.rate)
        change = self._changes()[3]
        by_reach = self.first[..., None] * self.capture
        expected = column_dot(by_reach, self.reach)
        remainder_gradient = self.rate_slope * (self.first[:, None] @ self.slope)[:, 0]
        in_rates = (self.second[:, None] @ self.slope**2)[:, 0]
        in_rates += column_dot(self.reach**2, self.information @ self.backward**2)
        information = self.rate_slope * (
            self.rate_slope * in_rates + (1 - 2 * rate) * self.rate_gradient + self.caught
        )
        flat = change.reshape(count, self.model.moves, -1)
        move_gradient = (flat @ (by_reach - self.score).reshape(count, -1, 1))[..., 0]
        total_change = row_dot(change, self.capture[:, None])
        weighted_total = self.second[:, None] * total_change
        move_hessian = (flat * self.information.reshape(count, 1, -1)) @ transposed(flat)
        move_hessian += weighted_total @ transposed(total_change)
        by_move = column_dot(change, by_reach[:, None])  # of `expected`
        cross = (1 - rate)[:, None] * (by_move + rate[:, None] * (weighted_total @ self.slope))

        def sensitivity(own: Floats) -> Sensitivity:
            weight = own * divide(information, expected)
            return Sensitivity(
                trace_by_logit=weight * (1 - rate) * remainder_gradient,
                trace_by_move=row_dot(by_move, weight[:, None]),
                move_gradient=move_gradient,
                move_hessian=move_hessian,
                cross_hessian=transposed(cross),
            )

        return Sketch(self.gradient, information, sensitivity)

    def _changes(self) -> tuple[Floats, Floats, Floats | None, Floats]:
        """Slopes [replicate, move, ..., site] in the log-odds, each of which changes a row of Φ.

        They are of the paths from each year's move on, of A, of `reach` by way of the mixing
        period alone, and of `reach`.
        """
        model, count, escape = self.model, len(self.rate), 1 - self.rate
        regions, years, origin, target = model.regions, model.years, model.origin, model.target
        size, share = years * regions, self.movement[:, origin, target]
        row_change = share[..., None] * (np.eye(regions)[target] - self.movement[:, origin])

        # A path is a part up to one year's move, that move, and a part after it.
        before = _departures(self.paths, escape[:, None, :], regions)
        diagonal(before[:, :size])[:] += 1
        before = before.reshape(count, -1, years, regions).transpose(0, 3, 1, 2)[:, origin]
        after = escape[..., None] * self.onward
        diagonal(after)[:] += 1
        after = row_change[:, None] @ after.reshape(count, years, regions, -1)
        after = after.transpose(0, 2, 1, 3)
        paths_change = before @ after
        direct_change = paths_change[:, :, :size]
        if not (mixed := self.mixed):
            return after, paths_change, None, direct_change
        by_mixing = _combined(mixed.slope, self.direct[:, None])
        reach_change = _combined(mixed.left[:, None], direct_change) + by_mixing
        return after, paths_change, by_mixing, reach_change


@dataclass(frozen=True)
class _Passage:
    """One part of the Hessian's sum over recaptures of two paths, through sites k and l.

    The path through the earlier site k also passes some site m in the year of l. Parting it there
    turns a sum over four indices into a few matrix products for each choice of m.
    """

    beside: Ints  # [l]: m
    leading: Floats  # [replicate, k, l]: from k, to m and past it
    onward: Floats  # [replicate, l, site]: from m
    both: Floats  # [replicate, l, site]: from m, times from l
    ahead: Floats  # [replicate, cohort, l]: that, summed over the cohort's recaptures
    reached: Floats  # [replicate, cohort, l]: that, times the reach of l
    total: Floats  # [replicate, k, l]: that, times the reach of k, summed over the cohorts


class _Point(_Slopes):
    """The likelihood at one point, with all of its derivatives."""

    def __init__(
        self, model: SpatialLikelihood, rows: Ints, logit: Floats, log_odds: Floats
    ) -> None:
        super().__init__(model, rows, logit, log_odds)
        rate, rate_slope, onward = self.rate, self.rate_slope, self.onward
        recaptured, never_seen = self.recaptured, model.never_seen[rows]
        self.pull_by_pair = transposed(self.reach) @ self.pull
        # Each pair of sites, the earlier first. Those of one year count half each way.
        in_sequence = -(onward * self.pull_by_pair)
        self.leading = onward * (1 - rate)[:, None, :]
        diagonal(self.leading)[:] = 0.5
        self.passages = [self._passage(beside) for beside in model.beside]
        for passage in self.passages:
            in_sequence += passage.leading * passage.total
        self.rate_hessian = transposed(self.slope) @ (self.second[..., None] * self.slope)
        self.rate_hessian += in_sequence + transposed(in_sequence)

        self.value = (
            model.capture_term(rows, logit)
            - np.einsum("bcj,bcj->b", recaptured, np.log(self.safe_reach))
            - row_dot(never_seen, np.log(self.unseen))
        )
        self.slope_pairs = np.einsum("bi,bj->bij", rate_slope, rate_slope)
        self.hessian = self.rate_hessian * self.slope_pairs
        diagonal(self.hessian)[:] += rate_slope * (
            (1 - 2 * rate) * self.rate_gradient + self.caught
        )

    def _passage(self, beside: Ints) -> _Passage:
        onward = self.onward.take(beside, 1)
        both = self.onward * onward
        ahead = self.information @ (self.backward * self.backward.take(beside, 2))
        reached = self.reach * ahead
        total = transposed(self.reach) @ reached
        return _Passage(beside, self.leading.take(beside, 2), onward, both, ahead, reached, total)

    def sensitivity(self, inverse: Floats) -> Sensitivity:
        return self._with_movement(*self._trace_gradient(inverse))

    def _by_origin(self, by_cohort: Floats) -> Floats:
        """A slope in `reach` as one in `direct`."""
        return _combined(transposed(self.mixed.left), by_cohort) if self.mixed else by_cohort

    def _trace_gradient(self, inverse: Floats) -> tuple[Floats, Floats, Floats]:
        """tr(W H) in A, `reach` and the logits: `__init__` in reverse, `x_bar` its slope in x."""
        model, reach, onward = self.model, self.reach, self.onward
        rate, rate_slope, own = self.rate, self.rate_slope, diagonal(inverse)
        hessian_bar = inverse * self.slope_pairs
        gradient_bar = (own * rate_slope * (1 - 2 * rate))[:, None, :]

        spread = self.slope @ hessian_bar
        slope_bar = 2 * self.second[..., None] * spread
        twice_bar = 2 * hessian_bar
        pair_bar = -twice_bar * onward
        diagonal(pair_bar)[:] += gradient_bar[:, 0]
        pull_bar = reach @ pair_bar
        gain_bar = self.first[..., None] * pull_bar + slope_bar * reach
        total_bar = self.second * (
            row_dot(pull_bar, self.gain) + 2 * row_dot(spread, self.slope) / self.unseen
        )
        capture_bar = total_bar[..., None] * reach - gain_bar @ onward
        pulled = self.pull @ transposed(pair_bar)
        reach_bar = pulled + slope_bar * self.gain + total_bar[..., None] * self.capture
        onward_bar = transposed(pull_bar) @ self.score - transposed(gain_bar) @ self.capture
        onward_bar -= twice_bar * self.pull_by_pair

        information_bar, leading_bar = np.zeros_like(reach), np.zeros_like(reach)
        for passage in self.passages:
            back = np.argsort(passage.beside)
            sum_bar = twice_bar * passage.leading
            leading_bar += (twice_bar * passage.total).take(back, 2)
            reached_bar = reach @ sum_bar
            reach_bar += passage.reached @ transposed(sum_bar)
            reach_bar += reached_bar * passage.ahead
            ahead_bar = reached_bar * reach
            information_bar += ahead_bar @ passage.both
            both_bar = transposed(ahead_bar) @ self.information
            onward_bar += both_bar * passage.onward
            onward_bar += (both_bar * onward).take(back, 1)
        onward_bar += leading_bar * (1 - rate)[:, None, :]
        reach_bar -= self.information * (pull_bar @ onward + 2 * information_bar / self.safe_reach)

        paths_bar = np.zeros_like(self.paths)
        paths_bar[:, : -model.regions] = self._by_origin(reach_bar)
        paths_bar[:, model.regions :] += onward_bar
        rate_bar = column_dot(capture_bar, self.weight) - column_dot(
            self.paths, paths_bar @ self.backward
        )
        rate_bar -= column_dot(leading_bar, onward)
        slope_of_rate_bar = 2 * np.einsum("bkl,bkl,bl->bk", inverse, self.rate_hessian, rate_slope)
        by_logit = rate_slope * (
            rate_bar
            + (1 - 2 * rate) * (slope_of_rate_bar + own * self.caught)
            + (1 - 6 * rate_slope) * own * self.rate_gradient
        )
        return paths_bar, reach_bar, by_logit

    def _with_movement(self, paths_bar: Floats, reach_bar: Floats, by_logit: Floats) -> Sensitivity:
        """Add the derivatives in the movement log-odds, each of which changes one row of Φ."""
        regions, years, count = self.model.regions, self.model.years, len(self.rate)
        size, origin, escape = years * regions, self.model.origin, 1 - self.rate
        share = self.movement[:, origin, self.model.target]  # [replicate, move]
        after, paths_change, by_mixing, reach_change = self._changes()
        direct_change, onward_change = paths_change[:, :, :size], paths_change[:, :, regions:]

        reach_gradient = self.first[..., None] * self.capture - self.score
        direct_gradient = self._by_origin(reach_gradient)
        gradient = np.einsum("bmcj,bcj->bm", direct_change, direct_gradient)
        total_change = row_dot(reach_change, self.capture[:, None])
        weighted_total = self.second[:, None] * total_change
        weighted_reach = self.information[:, None] * reach_change
        cross = (
            column_dot(reach_change, self.pull[:, None])
            + weighted_total @ self.slope
            - column_dot(weighted_reach @ self.backward[:, None], self.reach[:, None])
            - row_dot(onward_change, (transposed(self.reach) @ reach_gradient)[:, None])
        )

        before_change = _departures(direct_change, escape[:, None, None, :], regions)
        before_change = before_change.reshape(count, -1, size * years, regions)
        downstream = (direct_gradient[:, None] @ transposed(after)).reshape(count, -1, size * years)
        two_moves = (downstream[:, None] @ before_change)[:, :, np.arange(len(origin)), origin]
        one_row = (origin[:, None] == origin) * gradient[:, :, None] * share[:, None, :]
        hessian = (
            weighted_reach.reshape(count, -1, size**2)
            @ transposed(reach_change.reshape(count, -1, size**2))
            + weighted_total @ transposed(total_change)
            + (two_moves - one_row)
            + transposed(two_moves - one_row)
        )
        diagonal(hessian)[:] += gradient
        trace_by_move = np.einsum("bmij,bij->bm", paths_change, paths_bar)
        if (mixed := self.mixed) and by_mixing is not None:
            trace_by_move += np.einsum("bmcj,bcj->bm", by_mixing, reach_bar)
            gradient = gradient + np.einsum("bmcj,bcj->bm", by_mixing, reach_gradient)
            blocks = reach_gradient.reshape(count, 1, years, regions, size)
            by_left, its_change = (
                blocks @ transposed(each.reshape(count, -1, years, regions, size))
                for each in (self.direct, direct_change)
            )
            both = np.einsum("bmtrs,bntrs->bmn", mixed.slope, its_change)
            hessian += both + transposed(both)
            hessian += np.einsum("bmntrs,btrs->bmn", mixed.curvature, by_left[:, 0])
        return Sensitivity(
            trace_by_logit=by_logit,
            trace_by_move=trace_by_move,
            move_gradient=gradient,
            move_hessian=hessian,
            cross_hessian=self.rate_slope[..., None] * transposed(cross),
        )


def _combined(shares: Floats, rows: Floats) -> Floats:
    """Each year's rows [..., origin, site], summed with its shares [..., year, region, region]."""
    found = shares @ rows.reshape(*rows.shape[:-2], *shares.shape[-3:-1], -1)
    return found.reshape(*found.shape[:-3], *rows.shape[-2:])


def _departures(arrivals: Floats, escape: Floats, regions: int) -> Floats:
    """The chance of leaving each site uncaught, relabelled as the origin of the next move."""
    result = np.empty_like(arrivals)
    result[..., :regions] = 0
    np.multiply(arrivals[..., :-regions], escape[..., :-regions], out=result[..., regions:])
    return result
