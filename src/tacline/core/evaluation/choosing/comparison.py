"""Which procedure meets which objective under which scenario, and which differences are real."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from tacline.core.evaluation.choosing.goals import Aims, Goal
from tacline.core.evaluation.choosing.measures import Measure, Unit
from tacline.core.evaluation.choosing.resampling import CLEAR, Figure
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import LAST_YEAR, Output

USUAL = ("mean_catch", "depletion_final", "risk", "aav")
_MOST_DIFFERENCES = 20_000
Samples = Mapping[
    tuple[str, str], Mapping[str, Floats]
]  # by procedure and scenario, then statistic


class Score(Output):
    """One statistic of one procedure."""

    procedure: str
    """The procedure's label."""
    scenario: str | None
    """The scenario's label; null for the reference set."""
    statistic: str
    """The statistic, as an objective would name it."""
    value: float | None
    """The statistic's value; null for a `year_of_target` that is never reached.
    Unit: the statistic's."""
    monte_carlo_error: float
    """The standard error of the value, from the finite number of replicates. Unit: the statistic's."""


class Verdict(Score):
    """One procedure against one objective."""

    objective: int
    """The objective's place in the list of objectives. Unit: place from 0."""
    met: bool
    """Whether the value is within the bound. It is false for a procedure that was set aside."""
    within_error: bool
    """The value is so near the bound, within 1.96 standard errors, that another seed may differ."""
    required: bool
    """Whether the objective must hold here. If not, this is only a test of robustness."""


class Difference(Output):
    """One procedure less another. Their replicates are paired, so it is often far sharper than the
    two values' own errors suggest."""

    procedure: str
    """The first procedure's label."""
    against: str
    """The label of the procedure that it is compared with."""
    scenario: str | None
    """The scenario's label; null for the reference set."""
    statistic: str
    """The statistic, as an objective would name it."""
    difference: float
    """The first procedure's value less the other's. Unit: the statistic's."""
    monte_carlo_error: float
    """The standard error of the difference, from the finite number of replicates.
    Unit: the statistic's."""
    within_error: bool
    """The difference is under 1.96 standard errors, so the two cannot be told apart."""


class Named(Output):
    """A statistic's name in words, and its unit."""

    words: str
    """What a report calls the statistic. Stock is spawning biomass over its unfished level."""
    unit: Unit
    """The statistic's unit. A `chance` or a `share` is a fraction: 0.1 is 10%."""


class Comparison(Output):
    """The procedures of an MSE against the objectives and each other."""

    finding: list[str] = []
    """The conclusion, in sentences."""
    objectives: list[Goal]
    """The objectives, as they were given."""
    ranked_by: str
    """The statistic that chooses among the procedures which meet the objectives."""
    highest_first: bool
    """Whether more of `ranked_by` is better."""
    reference_set: dict[str, float]
    """By scenario of the reference set, its share of the weight. Unit: share."""
    ranking: list[str]
    """The candidates' labels. Those that miss the fewest objectives come first, and then the best
    by `ranked_by`. A tie goes to the lower risk, and then to the greater catch."""
    set_aside: dict[str, str] = {}
    """The procedures that are not candidates, and so are not ranked: from each label to why."""
    meeting_all: list[str]
    """The procedures that meet every objective where it is required, best first."""
    statistics: dict[str, Named]
    """The statistics that are compared, with their words and units."""
    scores: list[Score]
    """The value of each statistic for each procedure, in the reference set and under each scenario."""
    verdicts: list[Verdict]
    """Each procedure against each objective, in the reference set and under each scenario."""
    differences: list[Difference]
    """The differences between every two procedures. In a very large job, only between the
    first-ranked and the rest."""


@dataclass(frozen=True)
class Scoring:
    """The figures of procedures, in the reference set (None) and under each scenario."""

    figures: dict[tuple[str, str | None, str], Figure]
    scenarios: Sequence[str]
    final_year: int

    @classmethod
    def of(
        cls, samples: Samples, weights: Mapping[str, float], final_year: int = LAST_YEAR
    ) -> "Scoring":
        procedures, scenarios = ([*dict.fromkeys(key[at] for key in samples)] for at in (0, 1))
        figures: dict[tuple[str, str | None, str], Figure] = {}
        for label in procedures:
            for name in samples[label, scenarios[0]]:
                if any(name not in samples[label, each] for each in weights):
                    continue
                measure, pooled = Measure.of(name), [samples[label, each][name] for each in weights]
                figures[label, None, name] = Figure.of(measure, pooled, [*weights.values()])
                for each in (each for each in scenarios if name in samples[label, each]):
                    figures[label, each, name] = Figure.of(
                        measure, [samples[label, each][name]], [1]
                    )
        return cls(figures, scenarios, final_year)

    def _value(self, label: str, scenario: str | None, name: str) -> float | None:
        value = self.figures[label, scenario, name].value
        return None if name.startswith("year_of") and value > self.final_year else value

    def scores(self) -> Iterator[Score]:
        for (label, scenario, name), figure in self.figures.items():
            place = {"procedure": label, "scenario": scenario, "statistic": name}
            yield Score(
                **place, value=self._value(label, scenario, name), monte_carlo_error=figure.error
            )

    def verdicts(self, goals: Sequence[Goal]) -> Iterator[Verdict]:
        for score in self.scores():
            for at, goal in enumerate(goals):
                if goal.statistic == score.statistic and goal.scenario in (None, score.scenario):
                    excess = goal.excess(
                        self.figures[score.procedure, score.scenario, score.statistic].value
                    )
                    yield Verdict(
                        **dict(score),
                        objective=at,
                        met=excess <= 0,
                        within_error=abs(excess) < CLEAR * score.monte_carlo_error,
                        required=score.scenario in goal.places(self.scenarios),
                    )

    def differences(self, ranking: Sequence[str]) -> Iterator[Difference]:
        places = [
            (scenario, name) for label, scenario, name in self.figures if label in ranking[:1]
        ]
        pairs = list(combinations(ranking, 2))
        if len(pairs) * len(places) > _MOST_DIFFERENCES:
            pairs = pairs[: len(ranking) - 1]
        for scenario, name in places:
            for one, other in pairs:
                if None in (self._value(label, scenario, name) for label in (one, other)):
                    continue
                gap = self.figures[one, scenario, name].less(self.figures[other, scenario, name])
                yield Difference(
                    procedure=one,
                    against=other,
                    scenario=scenario,
                    statistic=name,
                    difference=gap.value,
                    monte_carlo_error=gap.error,
                    within_error=abs(gap.value) <= CLEAR * gap.error,
                )


def compare(
    samples: Samples,
    goals: Sequence[Goal],
    aims: Aims,
    words: Mapping[str, str],
    final_year: int,
    set_aside: Mapping[str, str] | None = None,
) -> Comparison:
    """`words` are by statistic."""
    weights = aims.weights([*dict.fromkeys(scenario for _, scenario in samples)])
    scoring, aim = Scoring.of(samples, weights, final_year), aims.aim.text
    verdicts = list(scoring.verdicts(goals))
    missed: dict[str, set[int]] = {label: set() for label, _ in samples}
    set_aside = set_aside or {}
    for verdict in verdicts:
        if verdict.procedure in set_aside:
            verdict.met = verdict.within_error = False
        if verdict.required and not verdict.met:
            missed[verdict.procedure].add(verdict.objective)

    def rank(label: str) -> tuple[float, ...]:
        best, risk, catch = (
            scoring.figures[label, None, n].value for n in (aim, "risk", "mean_catch")
        )
        return len(missed[label]), -aims.sign * best, risk, -catch

    ranking = sorted((label for label in missed if label not in set_aside), key=rank)
    names = dict.fromkeys(name for _, _, name in scoring.figures)
    return Comparison(
        objectives=list(goals),
        ranked_by=aim,
        highest_first=aims.sign > 0,
        reference_set=weights,
        ranking=ranking,
        set_aside=dict(set_aside),
        meeting_all=[label for label in ranking if goals and not missed[label]],
        statistics={n: Named(words=words[n], unit=Measure.of(n).unit) for n in names},
        scores=list(scoring.scores()),
        verdicts=verdicts,
        differences=list(scoring.differences(ranking)),
    )
