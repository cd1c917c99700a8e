"""The result of `optimise`."""

from tacline.core.evaluation.choosing.comparison import Named, Score, Verdict
from tacline.core.evaluation.choosing.conclusion import lead
from tacline.core.evaluation.choosing.goals import Goal
from tacline.core.findings.warned import LEADS
from tacline.core.procedures.procedure import Procedure
from tacline.core.specs.base import Output
from tacline.service.work.kind import Payload
from tacline.service.work.simulation import ModelResult

Values = dict[str, int | float]


class SearchTrial(Output):
    """One set of values that the search tried."""

    values: Values
    """The parameters' values, by dotted path. Unit: the quantity's."""
    replicates: int
    """The replicates that the trial ran, on the search's own seed. Unit: count."""
    statistics: dict[str, float]
    """By statistic in the reference set, or as `statistic (scenario)`. The search chooses for them,
    so they flatter. The year after the model's last stands for a target that is never reached.
    Unit: the statistic's."""
    feasible: bool
    """Whether the trial met every objective on its replicates."""
    error: str | None = None
    """Why it could not be run."""


class FrontierPoint(Output):
    """A trial that no other beat on catch, risk and stability at once, on fresh replicates."""

    values: Values
    """The parameters' values, by dotted path. Unit: the quantity's."""
    mean_catch: float
    """The median over replicates of the mean yearly catch. Unit: tonnes."""
    risk: float
    """The chance that depletion is ever under the limit. Unit: probability."""
    aav: float
    """The median of the mean change of TAC at a decision, as a share. Unit: share."""
    depletion_final: float
    """The median depletion in the year after the projection. Unit: share of unfished."""
    monte_carlo_error: dict[str, float]
    """The standard error of each of this point's statistics, by its name. Unit: the statistic's."""
    replicates: int
    """The replicates behind this point's statistics. Unit: count."""
    feasible: bool
    """Whether it met every objective in the search."""


class Obstacle(Output):
    """An objective that the nearest trial missed."""

    objective: int
    """The objective's place in `subject_to`. Unit: place from 0."""
    statistic: str
    """The statistic that the objective bounds."""
    scenario: str | None
    """The scenario under which it was missed; null for the reference set."""
    wanted: float
    """The objective's bound. Unit: the statistic's."""
    nearest: float
    """The value in the trial that came nearest to meeting all the objectives. Unit: the statistic's."""
    best_alone: float
    """The best value in any trial, whatever the other objectives. Unit: the statistic's."""


class Optimum(ModelResult):
    """The best values that the search found, confirmed on fresh replicates."""

    finding: list[str]
    """The conclusion, in sentences."""
    feasible: bool
    """Whether the search found values that make a candidate, and meet every objective."""
    values: Values | None
    """The best values, by path; null if none is feasible. Unit: the quantity's."""
    procedure: Procedure | None
    """The procedure with the best values; null if none is feasible."""
    nearest: Values | None
    """If no values are feasible, those that came nearest. The result's figures are then theirs.
    Unit: the quantity's."""
    set_aside: str | None = None
    """Why the procedure is not a candidate with these values; null if it is one."""
    in_the_way: list[Obstacle]
    """If no values are feasible, the objectives that the nearest ones miss."""
    achieved: dict[str, float | None]
    """The performance on fresh replicates: by statistic in the reference set, or as `statistic
    (scenario)`. A target that is never reached has a null year. Unit: the statistic's."""
    monte_carlo_error: dict[str, float]
    """The standard error of each value in `achieved`. Unit: the statistic's."""
    confirmed: bool
    """Whether every objective holds on the fresh replicates, within 1.96 standard errors."""
    confirmation_seed: int
    """An `mse` with this seed and as many replicates gives the figures in `achieved`. Unit: none."""
    replicates: int
    """The replicates of each contender, and of the confirmation. Unit: count."""
    aim: str
    """The statistic that was maximised or minimised."""
    objectives: list[Goal]
    """The request's `subject_to`."""
    statistics: dict[str, Named]
    """The words and unit of each statistic."""
    scores: list[Score]
    """Each statistic on the fresh replicates, in the reference set and under each scenario."""
    verdicts: list[Verdict]
    """Each objective on the fresh replicates, in the reference set and under each scenario."""
    frontier: list[FrontierPoint]
    """The trials that trade catch, risk and stability best, by rising catch."""
    trials: list[SearchTrial]
    """Every trial, in the order in which they were tried."""

    def conclude(self) -> None:
        self.finding[:0] = lead(self.warnings)

    def summary(self) -> Payload:
        outcome = next(each for each in self.finding if not each.startswith((*LEADS.values(),)))
        return {"feasible": self.feasible, "outcome": outcome}
