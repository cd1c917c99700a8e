"""The simulated truth of one block of replicates, one year at a time."""

from copy import copy
from functools import lru_cache
from typing import Self

import numpy as np

from tacline.core.model.operating_model import History, OperatingModel
from tacline.core.model.record import Record, historical_catch
from tacline.core.model.recruiting import Recruiting
from tacline.core.model.timeline import Timeline
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.drawn import batch
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.sampler import FishedYear
from tacline.core.stock import dynamics, equilibrium
from tacline.core.stock.dynamics import Harvest
from tacline.core.stock.equilibrium import Unfished
from tacline.core.stock.schedules import Schedules


class World:
    """Its state is replaced and never altered, so a shallow copy can go its own way."""

    def __init__(
        self,
        model: OperatingModel,
        record: Record,
        streams: Streams,
        fitted: Timeline | None = None,
    ) -> None:
        """With `fitted`, the parameters are that timeline's, and recruitment has no random shocks."""
        self._given, self.record, self.streams = model, record, streams
        self.timeline = fitted or Timeline(model, model.uncertainty.sample(streams))
        self.model, schedules = self.timeline.base.model, self.timeline.base.schedules
        self.unfished = equilibrium.unfished(schedules)
        self.year = self.model.history.first_year
        past = self.timeline.throughout_history
        self._catches = historical_catch(past, record)
        self._effort = None if self._catches is not None else self._historical_effort()
        self._recruiting = Recruiting(
            self.model.history, self.unfished, None if fitted else streams
        )
        steady, given = self._fished_start(), self.model.history.numbers_at_age
        numbers = (steady or self.unfished).numbers if given is None else batch(given)
        numbers = self._recruiting.first_numbers(numbers, past.stock)
        self.numbers = np.broadcast_to(numbers, (streams.count, *numbers.shape[1:]))
        # Both by year. The last is before that year's fishing, which may yet come ahead of spawning.
        self.spawner_path: tuple[Floats, ...] = ()  # [replicate, region]
        self.depletion_path: tuple[Floats, ...] = ()
        self._measure()
        # That of the parents of the recruits who were spawned before the first year.
        self._earlier = self.depletion if steady is None else np.maximum(steady.depletion, 0)
        if self.model.history.numbers_at_age is not None:
            self._recruiting = self._recruiting.after(self.numbers, self.depletion, past.stock)

    @property
    def depletion(self) -> Floats:
        """[replicate], in `year`, before it is fished."""
        return self.depletion_path[-1]

    @property
    def unfished_spawners(self) -> Floats:
        """[replicate, region]"""
        return dynamics.spawners(self.unfished.numbers, self.timeline.base.schedules)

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
        wanted = self._historical(self.numbers, exploitable, schedules)
        return self._advance(dynamics.take_catch(wanted, exploitable, schedules, self.numbers))

    def fish(self, tac: Floats) -> FishedYear:
        schedules = self.timeline.at(self.year).schedules
        exploitable = dynamics.exploitable_biomass(self.numbers, schedules)
        aim = tac * batch(schedules.fishing.catch_ratio)
        if schedules.fishing.catch_cv:
            sigma = np.sqrt(np.log1p(batch(schedules.fishing.catch_cv) ** 2))
            aim = aim * np.exp(sigma * self.streams.normal("catch", self.year) - sigma**2 / 2)
        wanted = dynamics.allocate(aim, exploitable, schedules)
        return self._advance(dynamics.take_catch(wanted, exploitable, schedules, self.numbers))

    def _advance(self, harvest: Harvest) -> FishedYear:
        state = FishedYear(self.year, self.timeline.at(self.year).schedules, self.numbers, harvest)
        if state.schedules.stock.spawning_time:
            self._measure(harvest.rate, again=True)
        groups = self.numbers[:, :, None]
        self.numbers = dynamics.advance(groups, state.surviving, state.schedules.movement)[:, :, 0]
        self.year += 1

        schedules = self.timeline.at(self.year).schedules
        if same_year := not (age := schedules.stock.first_age):
            self._measure()  # recruits of age 0 add nothing to it
        spawned = self.year - age - self.model.history.first_year
        parents = self.depletion_path[spawned] if spawned >= 0 else self._earlier
        recruits, self._recruiting = self._recruiting.next(self.year, parents, schedules.stock)
        self.numbers[..., 0] = recruits[:, None, None] * schedules.recruit_share
        if not same_year:
            self._measure()
        return state

    def _measure(self, rate: Floats | None = None, *, again: bool = False) -> None:
        spawners = dynamics.spawners(self.numbers, self.timeline.at(self.year).schedules, rate)
        kept = len(self.spawner_path) - again
        self.spawner_path = (*self.spawner_path[:kept], spawners)
        depletion = spawners.sum(1) / self.unfished.spawning_biomass
        self.depletion_path = (*self.depletion_path[:kept], depletion)

    def _fished_start(self) -> equilibrium.Equilibrium | None:
        rate, schedules = self.model.history.start_rate, self.timeline.at(self.year).schedules
        if not rate:
            return None
        if rate != "first_year":
            return equilibrium.at_intensity(batch(rate), schedules, self.unfished)
        if self._catches is None:
            return equilibrium.equilibrium(self._killing(schedules), schedules, self.unfished)
        return equilibrium.at_catch(self._catches[..., 0], schedules, self.unfished)

    def _historical(self, numbers: Floats, exploitable: Floats, schedules: Schedules) -> Floats:
        """[replicate, fleet]: this year's reported catch."""
        if self._catches is not None:
            return self._catches[..., self.year - self.model.history.first_year]
        assert self._effort is not None
        if schedules.fishing.continuous:
            exploitable = dynamics.exploitable_biomass(numbers, schedules, self._killing(schedules))
        return self._effort * exploitable

    def _killing(self, schedules: Schedules) -> Floats:
        assert self._effort is not None
        return self._effort * (1 + schedules.per_fleet("unaccounted_share"))

    def _historical_effort(self) -> Floats:
        """[replicate, fleet]: the constant reported rates of the history."""
        if self.timeline.drawn:
            return _steady_effort(self.model.history, self.timeline.base.schedules, self.unfished)
        return _shared_effort(self.model.model_dump_json())


def _steady_effort(history: History, schedules: Schedules, unfished: Unfished) -> Floats:
    if history.harvest_rate is not None:
        steady = equilibrium.at_intensity(batch(history.harvest_rate), schedules, unfished)
    else:
        steady = equilibrium.at_depletion(batch(history.equilibrium_depletion), schedules, unfished)
    return steady.harvest.reported_rate


@lru_cache(16)
def _shared_effort(model: str) -> Floats:
    """Of a model with no draws, given as JSON. It is the same in every block, and slow to find."""
    base = Timeline(OperatingModel.model_validate_json(model)).base
    unfished = equilibrium.unfished(base.schedules)
    effort = _steady_effort(base.model.history, base.schedules, unfished)
    effort.flags.writeable = False
    return effort
