"""The `reference_points` job: equilibrium yields of an operating model."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.evaluation.timeline import Timeline
from tacline.core.spec import Output
from tacline.core.stock.equilibrium import at_depletion, at_intensity, maximum_yield, unfished
from tacline.service.jobs.inputs import Inputs, Outputs
from tacline.service.jobs.kind import Payload, Result
from tacline.service.jobs.simulation import ModelJob


class YieldCurve(Output):
    harvest_rate: list[float]
    depletion: list[float]
    yield_t: list[float]


class ReferencePoints(Result):
    """Yields are reported tonnes. A harvest rate is the regions' mean, weighted by catch."""

    msy: float
    depletion_at_msy: float
    harvest_rate_at_msy: float
    target: float
    yield_at_target: float
    harvest_rate_at_target: float
    fleet_yield_at_target: dict[str, float]
    unfished_spawning_biomass: float
    unfished_recruits: float
    curve: YieldCurve


class ReferencePointsJob(ModelJob):
    """Deterministic equilibrium, with the model as it stands in its first TAC year."""

    result_type = ReferencePoints

    kind: Literal["reference_points"] = "reference_points"
    target: Annotated[float, Field(gt=0, lt=1)] = 0.5
    """A depletion."""

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> ReferencePoints:
        model = self.operating_model
        timeline = Timeline(model)
        reference = unfished(timeline.base.schedules)
        schedules = timeline.settled(model.first_tac_year).schedules
        best = maximum_yield(schedules, reference)
        target = at_depletion(np.array([self.target]), schedules, reference)
        peak = (best.harvest.rate @ schedules.in_region).max()
        highest = min(4 * peak, schedules.fishing.max_harvest_rate)
        curve = at_intensity(np.linspace(0, highest, 61), schedules, reference)
        alive = curve.depletion > 0

        warnings = self.equilibrium_notes()
        if np.isclose(peak, schedules.fishing.max_harvest_rate, rtol=1e-6):
            warnings.append("Yield is still rising at max_harvest_rate, so MSY is the yield there.")
        names = (fleet.name for fleet in model.fleets)
        return ReferencePoints(
            msy=best.harvest.catch.sum(),
            depletion_at_msy=best.depletion[0],
            harvest_rate_at_msy=best.harvest.overall_rate(schedules)[0],
            target=self.target,
            yield_at_target=target.harvest.catch.sum(),
            harvest_rate_at_target=target.harvest.overall_rate(schedules)[0],
            fleet_yield_at_target=dict(zip(names, target.harvest.catch[0], strict=True)),
            unfished_spawning_biomass=reference.spawning_biomass[0],
            unfished_recruits=reference.recruits[0],
            curve=YieldCurve(
                harvest_rate=curve.harvest.overall_rate(schedules)[alive].tolist(),
                depletion=curve.depletion[alive].tolist(),
                yield_t=curve.harvest.catch.sum(1)[alive].tolist(),
            ),
            warnings=warnings,
        )
