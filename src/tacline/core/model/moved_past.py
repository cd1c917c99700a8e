"""How far a change for all time takes an assessed model from the past that was fitted."""

from collections.abc import Sequence

import numpy as np

from tacline.core.findings import on_changes
from tacline.core.findings.warned import Warned
from tacline.core.model.changes import Change
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.model.timeline import Timeline
from tacline.core.model.world import World
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.streams import Streams

_DRAWS = 21  # odd, so that one of them is the median
_ROUNDING, _SLIGHT = 1e-3, 0.02
_NOT_STOCK = ("sampling", "fishing.catch_", "scenarios", "cautions", "findings", "projection_years")
# Whoever changes these means to change the past.
_THE_PAST = ("history", "first_tac_year")


def moved_past_notes(
    before: OperatingModel, after: OperatingModel, changes: Sequence[Change], record: Record | None
) -> list[Warned]:
    """`changes` led from one model to the other. With no record, the move cannot be measured."""
    start = before.first_tac_year
    reaching = [
        (path, not change.from_year and not path.startswith(_THE_PAST))
        for change in changes
        for path in change.paths
        if change.span(start)[0] < start and not path.startswith(_NOT_STOCK)
    ]
    years = range(max(before.years[0], after.years[0]), min(start, after.first_tac_year))
    if not (before.is_assessed and reaching and years):
        return []
    moves, gap = "may move it", np.inf
    if record is not None:
        moves, gap = _move(before, after, record, years)
    if gap < _ROUNDING:
        return []
    names = [*dict.fromkeys(path for path, _ in reaching)]
    said = (
        f"The change to {', '.join(names[:5])}{' and more' * (len(names) > 5)} reaches into the "
        f"assessed past, and {moves}."
    )
    if gap < _SLIGHT or not any(undated for _, undated in reaching):
        return [on_changes.PAST_MOVED(said).but(level="note")]
    return [
        on_changes.PAST_MOVED(
            f"{said} That past no longer rests on the data. For the future alone, make it a change "
            f"or a scenario with from_year {start}. For all time, fit the model again with it."
        )
    ]


def _move(
    before: OperatingModel, after: OperatingModel, record: Record, years: range
) -> tuple[str, float]:
    """The largest gap of any year, in the draw whose gap is the median."""
    drawn = bool(after.uncertainty.paths())
    old, new = np.broadcast_arrays(*(_past(m, record, years, drawn) for m in (before, after)))
    gaps = np.abs(divide(new - old, old))
    draw = np.argsort(gaps.max((0, 1)))[gaps.shape[2] // 2]
    (biomass, depletion), (new_biomass, new_depletion) = old[..., draw], new[..., draw]
    worst = int(gaps[0, :, draw].argmax())
    shift = float(divide(new_biomass - biomass, biomass)[worst])
    words = (
        f"moves its depletion in {years[-1]} from {depletion[-1]:.3f} to {new_depletion[-1]:.3f}, "
        f"and its spawning biomass by up to {shift:+.1%}, in {years[worst]}"
    )
    return words + ", in a typical draw" * (gaps.shape[2] > 1), float(gaps[..., draw].max())


def _past(model: OperatingModel, record: Record, years: range, drawn: bool) -> Floats:
    """[spawning biomass or depletion, year, draw], with no random recruitment."""
    draws = model.uncertainty.sample(Streams(0, 0, _DRAWS)) if drawn else {}
    world = World(model, record, Streams(0, 0, _DRAWS if draws else 1), Timeline(model, draws))
    while world.year < years.stop:
        world.fish_history()
    kept = slice(years.start - model.years[0], years.stop - model.years[0])
    return np.array([np.sum(world.spawner_path[kept], axis=2), world.depletion_path[kept]])
