"""A rule that a formula cannot state, as formulas have no median."""

from typing import Annotated

import numpy as np
from pydantic import Field

from tacline.core.data.observations import Observations
from tacline.core.procedures.rule import BaseRule
from tacline.core.procedures.working import Working, window
from tacline.core.replicates.arrays import Floats


class MedianIndex(BaseRule):
    tonnes_per_unit: Annotated[float, Field(gt=0)]
    years: Annotated[int, Field(ge=1, le=30)] = 5

    def sources(self) -> tuple[str, ...]:
        return ("cpue",)

    def needs(self, last_data_year: int) -> dict[str, int]:
        return {"cpue": last_data_year}

    def propose(self, observations: Observations, working: Working) -> Floats:
        years = window(working.last_data_year, self.years)
        index = observations.require_index("cpue").over(years)  # [replicate, year]
        working.fail(np.isnan(index.sum(1)), f"The CPUE of {years[0]} to {years[-1]} has a gap.")
        median = working.add("median", "The median of the recent CPUE", np.median(index, axis=1))
        rate = self.tonnes_per_unit
        return working.propose(rate * median, "rate * median", rate=rate)
