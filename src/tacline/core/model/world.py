"""The simulated truth of one block of replicates, one year at a time."""

from copy import copy
from typing import Self

import numpy as np

from tacline.core.arrays import Floats, divide
from tacline.core.drawn import batch
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record, historical_catch
from tacline.core.model.timeline import Timeline
from tacline.core.sampling.sampler import Deviation, FishedYear
from tacline.core.stock import dynamics, equilibrium
from tacline.core.stock.dynamics import Harvest
from tacline.core.stock.spec import Stock
from tacline.core.streams import Streams

# A year class given as zero has no logarithm, and counts as this share of the curve's.
_WEAKEST = 0.01


class World:
    """Its state is replaced and never altered, so a shallow copy can go its own way."""

    def __init__(self, model: OperatingModel, record: Record, streams: Streams) -> None:
        self._given, self.record, self.streams = model, record, streams
        self.timeline = Timeline(model, model.uncertainty.sample(streams))
        self.model, schedules = self.timeline.base.model, self.timeline.base.schedules
        self.unfished = equilibrium.unfished(schedules)
        history = self.model.history
        self.year = history.first_year
        given = history.numbers_at_age
        numbers = self.unfished.numbers if given is None else batch(given)
        self.numbers = np.broadcast_to(numbers, (streams.count, *numbers.shape[1:]))
        self._catches = historical_catch(self.model, record)
        self._effort = None if self._catches is not None else self._historical_effort()
        self.depletion_path: tuple[Floats, ...] = (self._depletion(),)
        self._deviation: Deviation | None = None
        if given is not None:
            youngest, stock = self.numbers[..., 0].sum((1, 2)), self.model.stock
            curve = self._curve(stock, self.depletion) * batch(stock.recruitment.multiplier)
            self._deviation = _implied(youngest, curve, stock)

    @property
    def depletion(self) -> Floats:
        """[replicate], at the start of `year`."""
        return self.depletion_path[-1]

    def fork(self) -> Self:
        return copy(self)

    def undated(self) -> "World":
        """The same replicates from the start, without the changes that have years."""
        changes = [change for change in self._given.changes if not change.timed]
        return World(self._given.model_copy(update={"changes": changes}), self.record, self.streams)

    def changed_by(self, year: int) -> bool:
        """Whether a change that has years starts in or before `year`."""
        start = self.model.first_tac_year
        return any(c.timed and c.span(start)[0] <= year for c in self._given.changes)

    def fish_history(self) -> FishedYear:
        schedules = self.timeline.at(self.year).schedules
        exploitable = dynamics.exploitable_biomass(self.numbers, schedules)
        wanted: Floats
        if self._effort is not None:
            wanted = self._effort * exploitable
        else:
            assert self._catches is not None
            wanted = self._catches[..., self.year - self.model.history.first_year]
        return self._advance(dynamics.take_catch(wanted, exploitable, schedules))

    def fish(self, tac: Floats) -> FishedYear:
        schedules = self.timeline.at(self.year).schedules
        exploitable = dynamics.exploitable_biomass(self.numbers, schedules)
        aim = tac * batch(schedules.fishing.catch_ratio)
        if (sigma := np.sqrt(np.log1p(batch(schedules.fishing.catch_cv) ** 2))).any():
            aim = aim * np.exp(sigma * self.streams.normal("catch", self.year) - sigma**2 / 2)
        wanted = dynamics.allocate(aim, exploitable, schedules)
        return self._advance(dynamics.take_catch(wanted, exploitable, schedules))

    def _advance(self, harvest: Harvest) -> FishedYear:
        state = FishedYear(self.year, self.timeline.at(self.year).schedules, self.numbers, harvest)
        groups = self.numbers[:, :, None]
        self.numbers = dynamics.advance(groups, state.surviving, state.schedules.movement)[:, :, 0]
        self.year += 1

        schedules = self.timeline.at(self.year).schedules
        self.numbers[..., 0] = (
            self._recruit(schedules.stock)[:, None, None] * schedules.recruit_share
        )
        self.depletion_path = (*self.depletion_path, self._depletion())
        return state

    def _recruit(self, stock: Stock) -> Floats:
        """Assessed recruits set the deviation from which the simulated ones go on."""
        known = (*self.depletion_path, self._depletion())
        curve = self._curve(stock, known[max(len(known) - 1 - stock.first_age, 0)])
        shock = self.streams.normal("recruitment", self.year)
        history, spec = self.model.history, stock.recruitment
        given, at = batch(history.recruits), self.year - history.first_year - 1
        if at < given.shape[1]:
            sigma = batch(history.recruits_sigma)
            recruits = given[:, at] * np.exp(sigma * shock - sigma**2 / 2)
            self._deviation = _implied(recruits, curve, stock)
        else:
            self._deviation = Deviation.after(
                self._deviation, shock, batch(spec.sigma), batch(spec.autocorrelation)
            )
            recruits = curve * np.exp(self._deviation.log_factor)
        return recruits * batch(spec.multiplier)

    def _curve(self, stock: Stock, parents: Floats) -> Floats:
        return self.unfished.recruits * dynamics.beverton_holt(parents, batch(stock.steepness))

    def _depletion(self) -> Floats:
        biomass = dynamics.spawning_biomass(self.numbers, self.timeline.at(self.year).schedules)
        return biomass / self.unfished.spawning_biomass

    def _historical_effort(self) -> Floats:
        """[replicate, fleet]: the constant reported rates of the history."""
        history, schedules = self.model.history, self.timeline.base.schedules
        if history.harvest_rate is not None:
            steady = equilibrium.at_intensity(batch(history.harvest_rate), schedules, self.unfished)
        else:
            target = batch(history.equilibrium_depletion)
            steady = equilibrium.at_depletion(target, schedules, self.unfished)
        return steady.harvest.reported_rate


def _implied(recruits: Floats, curve: Floats, stock: Stock) -> Deviation:
    factor = np.clip(divide(recruits, curve, 1.0), _WEAKEST, 1 / _WEAKEST)
    return Deviation.seen(np.log(factor), batch(stock.recruitment.sigma))
