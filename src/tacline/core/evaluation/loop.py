"""The closed loop: observe, decide, fish, and again."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tacline.core.arrays import Bools, Floats, any_along, divide
from tacline.core.drawn import batch
from tacline.core.evaluation.monitoring import Monitoring
from tacline.core.evaluation.operating_model import OperatingModel
from tacline.core.evaluation.record import Record
from tacline.core.evaluation.world import World
from tacline.core.procedures.procedure import Decision, Procedure, decide
from tacline.core.review.indicators import indicators
from tacline.core.sampling.sampler import FishedYear
from tacline.core.spec import DataError
from tacline.core.streams import Streams


@dataclass(frozen=True)
class Run:
    """What happened to each replicate. Yearly arrays cover all of the model's years."""

    depletion: Floats  # [replicate, year], at the start of the year
    tac: Floats  # [replicate, year]; in the history, the catch unless a TAC is on record
    catch: Floats  # [replicate, year], as reported
    harvest_rate: Floats  # [replicate, year]
    shortfall: Floats  # [replicate, year]: tonnes that the harvest-rate cap kept from being caught
    exploitable: Floats  # [replicate, year]: tonnes, summed over the fleets that have a share
    change: Floats  # [replicate, decision]: new TAC over old, less 1
    change_t: Floats  # [replicate, decision], in tonnes
    at_limit: Bools  # [replicate, decision]
    failed: Bools  # [replicate, decision]
    no_recaptures: Bools  # [replicate, 1]: in some year after the first release


@dataclass(frozen=True)
class Outcome:
    run: Run
    failures: Counter[str]  # by cause
    monitoring: Monitoring
    indicators: dict[str, Floats]  # [replicate, reviewed year]


def decision_years(model: OperatingModel, procedure: Procedure) -> range:
    return range(model.first_tac_year, model.final_year, procedure.interval)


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
    world = World(model, record, streams)
    monitoring = Monitoring.of(world, {*procedure.rule.sources(), *also_sample})
    deciding = [y for y in decision_years(model, procedure) if until is None or y < until]
    failures = Counter[str]()
    decisions: list[dict[str, Any]] = []
    estimates: dict[int, Decision] = {}

    def observe(state: FishedYear) -> None:
        if until is None or state.year < deciding[-1]:
            monitoring.observe(world.timeline.at(state.year).model, state)

    def manage(year: int, tac: Floats) -> Floats:
        if year not in deciding:
            return tac
        if year == deciding[0] and not (tac > 0).all():
            raise DataError(
                "There is no catch for the first TAC to start from: set history.current_tac."
            )
        decision = decide(procedure, monitoring.observations(), year, tac)
        estimates[procedure.last_data_year(year)] = replace(decision, fits=())
        failures.update(decision.failure[decision.failed])
        new = np.where(decision.failed, tac, decision.tac)
        decisions.append(
            {
                "change": divide(new, tac, 1.0) - 1,
                "change_t": new - tac,
                "at_limit": np.isin(decision.limited_by, ("max_change", "max_change_t")),
                "failed": decision.failed,
            }
        )
        return new

    yearly = project(world, record, manage, observe, until)
    blank = np.zeros((streams.count, 1), dtype=bool)
    seen = monitoring.observations()
    if seen.recaptures:
        blank = any_along(seen.recaptures.values[:, 1:] == 0, 1)[:, None]
    years = reviewed_years(model, procedure)
    return Outcome(
        Run(**yearly, **_columns(decisions), no_recaptures=blank),
        failures,
        monitoring,
        indicators(seen, estimates, years, model.first_tac_year, streams.count),
    )


def project(
    world: World,
    record: Record,
    manage: Callable[[int, Floats], Floats],
    observe: Callable[[FishedYear], None] = lambda _: None,
    until: int | None = None,
) -> dict[str, Any]:
    """Fish the history, then under `manage(year, current TAC)`. Returns Run's yearly arrays."""
    model, count = world.model, world.streams.count
    tac = np.full(count, record.tac.get(model.first_tac_year - 1, np.nan))
    rows: list[dict[str, Floats]] = []
    for year in range(model.years.start, (until or model.final_year) + 1):
        if year < model.first_tac_year:
            state = world.fish_history()
            tac = state.harvest.catch.sum(1)
            tac = np.full(count, record.tac[year]) if year in record.tac else tac
            if year == model.first_tac_year - 1:
                tac = _starting_tac(model, tac)
        else:
            tac = manage(year, tac if rows else _starting_tac(model, tac))
            state = world.fish(tac)
        observe(state)
        harvest, shares = state.harvest, state.schedules.per_fleet("share")
        rows.append(
            {
                "tac": tac,
                "catch": harvest.catch.sum(1),
                "harvest_rate": harvest.overall_rate(state.schedules),
                "shortfall": harvest.shortfall,
                "exploitable": (harvest.exploitable * (shares > 0)).sum(1),
            }
        )
    return {"depletion": np.stack(world.depletion_path[:-1], axis=1), **_columns(rows)}


def _starting_tac(model: OperatingModel, otherwise: Floats) -> Floats:
    given = model.history.current_tac
    return otherwise if given is None else np.broadcast_to(batch(given), otherwise.shape)


def _columns(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: np.stack([row[name] for row in rows], axis=1) for name in rows[0]}
