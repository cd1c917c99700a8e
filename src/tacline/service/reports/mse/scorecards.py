"""The coloured tables of procedures against objectives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple, TypeVar

from tacline.core.evaluation.choosing.comparison import Verdict
from tacline.core.evaluation.choosing.conclusion import Wording
from tacline.service.reports.mse.canvas import Pen
from tacline.service.reports.mse.overlays import capital

_MOST_COLUMNS = 6  # that fit on paper
_LONG_LABEL = 40
T = TypeVar("T")


class Cell(NamedTuple):
    text: str
    note: str = ""
    style: str = ""


@dataclass(frozen=True)
class Card:
    heads: list[Cell]
    rows: list[tuple[Pen, list[Cell]]]

    @property
    def has_long_labels(self) -> bool:
        return any(len(pen.label) > _LONG_LABEL for pen, _ in self.rows)


class Scorecards:
    def __init__(self, wording: Wording, pens: list[Pen]) -> None:
        self._wording, self._found, self._pens = wording, wording.found, pens
        self._verdicts: dict[tuple[str, int], list[Verdict]] = {}
        for each in self._found.verdicts:
            self._verdicts.setdefault((each.procedure, each.objective), []).append(each)
        first = pens[0].label
        alike = (d for d in self._found.differences if d.within_error and d.procedure == first)
        self._alike = {(d.against, d.scenario, d.statistic) for d in alike}

    def overall(self) -> list[Card]:
        """Each objective where it must hold, and the statistic that ranks them."""
        if not self._found.objectives:
            return self.under(None)

        def cell(label: str, at: int) -> Cell:
            places = [v for v in self._verdicts[label, at] if v.required]
            excess = self._found.objectives[at].excess
            worst = max(places, key=lambda v: excess(inf if v.value is None else v.value))
            return self._judged(worst, f"worst: {worst.scenario}" if places[1:] else "")

        return self._with_objectives(cell, None, [self._found.ranked_by], scoped=True)

    def under(self, scenario: str | None) -> list[Card]:
        """Every objective and statistic, in one scenario."""

        def cell(label: str, at: int) -> Cell:
            found = [v for v in self._verdicts[label, at] if v.scenario == scenario]
            return self._judged(found[0]) if found else Cell("–", "not asked here")

        aimed = {g.statistic for g in self._found.objectives if g.scenario in (None, scenario)}
        first = self._pens[0].label
        unaimed = [n for n in self._found.statistics if n not in aimed]
        rest = [n for n in unaimed if (first, scenario, n) in self._wording.scores]
        return self._with_objectives(cell, scenario, rest, scoped=False)

    def robustness(self, scenarios: Sequence[str]) -> list[Card]:
        """The numbers of the objectives that each procedure misses under each scenario."""
        goals, weights = self._found.objectives, self._found.reference_set

        def cell(label: str, scenario: str) -> Cell:
            here = (at for at, goal in enumerate(goals) if goal.scenario in (None, scenario))
            found = [v for at in here for v in self._verdicts[label, at] if v.scenario == scenario]
            if not found:
                return Cell("–")
            if missed := [v for v in found if not v.met]:
                close = all(v.within_error for v in missed)
                numbers = ", ".join(str(v.objective + 1) for v in missed)
                return Cell(f"✗ {numbers}" + " ?" * close, style="missed" + " close" * close)
            close = any(v.within_error for v in found)
            return Cell("✓" + " ?" * close, style="met" + " close" * close)

        def head(name: str) -> Cell:
            return Cell(
                name.replace("_", " "), f"weight {weights[name]:.0%}" if name in weights else "test"
            )

        return (
            self._cards([(head(s), s) for s in scenarios], cell) if goals and scenarios[1:] else []
        )

    def _with_objectives(
        self,
        judged: Callable[[str, int], Cell],
        scenario: str | None,
        others: list[str],
        *,
        scoped: bool,
    ) -> list[Card]:
        def cell(label: str, column: int | str) -> Cell:
            if isinstance(column, int):
                return judged(label, column)
            alike = (label, scenario, column) in self._alike
            value = self._wording.value(self._wording.scores[label, scenario, column])
            return Cell(value, f"≈ {self._pens[0].letter}" * alike)

        columns: list[tuple[Cell, int | str]] = []
        for at, goal in enumerate(self._found.objectives):
            words, where = self._found.statistics[goal.statistic].words, ""
            if scoped and (goal.scenario or goal.every_scenario):
                where = f", under {goal.scenario or 'every scenario'}"
            note = f"{words} " * bool(goal.name) + goal.bound_in_words + where
            columns.append((Cell(f"{at + 1}. {capital(goal.name or words)}", note), at))
        columns += [(Cell(capital(self._found.statistics[name].words)), name) for name in others]
        return self._cards(columns, cell)

    def _judged(self, verdict: Verdict, note: str = "") -> Cell:
        mark, style = ("✓", "met") if verdict.met else ("✗", "missed")
        close = verdict.within_error
        return Cell(
            f"{mark} {self._wording.value(verdict)}" + " ?" * close, note, style + " close" * close
        )

    def _cards(
        self, columns: Sequence[tuple[Cell, T]], cell: Callable[[str, T], Cell]
    ) -> list[Card]:
        """As many tables as the columns need, of about equal width."""
        most = _MOST_COLUMNS - any(len(pen.label) > _LONG_LABEL for pen in self._pens)
        size = -(-len(columns) // -(-len(columns) // most))
        parts = (columns[at : at + size] for at in range(0, len(columns), size))
        cards = []
        for part in parts:
            body = [(p, [cell(p.label, c) for _, c in part]) for p in self._pens]
            cards.append(Card([head for head, _ in part], body))
        return cards
