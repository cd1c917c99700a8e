"""The penalised likelihood of kin pairs (Preece and others 2019, equations 3.1 and 3.2)."""

from dataclasses import dataclass, replace

import numpy as np

from tacline.core.data.observations import KinPairs, Observations
from tacline.core.estimators.kin.index import informative, never_aged
from tacline.core.estimators.kin.population import Population
from tacline.core.estimators.kin.spec import CloseKin
from tacline.core.estimators.solver import Local
from tacline.core.replicates.arrays import Floats, Ints, row_dot, transposed
from tacline.core.specs.base import DataError

_STEP = 1e-6


@dataclass(frozen=True)
class Chances:
    """The logs of the chance that one comparison is a pair."""

    parents: Floats  # [replicate, cohort, the adult's age in that cohort's year]
    siblings: Floats  # [replicate, row]
    by_output: Floats  # [replicate, year, parameter]: the derivatives of ln TRO
    by_siblings: Floats  # [replicate, row, parameter]: those of `siblings`


class KinLikelihood:
    def __init__(self, spec: CloseKin, observations: Observations) -> None:
        self.observations = observations
        given = observations.parent_offspring or observations.half_siblings
        if given is None:
            raise DataError(
                "The close-kin model needs a parent_offspring or a half_siblings table."
            )
        all_parents = observations.parent_offspring or _empty(len(given.pairs), 3)
        self._parents = parents = informative(all_parents, spec.first_age)
        all_siblings = observations.half_siblings or _empty(len(given.pairs), 2)
        self.siblings = siblings = informative(all_siblings)
        cohort, captured, age = parents.labels.T
        cohorts = np.concatenate([cohort, siblings.labels.ravel()])
        if not cohorts.size:
            raise DataError(
                "No comparison is with a possible parent, or between different cohorts."
            )
        self.last_cohort = int(cohorts.max())
        self.years = range(int(cohorts.min()), self.last_cohort + spec.projection_years + 1)
        self.population = Population(spec, len(self.years))
        self.prior_mean, self.precision = self.population.prior()

        # A parent's chance depends only on the cohort and on its own age then, so rows add up.
        ages = np.arange(spec.last_age + 1)
        fertile = spec.output_at(ages) > 0
        then = np.minimum(age - (captured - cohort), spec.last_age)
        if (by_length := parents.by_length).any():
            # The chance is linear in φ, so a row by length counts as fewer comparisons with the
            # oldest adults: those that expect as many pairs.
            then[by_length], comparisons = spec.last_age, parents.comparisons.copy()
            mean_output = parents.rows(by_length).mean_at_birth(spec.output_at)
            comparisons[:, by_length] *= mean_output / spec.output_at(ages[-1:])
            parents = replace(parents, comparisons=comparisons)
        self._counted = parents.comparisons
        shape = (len(given.pairs), len(self.years), len(ages))
        totals = parents.totals((cohort - self.years.start) * len(ages) + then, shape[1] * shape[2])
        pairs, comparisons = (total.reshape(shape) for total in totals)
        pairs = pairs * (comparisons > 0)
        self.parent_pairs, self.parent_comparisons = pairs[..., fertile], comparisons[..., fertile]
        self.parent_scale = np.log(2 * spec.output_at(ages[fertile]))
        possible = comparisons[:, cohort[by_length] - self.years.start, -1] > 0
        self.pairs_by_length = (parents.pairs[:, by_length] * possible).sum(1)
        self._output_then = spec.output_at(then)
        self.impossible_pairs = all_parents.pairs.sum(1) - self.parent_pairs.sum((1, 2))
        if all_parents.length_class is not None:
            self.impossible_pairs -= (all_parents.pairs * never_aged(all_parents)).sum(1)
        self.same_cohort_pairs = all_siblings.pairs.sum(1) - siblings.pairs.sum(1)

        self._older, self._younger = (siblings.labels - self.years.start).T
        self._sums = self.population.sums(self._older, self._younger)
        self.sibling_scale = np.log(4 * spec.sibling_q * spec.sibling_retention)
        self.cells = len(self._sums.year) * len(self.prior_mean)

    def total_pairs(self) -> Floats:
        return self.parent_pairs.sum((1, 2)) + self.siblings.pairs.sum(1)

    def chances(self, point: Floats) -> Chances:
        logs, jacobian = self.population.logs(point, self._sums)
        years, older, younger = len(self.years), self._older, self._younger
        by_siblings = jacobian[:, years:]
        by_siblings -= jacobian[:, older]
        by_siblings -= jacobian[:, younger]
        return Chances(
            parents=self.parent_scale - logs[:, :years, None],
            siblings=self.sibling_scale + logs[:, years:] - logs[:, older] - logs[:, younger],
            by_output=jacobian[:, :years],
            by_siblings=by_siblings,
        )

    def expected(self, rows: Ints, point: Floats) -> tuple[Floats, Floats]:
        """Parent-offspring pairs [replicate, cohort], and half-siblings [replicate, row]."""
        found = self.chances(point)
        parents = row_dot(self.parent_comparisons[rows], np.exp(found.parents))
        return parents, self.siblings.comparisons[rows] * np.exp(found.siblings)

    def expected_by_row(self, point: Floats) -> dict[str, tuple[KinPairs, Floats]]:
        """Each table's usable rows, and their expected pairs [replicate, row] in every replicate."""
        found, parents = self.chances(point), self._parents
        output = np.exp(self.parent_scale[0] - found.parents[..., 0])
        chance = 2 * self._output_then / output[:, parents.cohort - self.years.start]
        return {
            "parent_offspring": (parents, self._counted * chance),
            "half_siblings": (self.siblings, self.siblings.comparisons * np.exp(found.siblings)),
        }

    def start(self, rows: Ints) -> Floats:
        """The prior mean, at the recruitment that expects as many pairs as there are."""
        point = np.tile(self.prior_mean, (len(rows), 1))
        parents, siblings = self.expected(rows, point[:1])
        point[:, 0] = np.log((parents.sum(1) + siblings.sum(1)) / self.total_pairs()[rows])
        return point

    def __call__(self, rows: Ints, point: Floats) -> Local:
        """The gradient is exact, and the curvature is the expected information."""
        found, away = self.chances(point), point - self.prior_mean
        gradient = away @ self.precision
        value, curvature = row_dot(gradient, away) / 2, self.precision
        parents = _binomial(self.parent_pairs[rows], self.parent_comparisons[rows], found.parents)
        siblings = _binomial(
            self.siblings.pairs[rows], self.siblings.comparisons[rows], found.siblings
        )
        for (loss, slope, information), jacobian in (
            (parents.sum(3), -found.by_output),
            (siblings, found.by_siblings),
        ):
            value = value + loss.sum(1)
            gradient = gradient + (slope[:, None] @ jacobian)[:, 0]
            jacobian *= np.sqrt(information)[..., None]
            curvature = curvature + transposed(jacobian) @ jacobian
        return Local(value, gradient, curvature)

    def with_hessian(self, rows: Ints, point: Floats) -> Local:
        """The curvature is the true one, by differences of the gradient. It costs far more."""
        here = self(rows, point)
        moved = [self(rows, point + step).gradient for step in _STEP * np.eye(point.shape[1])]
        hessian = (np.stack(moved, axis=1) - here.gradient[:, None]) / _STEP
        return Local(here.value, here.gradient, (hessian + transposed(hessian)) / 2)


def _binomial(pairs: Floats, comparisons: Floats, log_chance: Floats) -> Floats:
    """The negative log-likelihood, its slope in ln p, and the information on ln p."""
    chance = np.exp(log_chance) * (comparisons > 0)
    odds, others = chance / (1 - chance), comparisons - pairs
    loss = -pairs * log_chance - others * np.log1p(-chance)
    return np.stack([loss, others * odds - pairs, comparisons * odds])


def _empty(count: int, labels: int) -> KinPairs:
    nothing = np.zeros((0, labels), dtype=np.int64)
    return KinPairs(nothing, nothing[:, 0], np.zeros((count, 0)), np.zeros((count, 0)))
