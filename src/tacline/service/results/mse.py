"""The result of `mse`."""

from tacline.core.evaluation.bias import EstimatorBias
from tacline.core.evaluation.choosing.comparison import Comparison
from tacline.core.evaluation.choosing.conclusion import Wording, lead
from tacline.core.evaluation.statistics import Statistics, Trajectories
from tacline.core.findings.warned import Warned
from tacline.core.review.bands import Detection
from tacline.core.specs.base import Output
from tacline.service.work.kind import Payload
from tacline.service.work.simulation import ModelResult


class Evaluation(Output):
    """One procedure under one scenario."""

    procedure: str
    """The procedure's label."""
    scenario: str
    """The scenario's label."""
    decision_years: list[int]
    """The years for which the procedure set a new TAC. Unit: year."""
    statistics: Statistics
    """How the procedure performed."""
    monte_carlo_error: dict[str, float]
    """The standard error of each probability in `statistics`. Unit: probability."""
    trajectories: Trajectories
    """The stock, the TAC and the catch, year by year."""
    detection: Detection | None
    """How soon the meta-rules would notice the scenario; null under 40 replicates, or with no
    indicator."""
    estimator_bias: list[EstimatorBias] = []
    """Each estimate that the rule reads, against the simulated truth."""
    warnings: list[Warned]
    """What went far from plan, such as a collapse or failed fits."""


class Mse(ModelResult):
    """How each procedure performed under each scenario."""

    replicates: int
    """The simulations of each procedure under each scenario. Unit: count."""
    seed: int
    """The seed of the random numbers. Unit: none."""
    limit: float
    """The depletion that `risk` refers to. Unit: share of unfished."""
    mid_year: int
    """The year that `depletion_mid` refers to. Unit: year."""
    final_year: int
    """The year after the projection, which `depletion_final` refers to. Unit: year."""
    tacs_already_set: dict[str, float] = {}
    """By year: the dataset's TACs that were fished before the first decision. Unit: tonnes."""
    results: list[Evaluation]
    """One entry for each procedure and scenario."""
    definitions: dict[str, str]
    """The meaning of each statistic, by its name."""
    comparison: Comparison | None = None
    """The procedures against the objectives and each other. Null in a result that 0.1.0 stored."""
    target: float | None = None
    """The depletion that `year_of_target` refers to; by default, the median of that at MSY in the
    projection's last year. Unit: share of unfished."""

    def conclude(self) -> None:
        if self.comparison:
            self.comparison.finding[:0] = lead(self.warnings)

    def summary(self) -> Payload | None:
        found = self.comparison
        if not (found and (found.objectives or not found.ranking)):
            return None
        outcome = Wording(found, self.final_year).outcome()
        return {"meeting_all": found.meeting_all, "outcome": outcome}
