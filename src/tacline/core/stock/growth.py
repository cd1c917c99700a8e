"""Lengths when growth changes. A cohort keeps the length that it has, and adds the new increments."""

import numpy as np

from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.drawn import batch
from tacline.core.stock.biology import SHORTEST_CM, Growing
from tacline.core.stock.schedules import Lengths, Schedules


def grown(before: Lengths, settled: Schedules) -> Lengths:
    """A year on from `before`, under the growth of `settled`. No cohort shrinks."""
    biology = settled.stock.biology
    assert isinstance(biology, Growing)
    assert settled.lengths
    linf, k, cv = (
        batch([getattr(sex, name) for sex in biology.sexes], 2) for name in ("linf_cm", "k", "cv")
    )
    mean, spread = before
    increment = np.maximum(linf - mean, 0) * -np.expm1(-k)
    unborn = mean[..., :-1] <= SHORTEST_CM  # until t0 the curve has no length to add to
    # The plus group does not grow, so it follows its entrants as fast as they replace it.
    stays = settled.survival[..., -1]

    def older(old: Floats, added: Floats, curve: Floats) -> Floats:
        result = np.empty(np.broadcast_shapes(added.shape, curve.shape, settled.survival.shape))
        result[..., 0] = curve[..., 0]
        result[..., 1:] = np.where(unborn, curve[..., 1:], (old + added)[..., :-1])
        result[..., -1] += stays * (old[..., -1] - result[..., -1])
        return result

    return (
        older(mean, increment, settled.lengths[0]),
        older(spread, cv * increment, settled.lengths[1]),
    )
