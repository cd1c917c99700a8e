"""The rule of the Prince Edward Islands' OMP-2020 (Brandão and Butterworth 2021, equation 1)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.data.observations import Observations
from tacline.core.findings import on_rules
from tacline.core.procedures.rule import Rule
from tacline.core.procedures.signals.cpue import mean_cpue
from tacline.core.procedures.signals.index import IndexInput
from tacline.core.procedures.working import Working, window
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import DataError

Gain = Annotated[float, Field(ge=0, le=100)]
Target = Annotated[float, Field(ge=1e-9, le=1e12)]


class CpueAndRecaptures(Rule):
    """Raise the TAC as CPUE passes its target, and cut it as tag returns pass theirs.

    Both windows end with the last data year.
    """

    type: Literal["cpue_and_recaptures"] = "cpue_and_recaptures"
    cpue_target: Target
    """The mean CPUE at which the CPUE leaves the TAC as it is, t*. Unit: the index's."""
    recapture_target: Target
    """The slope of cumulative recaptures at which the tags leave the TAC as it is, s*.
    Unit: fish per year."""
    cpue_gain: Gain = 1.0
    """The gain λ on CPUE: the TAC is multiplied by 1 + λ (mean − target) / target. Unit: none."""
    recapture_gain: Gain = 1.0
    """The gain γ on recaptures: the TAC is multiplied by 1 − γ (slope − target) / target.
    Unit: none."""
    cpue_window: Annotated[int, Field(ge=1, le=30)] = 3
    """How many of the latest years of CPUE are averaged. Unit: years."""
    recapture_window: Annotated[int, Field(ge=2, le=30)] = 5
    """How many of the latest years the slope of cumulative recaptures is fitted to. Unit: years."""
    index: IndexInput = IndexInput()
    """The series that stands for the CPUE."""

    def sources(self) -> tuple[str, ...]:
        return (*self.index.sources(), "recaptures")

    def needs(self, last_data_year: int) -> dict[str, int]:
        return self.index.needs(last_data_year) | {"recaptures": last_data_year}

    def triggers(self) -> tuple[str, ...]:
        return (*super().triggers(), "mean_cpue")

    def targets(self) -> dict[str, float | str]:
        return {"mean_cpue": self.cpue_target, "recapture_slope": self.recapture_target}

    def multiplier(self, observations: Observations, working: Working) -> Floats:
        years = window(working.last_data_year, self.cpue_window)
        mean = mean_cpue("mean_cpue", observations, years, working, self.index)
        # Each bracket has a floor, or two that were negative would raise the TAC.
        by_cpue = working.add(
            "cpue_factor",
            "The factor from CPUE against its target",
            np.maximum(1 + self.cpue_gain * (mean - self.cpue_target) / self.cpue_target, 0),
            "max(1 + gain * (mean_cpue - target) / target, 0)",
            gain=self.cpue_gain,
            target=self.cpue_target,
        )
        slope, target = self._slope(observations, working), self.recapture_target
        by_tags = working.add(
            "recapture_factor",
            "The factor from the rate of recaptures against its target",
            np.maximum(1 - self.recapture_gain * (slope - target) / target, 0),
            "max(1 - gain * (recapture_slope - target) / target, 0)",
            gain=self.recapture_gain,
            target=target,
        )
        working.term("cpue", "mean_cpue", "cpue_factor")
        working.term("recaptures", "recapture_slope", "recapture_factor")
        return working.add(
            "rule_multiplier",
            "The rule's factor on the TAC",
            by_cpue * by_tags,
            "cpue_factor * recapture_factor",
        )

    def _slope(self, observations: Observations, working: Working) -> Floats:
        years = window(working.last_data_year, self.recapture_window)
        table = observations.recaptures
        if table is None:
            raise DataError("The rule needs a recaptures table.")
        yearly = table.over(range(min(table.first_year, years[0]), years.stop))
        totals = np.nancumsum(yearly, axis=1)[:, -len(years) :]
        for year, total, count in zip(years, totals.T, yearly[:, -len(years) :].T, strict=True):
            working.add(f"recaptures_to_{year}", f"Tags recaptured up to {year}", total)
            if year == years[0]:
                continue  # its count shifts every total alike
            remedy = "A year without returns needs a row with a zero."
            if year < table.first_year:
                remedy = "If tags were released by then, add the releases table."
            working.fail(
                np.isnan(count),
                f"A TAC for {working.tac_year} needs the recaptures of {years[0]} to {years[-1]}, "
                f"but the table does not cover {year}. {remedy}",
            )
            if (count == 0).any():
                working.notes.append(
                    on_rules.ABSENT_AS_ZERO(
                        f"No recapture is on record for {year}, which raises the TAC."
                    )
                )
        return working.slope(
            "recapture_slope",
            f"The slope of cumulative recaptures over {years[0]} to {years[-1]}",
            {year: f"recaptures_to_{year}" for year in years},
        )
