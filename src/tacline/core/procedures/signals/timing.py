"""How late an input may be, and how many years it may miss."""

from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from tacline.core.findings import on_rules
from tacline.core.procedures.working import Working
from tacline.core.replicates.arrays import Bools, Floats, any_along
from tacline.core.specs.base import Spec

Lag = Annotated[int, Field(ge=0, le=20)]


class Timing(Spec):
    """How late an input may be, and how many years it may miss."""

    lag: Lag = 0
    """How much later this input is than the procedure's `data_lag` allows for. Unit: years."""
    allowed_gap: Annotated[int, Field(ge=0, le=30)] = 0
    """How many years in a row may have no value. It is 1 for a survey in every other year.
    Unit: years."""

    def due(self, last_data_year: int) -> int:
        """The year that its table must reach."""
        return last_data_year - self.lag - self.allowed_gap

    def lacking(self, subject: str, years: range, values: Floats, working: Working) -> Bools:
        """[replicate]: where `values` have too long a gap. A gap that is allowed gets a note."""
        absent = np.isnan(values)
        if not absent.any():
            return np.zeros(len(values), dtype=bool)
        runs = sliding_window_view(absent, min(self.allowed_gap + 1, len(years)), axis=1)
        lacking = any_along(np.asarray(runs.all(2)), 1)
        if not lacking[0] and absent[0].any():
            working.notes.append(
                on_rules.INPUT_GAP(
                    f"There is no value of {subject} for {_listed(years, absent[0])}."
                )
            )
        return lacking

    def complaint(self, subject: str, years: range, values: Floats, tac_year: int) -> str:
        """`values` are one replicate's."""
        absent = np.isnan(values)
        span = f"{years[0]} to {years[-1]}" if years[1:] else f"{years[0]}"
        said = (
            f"A TAC for {tac_year} needs {subject} of {span}, but {_listed(years, absent)} "
            f"{'is' if absent.sum() == 1 else 'are'} missing."
        )
        if absent.all():
            return said
        return f"{said} The input's allowed_gap is {self.allowed_gap}."


def _listed(years: range, which: Bools) -> str:
    *first, last = (str(year) for year in np.array(years)[which])
    if len(first) > 6:
        return f"{', '.join(first[:5])} and {len(first) - 4} later years"
    return f"{', '.join(first)} and {last}" if first else last
