"""Where one tag of each cohort is expected to be, by region, age and sex.

Stepping every cohort in every year would be most of a simulation's work. So only the newest are
stepped. The older ones are left as they were, and for every few years' cohorts one array follows
what has happened since to a fish of each region, age and sex.
"""

import numpy as np
from numpy.typing import DTypeLike

from tacline.core.replicates.arrays import Floats


def laid_out(values: Floats, precision: DTypeLike) -> Floats:
    """From [replicate, ..., sex, age] to [..., age, sex, replicate], which makes for long loops."""
    return values.transpose(*range(1, values.ndim - 2), -1, -2, 0).astype(precision, order="C")


class Stepped:
    """A cohort for each region: [cohort, region, age, sex, replicate]. Rates are `laid_out`.

    The ages end at the plus group and start at the youngest, so that ageing moves nothing.
    """

    def __init__(self, alive: Floats) -> None:
        self.alive = alive

    def caught(self, rate: Floats) -> Floats:
        """[cohort, region, replicate]"""
        return np.einsum("...asb,...asb->...b", self.alive, self._at_own_ages(rate))

    def advance(self, surviving: Floats, movement: Floats) -> None:
        """As `dynamics.advance`, in place."""
        alive, regions = self.alive, len(self.alive)
        if regions == 1:
            alive *= self._at_own_ages(surviving)
        elif movement.size == regions**2:
            left = (alive * self._at_own_ages(surviving)).reshape(regions, regions, -1)
            np.matmul(movement[:, :, 0, 0, 0].T, left, out=alive.reshape(left.shape))
        else:
            left = alive * self._at_own_ages(surviving)
            np.einsum("rt...,cr...->ct...", self._at_own_ages(movement), left, out=alive)
        self.grow_older()

    def grow_older(self) -> None:
        if self.alive.shape[2] > 1:
            self.alive[:, :, -2] += self.alive[:, :, -1]
            self.alive = self.alive[:, :, :-1]

    def _at_own_ages(self, values: Floats) -> Floats:
        return values[..., -self.alive.shape[2] :, :, :]


class SetAside(Stepped):
    """Several years' cohorts as they were, and the fate since then of one fish from each place.

    Those fish are `alive`. They keep the positions of their first ages, also in the plus group.
    """

    def __init__(self, years: list[Stepped]) -> None:
        newest = years[-1].alive
        regions, _, ages, sexes, count = newest.shape
        then = np.zeros((count, len(years), regions, regions, ages, sexes), newest.dtype)
        for at, year in enumerate(years):
            then[:, at, :, :, -year.alive.shape[2] :] = year.alive.transpose(4, 0, 1, 2, 3)
        self._then = then.reshape(count, len(years) * regions, -1)  # [replicate, cohort, place]
        self._ages = np.arange(-ages, 0)  # counted back from the plus group, which is -1
        super().__init__(np.zeros_like(newest, order="C"))
        self.alive[range(regions), range(regions)] = 1

    def caught(self, rate: Floats) -> Floats:
        met = (self.alive * self._at_own_ages(rate)).transpose(4, 1, 0, 2, 3)
        by_place = np.ascontiguousarray(met).reshape(*met.shape[:2], -1).swapaxes(1, 2)
        return (self._then @ by_place).transpose(1, 2, 0)

    def grow_older(self) -> None:
        self._ages = np.minimum(self._ages + 1, -1)

    def _at_own_ages(self, values: Floats) -> Floats:
        return values.take(self._ages, axis=-3) if values.shape[-3] > 1 else values
