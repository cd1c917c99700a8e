"""The result of `optimise`."""

from tacline.core.evaluation.choosing.comparison import Named, Score, Verdict
from tacline.core.evaluation.choosing.goals import Goal
from tacline.core.procedures.procedure import Procedure
from tacline.core.spec import Output
from tacline.service.work.kind import Payload
from tacline.service.work.simulation import ModelResult

Values = dict[str, int | float]


class SearchTrial(Output):
    values: Values
    """By path."""
    replicates: int
    """Of the search's own seed."""
    statistics: dict[str, float]
    """In the reference set, or as `statistic (scenario)`. They are chosen for, and so flatter.
    Here the year after the model's last stands for a target that is never reached."""
    feasible: bool
    """Whether it met every objective on those replicates."""
    error: str | None = None
    """Why it could not be run."""


class FrontierPoint(Output):
    """A trial that no other beat on catch, risk and stability at once, on fresh replicates."""

    values: Values
    """By path."""
    mean_catch: float
    """The median over replicates, in tonnes."""
    risk: float
    """The chance that depletion is ever under the limit."""
    aav: float
    """The median of the mean change of TAC at a decision, as a share."""
    depletion_final: float
    """The median, in the year after the projection."""
    monte_carlo_error: dict[str, float]
    """The standard error of each of those."""
    replicates: int
    """Behind those figures."""
    feasible: bool
    """Whether it met every objective in the search."""


class Obstacle(Output):
    """An objective that the nearest trial missed."""

    objective: int
    """Its place in `subject_to`, from 0."""
    statistic: str
    """Its name."""
    scenario: str | None
    """Null for the reference set."""
    wanted: float
    """The bound."""
    nearest: float
    """The value in the trial that came nearest to meeting them all."""
    best_alone: float
    """The best value in any trial, whatever the other objectives."""


class Optimum(ModelResult):
    finding: list[str]
    """The conclusion, in sentences."""
    feasible: bool
    """Whether the search found values that meet every objective."""
    values: Values | None
    """The best values, by path; null if none is feasible."""
    procedure: Procedure | None
    """With those values."""
    nearest: Values | None
    """If none is feasible, the values that came nearest. The figures below are then theirs."""
    in_the_way: list[Obstacle]
    """If none is feasible, the objectives that those values miss."""
    achieved: dict[str, float | None]
    """On fresh replicates: by statistic in the reference set, or as `statistic (scenario)`. A target
    that is never reached has a null year."""
    monte_carlo_error: dict[str, float]
    """The standard error of each of those."""
    confirmed: bool
    """Whether every objective holds on the fresh replicates, within 1.96 standard errors."""
    confirmation_seed: int
    """An `mse` with this seed and as many replicates gives the figures in `achieved`."""
    replicates: int
    """Of the contenders, and of the confirmation."""
    aim: str
    """The statistic that was maximised or minimised."""
    objectives: list[Goal]
    """The request's `subject_to`."""
    statistics: dict[str, Named]
    """What a report calls each."""
    scores: list[Score]
    """On the fresh replicates, in the reference set and under each scenario."""
    verdicts: list[Verdict]
    """Likewise for each objective."""
    frontier: list[FrontierPoint]
    """By rising catch."""
    trials: list[SearchTrial]
    """In the order in which they were tried."""

    def summary(self) -> Payload:
        return {"feasible": self.feasible, "outcome": self.finding[0]}
