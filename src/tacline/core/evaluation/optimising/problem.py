"""What is maximised and what must hold, and how a trial's figures stand against that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from tacline.core.evaluation.choosing.candidates import Candidates
from tacline.core.evaluation.choosing.goals import Aims, Goal
from tacline.core.evaluation.optimising.search import Tried

# As a job keeps it between rounds: values, replicates, and by `key` each figure and its spread.
# `no_advice` is set if the real data give none with its values.
Trial = dict[str, Any]


def key(statistic: str, scenario: str | None) -> str:
    return f"{statistic} ({scenario})" if scenario else statistic


@dataclass(frozen=True)
class Problem:
    aims: Aims
    goals: Sequence[Goal]
    scenarios: Sequence[str]
    replicates: int
    margin: float  # in standard errors
    candidates: Candidates = field(default_factory=Candidates)

    @cached_property
    def constraints(self) -> list[tuple[int, Goal, str | None]]:
        """Each objective with its place in the list, once for each scenario that it must hold in."""
        goals = enumerate(self.goals)
        return [(at, goal, place) for at, goal in goals for place in goal.places(self.scenarios)]

    @property
    def searched(self) -> list[str]:
        """The scenarios that bear on the search."""
        needed = {*self.aims.weights(self.scenarios), *(place for _, _, place in self.constraints)}
        return [name for name in self.scenarios if name in needed]

    def excesses(self, figures: Mapping[str, float]) -> list[float]:
        return [goal.excess(figures[key(goal.statistic, at)]) for _, goal, at in self.constraints]

    def meets_goals(self, trial: Trial) -> bool:
        return bool(trial["figures"]) and max(self.excesses(trial["figures"]), default=0) <= 0

    def feasible(self, trial: Trial) -> bool:
        return self.meets_goals(trial) and max(self._unfitness(trial)) <= 0

    def _unfitness(self, trial: Trial, margin: float = 0, part: float = 1) -> list[float]:
        """How far it is from being a candidate on each count, with that `part` of each bound."""
        places = {None, *(place for _, _, place in self.constraints)}
        figures, spreads = trial["figures"], trial["spreads"]
        worst = [
            max(figures.get(k := key(name, at), 0) + margin * spreads.get(k, 0) for at in places)
            - part * most
            for name, most in self.candidates.bounds.items()
        ]
        return [*worst, 1 if trial.get("no_advice") else -1]

    def all_tried(self, trials: Sequence[Trial]) -> list[Tried]:
        """Being a candidate constrains the search once a trial that meets the objectives is near to
        failing at it."""
        guarded = any(
            max(self._unfitness(t, part=0.5)) > 0 for t in filter(self.meets_goals, trials)
        )
        return [self.tried(each, guarded=guarded) for each in trials]

    def tried(self, trial: Trial, *, guarded: bool = False) -> Tried:
        """Each bound is drawn in by the margin, on the error that all the replicates would leave."""
        full, figures = trial["replicates"] == self.replicates, trial["figures"]
        if not figures:
            return Tried(trial["values"], full, [], [])
        margin = self.margin * (trial["replicates"] / self.replicates) ** 0.5
        spreads = (trial["spreads"][key(goal.statistic, at)] for _, goal, at in self.constraints)
        excess = [x + margin * s for x, s in zip(self.excesses(figures), spreads, strict=True)]
        # These shares come from a few bad replicates, so fresh ones can easily double them.
        excess += self._unfitness(trial, 2 + margin, 0.5) if guarded else []
        return Tried(trial["values"], full, [self.aims.sign * figures[self.aims.aim.text]], excess)
