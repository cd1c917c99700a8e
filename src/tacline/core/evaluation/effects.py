"""Which of a model's changes do nothing, found by running it with and without each of them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from itertools import islice, tee
from typing import Any

import numpy as np

from tacline.core.evaluation.changes import Change
from tacline.core.evaluation.monitoring import Monitoring
from tacline.core.evaluation.operating_model import OperatingModel
from tacline.core.evaluation.record import Record
from tacline.core.evaluation.world import World
from tacline.core.paths import locate
from tacline.core.spec import DataError
from tacline.core.stock.dynamics import exploitable_biomass
from tacline.core.streams import Streams

MOST_TRIALS = 100
# One for each replicate, from light fishing to more than can be caught.
_TAC_OVER_BIOMASS = np.geomspace(0.005, 2, 8)


def idle_notes(model: OperatingModel, record: Record, first: int = 0) -> list[str]:
    """On the paths of `model.changes[first:]` that alter neither the stock nor its samples."""
    document = model.model_dump(mode="json", exclude={"changes", "uncertainty", "scenarios"})
    trials = (
        (at, path)
        for at, change in enumerate(model.changes[first:], first)
        for path in change.paths
        if not _restates(change, path, document)
    )
    whole: dict[tuple[str, ...], Iterator[Any]] = {}  # by sources, so that each is run once
    notes = []
    for at, path in islice(trials, MOST_TRIALS):
        sources, without = _sources(model, path), _without(model, at, path)
        run, whole[sources] = tee(whole.get(sources) or _run(model, record, sources))
        with suppress(DataError):  # the model cannot do without it
            if all(map(same, run, _run(without, record, sources))):
                dates = _dates(model.changes[at], model)
                notes.append(
                    f"The change to {path}{dates} has no effect on the stock or its samples."
                )
    return notes


def same(one: Any, other: Any) -> bool:
    """Of arrays, to rounding, and of dataclasses and tuples that hold them."""
    if is_dataclass(one) and is_dataclass(other):
        return all(same(getattr(one, f.name), getattr(other, f.name)) for f in fields(one))
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(same, one, other))
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return one.shape == other.shape and np.allclose(one, other, 1e-10, 0, equal_nan=True)
    return bool(one == other)


def _run(model: OperatingModel, record: Record, sources: Sequence[str]) -> Iterator[Any]:
    """Year by year, so that a comparison can stop at the first difference."""
    world = World(model, record, Streams(0, 0, len(_TAC_OVER_BIOMASS)))
    monitoring = Monitoring.of(world, sources)
    schedules = world.timeline.base.schedules
    tac = _TAC_OVER_BIOMASS * exploitable_biomass(world.unfished.numbers, schedules).sum(1)
    for year in model.years:
        depletion, past = world.depletion, year < model.first_tac_year
        state = world.fish_history() if past else world.fish(tac)
        monitoring.observe(world.timeline.at(year).model, state)
        yield depletion, state.numbers, state.harvest, tuple(monitoring.compositions)
        monitoring.compositions.clear()
        if sources and not past and (year == model.final_year or year % 5 == 0):
            yield monitoring.observations()


def _sources(model: OperatingModel, path: str) -> tuple[str, ...]:
    root, *rest = path.split(".")
    sampled = (name for name, spec in model.sampling if spec and root == "sampling")
    return tuple(name for name in sampled if not rest or name == rest[0])


def _without(model: OperatingModel, at: int, path: str) -> OperatingModel:
    changes = list(model.changes)
    kept = {
        name: {other: value for other, value in getattr(changes[at], name).items() if other != path}
        for name in ("set", "scale")
    }
    changes[at] = changes[at].model_copy(update=kept)
    return model.model_copy(update={"changes": changes})


def _restates(change: Change, path: str, document: Any) -> bool:
    """A scenario may name the model's own value, as one level of a factor."""
    try:
        return path not in change.scale and locate(document, path)[1] == change.set[path]
    except DataError:
        return False


def _dates(change: Change, model: OperatingModel) -> str:
    if not change.timed:
        return ""
    span = change.span(model.first_tac_year)
    return f" from {max(span[0], model.years[0])} to {min(span[-1], model.final_year)}"
