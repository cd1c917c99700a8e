"""What a comparison comes to, in sentences."""

from collections.abc import Iterable, Iterator
from math import inf

from tacline.core.evaluation.choosing.comparison import Comparison, Score, Verdict
from tacline.core.evaluation.choosing.rounding import shown
from tacline.core.findings import on_tests
from tacline.core.findings.warned import LEADS, Warned, gravest_first

_MOST_NAMED = 4
_CONCLUDED = (on_tests.NOT_A_CANDIDATE.name, on_tests.OBJECTIVE_MISSED.name)  # it says them itself


class Wording:
    def __init__(self, comparison: Comparison, final_year: int) -> None:
        self.found, self._final_year = comparison, final_year
        self.scores = {(s.procedure, s.scenario, s.statistic): s for s in comparison.scores}

    def value(self, score: Score) -> str:
        unit = self.found.statistics[score.statistic].unit
        if score.value is None:
            return f"not by {self._final_year}"
        bounds = [goal.bound for goal in self.found.objectives if goal.statistic == score.statistic]
        nearest = min(bounds, key=lambda bound: abs(bound - (score.value or 0)), default=None)
        return shown(score.value, score.monte_carlo_error, unit, nearest)

    def objective(self, at: int) -> str:
        goal = self.found.objectives[at]
        return goal.name or f"{self.found.statistics[goal.statistic].words} {goal.bound_in_words}"

    def miss(self, verdict: Verdict) -> str:
        where = f" under {quoted(verdict.scenario)}" if verdict.scenario else ""
        return f"“{self.objective(verdict.objective)}”{where}, at {self.value(verdict)}"

    def finding(self) -> list[str]:
        found = self.found
        said = [f"{quoted(label)} is not ranked: {why}." for label, why in found.set_aside.items()]
        if not found.ranking:
            return ["No procedure is a candidate.", *said]
        if len(said) > _MOST_NAMED:
            said = [
                f"{listed(map(quoted, found.set_aside))} are not candidates, and are not ranked."
            ]
        return [*said, *(self._judged() if found.objectives else self._described())]

    def outcome(self) -> str:
        """The conclusion in one sentence."""
        return next(self._judged()) if self.found.ranking else self.finding()[0]

    def _described(self) -> Iterator[str]:
        found = self.found
        yield "No objectives were stated, so no procedure is chosen."
        extremes = {found.ranked_by: found.highest_first, "risk": False, "aav": False}
        for name, highest in extremes.items():
            scores = [self.scores[label, None, name] for label in found.ranking]
            best = (max if highest else min)(
                scores, key=lambda s: inf if s.value is None else s.value
            )
            words = found.statistics[name].words
            alike = self._alike(best.procedure, name, found.ranking)
            if not scores[1:]:
                whose = f" of {quoted(best.procedure)}" * bool(found.set_aside)
                yield f"The {words}{whose} is {self.value(best)}."
            elif all(score.value == best.value for score in scores):
                yield f"The {words} is {self.value(best)} for all of them."
            elif len(alike) == len(scores) - 1:
                yield f"They cannot be told apart on the {words}, of about {self.value(best)}."
            else:
                extreme = "highest" if highest else "lowest"
                tie = (
                    f" It cannot be told from that of {listed(map(quoted, alike))}."
                    if alike
                    else ""
                )
                yield f"{quoted(best.procedure)} has the {extreme} {words}, {self.value(best)}.{tie}"

    def _judged(self) -> Iterator[str]:
        found, count = self.found, len(self.found.ranking)
        first, meeting = found.ranking[0], found.meeting_all
        own = [v for v in found.verdicts if v.procedure == first]
        if not meeting:
            misses = listed(
                self.miss(v) for v in _once_each(v for v in own if v.required and not v.met)
            )
            lead = f"No procedure meets every objective. {quoted(first)} misses the fewest:"
            yield f"{lead} {misses}." if count > 1 else f"{quoted(first)} misses {misses}."
        else:
            yield from self._chosen(first, meeting, count)
        if close := [v for v in own if v.required and v.met and v.within_error and meeting]:
            met = f"{quoted(first)} meets {listed(map(self.miss, _once_each(close)))}"
            yield f"{met}, by less than the Monte Carlo error, so another seed may differ."
        clear = {
            v.procedure for v in found.verdicts if v.required and not (v.met or v.within_error)
        }
        if near := [label for label in found.ranking if label not in (*clear, *meeting)]:
            who = f"{listed(map(quoted, near))} {'miss' if near[1:] else 'misses'}"
            yield f"{who} only by less than the Monte Carlo error."
        outside = [v for v in own if v.scenario not in (None, *found.reference_set)]
        tests = [v for v in outside if not found.objectives[v.objective].scenario]
        if meeting and tests:
            failed = listed(dict.fromkeys(quoted(str(v.scenario)) for v in tests if not v.met))
            yield (
                f"In the robustness tests, {quoted(first)} misses an objective under {failed}."
                if failed
                else f"{quoted(first)} also meets them in every robustness test."
            )

    def _chosen(self, first: str, meeting: list[str], count: int) -> Iterator[str]:
        found, name = self.found, self.found.ranked_by
        count += len(found.set_aside)
        words, value = found.statistics[name].words, self.value(self.scores[first, None, name])
        if not meeting[1:]:
            who = (
                f"Only {quoted(first)}, of the {count} procedures," if count > 1 else quoted(first)
            )
            yield f"{who} meets every objective. Its {words} is {value}."
            return
        most = "highest" if found.highest_first else "lowest"
        all_of_them = f"All {count}" if count > 2 else "Both"
        many = f"{len(meeting)} of the {count}" if len(meeting) < count else all_of_them
        own = self.scores[first, None, name].value
        if tied := [label for label in meeting if self.scores[label, None, name].value == own][1:]:
            yield f"{many} procedures meet every objective."
            who = listed(map(quoted, [first, *tied]))
            yield f"{who} tie on the {words}, which is {value}, so it does not choose between them."
            return
        lead = f"{quoted(first)} has the {most} {words}, {value}"
        yield f"{many} procedures meet every objective. Of these, {lead}."
        if alike := self._alike(first, name, meeting):
            yield f"Its lead over {listed(map(quoted, alike))} is within Monte Carlo error."
        elif self.scores[meeting[1], None, name].value is not None and own is not None:
            second = self.value(self.scores[meeting[1], None, name])
            yield f"Its lead over {quoted(meeting[1])}, at {second}, is beyond Monte Carlo error."

    def _alike(self, label: str, statistic: str, among: list[str]) -> list[str]:
        close = (d for d in self.found.differences if d.within_error and d.scenario is None)
        pairs = [{d.procedure, d.against} for d in close if d.statistic == statistic]
        return [other for other in among if {label, other} in pairs]


def lead(warnings: Iterable[Warned]) -> list[str]:
    """What must be said before a conclusion: the gravest finding on all of its procedures."""
    grave = (each for each in gravest_first(warnings) if each.is_grave and not each.procedure)
    return [f"{LEADS[each.level]} {each}" for each in grave if each.code not in _CONCLUDED][:1]


def _once_each(verdicts: Iterable[Verdict]) -> list[Verdict]:
    """One for each objective, though it may have to hold in several places."""
    return list({v.objective: v for v in reversed(list(verdicts))}.values())[::-1]


def listed(names: Iterable[str]) -> str:
    items = list(names)
    if len(items) > _MOST_NAMED + 1:
        items = [*items[:_MOST_NAMED], f"{len(items) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def quoted(label: str) -> str:
    """A label of several words must not run into its sentence."""
    return f"“{label}”" if " " in label else label
