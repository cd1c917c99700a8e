"""A start for the close-kin fit that is so near the optimum that one exact step usually ends it.

Pairs are rare, so their counts are nearly Poisson. The gradient of that likelihood needs no
derivative of any single row, and costs a small part of what the information matrix does.
"""

from functools import partial

import numpy as np

from tacline.core.estimators.kin.likelihood import KinLikelihood
from tacline.core.estimators.quasi_newton import approach
from tacline.core.replicates.arrays import Bools, Floats, Ints, inverse_and_log_determinant, row_dot

# Replicates are taken in groups whose numbers of fish fill about this many cells.
_GROUP_CELLS = 80_000


def near_optimum(model: KinLikelihood, start: Floats, with_data: Bools) -> Floats:
    """From `start`, which is the prior mean but for ln R̄."""
    rough, wanted, found = PoissonKin(model), np.flatnonzero(with_data), start.copy()
    size = max(_GROUP_CELLS // model.population.output.size, 1)
    for first in range(0, len(wanted), size):
        group = wanted[first : first + size]
        covariance, _ = inverse_and_log_determinant(rough.first_information(group))
        found[group] = approach(partial(_within, rough, group), start[group], covariance)
    return found


class PoissonKin:
    """The penalised likelihood, less a constant, were the pairs Poisson."""

    def __init__(self, model: KinLikelihood) -> None:
        self.model, years = model, len(model.years)
        older, younger = (model.siblings.labels - model.years.start).T
        # Rows of the same two cohorts add up, in a cell of a table [younger, older].
        self._cells, first, cell = np.unique(
            younger * years + older, return_index=True, return_inverse=True
        )
        self._sibling_pairs, compared = map(
            np.ascontiguousarray, model.siblings.totals(cell, len(first))
        )
        self._sibling_effort = compared * np.exp(model.sibling_scale)
        self._parent_pairs = model.parent_pairs.sum(2)
        self._parent_effort = model.parent_comparisons @ np.exp(model.parent_scale)
        self._older, self._younger = older[first], younger[first]
        self._cohorts = np.eye(years)[self._older] + np.eye(years)[self._younger]  # [cell, year]

        at_prior = model.chances(model.prior_mean[None])
        self._first_slopes = np.concatenate([at_prior.by_output[0], at_prior.by_siblings[0, first]])
        of_parents = at_prior.parents[0, :, 0] - model.parent_scale[0]
        of_siblings = at_prior.siblings[0, first] - model.sibling_scale
        self._first_chances = np.exp(np.r_[of_parents, of_siblings])

    def first_information(self, rows: Ints) -> Floats:
        """At the start, where every replicate has the same derivatives."""
        effort = np.hstack([self._parent_effort[rows], self._sibling_effort[rows]])
        expected = effort * self._first_chances
        expected *= (self.model.total_pairs()[rows] / expected.sum(1))[:, None]
        scaled = (np.sqrt(each)[:, None] * self._first_slopes for each in expected)
        return np.stack([each.T @ each for each in scaled]) + self.model.precision

    def __call__(self, rows: Ints, point: Floats) -> tuple[Floats, Floats]:
        """The value and its gradient."""
        population, count = self.model.population, len(rows)
        (years, groups), (mortality, slope) = population.output.shape, population.mortality(point)
        spawning = population.numbers(point, mortality)
        spawning *= population.output
        flat = spawning.reshape(-1, groups)
        output = (flat @ np.ones(groups)).reshape(count, years)
        shared = (flat @ population.output.T).reshape(count, -1).take(self._cells, 1)

        parents = self._parent_effort[rows] / output
        chance = shared / (output.take(self._older, 1) * output.take(self._younger, 1))
        siblings = self._sibling_effort[rows] * chance
        parent_pairs, sibling_pairs = self._parent_pairs[rows], self._sibling_pairs[rows]
        away = point - self.model.prior_mean
        pull = away @ self.model.precision
        value = row_dot(pull, away) / 2 + parents.sum(1) + siblings.sum(1)
        value += row_dot(parent_pairs, np.log(output)) - row_dot(sibling_pairs, np.log(chance))

        excess = siblings - sibling_pairs
        by_shared = np.zeros((count, years * years))
        by_shared[:, self._cells] = excess / shared
        by_spawning = (by_shared.reshape(-1, years) @ population.output).reshape(spawning.shape)
        by_spawning += ((parent_pairs - parents - excess @ self._cohorts) / output)[..., None]
        by_spawning *= spawning
        return value, pull + population.gradient(by_spawning, slope)


def _within(rough: PoissonKin, group: Ints, rows: Ints, point: Floats) -> tuple[Floats, Floats]:
    return rough(group[rows], point)
