"""What rules read from an abundance index."""

import numpy as np

from tacline.core.arrays import Floats
from tacline.core.observations import Observations
from tacline.core.procedures.working import Working
from tacline.core.spec import DataError


def yearly_cpue(observations: Observations, years: range, working: Working) -> dict[int, str]:
    """Record each year's index, which may have no gap. Returns the steps' names."""
    if observations.cpue is None:
        raise DataError("The rule needs a cpue table.")
    for year, value in zip(years, observations.cpue.over(years).T, strict=True):
        working.add(f"cpue_{year}", f"CPUE in {year}", value)
        working.fail(
            np.isnan(value),
            f"A TAC for {working.tac_year} needs the CPUE of {years[0]} to {years[-1]}, but "
            f"{year} is missing.",
        )
    return {year: f"cpue_{year}" for year in years}


def mean_cpue(name: str, observations: Observations, years: range, working: Working) -> Floats:
    parts = list(yearly_cpue(observations, years, working).values())
    return working.mean(name, f"Mean CPUE over {years[0]} to {years[-1]}", parts)


def cpue_trend(name: str, observations: Observations, years: range, working: Working) -> Floats:
    parts = yearly_cpue(observations, years, working)
    for year, part in parts.items():
        working.fail(working.value(part) == 0, f"The CPUE of {year} is 0, so it has no logarithm.")
    return working.trend(name, "CPUE", parts)
