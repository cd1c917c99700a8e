"""The closed loop: observe, decide, fish, and again."""

from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tacline.core.data.observations import Observations, Series
from tacline.core.evaluation.history import Start
from tacline.core.model.monitoring import Monitoring
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.projection import columns
from tacline.core.model.projection import project as project
from tacline.core.model.record import Record, tacs_already_set
from tacline.core.procedures.limits import LARGEST_CHANGES
from tacline.core.procedures.procedure import Decision, Procedure, decide
from tacline.core.replicates.arrays import Bools, Floats, Texts, any_along, divide
from tacline.core.replicates.streams import Streams
from tacline.core.review.indicators import indicators, watched
from tacline.core.sampling.sampler import FishedYear
from tacline.core.specs.base import DataError


@dataclass(frozen=True)
class Run:
    """What happened to each replicate. Yearly arrays cover all of the model's years."""

    depletion: Floats  # [replicate, year], at spawning
    tac: Floats  # [replicate, year]; in the history, the catch unless a TAC is on record
    catch: Floats  # [replicate, year], as reported
    harvest_rate: Floats  # [replicate, year]
    shortfall: Floats  # [replicate, year]: tonnes that the harvest-rate cap kept from being caught
    exploitable: (
        Floats  # [replicate, year]: tonnes, scaled to the fleets of the year before the TACs
    )
    change: Floats  # [replicate, decision]: new TAC over old, less 1; 1 for a reopening
    change_t: Floats  # [replicate, decision], in tonnes
    at_limit: Bools  # [replicate, decision]
    failed: Bools  # [replicate, decision]
    no_recaptures: (
        Bools  # [replicate, 1]: in some fished year of the projection with tags at liberty
    )
    # These three are None in what 0.1.0 stored.
    recruits: Floats | None = None  # [replicate, year]
    spawning_biomass: Floats | None = None  # [replicate, year, region]
    unfished: Floats | None = None  # [replicate, region]


@dataclass(frozen=True)
class Outcome:
    run: Run
    failures: Counter[str]  # by cause
    monitoring: Monitoring
    indicators: dict[str, Floats]  # [replicate, reviewed year]
    # Each estimate over its truth, less 1: [replicate, decision].
    errors: dict[str, Floats] = field(default_factory=dict)


def decision_years(
    model: OperatingModel, procedure: Procedure, record: Record | None = None
) -> range:
    """From the first year whose TAC is not already set, and in which a decision is due."""
    unset = model.first_tac_year + len(tacs_already_set(model, record or Record()))
    if (first := procedure.next_decision(unset)) >= model.final_year > unset:
        raise DataError(
            f"By its start_year, no decision is due until {first}, when the model has ended."
        )
    return range(first, model.final_year, procedure.interval)


def on_record(procedure: Procedure, record: Record, year: int, tac: Floats) -> Decision:
    """The decision that advice gives on the real data alone, or a DataError with why it cannot."""
    seen = record.as_known_in(procedure.last_data_year(year), record.observations)
    decision = decide(procedure, seen, year, tac)
    if decision.failed.any():
        raise DataError(decision.failure[decision.failed][0])
    return decision


def reviewed_years(model: OperatingModel, procedure: Procedure) -> range:
    """The years of data from the first decision's last to the end of the projection."""
    return range(procedure.last_data_year(model.first_tac_year), model.final_year)


def closed_loop(
    model: OperatingModel,
    procedure: Procedure,
    record: Record,
    streams: Streams,
    also_sample: Collection[str] = (),
    until: int | None = None,
) -> Outcome:
    """Run a procedure against a model. A failed decision keeps the TAC, and is counted.

    With `until`, the run ends in that year and samples only what its decisions read.
    """
    start = Start.of(model, record, streams, {*procedure.rule.sources(), *also_sample})
    return loop_from(start, procedure, record, until)


def loop_from(
    start: Start, procedure: Procedure, record: Record, until: int | None = None
) -> Outcome:
    """The rest of `closed_loop`. The start must sample what the procedure reads."""
    world, monitoring, truth = start.projection.world, start.monitoring, start.truth
    model, streams = world.model, world.streams
    deciding = [y for y in decision_years(model, procedure, record) if until is None or y < until]
    procedure = procedure.started_in(decision_years(model, procedure, record).start)
    failures = Counter[str]()
    decisions: list[dict[str, Any]] = []
    estimates: dict[int, Decision] = {}
    last_fits: tuple[object, ...] = ()

    def observe(state: FishedYear) -> None:
        now = world.timeline.at(state.year).model
        if until is None or state.year < deciding[-1]:
            monitoring.observe(now, state)
        if until is None:
            truth.observe(now, state)

    def decided(year: int, tac: Floats) -> Decision:
        """Simulated data fill in for the history only where the real data cannot give advice."""
        if (last := procedure.last_data_year(year)) < model.first_tac_year:
            with suppress(DataError):
                return on_record(procedure, record, year, tac)
        seen = record.as_known_in(last, monitoring.observations())
        return decide(procedure, seen, year, tac, last_fits)

    def manage(year: int, tac: Floats) -> Floats:
        nonlocal last_fits
        if year not in deciding:
            return tac
        if year == deciding[0] and not (tac > 0 if procedure.must_scale else tac >= 0).all():
            raise DataError(
                f"The TAC before {year} is 0, and a rule can only scale it."
                if year > model.first_tac_year
                else "There is no catch for the first TAC to start from: set history.current_tac."
            )
        decision = decided(year, tac)
        last_fits = decision.fits
        estimates[procedure.last_data_year(year)] = replace(decision, fits=())
        failed = decision.failed
        failures.update(decision.failure[failed])
        new = np.where(failed, tac, decision.tac)
        decisions.append(
            {"old": tac, "new": new, "limited_by": decision.limited_by, "failed": failed}
        )
        return new

    start.projection.fish(manage, observe, until)
    yearly, seen = start.projection.yearly(), monitoring.observations()
    blank = _no_recaptures(seen, range(model.first_tac_year, model.final_year), streams.count)
    years = reviewed_years(model, procedure)
    assessed = [*estimates.values()] if until is None else []
    return Outcome(
        Run(**yearly, **_changes(**columns(decisions)), no_recaptures=blank),
        failures,
        monitoring,
        indicators(seen, estimates, years, model.first_tac_year, streams.count, watched(procedure)),
        truth.errors(assessed, yearly["depletion"], yearly["harvest_rate"]),
    )


def _changes(old: Floats, new: Floats, limited_by: Texts, failed: Bools) -> dict[str, Any]:
    limits = set(limited_by.flat).intersection(LARGEST_CHANGES)
    return {
        "change": np.where(old > 0, divide(new, old) - 1, new > 0),
        "change_t": new - old,
        "at_limit": np.isin(limited_by, [*limits]),
        "failed": failed,
    }


def _no_recaptures(seen: Observations, years: range, count: int) -> Bools:
    if not (seen.tags and seen.recaptures and seen.catch):
        return np.zeros((count, 1), dtype=bool)
    so_far = Series(seen.tags.first_year + 1, seen.tags.released.sum(2).cumsum(1))
    possible = (so_far.over(years) > 0) & (seen.catch.total(years) > 0)
    return any_along(possible & (seen.recaptures.over(years) == 0), 1)[:, None]
