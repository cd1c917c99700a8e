"""A management procedure, and the one function that turns observations into a TAC."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from tacline.core.arrays import Bools, Floats, Texts, divide
from tacline.core.observations import Observations
from tacline.core.procedures.harvest_rate_target import HarvestRateTarget
from tacline.core.procedures.hockey_stick import HockeyStick
from tacline.core.procedures.limits import Limits
from tacline.core.procedures.working import Step, Working
from tacline.core.spec import Spec

AnyRule = Annotated[HarvestRateTarget | HockeyStick, Field(discriminator="type")]


class Procedure(Spec):
    rule: AnyRule
    limits: Limits = Limits()
    interval: Annotated[int, Field(ge=1, le=50)] = 1
    """The years for which a TAC holds."""
    data_lag: Annotated[int, Field(ge=0, le=20)] = 0
    """A TAC for year Y uses data up to year Y − 1 − data_lag."""

    def last_data_year(self, tac_year: int) -> int:
        return tac_year - 1 - self.data_lag


@dataclass(frozen=True)
class Decision:
    """Where `failure` gives a cause there is no decision, and `tac` is NaN."""

    tac: Floats  # [replicate]
    multiplier: Floats  # [replicate]: on the current TAC, after limits
    limited_by: Texts  # [replicate]: a field of Limits, or empty
    failure: Texts  # [replicate]
    steps: tuple[Step, ...]
    fits: tuple[object, ...]

    @property
    def failed(self) -> Bools:
        return self.failure != ""


def decide(
    procedure: Procedure, observations: Observations, tac_year: int, current_tac: Floats
) -> Decision:
    """Set the TAC of `tac_year`. Advice calls this with one replicate, an MSE with many."""
    working = Working(tac_year, procedure.last_data_year(tac_year), current_tac)
    factor = procedure.rule.multiplier(observations.up_to(working.last_data_year), working)
    proposed = working.add(
        "proposed_tac",
        "The TAC before limits (t)",
        current_tac * factor,
        "current_tac * rule_multiplier",
    )
    working.fail(~np.isfinite(proposed), "The rule gave no finite TAC.")
    latest, limited_by = procedure.limits.apply("current_tac", "proposed_tac", working)
    tac = working.add("tac", f"The TAC for {tac_year} (t)", working.steps[latest].value, latest)

    failed = working.failure != ""
    limited_by[failed] = ""
    return Decision(
        tac=np.where(failed, np.nan, tac),
        multiplier=np.where(failed, np.nan, divide(tac, current_tac, 1.0)),
        limited_by=limited_by,
        failure=working.failure,
        steps=tuple(working.steps.values()),
        fits=tuple(working.fits),
    )
