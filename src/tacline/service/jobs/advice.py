"""The `advice` job: the TAC that a procedure gives on a dataset, with its diagnostics."""

from collections.abc import Iterator
from math import isfinite
from typing import Literal, Self

import numpy as np

from tacline.core.model.record import Record
from tacline.core.procedures.inputs import needed_tables, require_series, scale_notes, tag_estimator
from tacline.core.procedures.procedure import Decision, Procedure
from tacline.core.procedures.working import Step as WorkingStep
from tacline.core.review import change
from tacline.core.review.assessed import assessment_checks
from tacline.core.review.change import Change, Earlier, Retrospective
from tacline.core.review.checks import MetaRules
from tacline.core.review.meta_rules import review
from tacline.core.review.question import Question, answer
from tacline.core.spec import DataError, Label, Output
from tacline.service.errors import at_field, invalid
from tacline.service.ingest.observations import to_record
from tacline.service.ingest.splicing import spliced
from tacline.service.ingest.tables import INDEX_TABLES
from tacline.service.jobs.assess import latest_assessment
from tacline.service.jobs.mse import Reference
from tacline.service.references import ProcedureOrReference
from tacline.service.results.cpue_index import CpueIndex
from tacline.service.results.fits import Fits, gene_tag_faults
from tacline.service.results.genetic_estimates import CloseKinEstimate
from tacline.service.results.production_estimate import ProductionEstimate
from tacline.service.results.refitted import RefittedEstimate
from tacline.service.results.tag_estimate import TagEstimate, check_reporting
from tacline.service.store.database import Session
from tacline.service.store.diagnostics import add_diagnostics
from tacline.service.work.inputs import Inputs, Outputs
from tacline.service.work.kind import DatasetJob, Payload, Result

_REOPENED = "The fishery reopens. No factor leads from a TAC of 0, so `multiplier` says nothing."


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
        steps = {step.name: step for step in decision.steps if isfinite(step.value[0])}
        for name, aim in procedure.rule.targets().items():
            if name in steps and (aim in steps or not isinstance(aim, str)):
                target = steps[aim].value[0] if isinstance(aim, str) else aim
                found = steps[name]
                yield cls(
                    name=name, description=found.description, value=found.value[0], target=target
                )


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


class AdviceJob(Question, DatasetJob):
    """The TAC that a procedure gives on a dataset."""

    result_type = Advice

    kind: Literal["advice"] = "advice"
    procedure: ProcedureOrReference
    """The management procedure that sets the TAC: in full, by id, or as a preset."""
    reference_job: str | None = None
    """The id of the MSE that tested the procedure. Indicators are held against it."""
    reference_procedure: Label | None = None
    """The procedure's label in the MSE of `reference_job`. By default, the one that equals
    `procedure`."""
    assessment_job: str | None = None
    """The id of the latest `assess` job, which is held against the range of the MSE of
    `reference_job`."""
    previous_job: str | None = None
    """The id of an earlier advice, from which the change is explained."""

    @property
    def needed_jobs(self) -> list[str | None]:
        return [self.reference_job, self.previous_job, self.assessment_job]

    def check(self, inputs: Inputs) -> None:
        have = inputs.dataset(self.dataset).tables
        named = any("." in source for source in self.procedure.rule.sources())
        if named and have.keys() & {*INDEX_TABLES, "length_frequency"}:  # it names those there are
            with at_field("procedure"):
                require_series(self.procedure, inputs.observations(self.dataset))
        inputs.dataset(self.dataset, needed_tables(self.procedure, self.tac_year, have))
        if tags := tag_estimator(self.procedure):
            check_reporting(tags[0], self.dataset, inputs, f"procedure.{tags[1]}")
        with at_field("reference_procedure"):
            Reference.of(self, inputs)
        self._earlier(inputs)
        if self.assessment_job:
            latest_assessment(self.assessment_job, inputs)

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> Advice:
        self.check(inputs)  # the schedule queues advice unchecked, so that a fault is on record
        record, earlier = inputs.record(self.dataset), self._earlier(inputs)
        reference = Reference.of(self, inputs)
        mse = reference.tested(inputs) if reference else None
        decision, failure, carried = None, None, self.decided_year is not None
        try:
            decision = answer(self.procedure, record, self.tac_year, self.current_tac)
        except DataError as error:
            if not carried:
                raise
            failure = str(error)  # between decisions the fit serves only the checks
        tables = inputs.tables(self.dataset)  # only to number the rows of outlying records
        fits = Fits.of(decision, tables)
        if decision and not carried:
            steps, limited_by = decision.steps, decision.limited_by[0] or None
        else:
            current = np.array([self.current_tac])
            words = f"No decision is due until {self.block.stop}, so the TAC is carried forward (t)"
            steps = (WorkingStep("tac", words, current, "current_tac", {"current_tac": current}),)
            limited_by = None
        tac = steps[-1].value[0]
        more = [
            fits.reviewed(self, failure, mse, gene_tag_faults(self, record.observations, tables)),
            change.revision_check(self, record, earlier),
        ]
        question = self
        if self.assessment_job:
            latest = latest_assessment(self.assessment_job, inputs)[1].for_review()
            more += assessment_checks(latest, mse.stock if mse else None, self.review)
            dated = {"last_assessment_year": self.review.last_assessment_year or latest.years.stop}
            question = self.model_copy(update={"review": self.review.model_copy(update=dated)})
        return Advice(
            tac=tac,
            multiplier=tac / self.current_tac if self.current_tac else 1.0,
            limited_by=limited_by,
            carried_forward=carried,
            current_tac=self.current_tac,
            tac_year=self.tac_year,
            last_tac_year=self.block[-1],
            last_data_year=self.last_data_year,
            steps=[Step.of(step) for step in steps if isfinite(step.value[0])],
            terms=[
                Term(
                    name=t.name,
                    signal=t.input.description,
                    input=t.input.value[0],
                    effect=t.effect.value[0],
                )
                for t in (decision.terms if decision and not carried else ())
            ],
            indicators=[*Indicator.all_of(self.procedure, decision)] if decision else [],
            meta_rules=review(question, record, mse, more),
            change=change.explain(self, record, tac, earlier) if earlier and not carried else None,
            retrospective=change.retrospective(self, record, decision) if decision else None,
            procedure=self.procedure,
            estimate=fits.tags,
            cpue=fits.cpue,
            production=fits.production,
            close_kin=fits.close_kin,
            assessment=fits.assessment,
            warnings=[
                *fits.warnings(),
                *(decision.notes if decision else ()),
                *scale_notes(self.procedure, record),
                *[_REOPENED] * bool(tac and not self.current_tac),
            ],
        )

    def _earlier(self, inputs: Inputs) -> Earlier | None:
        if self.previous_job is None:
            return None
        job_id, job = inputs.finished_job(self.previous_job, AdviceJob, "previous_job")
        if job.decided_year or job.tac_year > self.tac_year:
            message = "It must be advice that made a decision, for this year or an earlier one."
            raise invalid(message, field="previous_job")

        def extended() -> Record:
            old, new = inputs.tables(job.dataset), inputs.tables(self.dataset)
            return to_record(spliced(old, new, job.last_data_year))

        return Earlier(job_id, job, inputs.summary(job_id)["tac"], extended)
