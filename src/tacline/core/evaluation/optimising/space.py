"""The parameters to search, as points in a unit cube."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import DataError

_WIDE = 20  # bounds this many times apart are searched on the log scale


@dataclass(frozen=True)
class Space:
    low: Floats  # [parameter]
    high: Floats
    whole: Sequence[bool]

    def __len__(self) -> int:
        return len(self.low)

    def _scaled(self, values: Floats) -> Floats:
        logged = (self.low > 0) & (self.high >= _WIDE * self.low)
        return np.where(logged, np.log(np.where(logged, values, 1)), values)

    def points(self, values: Floats) -> Floats:
        low, high = self._scaled(self.low), self._scaled(self.high)
        return (self._scaled(values) - low) / (high - low)

    def values(self, points: Floats) -> Floats:
        """[..., parameter]. They have few enough digits for people to copy."""
        low, high = self._scaled(self.low), self._scaled(self.high)
        found = low + np.clip(points, 0, 1) * (high - low)
        logged = (self.low > 0) & (self.high >= _WIDE * self.low)
        found = np.where(logged, np.exp(np.where(logged, found, 0)), found)
        reach = np.where(logged, found, self.high - self.low)
        per_step = np.where(self.whole, 1, 10 ** (4 - np.floor(np.log10(reach))))
        return np.clip(np.round(found * per_step) / per_step, self.low, self.high)

    def spread(self, count: int, random: np.random.Generator) -> Floats:
        """The most even of some Latin hypercubes, as values."""

        def nearest(points: Floats) -> float:
            gaps = np.linalg.norm(points[:, None] - points, axis=2)
            return float(gaps[np.triu_indices(count, 1)].min())

        levels = np.tile(np.linspace(0, 1, count), (len(self), 1))
        return self.values(max((random.permuted(levels, axis=1).T for _ in range(50)), key=nearest))


def takes_only_whole(build: Callable[[float], object], near: Sequence[float]) -> bool:
    """Whether some whole number that is `near` can be built, and nothing just beside it."""

    def builds(value: float) -> bool:
        try:
            build(value)
        except DataError:
            return False
        return True

    sound = next((float(round(x)) for x in near if builds(float(round(x)))), None)
    return sound is not None and not (builds(sound + 1e-3) or builds(sound - 1e-3))
