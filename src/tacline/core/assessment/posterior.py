"""A fit's posterior, in the form that the chains sample."""

import numpy as np

from tacline.core.assessment.fit import Fit
from tacline.core.assessment.mcmc.chains import Chains
from tacline.core.assessment.objective import Objective
from tacline.core.replicates.arrays import Floats, Ints
from tacline.core.specs.paths import Keys

_LARGEST_BLOCK = 4


class Posterior:
    """Over the `moving` parameters. One that nothing bears on stays at its value in `point`."""

    def __init__(self, objective: Objective, point: Floats, moving: Ints) -> None:
        self._objective, self._point, self.moving = objective, point, moving

    def whole(self, points: Floats) -> Floats:
        every = np.tile(self._point, (len(points), 1))
        every[:, self.moving] = points
        return every

    def __call__(self, points: Floats) -> Floats:
        every = self.whole(points)
        return self._objective.parameters.log_jacobian(every) - self._objective(every)


def started(fit: Fit, count: int, seed: int) -> tuple[Chains, Ints]:
    """Chains about the best fit, and the parameters that they move."""
    parameters = fit.objective.parameters
    moving = np.flatnonzero([status != "unused" for status in fit.statuses])
    # Where the data say little, the first moves must still be of a sensible size.
    reach = np.minimum((parameters.upper - parameters.lower) / 4, 1)[moving]
    information = fit.minimum.local.information[np.ix_(moving, moving)] + np.diag(reach**-2)
    related: dict[Keys, list[int]] = {}
    for at, position in enumerate(moving):
        related.setdefault(parameters.each[position].keys[:-1], []).append(at)
    blocks = []
    for each in related.values():
        blocks += np.array_split(np.array(each), -(-len(each) // _LARGEST_BLOCK))
    density, centre = Posterior(fit.objective, fit.point, moving), fit.point[moving]
    return Chains.started(density, centre, np.linalg.inv(information), blocks, count, seed), moving
