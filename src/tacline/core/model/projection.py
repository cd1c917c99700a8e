"""A model run through its history and then under some TACs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tacline.core.arrays import Bools, Floats, divide
from tacline.core.drawn import batch
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record, tacs_already_set
from tacline.core.model.world import World
from tacline.core.sampling.sampler import FishedYear

COLLAPSED = 0.02  # as a depletion


def project(
    world: World,
    record: Record,
    manage: Callable[[int, Floats], Floats],
    observe: Callable[[FishedYear], None] = lambda _: None,
    until: int | None = None,
) -> dict[str, Any]:
    """Fish the history, any TACs already set, and then under `manage(year, current TAC)`.

    Returns Run's yearly arrays.
    """
    model, count = world.model, world.streams.count
    tac = np.full(count, record.tac.get(model.first_tac_year - 1, np.nan))
    already_set = tacs_already_set(model, record)
    rows: list[dict[str, Floats]] = []
    fleets: list[tuple[Floats, Bools]] = []
    for year in range(model.years.start, (until or model.final_year) + 1):
        if year < model.first_tac_year:
            state = world.fish_history()
            tac = state.harvest.catch.sum(1)
            tac = np.full(count, record.tac[year]) if year in record.tac else tac
            if year == model.first_tac_year - 1:
                tac = _starting_tac(model, tac)
        elif year in already_set:
            tac = np.full(count, already_set[year])
            state = world.fish(tac)
        else:
            tac = manage(year, tac if rows else _starting_tac(model, tac))
            state = world.fish(tac)
        observe(state)
        harvest = state.harvest
        fleets.append((harvest.exploitable, state.schedules.takes_tac))
        rows.append(
            {
                "tac": tac,
                "catch": harvest.catch.sum(1),
                "harvest_rate": harvest.overall_rate(state.schedules),
                "shortfall": harvest.shortfall,
                "recruits": state.numbers[..., 0].sum((1, 2), dtype=np.float32),
            }
        )
    return {
        "depletion": np.stack(world.depletion_path[:-1], axis=1),
        "spawning_biomass": np.stack(world.spawner_path[:-1], axis=1, dtype=np.float32),
        "unfished": np.broadcast_to(world.unfished_spawners, world.spawner_path[0].shape),
        "exploitable": _like_for_like(fleets, max(len(model.history_years) - 1, 0)),
        **columns(rows),
    }


def _like_for_like(fleets: list[tuple[Floats, Bools]], reference: int) -> Floats:
    """Each year's fleets against the same fleets in the reference year, so a closure makes no jump."""
    then, fishing_then = fleets[reference]
    total = (then * fishing_then).sum(1)
    ratios = [divide((now * fishing).sum(1), (then * fishing).sum(1)) for now, fishing in fleets]
    return total[:, None] * np.stack(ratios, axis=1)


def _starting_tac(model: OperatingModel, otherwise: Floats) -> Floats:
    given = model.history.current_tac
    return otherwise if given is None else np.broadcast_to(batch(given), otherwise.shape)


def columns(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: np.stack([row[name] for row in rows], axis=1) for name in rows[0]}
