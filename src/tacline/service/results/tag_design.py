"""The result of `tag_design`."""

from tacline.core.design.precision import Precision
from tacline.service.work.kind import Payload
from tacline.service.work.simulation import ModelResult


class DesignResult(Precision):
    """The precision that one design would give under one scenario."""

    design: str
    """The design's label."""
    scenario: str
    """The scenario's label."""


class TagDesign(ModelResult):
    """The precision that each tagging design would give."""

    results: list[DesignResult]
    """One entry for each design and scenario."""

    def summary(self) -> Payload:
        cvs = [r.spawning_biomass_cv for r in self.results if r.spawning_biomass_cv is not None]
        if not cvs:
            return {"outcome": "No design can estimate the spawning biomass"}
        ends = dict.fromkeys(f"{cv:.2f}" for cv in (min(cvs), max(cvs)))
        return {"outcome": f"Spawning biomass with a CV of {' to '.join(ends)}"}
