"""Findings on how an advice was asked for, and on what its meta-rules found."""

from collections.abc import Iterator

from tacline.core.findings import on_rules
from tacline.core.findings.warned import Warned
from tacline.core.model.record import Record
from tacline.core.procedures.defaults import setting_defaults
from tacline.core.procedures.inputs import scale_notes
from tacline.core.procedures.levels import Level
from tacline.core.procedures.notes import standing_notes
from tacline.core.procedures.procedure import Decision, Procedure
from tacline.core.procedures.slips import off_scale, outcome_slips
from tacline.core.review.checks import MetaRules
from tacline.core.review.meta_rules import Tested
from tacline.core.review.question import Question, observed

_MOST_NAMED = 3
_SAME_CALENDAR = 100  # years; a model may count its own from 1


def advice_notes(
    question: Question,
    record: Record,
    decision: Decision | None,
    before: Question | None,
    mse: Tested | None = None,
) -> Iterator[Warned]:
    """`before` is what the previous advice asked."""
    procedure, current = question.procedure, question.current_tac
    seen = record.observations.up_to(question.last_data_year)
    if decision:
        seen, _ = observed(procedure, record, question.tac_year)
    yield from standing_notes(procedure, seen)
    yield from off_scale(Level("current_tac", current, "catch"), seen)
    yield from scale_notes(procedure, record)
    yield from cycle_notes(procedure, question.block.start)
    if decision is None:
        return
    if question.is_carried:  # the decision serves only the checks
        yield from (each.but(level="note") for each in decision.notes)
        return
    yield from _with_start(question, decision, before, mse)
    tac = float(decision.tac[0])
    yield from outcome_slips(procedure, seen, decision, current)
    yield from setting_defaults(procedure, tac / current - 1 if current else 0)
    if tac and not current:
        yield on_rules.CLOSURE(
            "The fishery reopens. No factor leads from a TAC of 0, so `multiplier` says nothing."
        )


def cycle_notes(procedure: Procedure, decided_year: int) -> Iterator[Warned]:
    if (due := procedure.decided_year(decided_year)) != decided_year:
        yield on_rules.OFF_CYCLE(
            f"A decision is taken to fall in {decided_year}, but the procedure's start_year and "
            f"interval put decisions in {due} and {due + procedure.interval}."
        )


def _with_start(
    question: Question, decision: Decision, before: Question | None, mse: Tested | None
) -> list[Warned]:
    """The decision's notes, and what was assumed for want of a `start_year`."""
    procedure, year, found = question.procedure, question.tac_year, [*decision.notes]
    if procedure.start_year:
        return found
    fixes = procedure.rule.fixes_at_start
    if procedure.interval > 1 and not (fixes or question.decided_year):
        words = f"A decision is taken to be due in {year}. Set the procedure's start_year"
        found.append(
            on_rules.START_ASSUMED(f"{words}, and advice between decisions keeps the TAC.")
        )
    for start, words in _earlier_starts(question, before, mse):
        if fixes or (not question.decided_year and (year - start) % procedure.interval):
            taken = "fixes its values afresh" if fixes else "is taken to be due for a decision"
            said = on_rules.START_ASSUMED(
                f"With no start_year, the rule {taken} in {year}. But {words} {start}. To follow "
                f"that procedure, set its start_year to {start}."
            )
            return [*(w for w in found if w.code != said.code), said.but(level="serious")]
    return found


def _earlier_starts(
    question: Question, before: Question | None, mse: Tested | None
) -> list[tuple[int, str]]:
    """What other jobs show of a first use before this one, with the earliest first."""
    found = []
    if before and before.procedure.same_as(question.procedure):
        if start := before.procedure.start_year:
            found.append((start, "previous_job started it in"))
        else:
            found.append((before.tac_year, "previous_job used it for"))
    if mse and mse.procedure.rule.type == question.procedure.rule.type:
        found.append((mse.start_year, "the MSE of reference_job first used it in"))
    return sorted(each for each in found if 0 < question.tac_year - each[0] < _SAME_CALENDAR)


def exceptional_notes(meta_rules: MetaRules) -> Iterator[Warned]:
    if causes := [c.subject or c.reason for c in meta_rules.checks if c.status == "exceptional"]:
        named = "; ".join(cause.rstrip(".") for cause in causes[:_MOST_NAMED])
        more = f"; and {len(causes) - _MOST_NAMED} more" * (len(causes) > _MOST_NAMED)
        yield on_rules.EXCEPTIONAL(f"The meta-rules find exceptional circumstances: {named}{more}.")
