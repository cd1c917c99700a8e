"""The result of `advice`."""

from collections.abc import Iterator
from math import isfinite
from typing import Self

from tacline.core.procedures.procedure import Decision, Procedure
from tacline.core.procedures.working import Step as WorkingStep
from tacline.core.review.change import Change, Retrospective
from tacline.core.review.checks import MetaRules
from tacline.core.specs.base import Output
from tacline.service.results.cpue_index import CpueIndex
from tacline.service.results.genetic_estimates import CloseKinEstimate
from tacline.service.results.production_estimate import ProductionEstimate
from tacline.service.results.refitted import RefittedEstimate
from tacline.service.results.tag_estimate import TagEstimate
from tacline.service.store.database import Session
from tacline.service.store.diagnostics import add_diagnostics
from tacline.service.work.kind import Payload, Result


class Step(Output):
    """One line of the sum that gives the TAC."""

    name: str
    """The step's name, by which later formulas refer to it."""
    description: str
    """What the step works out, in words."""
    value: float
    """The step's result. Unit: the quantity's."""
    formula: str
    """The formula, over `inputs`. Empty for a value that comes straight from an estimator or a
    table."""
    inputs: dict[str, float]
    """The value of each name in the formula. Unit: the quantity's."""
    working: str
    """The formula with its numbers put in."""

    @classmethod
    def of(cls, step: WorkingStep) -> Self:
        return cls(
            name=step.name,
            description=step.description,
            value=step.value[0],
            formula=step.formula,
            inputs={name: values[0] for name, values in step.inputs.items() if isfinite(values[0])},
            working=step.arithmetic(0),
        )


class Term(Output):
    """What one signal did, before limits."""

    name: str
    """The term's name."""
    signal: str
    """What the term read, in words."""
    input: float
    """The value of the signal. Unit: the quantity's."""
    effect: float
    """A factor on the TAC; 1 is no change. Unit: none."""


class Indicator(Output):
    """What the rule steers, against its target."""

    name: str
    """The name of the step that holds the indicator."""
    description: str
    """What the indicator is, in words."""
    value: float
    """The indicator's value now. Unit: the quantity's."""
    target: float
    """The value that the rule steers it towards. Unit: the quantity's."""

    @classmethod
    def all_of(cls, procedure: Procedure, decision: Decision) -> Iterator[Self]:
        return cls.among(procedure, [Step.of(s) for s in decision.steps if isfinite(s.value[0])])

    @classmethod
    def among(cls, procedure: Procedure, working: list[Step]) -> Iterator[Self]:
        steps = {step.name: step for step in working}
        for name, aim in procedure.rule.targets().items():
            if (step := steps.get(name)) and (aim in steps or not isinstance(aim, str)):
                target = steps[aim].value if isinstance(aim, str) else aim
                yield cls(name=name, description=step.description, value=step.value, target=target)


def outcome_of(summary: Payload, carried_forward: bool = False) -> str:
    tac = f"TAC of {summary['tac']:,.1f} t" if summary["tac"] else "Closed"
    flags = {"review": "; flagged for review", "exceptional": "; exceptional circumstances flagged"}
    carried = ", carried forward" * carried_forward
    return f"{tac} for {summary['tac_year']}{carried}{flags.get(summary['meta_rules'], '')}"


class Advice(Result):
    """The TAC, with the working behind it and the checks on it."""

    tac: float
    """The total allowable catch that the procedure gives, for each year from `tac_year` to
    `last_tac_year`. Unit: tonnes."""
    multiplier: float
    """`tac` over `current_tac`, after limits. There is no such ratio from a closure, and it is then
    1. Unit: ratio."""
    limited_by: str | None
    """The last of the procedure's limits that changed the TAC."""
    carried_forward: bool
    """No decision was due, so `tac` is `current_tac`."""
    current_tac: float
    """The TAC in force in the year before `tac_year`. Unit: tonnes."""
    tac_year: int
    """The year that the advice is for. Unit: year."""
    last_tac_year: int
    """The TAC holds from `tac_year` to this year. Unit: year."""
    last_data_year: int
    """The last year of data that was used. Later rows were ignored. Unit: year."""
    steps: list[Step]
    """The working, line by line, from the data to the TAC."""
    terms: list[Term]
    """What each signal did, for a rule with several."""
    indicators: list[Indicator] = []
    """What the rule steers, against its targets, also in a year with no decision. Empty in a result
    that 0.1.0 stored."""
    meta_rules: MetaRules
    """The checks for exceptional circumstances."""
    change: Change | None
    """Why the TAC moved since `previous_job`; null without one, or with no decision due."""
    retrospective: Retrospective | None
    """What the procedure makes of the data with the last years taken off."""
    procedure: Procedure
    """The procedure that was used, with its defaults filled in."""
    estimate: TagEstimate | None
    """The Brownie fit to the tags, where the rule made one."""
    close_kin: CloseKinEstimate | None
    """The close-kin fit, where the rule made one."""
    cpue: CpueIndex | None
    """The standardised CPUE, where the procedure made it from a `sets` table."""
    production: ProductionEstimate | None = None
    """The production model's fit, where the rule made one."""
    assessment: RefittedEstimate | None = None
    """The integrated assessment's fit, where the rule made one."""

    def summary(self) -> Payload:
        found = {"tac_year": self.tac_year, "tac": self.tac, "meta_rules": self.meta_rules.status}
        return found | {"outcome": outcome_of(found, self.carried_forward)}

    def store_index(self, session: Session, job_id: str) -> None:
        overall = {"name": "overall", "status": self.meta_rules.status, "reason": "Of all checks."}
        checks = [check.model_dump(mode="json") for check in self.meta_rules.checks]
        add_diagnostics(session, job_id, self.tac_year, [overall, *checks])
