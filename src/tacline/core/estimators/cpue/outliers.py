"""Sets whose catch or effort is too far from the rest to be believed.

The model's own residuals will not do: a wild set inflates δ and the variances, and a random effect
can take it in. So sets are held against medians.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tacline.core.estimators.cpue.sets import Selection, Sets
from tacline.core.estimators.outliers import far, robust_sd, times
from tacline.core.replicates.arrays import Floats

_EFFORTS = {
    "hooks": ("hooks",),
    "trotline": ("line_length_m", "dropper_spacing_m", "clusters_per_dropper"),
}
_FEWEST_SETS = 5
# However alike the other sets are, a set is named only if it is off by these factors. The first
# is a little under a slip of the decimal point. Poor sets are common, so the second is larger.
_HIGH, _LOW = np.log(8), np.log(20)
# No year, vessel or area differs from the rest by this much, unless it is in another unit.
_ANOTHER_UNIT = np.log(100)


def outlying_sets(sets: Sets, used: Selection) -> dict[int, str]:
    """Why each is named, by its place in `sets`, the worst first. A catch of zero never is."""
    caught = used.cpue > 0
    if caught.sum() < _FEWEST_SETS:
        return {}
    rows, log_cpue = used.rows[caught], np.log(used.cpue[caught])
    off = _from_medians(log_cpue, [levels[caught] for levels in used.factors.values()])
    limit, plausible = far(len(rows)), off[np.abs(off) < _ANOTHER_UNIT]
    # The upper tail has its own spread, as most of a sparse catch may be single fish.
    spread = max(robust_sd(off), np.quantile(plausible, 0.9) / 1.28 if plausible.size else 0)
    # On the model's scale a poor set is never far below the rest, unless they are all alike.
    on_scale = np.log(np.exp(off) + 0.1) - np.log(1.1)
    wild = (off > max(limit * spread, _HIGH)) | ((on_scale < -limit * spread) & (off < -_LOW))

    causes = np.full(len(rows), "", dtype=object)
    for name in _EFFORTS[used.effort]:
        values = np.log(getattr(sets, name)[rows])
        away = values - np.median(values)
        # Unusual effort is sound if the catch went with it. A wider spacing is less effort.
        moves_cpue = away if name == "dropper_spacing_m" else -away
        blamed = (np.abs(away) > max(limit * robust_sd(away), _HIGH)) & (
            off * np.sign(moves_cpue) > np.abs(away) / 2
        )
        for at in np.flatnonzero(blamed):
            causes[at] += f", and its {name} is {times(np.exp(away[at]))} the median"
        wild |= blamed
    return {
        int(rows[at]): f"its CPUE is {times(np.exp(off[at]))} that of like sets{causes[at]}"
        for at in sorted(np.flatnonzero(wild), key=lambda at: -abs(off[at]))
    }


def _from_medians(values: Floats, factors: list[NDArray[Any]]) -> Floats:
    """What is left after a median polish. A level with few sets has no effect of its own."""
    left = values - np.median(values)
    members = []
    for levels in factors:
        _, codes, counts = np.unique(levels, return_inverse=True, return_counts=True)
        members += np.split(np.argsort(codes, kind="stable"), np.cumsum(counts)[:-1])
    for _ in range(3):
        for level in members:
            sound = level[np.abs(left[level]) < _ANOTHER_UNIT]
            if len(sound) >= _FEWEST_SETS:
                left[level] -= np.median(left[sound])
    return left
