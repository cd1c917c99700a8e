"""The first page of advice, which a committee can decide from alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from tacline.core.findings.warned import Warned, folded, is_shown, weighed
from tacline.core.procedures.constant_catch import ConstantCatch
from tacline.core.procedures.cpue_and_recaptures import CpueAndRecaptures
from tacline.core.procedures.harvest_rate_target import HarvestRateTarget
from tacline.core.review.checks import Check
from tacline.service.reports import wording
from tacline.service.reports.adoption import Context
from tacline.service.reports.clipping import LINE, Fitted
from tacline.service.reports.wording import counted, tonnes
from tacline.service.results.advice import Advice

CAUSES = {
    "new_data": "New years of data",
    "revised_data": "Revisions to old data",
    "adopted_tac": "Starting from the TAC in force, not the one advised",
    "procedure": "A changed procedure",
}
_SHORT_CAUSES = CAUSES | {"adopted_tac": "Departure from that advice"}
_MEANING = {
    "ok": "",
    "review": "These are for the working group to look at. They do not change the TAC.",
    "exceptional": "There is evidence of exceptional circumstances. If the group finds a risk to the "
    "stock, this TAC is an upper bound; if a risk to the fishery, a lower one.",
}
# Printed lines that a Letter page has for text, once the title, tiles and headings are placed.
_LINES = 43
_GAP = 0.25  # of a line, around each item or row
_MOST_INDICATORS = 6
_LIFTED = "limits on change lifted"


class Reading(NamedTuple):
    """An indicator against its target."""

    description: str
    value: float
    target: float | None

    @property
    def standing(self) -> str:
        if self.target is None:
            return ""
        if self.value == self.target:
            return "on it"
        side = "above" if self.value > self.target else "below"
        if self.target <= 0 or not 0 <= self.value < 10 * self.target:
            return side
        gap = abs(self.value / self.target - 1)
        return f"{gap:.0%} {side}" if gap >= 0.01 else f"just {side}"


class Shown(NamedTuple):
    """As many of each list as there is room for."""

    indicators: list[Fitted]
    flags: list[Fitted]
    warnings: list[Fitted]


@dataclass(frozen=True)
class FirstPage:
    advice: Advice
    context: Context
    template = "advice.html"

    @cached_property
    def heading(self) -> list[Fitted]:
        """The fishery, and then what else tells this advice from others."""
        data = f"Data up to {self.advice.last_data_year}, from {self.context.dataset}"
        return [
            Fitted.of(self.context.fishery or "Not on a fishery's record", 2, 0.8 * LINE),
            *([Fitted.of(self.context.job_name, 1)] if self.context.job_name else []),
            Fitted.of(data, 1),
        ]

    @property
    def headline(self) -> dict[str, str]:
        advice, adopted = self.advice, self.context.adoption.tac
        pending = "none yet" if self.context.fishery else "none"
        return {
            f"TAC for {wording.span(advice.tac_year, advice.last_tac_year)}": tonnes(advice.tac),
            "Change": self.change,
            "Meta-rules": advice.meta_rules.status,
            "TAC adopted": pending if adopted is None else tonnes(adopted),
        }

    @property
    def change(self) -> str:
        tac, before = self.advice.tac, self.advice.current_tac
        if not tac:
            return "closed" if before else "stays closed"
        if self.advice.carried_forward:
            return "carried forward"
        if not before:
            return "reopened"
        return _percent(tac, before) or "no change"

    @cached_property
    def procedure(self) -> list[Fitted]:
        procedure = self.advice.procedure
        return [
            Fitted.of(wording.rule_words(procedure), 2),
            Fitted.of(" ".join(wording.terms_of_use(procedure)), 5),
        ]

    @cached_property
    def why(self) -> Fitted:
        advice = self.advice
        if advice.carried_forward:
            kept = "the fishery stays closed"
            if advice.tac:
                kept = f"the TAC of {tonnes(advice.tac)} is carried forward"
            said = f"No decision is due until {advice.last_tac_year + 1}, so {kept}."
            return Fitted.of(f"{said} The checks were still made.", 2)
        if not advice.tac:
            said = f"The fishery {'closes' if advice.current_tac else 'stays closed'}. "
        else:
            said = "" if advice.current_tac else "The fishery reopens. "
        if advice.limited_by:
            limit = wording.limit_words(advice.procedure)[advice.limited_by]
            return Fitted.of(f"{said}A limit changed what the rule proposed: {limit}.", 2)
        if any(label == wording.capital(_LIFTED) for label, _ in self._stages()):
            return Fitted.of(
                f"{said}The limits on change were lifted, so the rule was followed.", 2
            )
        return Fitted.of(f"{said}No limit changed what the rule proposed.", 2)

    @cached_property
    def path(self) -> list[tuple[str, str, str]]:
        """From the last TAC to this one: each stage, its tonnes, and its change on the last."""
        before = self.advice.current_tac
        return [(label, tonnes(tac), _percent(tac, before)) for label, tac in self._stages()]

    def _stages(self) -> Iterator[tuple[str, float]]:
        advice = self.advice
        if advice.carried_forward:
            return
        values = {step.name: step.value for step in advice.steps}
        yield f"TAC in {advice.tac_year - 1}", advice.current_tac
        if values.get("base_tac", advice.current_tac) != advice.current_tac:
            yield "Without its smoothing", values["base_tac"]
        yield "The rule proposed", (latest := values["proposed_tac"])
        labels = {
            "zero": "no TAC below zero",
            "lifted_below": _LIFTED,
            "smoothing": "smoothed",
            **wording.limit_words(advice.procedure),
        }
        for name, value in values.items():
            label = labels.get(name.removeprefix("after_")) if name.startswith("after_") else None
            if label and value != latest:
                yield wording.capital(label), (latest := value)
        yield "TAC advised", advice.tac

    @cached_property
    def causes(self) -> list[tuple[str, str]]:
        """From the last advice to this one. Causes that moved nothing are left out."""
        if not (change := self.advice.change):
            return []
        sizes = [(_SHORT_CAUSES[name], size) for name, size in change.causes or ()]
        if not change.causes:
            sizes = [("Causes that cannot be told apart", change.change)]
        return [
            (f"Last advice, for {change.previous_tac_year}", tonnes(change.previous_tac)),
            *((cause, _signed(f"{size:+,.1f} t")) for cause, size in sizes if abs(size) >= 0.05),
            ("TAC advised", tonnes(self.advice.tac)),
        ]

    @cached_property
    def indicators(self) -> list[Reading]:
        found = [Reading(i.description, i.value, i.target) for i in self.advice.indicators]
        return found or [Reading(term.signal, term.input, None) for term in self.advice.terms]

    @property
    def no_indicator(self) -> str:
        if isinstance(self.advice.procedure.rule, ConstantCatch):
            return "A constant catch has no indicator."
        if self.advice.carried_forward:
            return "None was recorded, in this year between decisions."
        return "The rule names none. Its working follows."

    @property
    def target_heading(self) -> str:
        only_targets = isinstance(self.advice.procedure.rule, HarvestRateTarget | CpueAndRecaptures)
        return "Target" if only_targets else "Target or trigger"

    @cached_property
    def flags(self) -> list[Check]:
        """The gravest first."""
        checks = self.advice.meta_rules.checks
        return [c for status in ("exceptional", "review") for c in checks if c.status == status]

    @cached_property
    def verdict(self) -> Fitted:
        found = self.advice.meta_rules
        made = sum(check.status != "not_checked" for check in found.checks)
        said = f"Of {counted(made, 'check')} made, {len(self.flags) or 'none'} "
        said += "were flagged" if self.flags[1:] else "was flagged"
        if unmade := len(found.checks) - made:
            said += f" ({unmade} more did not apply, or lacked data)"
        return Fitted.of(f"{said}. {_MEANING[found.status]}", 3)

    @cached_property
    def findings(self) -> list[Warned]:
        """That on a reopening is about a field that no page shows."""
        kept = (w for w in self.advice.warnings if not w.startswith("The fishery reopens. "))
        return weighed(kept, ())

    @cached_property
    def warnings(self) -> list[str]:
        """Those that a reader must see, gravest first. A repeated fault is given once."""
        return [
            f"{first.level.capitalize()}. " * first.is_grave
            + f"({1 + len(others)} times) " * bool(others)
            + first
            for first, *others in folded(filter(is_shown, self.findings))
        ]

    @cached_property
    def decision(self) -> list[Fitted]:
        found = self.context.adoption
        return [
            Fitted.of(found.account, 4),
            *([Fitted.of(f"Reason: {found.reason}", 3)] if found.reason else []),
        ]

    @cached_property
    def shown(self) -> Shown:
        fixed = [*self.heading, *self.procedure, self.why, self.verdict, *self.decision]
        room = _LINES - _height(fixed) - (1 + _GAP) * max(len(self.path), len(self.causes))
        wanted = (
            [Fitted.of(r.description, 2, 0.58 * LINE) for r in self.indicators[:_MOST_INDICATORS]],
            [Fitted.of(f"{wording.check_words(c)}. {c.reason}", 2, LINE - 14) for c in self.flags],
            [Fitted.of(warning, 3 if room > 12 else 2, LINE - 4) for warning in self.warnings],
        )
        # The lists take turns, so that a long one cannot crowd out another.
        found = Shown([], wanted[1][:1], wanted[2][:1])  # the gravest, whatever must give way
        room -= _height([*found.flags, *found.warnings])
        for at in range(_LINES):
            for items, kept in zip(wanted, found, strict=True):
                if len(kept) == at < len(items) and _height([items[at]]) <= room:
                    kept.append(items[at])
                    room -= _height([items[at]])
        return found

    @property
    def holds_all_warnings(self) -> bool:
        shown = self.shown.warnings
        whole = len(shown) == sum(map(is_shown, self.findings))
        return whole and not any(each.is_cut for each in shown)


def _height(texts: Sequence[Fitted]) -> float:
    return sum(text.lines + _GAP for text in texts)


def _percent(tac: float, before: float) -> str:
    """Empty where there is no change, or none that a share can measure."""
    if not before or tac == before:
        return ""
    change = tac / before - 1
    return _signed(f"{change:+,.1%}" if abs(change) < 10 else f"×{tac / before:.3g}")


def _signed(text: str) -> str:
    return text.replace("-", "−")
