"""Which of a model's changes do nothing, found by running it with and without each of them."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, is_dataclass
from itertools import islice, tee
from typing import Any

import numpy as np

from tacline.core.findings import on_changes
from tacline.core.findings.warned import Warned
from tacline.core.model.changes import Change
from tacline.core.model.monitoring import Monitoring
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.model.world import World
from tacline.core.replicates.streams import Streams
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import locate
from tacline.core.stock.dynamics import exploitable_biomass

MOST_TRIALS = 100
# One for each replicate, from light fishing to more than can be caught.
_TAC_OVER_BIOMASS = np.geomspace(0.005, 2, 8)


def idle_notes(model: OperatingModel, record: Record, first: int = 0) -> list[Warned]:
    """On the paths of `model.changes[first:]` that alter neither the stock nor its samples."""
    document = model.model_dump(mode="json", exclude={"changes", "uncertainty", "scenarios"})
    trials = (
        (at, paths)
        for at, change in enumerate(model.changes[first:], first)
        for paths in _groups([p for p in change.paths if not _restates(change, p, document)])
    )
    whole: dict[tuple[str, ...], Iterator[Any]] = {}  # by sources, so that each is run once

    def alike(other: OperatingModel, sources: tuple[str, ...]) -> bool:
        run, whole[sources] = tee(whole.get(sources) or _run(model, record, sources))
        try:
            return all(map(same, run, _run(other, record, sources)))
        except DataError:  # the model cannot do without it
            return False

    notes, idle = [], set[int]()
    for at, paths in islice(trials, MOST_TRIALS):
        if len(paths) > 1 and at in idle:
            continue
        without = _without(model, at, paths)
        # Samples are slow, so they are compared only where the stock is the same.
        if alike(without, ()) and alike(without, _sources(model, paths)):
            idle.add(at)
            names, dates = " and ".join(paths), _dates(model.changes[at], model)
            said = f"The change to {names}{dates} has no effect on the stock or its samples."
            notes.append(on_changes.IDLE_CHANGE(said))
    return notes


def same(one: Any, other: Any) -> bool:
    """Of arrays, to rounding, and of dataclasses, tuples and maps that hold them."""
    if is_dataclass(one) and is_dataclass(other):
        return all(same(getattr(one, f.name), getattr(other, f.name)) for f in fields(one))
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(same, one, other))
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        if object in (one.dtype, other.dtype):
            return np.array_equal(one, other)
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
            yield monitoring.observations(), *monitoring.length_tags.data()
            yield tuple(sampler.data() for sampler in monitoring.indices.values())
            # In a real series' years, an index with its own scale is still held against it.
            scaled = (name for name in record.series if name in monitoring.indices)
            yield tuple(
                monitoring.indices[n].expected() for n in scaled if model.sampling.series[n].q
            )


def _groups(paths: list[str]) -> list[list[str]]:
    """Each alone, and then all at once, as they may cancel: every fleet's share may be doubled."""
    return [[path] for path in paths] + [paths] * (len(paths) > 1)


def _sources(model: OperatingModel, paths: list[str]) -> tuple[str, ...]:
    """A path outside `sampling` may reach any: even movement leaves numbers alone, but not tags."""
    named = {path.split(".")[1] if path.startswith("sampling.") else None for path in paths}
    named |= {"compositions", "by_fleet"} if "ageing" in named else set()
    return tuple(name for name, spec in model.sampling if spec and named & {name, None})


def _without(model: OperatingModel, at: int, paths: list[str]) -> OperatingModel:
    changes = list(model.changes)
    changes[at] = changes[at].only({*changes[at].paths} - {*paths})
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
