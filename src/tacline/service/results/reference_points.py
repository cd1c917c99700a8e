"""The result of `reference_points`."""

from tacline.core.replicates.summaries import Distribution
from tacline.core.specs.base import Output
from tacline.service.work.kind import Payload
from tacline.service.work.simulation import ModelResult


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
