"""What is doubtful about an operating model. Every job that takes one reports the same."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tacline.core.findings import on_models, on_tests
from tacline.core.findings.warned import Warned
from tacline.core.model import misfit
from tacline.core.model.collected import schedule_notes
from tacline.core.model.effects import idle_notes
from tacline.core.model.misfit import Comparison, History
from tacline.core.model.monitoring import survey_fleets, through_history
from tacline.core.model.moved_past import moved_past_notes
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.projection import COLLAPSED, project
from tacline.core.model.record import Record, record_notes
from tacline.core.model.size_misfit import size_misfit
from tacline.core.model.stock_size import drawn_size_notes, size_notes
from tacline.core.model.timeline import Timeline
from tacline.core.model.uncertainty import Uncertainty
from tacline.core.model.world import World
from tacline.core.replicates.arrays import divide
from tacline.core.replicates.streams import BLOCK_SIZE, Streams
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import locate

# By field of `sampling`: its name in words, the observations that it gives, and their check.
_SOURCES = {
    "tags": ("tags", ("recaptures",), misfit.tag_misfit),
    "cpue": ("index", ("cpue",), misfit.index_misfit),
    "indices": ("indices", (), misfit.other_indices_misfit),
    "gene_tags": ("gene tags", ("gene_tags",), misfit.gene_tag_misfit),
    "kin": ("kin pairs", ("parent_offspring", "half_siblings"), misfit.kin_misfit),
}
_TAG_CELLS = 6_000_000  # a long tag record in many regions gets fewer replicates
_CATCH_TOLERANCE = 0.05
_LIGHT_FISHING = 0.2
_NEAR = 1.1
_FEW = 0.05  # of the replicates


@dataclass(frozen=True)
class Findings:
    comparisons: list[Comparison]
    warnings: list[Warned]


def findings(model: OperatingModel, record: Record) -> Findings:
    """They rest on a seed of their own, and so are the same in every job."""
    history = _history_findings(model, record)
    plain = model.model_copy(update={"changes": []})
    warnings = [
        *model.warnings,
        *record_notes(model, record),
        *schedule_notes(Timeline(model).base.model if model.changes else model, record),
        *history.warnings,
        *(size_notes(plain, model) if model.changes else ()),
        *drawn_size_notes(model),
        *_index_notes(model, record),
        *_undrawn_notes(model),
        *idle_notes(model, record),
    ]
    return Findings(history.comparisons, warnings)


def scenario_notes(model: OperatingModel, changed: OperatingModel, record: Record) -> list[Warned]:
    """What a scenario adds to those. Its changes follow the model's own."""
    own = len(model.changes)
    start = model.first_tac_year
    in_history = any(change.span(start)[0] < start for change in changed.changes[own:])
    return [
        *(_history_findings(changed, record).warnings if in_history else ()),
        *size_notes(model, changed),
        *moved_past_notes(model, changed, changed.changes[own:], record),
        *idle_notes(changed, record, own),
    ]


def own_value_notes(model: OperatingModel, record: Record) -> list[Warned]:
    """For a job that uses the model's own values, which the draws may have hidden so far."""
    if not model.uncertainty.paths():
        return []
    notes = [
        on_models.DRAWS_UNUSED(
            "The model's own values are used, and its `uncertainty` is not."
        ).but(level="note")
    ]
    document = model.model_dump(mode="json", exclude={"uncertainty"})
    ends = model.uncertainty.extremes()
    for (path, least), (_, most) in zip(ends, ends, strict=True):
        own = np.mean(locate(document, path)[1])
        if not np.mean(least) / _NEAR <= own <= np.mean(most) * _NEAR and own > 0:
            notes.append(
                on_models.OWN_VALUE(
                    f"Its own {path} is {own:g}, but the draws run from "
                    f"{np.mean(least):g} to {np.mean(most):g}."
                )
            )
    plain = _history_findings(model.model_copy(update={"uncertainty": Uncertainty()}), record)
    return notes + [warning.after("With its own values: ") for warning in plain.warnings]


def _undrawn_notes(model: OperatingModel) -> Iterator[Warned]:
    for path in Timeline(model).never_drawn():
        yield on_models.DRAWS_UNUSED(
            f"The draws of {path} have no effect, as the model's own `changes` set it."
        )


def _history_findings(model: OperatingModel, record: Record) -> Findings:
    if not model.history_years:
        return Findings([], [])
    last = model.first_tac_year - 1
    real, timeline = record.observations.up_to(last), Timeline(model)
    sites = len(model.stock.regions) * (last - real.tags.first_year + 1 if real.tags else 1)
    streams = Streams(0, 0, int(np.clip(_TAG_CELLS // max(sites, 1) ** 2, 10, BLOCK_SIZE)))
    found = Findings([], list(_catch_notes(World(model, record, streams))))
    for source, (words, tables, check) in _SOURCES.items():
        given = [getattr(real, table) for table in tables] or [*record.indices.values()]
        if not (
            timeline.base.model.sampling.of(source)
            and any(t and t.up_to(last).years for t in given)
        ):
            continue
        try:
            world = World(model, record, streams)
            monitoring = through_history(world, [source])
            history = History(world.timeline.at(last).model, real, monitoring, record.series)
            compared = list(check(history))
        except DataError as error:
            found.warnings.append(
                on_models.UNCHECKED(f"The model cannot be held against the real {words}. {error}")
            )
            continue
        found.comparisons.extend(compared)
        found.warnings.extend(_misfit_notes(words, compared))
    # Lengths and ages show how hard a stock is fished, but a wrong growth or selectivity hides it.
    if {(each.source, each.flagged) for each in found.comparisons} == {("cpue", False)}:
        found.warnings.extend(_unbounded_notes(World(model, record, streams), found.comparisons[0]))
    sizes = [*size_misfit(World(model, record, streams))] if _has_sizes(record) else []
    found.comparisons.extend(sizes)
    for source in dict.fromkeys(each.source for each in sizes):
        own = [each for each in sizes if each.source == source]
        found.warnings.extend(_misfit_notes(source.replace("_", " "), own))
    return found


def _has_sizes(record: Record) -> bool:
    return bool(record.length_frequency or record.age_frequency or record.age_length)


def _misfit_notes(words: str, compared: list[Comparison]) -> Iterator[Warned]:
    if flagged := [_sized(each) for each in compared if each.flagged]:
        yield on_models.MISFIT(
            f"The model does not fit the real {words}, so there will be a jump where "
            f"simulated data take over, and results may mislead. {' '.join(flagged)}"
        )


def _unbounded_notes(world: World, trend: Comparison) -> Iterator[Warned]:
    """An index tells a stock's size only by how the catch moves it."""
    rested = world.fork()
    for _ in world.model.history_years:
        world.fish_history()
        rested.fish(np.zeros(world.streams.count))
    if (taken := 1 - np.median(divide(world.depletion, rested.depletion, 1.0))) < _LIGHT_FISHING:
        yield on_models.UNBOUNDED(
            f"The stock may be far too large: its catches have taken only {taken:.0%} off its "
            "spawning biomass, and any larger stock would fit the real index as well. "
            f"{_sized(trend)}"
        )


def _sized(found: Comparison) -> str:
    observed, expected = (
        f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        for value in (found.observed, found.expected)
    )
    ratio = f" ({found.observed / found.expected:.2f} times)" if found.expected > 1e-6 else ""
    return f"The {found.quantity}: {observed}, where the model expects {expected}{ratio}."


def _catch_notes(world: World) -> Iterator[Warned]:
    model, last = world.model, world.model.first_tac_year - 1
    yearly = project(world, world.record, lambda year, tac: tac, until=last)
    if (short := (yearly["shortfall"] > 0).any(1).mean()) > 0:
        yield on_tests.HISTORY_NOT_CAUGHT(
            f"The stock is too small for its historical catch in {short:.0%} of replicates."
        ).serious_if(short > _FEW)
    if (gone := (world.depletion < COLLAPSED).mean()) > 0:
        yield on_models.STARTS_COLLAPSED(
            f"The stock has collapsed by {last + 1}, the first TAC year, to under {COLLAPSED:.0%} of "
            f"its unfished level in {gone:.0%} of replicates."
        ).serious_if(gone > _FEW)
    if real := world.record.observations.catch:
        taken = np.median(yearly["catch"] + yearly["shortfall"], axis=0)
        caught = real.total(model.history_years)[0]
        gap, known = np.abs(taken - caught), ~np.isnan(caught)
        if gap[known].sum() > _CATCH_TOLERANCE * caught[known].sum():
            at = int(np.nanargmax(gap))
            yield on_models.OTHER_CATCH(
                f"The history is not fished with the dataset's catch: in {model.history_years[at]} "
                f"it takes {taken[at]:,.0f} t, and the dataset has {caught[at]:,.0f} t. To use "
                "the dataset's, leave out catch_t, harvest_rate and equilibrium_depletion."
            )


def _index_notes(model: OperatingModel, record: Record) -> Iterator[Warned]:
    model = Timeline(model).settled(model.first_tac_year).model
    if not (spec := model.sampling.of("cpue")) or spec.survey is not None or spec.last_year:
        return
    lasting = (
        fleet.share or fleet.fixed_catch_t or survey
        for fleet, survey in zip(model.fleets, survey_fleets(model, record), strict=True)
        if spec.fleets is None or fleet.name in spec.fleets
    )
    if not any(lasting):
        yield on_models.INDEX_STOPS(
            "The index's fleets have no part of the TAC, so it has no value once they stop "
            "fishing. If it is a survey, set sampling.cpue.survey."
        )
