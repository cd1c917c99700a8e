"""Every meta-rule check of one advice."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tacline.core.data.observations import Observations
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.procedures.inputs import needed_tables
from tacline.core.procedures.procedure import Procedure
from tacline.core.replicates.arrays import Floats
from tacline.core.review import bands, implementation
from tacline.core.review.assessed import Simulated
from tacline.core.review.checks import Check, MetaRules, Pattern, not_checked, verdict
from tacline.core.review.indicators import (
    DEPLETION,
    HARVEST_RATE,
    INDICATORS,
    TAGGING_RATE,
    indicators,
    watched,
)
from tacline.core.review.monitoring import monitoring_checks
from tacline.core.review.question import Question, answer, observed
from tacline.core.specs.base import DataError


@dataclass(frozen=True)
class Tested:
    """What an MSE found for a procedure, on its unchanged model."""

    label: str
    procedure: Procedure
    model: OperatingModel
    replicates: int
    years: range
    indicators: dict[str, Floats]  # [replicate, year]
    stock: Simulated
    first_decision: int | None = None

    @property
    def start_year(self) -> int:
        return self.procedure.start_year or self.first_decision or self.model.first_tac_year


def review(question: Question, record: Record, mse: Tested | None, more: list[Check]) -> MetaRules:
    year, settings = question.last_data_year, question.review
    try:
        seen, _ = observed(question.procedure, record, question.tac_year)
    except DataError:  # between decisions; the check on the fit gives the cause
        seen = record.observations.up_to(year)
    catch: dict[int, float] = {}
    for (when, _, _), tonnes in record.catch.items():
        catch[when] = catch.get(when, 0) + tonnes
    tac = {when: tonnes for when, tonnes in record.tac.items() if when <= year}
    tac |= {given.year: given.tac_t for given in question.tac_history}
    tac.setdefault(question.tac_year - 1, question.current_tac)

    tested, pattern = _against_mse(question, record, seen, mse)
    checks = [
        *tested,
        *implementation.catch_against_tac(
            catch, tac, question.block, year, settings.catch_tolerance
        ),
        _inputs_check(question, record),
        *more,
        *implementation.entered_events(question.events),
        *implementation.reviews_due(question.tac_year, settings),
        *monitoring_checks(question, record, seen),
    ]
    return MetaRules.of(checks, pattern, settings)


def _inputs_check(question: Question, record: Record) -> Check:
    """Each table that the rule reads, or that the fishery used to send, reaches the latest year."""
    year, late = question.last_data_year, []
    known = {name: {y for y in years if y <= year} for name, years in record.known.items()}
    needed = needed_tables(question.procedure, question.tac_year, known)
    expected = {
        name: year for name in ("releases", "recaptures", "catch", "cpue") if known.get(name)
    }
    for name, due in (expected | {n: y for n, y in needed.items() if y and n in known}).items():
        if all(when < due for when in known[name]):
            late.append(f"{name} for {due}")
    reason = f"There are no rows of {', '.join(late)}." if late else "Every input is up to date."
    return verdict("missing_input", bool(late), reason)


def _against_mse(
    question: Question, record: Record, seen: Observations, mse: Tested | None
) -> tuple[list[Check], Pattern | None]:
    if mse is None:
        return [*_unchecked("No reference_job is given.", "procedure_tested", TAGGING_RATE)], None
    model, tested, simulated = mse.model, mse.procedure, mse.indicators
    years, year = mse.years, question.last_data_year
    same = tested.same_as(question.procedure)
    how = "is" if same else "differs from"
    reason = f"The procedure {how} the one tested as {mse.label!r}."
    start = mse.start_year
    if (
        same
        and tested.rule.fixes_at_start
        and not question.procedure.start_year
        and question.tac_year != start
    ):
        same = False
        reason = (
            f"The procedure tested as {mse.label!r} fixed its values in {start}, and this one fixes them "
            "afresh. Set its start_year."
        )
    if beyond := question.tac_year >= model.final_year:
        reason += f" The MSE covered TACs only up to {model.final_year - 1}."
    checks = [verdict("procedure_tested", not same or beyond, reason)]

    decisions = {}
    tested = tested.started_in(question.procedure.start_year or start)
    # The MSE has an estimate only where it made a decision.
    estimated = [simulated[name] for name in (HARVEST_RATE, DEPLETION) if name in simulated]
    for last, values in zip(years, np.concatenate(estimated).T if estimated else (), strict=False):
        if last <= year and np.isfinite(values).any():
            with suppress(DataError):
                decisions[last] = answer(tested, record, last + 1 + tested.data_lag, 1.0)
    sources = {*watched(question.procedure), *simulated.keys() & set(watched(tested))}
    real = indicators(seen, decisions, years, model.first_tac_year, 1, sources)

    def rate(found: dict[str, Floats]) -> float:
        if TAGGING_RATE not in found or year not in years:
            return np.nan
        rates = found[TAGGING_RATE][:, year - years.start]
        return np.nan if np.isnan(rates).all() else float(np.nanmedian(rates))

    tolerance = question.review.tagging_tolerance
    checks.append(implementation.tagging_rate(rate(real), rate(simulated), year, tolerance))
    if mse.replicates < bands.FEWEST_REPLICATES:
        few = f"The MSE has under {bands.FEWEST_REPLICATES} replicates."
        return [*_unchecked(few), *checks], None
    compared, pattern = bands.compare(real, simulated, years, question.review)
    return [*compared, *checks], pattern


def _unchecked(reason: str, *others: str) -> Iterator[Check]:
    yield from (not_checked(name, reason, group="indicator") for name in INDICATORS)
    yield from (not_checked(name, reason) for name in ("indicator_pattern", *others))
