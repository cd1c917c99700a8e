"""Assess, then project: what Hillary and Bessell-Browne (2024, 1) set out to replace."""

from typing import Annotated, Literal

from pydantic import Field

from tacline.core.data.observations import Observations
from tacline.core.procedures.controls import CcamlrControl, HarvestControl
from tacline.core.procedures.rule import BaseRule
from tacline.core.procedures.signals.assessment import RefittedAssessment
from tacline.core.procedures.working import Working
from tacline.core.replicates.arrays import Floats


class AssessmentRule(BaseRule):
    """Refit an integrated assessment at each decision, and set the TAC from the fit."""

    type: Literal["assessment"] = "assessment"
    assessment: RefittedAssessment
    """The assessment's model, its data and what it estimates."""
    control: Annotated[CcamlrControl | HarvestControl, Field(discriminator="type")]
    """What turns the fit into a TAC."""

    def sources(self) -> tuple[str, ...]:
        return self.assessment.sources()

    def needs(self, last_data_year: int) -> dict[str, int]:
        return self.assessment.needs(last_data_year)

    def fit_seconds(self, years: int, regions: int) -> float:
        stock = self.assessment.model.stock
        cells = len(stock.regions) * len(stock.biology.sexes) * len(stock.ages)
        return self.assessment.fit_seconds(years, regions) + self.control.seconds(cells)

    def targets(self) -> dict[str, float | str]:
        control = self.control
        return {
            "depletion": control.target if isinstance(control, CcamlrControl) else control.trigger
        }

    def triggers(self) -> tuple[str, ...]:
        return ("depletion", "fitted_depletion")

    def propose(self, observations: Observations, working: Working) -> Floats:
        return self.control.propose(self.assessment.fit(observations, working), working)
