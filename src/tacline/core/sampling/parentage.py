"""The chance that two fish are kin (Preece and others 2019, the operating-model paper, section 3).

The sexes are pooled, and parents mix over the regions.
"""

import numpy as np

from tacline.core.data.observations import KinPairs
from tacline.core.replicates.arrays import Floats, Ints, divide
from tacline.core.sampling.sampler import FishedYear
from tacline.core.specs.base import DataError
from tacline.core.stock.dynamics import advance


class Parentage:
    def __init__(self, first_cohort: int) -> None:
        self.first_cohort = first_cohort
        # By cohort: each age's chance of being a parent, and each older cohort's of sharing one.
        self.parent_chance: dict[int, Floats] = {}
        self.sibling_chance: dict[int, Floats] = {}
        # Where each cohort's parents are now: [replicate, region, cohort, sex, age].
        self._parents: Floats | None = None

    def follow(self, state: FishedYear) -> None:
        if state.year < self.first_cohort:
            return
        if self._parents is None and state.year > self.first_cohort:
            raise DataError(
                f"Kin sampling needs the adults of {self.first_cohort}, before the model starts."
            )
        output = state.schedules.output
        total = (state.numbers.sum((1, 2)) * output).sum(1)
        share = divide(output, total[:, None])  # [replicate, age]: one fish's share of the young
        self.parent_chance[state.year] = 2 * share
        parents = (state.numbers * share[:, None, None])[:, :, None]
        if self._parents is not None:
            self.sibling_chance[state.year] = 4 * np.einsum("brcsa,ba->bc", self._parents, share)
            parents = np.concatenate([self._parents, parents], axis=2)
        self._parents = advance(parents, state.surviving, state.schedules.movement)

    def chances(self, rows: KinPairs, first_age: int) -> Floats:
        """[replicate, row]: that one comparison in each of these informative rows is a pair."""
        found = np.zeros((len(self.parent_chance[self.first_cohort]), len(rows.known)))
        by_length = rows.by_length
        for cohort in np.unique(rows.cohort).tolist():
            labels = rows.labels[at := rows.cohort == cohort]
            if rows.of_siblings:
                found[:, at] = self.sibling_chance[cohort][:, labels[:, 0] - self.first_cohort]
            else:
                chance, then = self.parent_chance[cohort], labels[:, 2] - labels[:, 1] + cohort
                ages = np.clip(then - first_age, 0, chance.shape[1] - 1)
                found[:, at] = chance[:, ages] * (then >= first_age)
        if by_length.any():
            found[:, by_length] = self._by_length(rows.rows(by_length), first_age)
        return found

    def at_capture(self, cohort: int, year: int, ages: Ints, first_age: int) -> Floats:
        """[replicate, age]: that an adult caught at this age is a parent of one of the cohort."""
        chance, then = self.parent_chance[cohort], ages - (year - cohort) - first_age
        return chance[:, np.clip(then, 0, chance.shape[1] - 1)] * (then >= 0)

    def _by_length(self, rows: KinPairs, first_age: int) -> Floats:
        shares, cell = rows.age_shares()
        found = np.zeros((len(self.parent_chance[self.first_cohort]), len(cell)))
        for cohort, year in np.unique(rows.labels[:, :2], axis=0).tolist():
            at = (rows.labels[:, :2] == (cohort, year)).all(1)
            chance = self.at_capture(cohort, year, np.arange(shares.shape[2]), first_age)
            found[:, at] = (shares[:, cell[at]] @ chance[..., None])[..., 0]
        return found
