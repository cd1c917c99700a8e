"""The MSE that an advice or a fishery refers to."""

from dataclasses import dataclass
from typing import Protocol

from tacline.core.evaluation.loop import decision_years, reviewed_years
from tacline.core.procedures.procedure import Procedure
from tacline.core.review.assessed import Simulated
from tacline.core.review.meta_rules import Tested
from tacline.core.specs.base import DataError
from tacline.service.jobs.mse.job import MseJob
from tacline.service.work.inputs import Inputs
from tacline.service.work.mse_shards import (
    stored,
)


class _Refers(Protocol):
    @property
    def procedure(self) -> Procedure: ...
    @property
    def reference_job(self) -> str | None: ...
    @property
    def reference_procedure(self) -> str | None: ...


@dataclass(frozen=True)
class Reference:
    """The MSE that tested a procedure."""

    job_id: str
    job: MseJob
    label: str

    @classmethod
    def of(cls, question: _Refers, inputs: Inputs) -> "Reference | None":
        if question.reference_job is None:
            return None
        job_id, job = inputs.finished_job(question.reference_job, MseJob, "reference_job")
        same = (
            label for label, tested in job.procedures.items() if tested.same_as(question.procedure)
        )
        label = question.reference_procedure or next(same, None)
        if label is None and len(job.procedures) == 1:
            [label] = job.procedures
        if label not in job.procedures:
            raise DataError(f"Set reference_procedure to one of {', '.join(job.procedures)}.")
        return cls(job_id, job, label)

    def tested(self, inputs: Inputs) -> Tested:
        model, procedure = self.job.operating_model, self.job.procedures[self.label]
        base, years = next(iter(self.job.models())), reviewed_years(model, procedure)
        run, indicators = stored(inputs.outputs(self.job_id), self.label, base)
        stock = Simulated(model, run.depletion, run.recruits)
        first = decision_years(model, procedure, self.job.record(inputs)).start
        return Tested(
            self.label, procedure, model, self.job.replicates, years, indicators, stock, first
        )
