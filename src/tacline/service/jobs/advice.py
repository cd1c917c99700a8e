"""The `advice` job: the TAC that a procedure gives on a dataset."""

from typing import Literal

import numpy as np

from tacline.core.estimators.brownie.fit import BrownieFit
from tacline.core.procedures.procedure import Procedure, decide
from tacline.core.spec import DataError, Output, PositiveTonnes, Year
from tacline.service.ingest.observations import tables_of
from tacline.service.jobs.inputs import Inputs, Outputs
from tacline.service.jobs.kind import DatasetJob, Payload, Result
from tacline.service.jobs.tag_estimate import TagEstimate, check_reporting, tag_estimate
from tacline.service.references import ProcedureOrReference


class Step(Output):
    name: str
    description: str
    value: float
    formula: str
    """Over `inputs`. Empty for a value that comes straight from an estimator or a table."""
    inputs: dict[str, float]
    working: str
    """The formula with its numbers put in."""


class Advice(Result):
    tac: float
    """In tonnes."""
    multiplier: float
    """`tac` over `current_tac`, after limits."""
    limited_by: str | None
    """The last of the procedure's limits that changed the TAC."""
    current_tac: float
    tac_year: int
    last_tac_year: int
    """The TAC holds from `tac_year` to this year."""
    last_data_year: int
    """Later rows were ignored."""
    steps: list[Step]
    procedure: Procedure
    estimate: TagEstimate | None


class AdviceJob(DatasetJob):
    """The TAC that a procedure gives on a dataset."""

    result_type = Advice

    kind: Literal["advice"] = "advice"
    procedure: ProcedureOrReference
    tac_year: Year
    current_tac: PositiveTonnes
    """The TAC in force in the year before `tac_year`, in tonnes."""

    def check(self, inputs: Inputs) -> None:
        rule = self.procedure.rule
        inputs.dataset(self.dataset, tables_of(rule.sources()))
        check_reporting(rule.estimator, self.dataset, inputs, "procedure.rule.estimator")

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> Advice:
        observations = inputs.observations(self.dataset)
        decision = decide(self.procedure, observations, self.tac_year, np.array([self.current_tac]))
        if decision.failed[0]:
            raise DataError(decision.failure[0])
        estimate = next((tag_estimate(f) for f in decision.fits if isinstance(f, BrownieFit)), None)
        return Advice(
            tac=decision.tac[0],
            multiplier=decision.multiplier[0],
            limited_by=decision.limited_by[0] or None,
            current_tac=self.current_tac,
            tac_year=self.tac_year,
            last_tac_year=self.tac_year + self.procedure.interval - 1,
            last_data_year=self.procedure.last_data_year(self.tac_year),
            steps=[
                Step(
                    name=step.name,
                    description=step.description,
                    value=step.value[0],
                    formula=step.formula,
                    inputs={name: values[0] for name, values in step.inputs.items()},
                    working=step.arithmetic(0),
                )
                for step in decision.steps
            ],
            procedure=self.procedure,
            estimate=estimate,
            warnings=estimate.warnings if estimate else [],
        )
