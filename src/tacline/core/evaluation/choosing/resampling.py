"""A statistic over weighted scenarios, and its Monte Carlo error by resampling whole replicates.

A replicate meets the same luck under every procedure and scenario, so one resampling serves them
all, and a difference between two procedures keeps its pairing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tacline.core.evaluation.choosing.measures import Measure
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.summaries import share

CLEAR = 1.96  # standard errors


@dataclass(frozen=True)
class Figure:
    value: float
    resampled: Floats  # [resample]
    least_error: float = 0.0  # a chance of 0 or 1 never varies, but is not certain

    @classmethod
    def of(cls, measure: Measure, samples: Sequence[Floats], weights: Sequence[float]) -> "Figure":
        """`samples` are [replicate], one for each scenario."""
        values, shares = np.array(samples, dtype=float), np.divide(weights, sum(weights))
        counts = _counts(values.shape[1])
        if measure.quantile is None:
            each = shares @ values
            least = share(each)[1] if measure.unit == "chance" else 0.0
            return cls(float(each.mean()), counts @ each / len(each), least)
        order = values.argsort(None, kind="stable")
        ordered, (scenario, replicate) = values.ravel()[order], np.divmod(order, values.shape[1])
        weight = shares[scenario]
        # With equal weights these are NumPy's own places, so it agrees with `statistics`.
        places = weight.cumsum() - weight / 2
        wanted = places[0] + measure.quantile * (places[-1] - places[0])
        total = measure.quantile * weight.sum()
        found = [np.searchsorted((row[replicate] * weight).cumsum(), total) for row in counts]
        resampled = ordered[np.minimum(found, len(order) - 1)]
        if measure.unit == "year":  # between two years lies none
            return cls(
                float(ordered[np.searchsorted(weight.cumsum(), total * (1 - 1e-12))]), resampled
            )
        return cls(float(np.interp(wanted, places, ordered)), resampled)

    @property
    def spread(self) -> float:
        return float((self.resampled - self.value).std(ddof=1))

    @property
    def error(self) -> float:
        return max(self.spread, self.least_error)

    def less(self, other: "Figure") -> "Figure":
        return Figure(self.value - other.value, self.resampled - other.resampled)


@lru_cache(2)
def _counts(replicates: int) -> Floats:
    """[resample, replicate]: how often each is drawn."""
    resamples = int(np.clip(2_000_000 // replicates, 100, 400))
    chances = np.full(replicates, 1 / replicates)
    return np.random.default_rng(0).multinomial(replicates, chances, resamples).astype(float)
