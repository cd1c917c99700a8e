"""The `advice` job: the TAC that a procedure gives on a dataset, with its diagnostics."""

from collections.abc import Iterator
from math import isfinite
from typing import Literal

import numpy as np

from tacline.core.findings import on_rules
from tacline.core.findings.warned import Warned
from tacline.core.model.record import Record
from tacline.core.procedures.formula.ranges import range_faults
from tacline.core.procedures.formula.rule import Formula
from tacline.core.procedures.inputs import needed_tables, require_series, tag_estimator
from tacline.core.procedures.procedure import Procedure
from tacline.core.procedures.working import Step as WorkingStep
from tacline.core.review import change
from tacline.core.review.assessed import assessment_checks
from tacline.core.review.change import Earlier
from tacline.core.review.meta_rules import review
from tacline.core.review.notes import advice_notes, exceptional_notes
from tacline.core.review.question import Question, answer
from tacline.core.specs.base import DataError, Label
from tacline.service.errors import at_field, invalid
from tacline.service.ingest.arrays.observations import to_record
from tacline.service.ingest.schema.rows import INDEX_TABLES
from tacline.service.ingest.tables.splicing import spliced
from tacline.service.jobs.assess import latest_assessment
from tacline.service.jobs.mse.reference import Reference
from tacline.service.presets import with_steps
from tacline.service.results.advice import Advice, Indicator, Step, Term
from tacline.service.results.decision_fits import Fits, gene_tag_faults
from tacline.service.results.tag_estimate import check_reporting
from tacline.service.work.document import Report
from tacline.service.work.examples import dataset_id, example
from tacline.service.work.inputs import Inputs, Outputs
from tacline.service.work.kind import DatasetJob, Payload
from tacline.service.work.references import ProcedureOrReference


class AdviceJob(Question, DatasetJob):
    """The TAC that a procedure gives on a dataset."""

    result_type = Advice
    examples = {
        "advice": example(
            "A TAC from a preset",
            dataset=dataset_id("tags"),
            procedure={"preset": "macquarie-mp1", "set": {"limits.max_change": 0.15}},
            tac_year=2024,
            current_tac=450,
        )
    }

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

    @property
    def last_year_read(self) -> int:
        return self.last_data_year

    def inherited(self, inputs: Inputs) -> list[Warned]:
        reference = Reference.of(self, inputs)
        tested = inputs.grave(
            self.reference_job, "the MSE that tested it", reference.label if reference else None
        )
        return [*tested, *inputs.grave(self.assessment_job, "the latest assessment")]

    def check(self, inputs: Inputs) -> None:
        if (start := self.procedure.start_year) and start > self.tac_year and not self.is_carried:
            message = (
                f"The procedure's start_year is {start}, so it sets no TAC for {self.tac_year}."
            )
            raise invalid(message, field="tac_year")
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

    @classmethod
    def report(cls, result: Advice, job_id: str, inputs: Inputs) -> Report:
        from tacline.service.reports.adoption import context
        from tacline.service.reports.advice import advice_report

        return advice_report(result, context(result, job_id, inputs))

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> Advice:
        self.check(inputs)  # the schedule queues advice unchecked, so that a fault is on record
        record, earlier = inputs.record(self.dataset), self._earlier(inputs)
        reference = Reference.of(self, inputs)
        mse = reference.tested(inputs) if reference else None
        decision, failure, carried = None, None, self.is_carried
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
        outlying = gene_tag_faults(self, record.observations, tables)
        more = [
            fits.reviewed(self, failure, mse, outlying),
            change.revision_check(self, record, earlier),
        ]
        question = self
        if self.assessment_job:
            latest = latest_assessment(self.assessment_job, inputs)[1].for_review()
            more += assessment_checks(latest, mse.stock if mse else None, self.review)
            dated = {"last_assessment_year": self.review.last_assessment_year or latest.years.stop}
            question = self.model_copy(update={"review": self.review.model_copy(update=dated)})
        meta_rules = review(question, record, mse, more)
        warnings = [
            *exceptional_notes(meta_rules),
            *_outside_preset(self.procedure),
            *advice_notes(self, record, decision, earlier.question if earlier else None, mse),
            *fits.warnings(),
            *outlying,
        ]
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
            meta_rules=meta_rules,
            change=change.explain(self, record, tac, earlier) if earlier and not carried else None,
            retrospective=change.retrospective(self, record, decision) if decision else None,
            procedure=self.procedure,
            estimate=fits.tags,
            cpue=fits.cpue,
            production=fits.production,
            close_kin=fits.close_kin,
            assessment=fits.assessment,
        ).warn(*warnings)

    def _earlier(self, inputs: Inputs) -> Earlier | None:
        if self.previous_job is None:
            return None
        job_id, job = inputs.finished_job(self.previous_job, AdviceJob, "previous_job")
        if job.is_carried or job.tac_year > self.tac_year:
            message = "It must be advice that made a decision, for this year or an earlier one."
            raise invalid(message, field="previous_job")

        def extended() -> Record:
            old, new = inputs.tables(job.dataset), inputs.tables(self.dataset)
            return to_record(spliced(old, new, job.last_data_year))

        return Earlier(job_id, job, inputs.summary(job_id)["tac"], extended)


def _outside_preset(procedure: Procedure) -> Iterator[Warned]:
    """A copy of a preset that 0.2.0 stored has no ranges, so it is held to today's."""
    rule = procedure.rule
    if isinstance(rule, Formula) and not rule.ranges and (preset := with_steps(rule.steps)):
        own = Formula.model_validate(preset.spec["rule"])
        for _, why in range_faults(rule.parameters, own.ranges, own.order):
            yield on_rules.OUTSIDE_PRESET(f"In the preset {preset.name}, {why}")
