"""An integrated assessment inside a formula."""

from typing import ClassVar

from tacline.core.data.observations import Observations
from tacline.core.procedures.formula.feed import Seen
from tacline.core.procedures.formula.fit_feeds import FitFeed
from tacline.core.procedures.formula.inputs import FormulaInputs
from tacline.core.procedures.signals.assessment import StockFit
from tacline.core.procedures.working import Working


class AssessmentFeed(FitFeed):
    setting, subject_example = "assessment", "depletion"
    yearly: ClassVar = {
        "spawning_biomass": "the assessed spawning biomass",
        "depletion": "the assessed depletion",
        "exploitable_biomass": "the assessed exploitable biomass (t)",
        "harvest_rate": "the assessed harvest rate",
    }
    truths: ClassVar = {name: name for name in ("depletion", "exploitable_biomass", "harvest_rate")}

    def __init__(self, inputs: FormulaInputs, subject: str) -> None:
        super().__init__(inputs, subject)
        if self.timing.allowed_gap:
            raise ValueError("An assessment's gaps go by table, in assessment.allowed_gap.")

    def sources(self) -> tuple[str, ...]:
        return self.spec.sources()

    def needs(self, last_data_year: int) -> dict[str, int]:
        return self.spec.needs(last_data_year - self.timing.lag)

    def _fitted(self, observations: Observations, seen: Seen) -> StockFit:
        """In a working of its own, as the formula decides what a failed fit means."""
        outer = seen.working
        last = outer.last_data_year - self.timing.lag
        own = Working(
            outer.tac_year, last, outer.current_tac, last_fits=outer.last_fits, notes=outer.notes
        )
        return self.spec.fit(observations, own)
