"""What an advice asks: a procedure, a year and the TAC before it. And its answer."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from tacline.core.data.observations import Observations
from tacline.core.estimators.cpue.fit import CpueFit
from tacline.core.model.record import Record
from tacline.core.procedures.inputs import standardised
from tacline.core.procedures.procedure import Decision, Procedure, decide
from tacline.core.review.checks import Event, ReviewSettings
from tacline.core.specs.base import DataError, Spec, Tonnes, Year

MOST_EVENTS, MOST_TACS = 1000, 500


class YearTac(Spec):
    """The TAC of one year."""

    year: Year
    """The year in which the TAC was in force. Unit: year."""
    tac_t: Tonnes
    """The total allowable catch. Unit: tonnes."""


class Question(Spec):
    procedure: Procedure
    """The management procedure that sets the TAC."""
    tac_year: Year
    """The year for which the TAC is wanted. Unit: year."""
    current_tac: Tonnes
    """The TAC in force in the year before `tac_year`. Unit: tonnes."""
    decided_year: Year | None = None
    """The year of the decision that `tac_year` falls under. If that is an earlier year, the TAC is
    carried forward. By default it follows from the procedure's `start_year` and `interval`.
    Unit: year."""
    review: ReviewSettings = ReviewSettings()
    """The thresholds of the meta-rule checks."""
    events: Annotated[list[Event], Field(max_length=MOST_EVENTS)] = []
    """What only people know, such as illegal catch. Each is flagged among the checks."""
    tac_history: Annotated[list[YearTac], Field(max_length=MOST_TACS)] = []
    """Earlier TACs, for the checks on catch. They override the dataset's `tac` table."""

    @model_validator(mode="after")
    def _answerable(self, info: ValidationInfo) -> Self:
        asked, due = self, self.procedure.decided_year(self.tac_year)
        # Only a new request has a context. A stored one says what was done at the time.
        if info.context is not None and self.decided_year is None and due < self.tac_year:
            asked = self.model_copy(update={"decided_year": due})
        if not (asked.is_carried or self.current_tac) and self.procedure.must_scale:
            raise ValueError("current_tac must be greater than 0, as this rule scales it")
        if self.tac_year not in asked.block:
            raise ValueError(
                "tac_year must be decided_year or after it, and within the procedure's interval"
            )
        return asked

    @property
    def is_carried(self) -> bool:
        """Whether no decision is due, so that the TAC is carried forward."""
        return self.block.start < self.tac_year

    @property
    def last_data_year(self) -> int:
        return self.procedure.last_data_year(self.tac_year)

    @property
    def block(self) -> range:
        """The years for which the TAC holds."""
        start = self.decided_year or self.tac_year
        return range(start, start + self.procedure.interval)


def observed(
    procedure: Procedure, record: Record, tac_year: int
) -> tuple[Observations, CpueFit | None]:
    """What the procedure sees when it sets the TAC of `tac_year`, and any fit behind its CPUE."""
    last = procedure.last_data_year(tac_year)
    seen, fit = record.observations.up_to(last), standardised(procedure, record, last)
    return (replace(seen, cpue=fit.series()) if fit else seen), fit


def answer(procedure: Procedure, record: Record, tac_year: int, current_tac: float) -> Decision:
    """One decision on real data, or a DataError with the reason that there is none."""
    seen, fit = observed(procedure, record, tac_year)
    decision = decide(procedure, seen, tac_year, np.array([current_tac], dtype=float))
    if decision.failed[0]:
        raise DataError(decision.failure[0])
    return replace(decision, fits=(*decision.fits, fit)) if fit else decision
