"""Released functions that take tables, where today's take a record. Only `moves` leads here."""

from dataclasses import dataclass
from typing import Any

from tacline.core.estimators.cpue.fit import CpueFit
from tacline.core.observations import Observations
from tacline.core.procedures import inputs as procedure_inputs
from tacline.core.procedures.procedure import Decision, Procedure
from tacline.core.review import change, meta_rules, monitoring
from tacline.core.review import question as asking
from tacline.core.review.checks import Check, MetaRules
from tacline.service.ingest.observations import to_record
from tacline.service.ingest.splicing import spliced
from tacline.service.ingest.tables import Tables
from tacline.service.jobs.advice import AdviceJob
from tacline.service.jobs.mse import Reference
from tacline.service.results import fits
from tacline.service.work.inputs import Inputs

Question = AdviceJob
Row = dict[str, Any]


@dataclass(frozen=True)
class Earlier:
    job_id: str
    question: Question
    tables: Tables
    tac: float

    def before(self, new: Tables) -> change.Earlier:
        old, year = self.tables, self.question.last_data_year
        return change.Earlier(
            self.job_id, self.question, self.tac, lambda: to_record(spliced(old, new, year))
        )


class Fits(fits.Fits):
    def check(self, question: Question, failure: str | None, inputs: Inputs) -> Check:
        data = inputs.observations(question.dataset), inputs.tables(question.dataset)
        faults = fits.gene_tag_faults(question, *data)
        return self.reviewed(question, failure, _tested(question, inputs), faults)


def standardised(procedure: Procedure, tables: Tables, last_year: int) -> CpueFit | None:
    return procedure_inputs.standardised(procedure, to_record(tables), last_year)


def scale_notes(procedure: Procedure, tables: Tables) -> list[str]:
    return procedure_inputs.scale_notes(procedure, to_record(tables))


def observed(
    procedure: Procedure, tables: Tables, tac_year: int
) -> tuple[Observations, CpueFit | None]:
    return asking.observed(procedure, to_record(tables), tac_year)


def answer(procedure: Procedure, tables: Tables, tac_year: int, current_tac: float) -> Decision:
    return asking.answer(procedure, to_record(tables), tac_year, current_tac)


def explain(question: Question, tables: Tables, tac: float, earlier: Earlier) -> change.Change:
    return change.explain(question, to_record(tables), tac, earlier.before(tables))


def revision_check(question: Question, tables: Tables, earlier: Earlier | None) -> Check:
    before = earlier.before(tables) if earlier else None
    return change.revision_check(question, to_record(tables), before)


def retrospective(question: Question, tables: Tables, today: Decision) -> change.Retrospective:
    return change.retrospective(question, to_record(tables), today)


def monitoring_checks(question: Question, tables: Tables, seen: Observations) -> list[Check]:
    return monitoring.monitoring_checks(question, to_record(tables), seen)


def review(question: Question, tables: Tables, inputs: Inputs, more: list[Check]) -> MetaRules:
    return meta_rules.review(question, to_record(tables), _tested(question, inputs), more)


def _tested(question: Question, inputs: Inputs) -> meta_rules.Tested | None:
    reference = Reference.of(question, inputs)
    return reference.tested(inputs) if reference else None
