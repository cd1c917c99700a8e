"""The result of `tune`."""

from tacline.core.evaluation.tuning import Objective, Trial
from tacline.core.procedures.procedure import Procedure
from tacline.service.work.kind import Payload
from tacline.service.work.simulation import ModelResult


class Tuning(ModelResult):
    """The value of a parameter at which a procedure meets its objective."""

    parameter: str
    """The dotted path of the parameter that was tuned."""
    value: float
    """The tuned value of the parameter. Unit: the quantity's."""
    achieved: float
    """The objective's probability at `value`. Unit: probability."""
    monte_carlo_error: float
    """The standard error of `achieved`, from the finite number of replicates. Unit: probability."""
    within_tolerance: bool
    """Whether `achieved` is within the tolerance of the objective's probability. It is false if
    the procedure was set aside."""
    set_aside: str | None = None
    """Why the tuned procedure is not a candidate; null if it is one."""
    objective: Objective
    """The objective, as it was given."""
    procedure: Procedure
    """The procedure with the tuned value."""
    trace: list[Trial]
    """The values that were tried, in order."""

    def summary(self) -> Payload:
        unfit = ", which is not a candidate" * bool(self.set_aside)
        return {"value": self.value, "outcome": f"{self.parameter} = {self.value:g}{unfit}"}
