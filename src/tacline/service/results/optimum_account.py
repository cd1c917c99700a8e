"""From a finished search to its result: what it found, and what stood in its way."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tacline.core.evaluation.choosing.comparison import USUAL, Named, Scoring, Verdict
from tacline.core.evaluation.choosing.conclusion import listed
from tacline.core.evaluation.choosing.measures import Measure
from tacline.core.evaluation.choosing.rounding import shown
from tacline.core.evaluation.optimising.frontier import unbeaten
from tacline.core.evaluation.optimising.problem import Problem, Trial, key
from tacline.core.findings import on_tests
from tacline.core.findings.warned import Warned
from tacline.core.procedures.procedure import Procedure
from tacline.service.results.optimum import FrontierPoint, Obstacle, Optimum, SearchTrial, Values


def frontier_gains(figures: Mapping[str, float]) -> list[float]:
    return [figures["mean_catch"], -figures["risk"], -figures["aav"]]


@dataclass(frozen=True)
class Account:
    problem: Problem
    named: Callable[[Sequence[float]], Values]
    words: Mapping[str, str]  # by statistic
    final_year: int

    def frontier(
        self, edge: Iterable[tuple[Trial, Scoring | str]], replicates: int
    ) -> list[FrontierPoint]:
        points = []
        for trial, fresh in edge:
            if isinstance(fresh, Scoring):
                figures = {name: fresh.figures["", None, name] for name in USUAL}
                points.append(
                    FrontierPoint(
                        values=self.named(trial["values"]),
                        **{name: figure.value for name, figure in figures.items()},
                        monte_carlo_error={name: figure.error for name, figure in figures.items()},
                        replicates=replicates,
                        feasible=self.problem.feasible(trial),
                    )
                )
        kept = unbeaten(np.array([frontier_gains(dict(point)) for point in points]))
        return sorted((points[at] for at in kept), key=lambda point: point.mean_catch)

    def optimum(
        self,
        trials: list[Trial],
        winner: Trial,
        procedure: Procedure,
        fresh: Scoring,
        seed: int,
        frontier: list[FrontierPoint],
        set_aside: str | None = None,
    ) -> Optimum:
        problem, values = self.problem, self.named(winner["values"])
        feasible = problem.feasible(winner) and not set_aside
        verdicts, obstacles = [*fresh.verdicts(problem.goals)], [*self._obstacles(trials, winner)]
        broken = [v for v in verdicts if v.required and not (v.met or v.within_error)]
        finding = list(
            self._found(values, fresh, verdicts) if feasible else self._unmet(obstacles, winner)
        )
        if set_aside and problem.feasible(winner):
            finding[0] = (
                "The best values failed on fresh replicates. Search again with more of them."
            )
        if set_aside or (problem.meets_goals(winner) and not feasible):
            set_aside = set_aside or "in the search it was past a bound of `candidates`"
            finding.insert(1, f"With the nearest, the procedure is not a candidate: {set_aside}.")
            for verdict in verdicts:
                verdict.met = verdict.within_error = False
        missed = on_tests.OBJECTIVE_MISSED(finding[1] if feasible and broken else " ".join(finding))
        scores = list(fresh.scores())
        figures = winner["figures"]
        kept = [s for s in scores if s.scenario is None or key(s.statistic, s.scenario) in figures]
        return Optimum(
            finding=finding,
            feasible=feasible,
            values=values if feasible else None,
            procedure=procedure if feasible else None,
            nearest=None if feasible else values,
            set_aside=set_aside,
            in_the_way=obstacles,
            achieved={key(s.statistic, s.scenario): s.value for s in kept},
            monte_carlo_error={key(s.statistic, s.scenario): s.monte_carlo_error for s in kept},
            confirmed=feasible and not broken,
            confirmation_seed=seed,
            replicates=problem.replicates,
            aim=problem.aims.aim.text,
            objectives=list(problem.goals),
            statistics={n: Named(words=w, unit=Measure.of(n).unit) for n, w in self.words.items()},
            scores=scores,
            verdicts=verdicts,
            frontier=frontier,
            trials=[
                SearchTrial(
                    values=self.named(trial["values"]),
                    replicates=trial["replicates"],
                    statistics=trial["figures"],
                    feasible=problem.feasible(trial),
                    error=trial.get("error"),
                )
                for trial in trials
            ],
        ).warn(
            *([missed] if not feasible else [missed.but(level="serious")] if broken else []),
            *self._cautions(trials),
        )

    def _shown(
        self, statistic: str, value: float | None, error: float, bound: float | None = None
    ) -> str:
        unit = Measure.of(statistic).unit
        if value is None or (unit == "year" and value > self.final_year):
            return f"not by {self.final_year}"
        return shown(value, error, unit, bound)

    def _objective(self, at: int, scenario: str | None) -> str:
        goal = self.problem.goals[at]
        words = goal.name or f"{self.words[goal.statistic]} {goal.bound_in_words}"
        return f"“{words}”" + (f" under {scenario}" if scenario else "")

    def _found(self, values: Values, fresh: Scoring, verdicts: list[Verdict]) -> Iterator[str]:
        aim = self.problem.aims.aim.text
        figure = fresh.figures["", None, aim]
        chosen = ", ".join(f"{n} = {v:g}" for n, v in values.items())
        yield f"With {chosen}, the {self.words[aim]} is {self._shown(aim, figure.value, figure.error)}."

        def missed(found: Iterable[Verdict]) -> str:
            phrases = []
            for v in found:
                bound = self.problem.goals[v.objective].bound
                shown = self._shown(v.statistic, v.value, v.monte_carlo_error, bound)
                phrases.append(f"{self._objective(v.objective, v.scenario)}, at {shown}")
            return listed(phrases)

        unmet = [v for v in verdicts if v.required and not v.met]
        if clearly := missed(v for v in unmet if not v.within_error):
            yield (
                f"These values met every objective in the search, but on fresh replicates they miss "
                f"{clearly}. Search again with more replicates, or a larger margin."
            )
        elif unmet:
            yield f"On fresh replicates they miss {missed(unmet)}, but by less than the Monte Carlo error."
        elif verdicts:
            yield "Every objective holds on fresh replicates."
        reference = self.problem.aims.weights(self.problem.scenarios)
        tests = [v for v in verdicts if not v.required and v.scenario not in (None, *reference)]
        if failed := missed(v for v in tests if not v.met):
            yield f"In the robustness tests, they miss {failed}."
        elif tests:
            yield "They also meet them in every robustness test."

    def _obstacles(self, trials: list[Trial], nearest: Trial) -> Iterator[Obstacle]:
        for at, goal, scenario in self.problem.constraints:
            name = key(goal.statistic, scenario)
            if goal.excess(value := nearest["figures"][name]) > 0:
                # A trial with few replicates gives way to its own repeat with all of them.
                seen = {tuple(t["values"]): t["figures"][name] for t in trials if t["figures"]}
                yield Obstacle(
                    objective=at,
                    statistic=goal.statistic,
                    scenario=scenario,
                    wanted=goal.bound,
                    nearest=value,
                    best_alone=min(seen.values(), key=goal.excess),
                )

    def _unmet(self, obstacles: list[Obstacle], nearest: Trial) -> Iterator[str]:
        yield "No values were found within the bounds that meet every objective."
        for each in obstacles:
            error = nearest["spreads"][key(each.statistic, each.scenario)]
            goal = self.problem.goals[each.objective]
            near, best = (
                self._shown(each.statistic, x, error, each.wanted)
                for x in (each.nearest, each.best_alone)
            )
            lead = f"In the way is {self._objective(each.objective, each.scenario)} ({each.statistic}): "
            if goal.excess(each.best_alone) > 0:
                yield f"{lead}no trial did better than {best}."
            elif self.problem.constraints[1:]:
                yield f"{lead}it can be met alone, but the trial nearest to meeting them all gave {near}."
            else:
                yield f"{lead}a trial met it on few replicates, but the best on all of them gave {near}."

    def _cautions(self, trials: list[Trial]) -> Iterator[Warned]:
        aim = self.problem.aims.aim.text
        alike = (t for t in trials if t["figures"] and t["replicates"] == trials[0]["replicates"])
        if len({trial["figures"][aim] for trial in alike}) == 1:
            yield on_tests.SEARCH_UNGUIDED(
                f"The {self.words[aim]} was the same in every trial, so it did not guide the choice."
            )
        for why, count in Counter(t["error"] for t in trials if "error" in t).most_common(3):
            yield on_tests.TRIALS_NOT_RUN(f"{count} of the trials could not be run. {why}")
