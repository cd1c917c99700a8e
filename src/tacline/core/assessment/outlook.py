"""A fitted stock from the end of its data on: where it stands in a TAC year, and what it can yield."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from scipy.optimize import brentq

from tacline.core.assessment.defaults import years_until_selected
from tacline.core.assessment.estimates import fitted_model
from tacline.core.assessment.fit import Fit
from tacline.core.assessment.objective import DEVIATIONS
from tacline.core.assessment.parameters import Parameters
from tacline.core.model.operating_model import Deviations, OperatingModel
from tacline.core.model.record import Record
from tacline.core.model.timeline import Timeline
from tacline.core.model.uncertainty import Uncertainty
from tacline.core.model.world import World
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.steps import step
from tacline.core.replicates.streams import Streams
from tacline.core.stock import dynamics, equilibrium
from tacline.core.stock.schedules import Schedules

_TOLERANCE = 1e-5  # of a catch, as a share of it
_STRIDE = 1.6


class Mirrored(Streams):
    """The second half of the replicates mirrors the first, which steadies a median.

    No stream is one of a simulation's, or a procedure could meet the true future by its seed.
    """

    def normal(self, purpose: str, year: int = 0, *shape: int) -> Floats:
        rng = self.generator(f"assessment {purpose}", year)
        half = rng.standard_normal((self.count // 2, *shape))
        return np.concatenate([half, -half])


@dataclass(frozen=True)
class Outlook:
    """What a projection needs of a fit. It is small, so a block can hold one for each replicate."""

    model: OperatingModel
    record: Record  # the catch alone
    parameters: Parameters
    centre: Floats  # of the draws, on the fitted scale
    spread: Floats  # the symmetric root of their covariance

    @classmethod
    def of(cls, fit: Fit) -> Self:
        model, problem = fitted_model(fit), fit.objective.problem
        if not model.history.deviations:
            # The fit held recruitment on its curve. Only year classes that no fleet has met are open.
            first = model.first_tac_year - years_until_selected(model)
            unseen = Deviations(first_year=max(first, model.history.first_year + 1))
            history = model.history.model_copy(update={"deviations": unseen})
            model = model.model_copy(update={"history": history})
        parameters, centre = fit.objective.parameters, fit.point.copy()
        if problem.unseen:  # the ramp stood in for the variation that the draws now have
            own = [each.whole == DEVIATIONS for each in parameters.each]
            centre[own] -= np.array(problem.unseen) * model.stock.recruitment.sigma**2 / 2
        varies = np.isin(fit.statuses, ("estimated", "prior"))
        variance, axes = np.linalg.eigh(fit.covariance * np.outer(varies, varies))
        spread = axes * np.sqrt(np.maximum(variance, 0)) @ axes.T
        return cls(model, Record(catch=problem.record.catch), parameters, centre, spread)

    def expected(self, year: int, catch: float) -> World:
        """The best fit at the start of `year`, after `catch` in each year since the data."""
        model = self._reaching(year)
        return _fished(World(model, self.record, Streams(0, 0, 1), Timeline(model)), year, catch)

    def drawn(self, year: int, catch: float, streams: Mirrored, *, parameters: bool) -> World:
        """The same with random recruits, and perhaps with parameters drawn about the best fit."""
        model = self._reaching(year)
        if parameters:
            drawn = self.parameters.draws(self._points(streams))
            rows = zip(*(values.tolist() for values in drawn.values()), strict=True)
            # A model deals its draws in odd steps, which keeps each opposite its mirror.
            draws = [dict(zip(drawn, row, strict=True)) for row in rows]
            uncertainty = Uncertainty.model_construct(draws=draws)
            model = model.model_copy(update={"uncertainty": uncertainty})
        return _fished(World(model, self.record, streams), year, catch)

    def _reaching(self, year: int) -> OperatingModel:
        years = year + 1 - self.model.first_tac_year
        return self.model.model_copy(update={"projection_years": years})

    def _points(self, streams: Mirrored) -> Floats:
        low, high = self.parameters.lower, self.parameters.upper
        moves = streams.normal("parameters", 0, len(self.centre)) @ self.spread
        for _ in range(60):  # until no curve's 50% point is past its 95% point
            points = np.clip(self.centre + moves, low, high)
            if (allowed := self.parameters.allowed(points)).all():
                break
            moves[~allowed] /= 2
        return points


def _fished(world: World, year: int, catch: float) -> World:
    for _ in world.model.history_years:
        world.fish_history()
    while world.year < year:
        world.fish(np.full(world.streams.count, catch))
    return world


def tonnes_per_rate(exploitable: Floats, schedules: Schedules) -> Floats:
    """[replicate]: a catch that is split by the fleets' shares, over the harvest rate that it gives."""
    shares = dynamics.allocate(np.array([1e15]), exploitable, schedules) / 1e15
    rates = divide(shares, exploitable) @ schedules.in_region
    return divide(np.ones(1), (shares @ schedules.in_region * rates).sum(1))


def catch_at(world: World, rate: float) -> float | None:
    """The TAC that gives one stock this harvest rate, or None if the fleets cannot reach it."""
    schedules = world.timeline.at(world.year).schedules
    exploitable = dynamics.exploitable_biomass(world.numbers, schedules)

    def margin(tac: float) -> float:
        wanted = dynamics.allocate(np.array([tac]), exploitable, schedules)
        harvest = dynamics.take_catch(wanted, exploitable, schedules, world.numbers)
        return rate - float(harvest.overall_rate(schedules)[0])

    everything = float(exploitable.sum())
    return _falling_root(margin, rate * everything, 2 * everything, 1e-10)


def msy_rate(world: World) -> float:
    """The harvest rate at maximum sustainable yield, with that year's fleets and biology."""
    schedules = world.timeline.settled(world.year).schedules
    best = equilibrium.maximum_yield(schedules, world.unfished)
    return float(best.harvest.overall_rate(schedules)[0])


def constant_catches(
    world: World, years: int, target: float, limit: float, risk: float
) -> tuple[float | None, float | None, float]:
    """Those that meet the CCAMLR rule's two criteria, and the most that is tried.

    One is None if even that most meets its criterion. A `ccamlr` job finds each replicate's own
    catch, which lets it split them among workers. Here all are at hand, so the search is on their
    quantiles, and takes half as many projections.
    """

    def projected(tac: Floats) -> Floats:
        future, catch = world.fork(), np.full(world.streams.count, tac)
        for _ in range(years + 1):  # spawning may follow the last year's catch
            future.fish(catch)
        path = np.array(future.depletion_path[-years - 1 : -1])
        return np.array([np.median(path[-1]) - target, np.quantile(path.min(0), risk) - limit])

    @cache
    def margins(tac: float) -> list[float]:
        return [*map(float, step(projected, np.array([tac])))]

    schedules = world.timeline.at(world.year).schedules
    unfished = dynamics.exploitable_biomass(world.unfished.numbers, schedules).sum(1)
    most = float(np.median(unfished))
    start = most * float(schedules.mortality.mean()) / 6  # a usual yield at half of unfished
    return (
        _falling_root(lambda tac: margins(tac)[0], start, most, _TOLERANCE),
        _falling_root(lambda tac: margins(tac)[1], start, most, _TOLERANCE),
        most,
    )


def _falling_root(
    margin: Callable[[float], float], start: float, most: float, rtol: float
) -> float | None:
    """0 if the margin is negative with no catch, and None if it is not with the `most`."""
    low, high = start, start
    while margin(high) > 0:
        if high >= most:
            return None
        low, high = high, min(high * _STRIDE, most)
    if low == high:
        low = high / _STRIDE
        if margin(low) <= 0:
            low, high = 0.0, low
            if margin(low) <= 0:
                return 0.0
    return float(brentq(margin, low, high, rtol=rtol))
