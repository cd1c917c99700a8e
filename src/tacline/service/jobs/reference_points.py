"""The `reference_points` job: equilibrium yields of an operating model."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.model.timeline import Timeline
from tacline.core.spec import DataError, Output, Year
from tacline.core.stock.equilibrium import (
    at_depletion,
    at_intensity,
    maximum_yield,
    maximum_yields,
    unfished,
)
from tacline.core.streams import Streams
from tacline.core.summaries import Distribution
from tacline.service.errors import invalid
from tacline.service.work.inputs import Inputs, Outputs
from tacline.service.work.kind import Payload
from tacline.service.work.simulation import ModelJob, ModelResult


class YieldCurve(Output):
    """Equilibrium yield and depletion over a range of harvest rates."""

    harvest_rate: list[float]
    """The harvest rate at each point. Unit: share per year."""
    depletion: list[float]
    """The equilibrium spawning biomass at each point. Unit: share of unfished."""
    yield_t: list[float]
    """The equilibrium reported catch at each point. Unit: tonnes per year."""


class Yields(ModelResult):
    """Yields are reported tonnes. A harvest rate is the regions' mean, weighted by catch."""

    year: int | None = None
    """The model is taken as it stands in this year. Null in a result that 0.1.0 stored. Unit: year."""
    msy: float
    """The maximum sustainable yield (MSY), as reported catch. Unit: tonnes per year."""
    depletion_at_msy: float
    """The spawning biomass that gives MSY. Unit: share of unfished."""
    harvest_rate_at_msy: float
    """The harvest rate that gives MSY. Unit: share per year."""
    target: float
    """The depletion that the yields and harvest rate at the target refer to.
    Unit: share of unfished."""
    unfished_spawning_biomass: float
    """The spawning biomass with no fishing, B0. Unit: tonnes or spawning output."""
    unfished_recruits: float
    """The yearly recruits with no fishing, R0, at the stock's first age. Unit: fish."""
    curve: YieldCurve
    """Equilibrium yield and depletion against the harvest rate."""
    msy_over_draws: Distribution | None = None
    """MSY over 100 replicates of a model that has `uncertainty`, such as an assessment's posterior.
    Unit: tonnes per year."""

    def summary(self) -> Payload:
        return {"outcome": f"MSY of {self.msy:,.1f} t, at {self.depletion_at_msy:.0%} of unfished"}


class ReferencePoints(Yields):
    """Equilibrium yields, in reported tonnes. A harvest rate is the regions' mean, weighted by
    catch."""

    yield_at_target: float
    """The reported catch that holds the stock at `target`. Unit: tonnes per year."""
    harvest_rate_at_target: float
    """The harvest rate that holds the stock at `target`. Unit: share per year."""
    fleet_yield_at_target: dict[str, float]
    """Each fleet's part of `yield_at_target`. Unit: tonnes per year."""


class UnreachableTarget(Yields):
    """The reference points that exist where no harvest rate holds the stock at the target."""

    yield_at_target: None = None
    """Always null, as no yield holds the stock at the target."""
    harvest_rate_at_target: None = None
    """Always null, as no harvest rate holds the stock at the target."""
    fleet_yield_at_target: None = None
    """Always null, as there is no yield at the target to split."""


class ReferencePointsJob(ModelJob):
    """Deterministic equilibrium, with the model as it stands in one year."""

    result_type = ReferencePoints | UnreachableTarget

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
                f"These are for the model as it stands in {year}, and it changes in {later}. "
                "Set `year` to choose another."
            )
        if np.isclose(peak, most, rtol=1e-6):
            warnings.append("Yield is still rising at max_harvest_rate, so MSY is the yield there.")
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
            warnings=warnings,
        )
        try:
            target = at_depletion(np.array([self.target]), schedules, reference)
        except DataError as error:
            rested = max(curve.depletion[0], 0)
            yields.warnings.append(
                f"There is no yield at the target. {error} With no fishing it settles at {rested:.3f}."
            )
            return UnreachableTarget(**dict(yields))
        names = (fleet.name for fleet in model.fleets)
        return ReferencePoints(
            **dict(yields),
            yield_at_target=target.harvest.catch.sum(),
            harvest_rate_at_target=target.harvest.overall_rate(schedules)[0],
            fleet_yield_at_target=dict(zip(names, target.harvest.catch[0], strict=True)),
        )
