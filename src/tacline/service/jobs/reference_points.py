"""The `reference_points` job: equilibrium yields of an operating model."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.findings import on_changes
from tacline.core.model.timeline import Timeline
from tacline.core.replicates.streams import Streams
from tacline.core.replicates.summaries import Distribution
from tacline.core.specs.base import DataError, Year
from tacline.core.stock.equilibrium import (
    at_depletion,
    at_intensity,
    maximum_yield,
    maximum_yields,
    unfished,
)
from tacline.service.errors import invalid
from tacline.service.results.reference_points import (
    ReferencePoints,
    UnreachableTarget,
    YieldCurve,
    Yields,
)
from tacline.service.work.document import Report
from tacline.service.work.examples import example
from tacline.service.work.inputs import Inputs, Outputs
from tacline.service.work.kind import Payload
from tacline.service.work.simulation import ModelJob


class ReferencePointsJob(ModelJob):
    """Deterministic equilibrium, with the model as it stands in one year."""

    result_type = ReferencePoints | UnreachableTarget
    examples = {
        "reference_points": example(
            "Equilibrium yields",
            operating_model={"preset": "macquarie-example"},
        )
    }

    kind: Literal["reference_points"] = "reference_points"
    target: Annotated[float, Field(gt=0, lt=1)] = 0.5
    """The depletion at which to give the yield and the harvest rate. Unit: share of unfished."""
    year: Year | None = None
    """The model is taken as it stands in this year. By default, the first TAC year. Unit: year."""

    def check(self, inputs: Inputs) -> None:
        super().check(inputs)
        years = self.operating_model.years
        if self.year and self.year not in years:
            raise invalid(f"The model runs from {years[0]} to {years[-1]}.", field="year")

    def _msy_over_draws(self, year: int) -> Distribution | None:
        if not (draws := self.operating_model.uncertainty.sample(Streams(0, 0))):
            return None
        timeline = Timeline(self.operating_model, draws)
        try:
            best = maximum_yields(
                timeline.settled(year).schedules, unfished(timeline.base.schedules)
            )
        except DataError:  # some draw has no equilibrium
            return None
        return Distribution.of(best.harvest.catch.sum(1))

    @classmethod
    def report(cls, result: Yields, job_id: str, inputs: Inputs) -> Report:
        from tacline.service.reports.simulations import reference_points_report

        return reference_points_report(result)

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> Yields:
        model = self.operating_model
        timeline, year = Timeline(model), self.year or model.first_tac_year
        reference = unfished(timeline.base.schedules)
        schedules = timeline.settled(year).schedules
        best, most = maximum_yield(schedules, reference), schedules.fishing.max_harvest_rate
        peak = best.harvest.regional_rate(schedules).max()
        curve = at_intensity(np.linspace(0, min(4 * peak, most), 61), schedules, reference)
        alive = curve.depletion > 0

        found = self.findings(inputs)
        warnings = [*found.warnings, *self.equilibrium_notes(year, inputs)]
        if self.year is None and (later := timeline.next_change(year)):
            warnings.append(
                on_changes.CHANGES_LATER(
                    f"These are for the model as it stands in {year}, and it changes in {later}. "
                    "Set `year` to choose another."
                )
            )
        if np.isclose(peak, most, rtol=1e-6):
            said = "Yield is still rising at max_harvest_rate, so MSY is the yield there."
            warnings.append(on_changes.MSY_AT_THE_CAP(said))
        yields = Yields(
            year=year,
            msy=best.harvest.catch.sum(),
            depletion_at_msy=max(best.depletion[0], 0),
            harvest_rate_at_msy=best.harvest.overall_rate(schedules)[0],
            target=self.target,
            unfished_spawning_biomass=reference.spawning_biomass[0],
            unfished_recruits=reference.recruits[0],
            curve=YieldCurve(
                harvest_rate=curve.harvest.overall_rate(schedules)[alive].tolist(),
                depletion=curve.depletion[alive].tolist(),
                yield_t=curve.harvest.catch.sum(1)[alive].tolist(),
            ),
            msy_over_draws=self._msy_over_draws(year),
            model_checks=found.comparisons,
        ).warn(*warnings)
        try:
            target = at_depletion(np.array([self.target]), schedules, reference)
        except DataError as error:
            rested = max(curve.depletion[0], 0)
            said = f"There is no yield at the target. {error} With no fishing it settles at {rested:.3f}."
            return UnreachableTarget(**dict(yields)).warn(on_changes.NO_YIELD_AT_TARGET(said))
        names = (fleet.name for fleet in model.fleets)
        return ReferencePoints(
            **dict(yields),
            yield_at_target=target.harvest.catch.sum(),
            harvest_rate_at_target=target.harvest.overall_rate(schedules)[0],
            fleet_yield_at_target=dict(zip(names, target.harvest.catch[0], strict=True)),
        )
