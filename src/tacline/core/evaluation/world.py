"""The simulated truth of one block of replicates, one year at a time."""

from copy import copy
from typing import Self

import numpy as np

from tacline.core.arrays import Floats
from tacline.core.drawn import batch
from tacline.core.evaluation.operating_model import OperatingModel
from tacline.core.evaluation.record import Record, historical_catch
from tacline.core.evaluation.timeline import Timeline
from tacline.core.sampling.sampler import FishedYear, autocorrelated
from tacline.core.stock import dynamics, equilibrium
from tacline.core.stock.dynamics import Harvest
from tacline.core.streams import Streams


class World:
    """Its state is replaced and never altered, so a shallow copy can go its own way."""

    def __init__(self, model: OperatingModel, record: Record, streams: Streams) -> None:
        self.streams = streams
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
        self._deviate: Floats | None = None
        self.depletion_path: tuple[Floats, ...] = (self._depletion(),)

    @property
    def depletion(self) -> Floats:
        """[replicate], at the start of `year`."""
        return self.depletion_path[-1]

    def fork(self) -> Self:
        return copy(self)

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
        stock = schedules.stock
        known = (*self.depletion_path, self._depletion())
        parents = known[max(len(known) - 1 - stock.first_age, 0)]
        shock = self.streams.normal("recruitment", self.year)
        self._deviate = autocorrelated(
            self._deviate, shock, batch(stock.recruitment.autocorrelation)
        )
        history = self.model.history
        given, at = batch(history.recruits), self.year - history.first_year - 1
        if at < given.shape[1]:
            mean, sigma = given[:, at], batch(history.recruits_sigma)
        else:
            mean = self.unfished.recruits * dynamics.beverton_holt(parents, batch(stock.steepness))
            sigma = batch(stock.recruitment.sigma)
        mean = mean * batch(stock.recruitment.multiplier)
        recruits = mean * np.exp(sigma * self._deviate - sigma**2 / 2)
        self.numbers[..., 0] = recruits[:, None, None] * schedules.recruit_share
        self.depletion_path = (*self.depletion_path, self._depletion())
        return state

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
