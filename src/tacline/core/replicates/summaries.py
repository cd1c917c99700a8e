"""Distributions and probabilities over replicates."""

from typing import Self

import numpy as np

from tacline.core.replicates.arrays import Bools, Floats
from tacline.core.specs.base import Output

_LEVELS = {
    "median": 0.5,
    "p05": 0.05,
    "p10": 0.1,
    "p25": 0.25,
    "p75": 0.75,
    "p90": 0.9,
    "p95": 0.95,
}


def _summary(values: Floats) -> dict[str, Floats]:
    ordered = np.moveaxis(values, 0, -1).copy()
    ordered.sort()  # which is quicker than NumPy's own search for so many levels
    quantiles = np.quantile(ordered, list(_LEVELS.values()), axis=-1, overwrite_input=True)
    return {**dict(zip(_LEVELS, quantiles.tolist(), strict=True)), "mean": values.mean(0).tolist()}


class Distribution(Output):
    """A summary of many values, most often one from each replicate."""

    median: float
    """The median. Unit: the quantity's."""
    p05: float
    """The 5th percentile. Unit: the quantity's."""
    p10: float
    """The 10th percentile. Unit: the quantity's."""
    p25: float
    """The 25th percentile. Unit: the quantity's."""
    p75: float
    """The 75th percentile. Unit: the quantity's."""
    p90: float
    """The 90th percentile. Unit: the quantity's."""
    p95: float
    """The 95th percentile. Unit: the quantity's."""
    mean: float
    """The mean. Unit: the quantity's."""

    @classmethod
    def of(cls, values: Floats) -> Self:
        return cls.model_validate(_summary(values))


class Band(Output):
    """A distribution for each year, and a few single replicates."""

    median: list[float]
    """The median in each year. Unit: the quantity's."""
    p05: list[float]
    """The 5th percentile in each year. Unit: the quantity's."""
    p10: list[float]
    """The 10th percentile in each year. Unit: the quantity's."""
    p25: list[float]
    """The 25th percentile in each year. Unit: the quantity's."""
    p75: list[float]
    """The 75th percentile in each year. Unit: the quantity's."""
    p90: list[float]
    """The 90th percentile in each year. Unit: the quantity's."""
    p95: list[float]
    """The 95th percentile in each year. Unit: the quantity's."""
    mean: list[float]
    """The mean in each year. Unit: the quantity's."""
    runs: list[list[float]]
    """The first few replicates, as [replicate][year]. Unit: the quantity's."""

    @classmethod
    def of(cls, values: Floats, runs: int) -> Self:
        return cls.model_validate({**_summary(values), "runs": values[:runs].tolist()})


def share(events: Bools) -> tuple[float, float]:
    """The share of true values in [replicate, ...], and its Monte Carlo standard error.

    Only replicates are independent. Half a case is added on each side, so that a share of 0 or 1
    does not claim an error of 0.
    """
    each = events.reshape(len(events), -1).mean(1)
    count = len(each)
    mean = (each.sum() + 0.5) / (count + 1)
    variance = (((each - mean) ** 2).sum() + (mean**2 + (1 - mean) ** 2) / 2) / (count + 1)
    return float(each.mean()), float(np.sqrt(variance / count))
