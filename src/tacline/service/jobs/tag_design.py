"""The `tag_design` job: the precision that each tagging design would give."""

from collections.abc import Iterator
from itertools import product
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.design.assessment import Assessment
from tacline.core.design.precision import precision
from tacline.core.design.spec import Design
from tacline.core.findings import on_tests
from tacline.core.model.scenarios import BASE
from tacline.core.model.timeline import Timeline
from tacline.core.specs.base import DataError, Label
from tacline.service import limits
from tacline.service.errors import at_field
from tacline.service.results.tag_design import DesignResult, TagDesign
from tacline.service.work.document import Report
from tacline.service.work.examples import example
from tacline.service.work.inputs import Arrays, Inputs, Outputs
from tacline.service.work.kind import Payload, Round
from tacline.service.work.simulation import ScenarioJob

_DESIGNED = ("stock", "fleets", "fishing", "sampling")


class TagDesignJob(ScenarioJob):
    """Expected CVs at equilibrium, with the model as it stands in its first TAC year."""

    lane = "bulk"
    result_type = TagDesign
    examples = {
        "tag_design": example(
            "More or fewer tags in the north",
            operating_model={"preset": "macquarie-design"},
            designs={
                f"{rate} in the north": {
                    "tags_per_tonne": {"North": rate},
                    "overall_tags_per_tonne": 2,
                    "catch_t": 440,
                }
                for rate in (1.5, 3)
            },
        )
    }

    kind: Literal["tag_design"] = "tag_design"
    designs: Annotated[dict[Label, Design], Field(min_length=1, max_length=30)]
    """The tagging designs to compare, by your label for each."""

    def check(self, inputs: Inputs) -> None:
        super().check(inputs)
        for label in self.designs:  # a fault that only some scenario shows will fail the job
            with at_field(f"designs.{label}"):
                self._assessment(self._scenarios()[0], label)

    def plan(self) -> Round:
        """The unchanged model always runs, to show which scenarios do nothing."""
        cells = product(dict.fromkeys([*self._scenarios(), self._base()]), self.designs)
        return Round([{"scenario": scenario, "design": design} for scenario, design in cells])

    def run(self, shard: Payload, inputs: Inputs) -> Arrays:
        try:
            found = precision(self._assessment(shard["scenario"], shard["design"]))
        except DataError as error:
            if shard["scenario"] not in self._scenarios():
                return {}
            raise DataError(f"{shard['design']}, {shard['scenario']}: {error}") from error
        return {"result": np.array(DesignResult(**dict(found), **shard).model_dump_json())}

    @classmethod
    def report(cls, result: TagDesign, job_id: str, inputs: Inputs) -> Report:
        from tacline.service.reports.design import design_report

        return design_report(result)

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> TagDesign:
        parts = (part["result"].item() for part in outputs.each() if "result" in part)
        every, checked = [*map(DesignResult.model_validate_json, parts)], self.findings(inputs)
        results = [found for found in every if found.scenario in self._scenarios()]
        warnings = [
            *checked.warnings,
            *self.equilibrium_notes(inputs=inputs),
            *map(on_tests.IDLE_SCENARIO, self._idle_notes(every)),
        ]
        for found in results:
            lost = [each.name for each in (*found.movement, *found.selectivity) if each.cv is None]
            if lost := ["spawning biomass"] * (found.estimation_cv is None) + lost:
                words = f"{found.design}, {found.scenario}: it cannot estimate {', '.join(lost)}."
                warnings.append(on_tests.NOT_ESTIMABLE(words))
        return TagDesign(results=results, model_checks=checked.comparisons).warn(*warnings)

    def _idle_notes(self, results: list[DesignResult]) -> Iterator[str]:
        def values(scenario: str) -> list[Payload]:
            return [r.model_dump(exclude={"scenario"}) for r in results if r.scenario == scenario]

        models, year, base = self.models(), self.operating_model.first_tac_year, self._base()
        timeline, own = Timeline(models[base]), len(self.operating_model.changes)
        if later := timeline.next_change(year, _DESIGNED):
            yield f"A design takes the model as it stands in {year}, and it changes in {later}."
        for scenario in self._scenarios():
            changes = models[scenario].changes[own:]
            if missed := [p for c in changes if not c.holds_in(year, year) for p in c.paths]:
                yield (
                    f"{scenario}: the change to {', '.join(dict.fromkeys(missed))} in other years has "
                    f"no effect, as a design takes the model as it stands in {year}."
                )
            # A scenario may name the model's own values, as one level of a factor.
            elif values(scenario) == values(base) and (
                Timeline(models[scenario]).settled(year).model != timeline.settled(year).model
            ):
                yield f"{scenario}: the scenario has no effect on any design."

    def _base(self) -> str:
        return next(iter(self.models()))

    def _scenarios(self) -> list[str]:
        """The unchanged model is reported only if no scenario is given, or it is one of them."""
        return list(self.scenarios) or [BASE]

    def _assessment(self, scenario: str, design: str) -> Assessment:
        model = self.models()[scenario]
        model, stock = Timeline(model).settled(model.first_tac_year).model, model.stock
        size = (len(stock.regions) * len(stock.ages)) ** 2 * (
            len(stock.movement) + 4 * len(model.fleets)
        )
        if size > limits.MAX_DESIGN_SIZE:
            raise DataError("The model has too many regions, ages, moves and fleets for a design.")
        return Assessment(model, self.designs[design])
