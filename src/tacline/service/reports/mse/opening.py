"""What a committee reads of an MSE: the finding, the scorecards and the overlaid charts."""

from dataclasses import dataclass
from functools import cached_property
from string import ascii_uppercase

from markupsafe import Markup

from tacline.core.evaluation.choosing.comparison import Comparison
from tacline.core.evaluation.choosing.conclusion import Wording
from tacline.core.findings import on_tests
from tacline.core.findings.warned import Warned
from tacline.service.reports.mse import overlays
from tacline.service.reports.mse.canvas import Pen
from tacline.service.reports.mse.scorecards import Card, Scorecards
from tacline.service.results.mse import Mse

COLOURS = 12  # in the style sheet
_MOST_CELLS = 400  # procedures times scenarios, beyond which the page would be too large to open


@dataclass(frozen=True)
class View:
    """One scenario, or the pooled reference set."""

    title: str
    chosen: bool  # when the page opens
    cards: list[Card]
    trade_offs: list[Markup]
    trajectories: list[Markup]
    kobe: Markup | None


@dataclass(frozen=True)
class MseOpening:
    """Its parts are made only if a page asks for them."""

    mse: Mse
    comparison: Comparison
    target_stated: bool
    template = "mse.html"

    @cached_property
    def pens(self) -> list[Pen]:
        """In order of rank, and then those that were set aside."""
        letters = [*ascii_uppercase, *(f"{letter}2" for letter in ascii_uppercase)]
        ranked = enumerate([*self.comparison.ranking, *self.comparison.set_aside])
        return [Pen(f"p{at} c{at % COLOURS}", letters[at], label) for at, label in ranked]

    @property
    def warnings(self) -> list[Warned]:
        return self.mse.warnings

    @cached_property
    def doubts(self) -> list[Warned]:
        """Those that lead the page: on the whole result, and on the procedure that it puts first."""
        return [each for each in self.warnings if each.procedure in (None, self.pens[0].label)]

    @property
    def mishaps(self) -> list[Warned]:
        """Those on the other procedures. The scorecard above them says which were set aside."""
        others = (each for each in self.warnings if each not in self.doubts)
        return [each for each in others if each.code != on_tests.NOT_A_CANDIDATE.name]

    @cached_property
    def scenarios(self) -> list[str]:
        return [*dict.fromkeys(each.scenario for each in self.mse.results)]

    @cached_property
    def _wording(self) -> Wording:
        return Wording(self.comparison, self.mse.final_year)

    @cached_property
    def cards(self) -> Scorecards:
        return Scorecards(self._wording, self.pens)

    @cached_property
    def undrawn(self) -> list[str]:
        weights = self.comparison.reference_set
        ordered = sorted(self.scenarios, key=lambda name: -weights.get(name, 0))
        return ordered[_MOST_CELLS // len(self.pens) :]

    @cached_property
    def views(self) -> list[View]:
        weights, mse, found = self.comparison.reference_set, self.mse, []
        # One that was set aside would only crowd the candidates into a corner.
        pens = self.pens[: len(self.comparison.ranking)] or self.pens
        if len(weights) > 1:
            pooled = overlays.trade_offs(self._wording, pens, None)
            found.append(View("The reference set", True, self.cards.under(None), pooled, [], None))
        target = (mse.target, "Target" if self.target_stated else "At MSY") if mse.target else None
        for scenario in (name for name in self.scenarios if name not in self.undrawn):
            results = {each.procedure: each for each in mse.results if each.scenario == scenario}
            paths = {pen: results[pen.label].trajectories for pen in pens}
            start = min(each.decision_years[0] for each in results.values())
            repeats_the_first_table = not self.comparison.objectives and [*weights] == [scenario]
            found.append(
                View(
                    scenario.replace("_", " "),
                    scenario == max(weights, key=weights.__getitem__),
                    [] if repeats_the_first_table else self.cards.under(scenario),
                    overlays.trade_offs(self._wording, pens, scenario),
                    overlays.trajectories(paths, start, mse.limit, target),
                    overlays.kobe(paths, start),
                )
            )
        return found
