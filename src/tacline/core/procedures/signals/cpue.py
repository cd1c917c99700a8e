"""The mean and the trend of an abundance index."""

import numpy as np

from tacline.core.data.observations import CPUE, Observations
from tacline.core.procedures.signals.index import IndexInput
from tacline.core.procedures.working import Working
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import DataError

PLAIN_CPUE = IndexInput()


def yearly_cpue(
    observations: Observations, years: range, working: Working, index: IndexInput = PLAIN_CPUE
) -> dict[int, str]:
    """Record the index of each year that has one, `index.lag` years back. Returns the steps' names."""
    if index.series == CPUE and not observations.series:
        raise DataError("The rule needs a cpue table.")
    years = range(years.start - index.lag, years.stop - index.lag)
    values = index.over(observations, years, working)
    working.fail(
        index.lacking(index.words, years, values, working),
        lambda at: index.complaint(index.words, years, values[at % len(values)], working.tac_year),
    )
    return index.record(CPUE, observations, years, working)


def mean_cpue(
    name: str,
    observations: Observations,
    years: range,
    working: Working,
    index: IndexInput = PLAIN_CPUE,
) -> Floats:
    if not (parts := yearly_cpue(observations, years, working, index)):
        return working.add(name, "No mean", np.nan)
    return working.mean(name, f"Mean CPUE over {min(parts)} to {max(parts)}", [*parts.values()])


def cpue_trend(
    name: str,
    observations: Observations,
    years: range,
    working: Working,
    index: IndexInput = PLAIN_CPUE,
) -> Floats:
    if not (parts := yearly_cpue(observations, years, working, index)):
        return working.add(name, "No trend", np.nan)
    for year, part in parts.items():
        working.fail(working.value(part) == 0, f"The CPUE of {year} is 0, so it has no logarithm.")
    trend = working.trend(name, "CPUE", parts)
    working.fail(np.isnan(trend), f"A trend needs two values of {index.words} in its window.")
    return trend
