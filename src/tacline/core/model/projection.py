"""A model run through its history and then under some TACs."""

from collections.abc import Callable
from copy import copy
from typing import Any, Self

import numpy as np

from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record, tacs_already_set
from tacline.core.model.world import World
from tacline.core.replicates.arrays import Bools, Floats, divide, row_dot
from tacline.core.replicates.drawn import batch, by_year
from tacline.core.sampling.sampler import FishedYear

COLLAPSED = 0.02  # as a depletion


Manage = Callable[[int, Floats], Floats]  # from the year and the current TAC, to that year's
Observe = Callable[[FishedYear], None]


class Projection:
    """A world that is being fished, and what has happened in it so far."""

    def __init__(self, world: World, record: Record) -> None:
        self.world, self._record, self._count = world, record, world.streams.count
        self._already_set = tacs_already_set(world.model, record)
        self._rows: list[dict[str, Floats]] = []
        self._fleets: list[tuple[Floats, Bools]] = []

    def fork(self) -> Self:
        other = copy(self)
        other.world, other._rows, other._fleets = self.world.fork(), [*self._rows], [*self._fleets]
        return other

    def fish_history(self, observe: Observe, until: int | None = None) -> None:
        world, record, first = self.world, self._record, self.world.model.first_tac_year
        for year in range(world.year, min(first, (until or first) + 1)):
            state = world.fish_history()
            tac = state.harvest.catch.sum(1)
            tac = np.full(self._count, record.tac[year]) if year in record.tac else tac
            self._note(state, _starting_tac(world.model, tac) if year == first - 1 else tac)
            observe(state)

    def fish(self, manage: Manage, observe: Observe, until: int | None = None) -> None:
        """After the history: any TACs already set, and then those of `manage`."""
        world, model = self.world, self.world.model
        for year in range(world.year, (until or model.final_year) + 1):
            if year in self._already_set:
                tac = np.full(self._count, self._already_set[year])
            elif self._rows:
                tac = manage(year, self._rows[-1]["tac"])
            else:
                real = np.full(self._count, self._record.tac.get(year - 1, np.nan))
                tac = manage(year, _starting_tac(model, real))
            state = world.fish(tac)
            self._note(state, tac)
            observe(state)

    def _note(self, state: FishedYear, tac: Floats) -> None:
        harvest = state.harvest
        self._fleets.append((harvest.exploitable, state.schedules.takes_tac))
        self._rows.append(
            {
                "tac": tac,
                "catch": harvest.catch.sum(1),
                "harvest_rate": harvest.overall_rate(state.schedules),
                "shortfall": harvest.shortfall,
                "recruits": state.numbers[..., 0].sum((1, 2), dtype=np.float32),
            }
        )

    def yearly(self) -> dict[str, Any]:
        """Run's yearly arrays."""
        world = self.world
        reference = max(len(world.model.history_years) - 1, 0)
        return {
            "depletion": by_year(world.depletion_path[:-1]),
            "spawning_biomass": by_year(world.spawner_path[:-1]).astype(np.float32),
            "unfished": np.broadcast_to(world.unfished_spawners, world.spawner_path[0].shape),
            "exploitable": _like_for_like(self._fleets, reference),
            **columns(self._rows),
        }


def project(
    world: World,
    record: Record,
    manage: Manage,
    observe: Observe = lambda _: None,
    until: int | None = None,
) -> dict[str, Any]:
    """Fish the history, any TACs already set, and then under `manage(year, current TAC)`.

    Returns Run's yearly arrays.
    """
    projection = Projection(world, record)
    projection.fish_history(observe, until)
    projection.fish(manage, observe, until)
    return projection.yearly()


def _like_for_like(fleets: list[tuple[Floats, Bools]], reference: int) -> Floats:
    """Each year's fleets against the same fleets in the reference year, so a closure makes no jump."""
    now = np.array([tonnes for tonnes, _ in fleets])  # [year, replicate, fleet]
    fishing = np.empty(now.shape)
    for at, (_, takes_tac) in enumerate(fleets):
        fishing[at] = takes_tac
    ratios = divide(row_dot(now, fishing), row_dot(now[reference], fishing))
    return by_year(row_dot(now[reference], fishing[reference]) * ratios)


def _starting_tac(model: OperatingModel, otherwise: Floats) -> Floats:
    given = model.history.current_tac
    return otherwise if given is None else np.broadcast_to(batch(given), otherwise.shape)


def columns(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: by_year([row[name] for row in rows]) for name in rows[0]}
