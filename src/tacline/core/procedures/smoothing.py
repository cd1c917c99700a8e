"""A cut to a procedure's first TACs that then fades (Brandão and Butterworth 2021, equation 4)."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from tacline.core.procedures.working import Working
from tacline.core.specs.base import PositiveProportion, Spec, Year


class Smoothing(Spec):
    """A cut to a procedure's first TACs that then fades: the limited TAC is multiplied by a factor
    ψ."""

    factor: PositiveProportion
    """The factor ψ on the TAC from `from_year` to `until_year`: 0.95 is a cut of 5%. Before them it
    is 1. Unit: none."""
    from_year: Year
    """The first TAC year that is multiplied by `factor`. Unit: year."""
    until_year: Year
    """The last TAC year that is multiplied by `factor` in full. Unit: year."""
    end_year: Year
    """The year in which the factor, rising in a straight line from `until_year`, reaches 1.
    Unit: year."""
    next_starts_from: Literal["before", "after"] = "before"
    """Whether the next decision starts from the TAC `before` the factor, or `after` it, which
    compounds the cut."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.from_year <= self.until_year < self.end_year:
            raise ValueError("from_year, until_year and end_year must be in that order")
        return self

    def at(self, year: int) -> float:
        ends = [self.until_year, self.end_year]
        return float(np.interp(year, ends, [self.factor, 1])) if year >= self.from_year else 1.0

    def base(self, decided_year: int, working: Working) -> str:
        """The name of what the rule scales, given the year in which the current TAC was set."""
        if self.next_starts_from == "after":
            return "current_tac"
        working.add(
            "base_tac",
            f"The current TAC without the smoothing of {decided_year} (t)",
            working.current_tac / self.at(decided_year),
            "current_tac / smoothing",
            smoothing=self.at(decided_year),
        )
        return "base_tac"

    def apply(self, limited: str, working: Working) -> str:
        factor = self.at(working.tac_year)
        working.add(
            "after_smoothing",
            f"The TAC times the smoothing factor of {working.tac_year} (t)",
            working.value(limited) * factor,
            f"{limited} * smoothing",
            smoothing=factor,
        )
        return "after_smoothing"
