"""The defaults of a rule that can move a TAC by a tenth. An estimator speaks for its own."""

from collections.abc import Iterator

import numpy as np

from tacline.core.data.observations import CPUE, Observations
from tacline.core.findings import on_rules
from tacline.core.findings.warned import Warned
from tacline.core.procedures.formula.rule import Formula
from tacline.core.procedures.limits import LARGEST_CHANGES
from tacline.core.procedures.procedure import Procedure
from tacline.core.procedures.thresholds import below
from tacline.core.specs.base import Spec

# Fields of the built-in rules, their terms and controls, and the smoothing.
_WEIGHTY = {
    *("window", "trend_window", "cpue_window", "recapture_window", "years"),
    *("response", "cpue_gain", "recapture_gain", "weight"),
    *("exponent", "low_exponent", "high_exponent"),
    *("limit_biomass_t", "target", "trigger", "limit", "risk", "next_starts_from"),
}
_TENTH = 0.1


def setting_defaults(procedure: Procedure, change: float) -> Iterator[Warned]:
    """`change` is a share of the current TAC. A stored spec cannot tell a default from its value."""
    rule = procedure.rule
    parts: dict[str, Spec | None] = {"rule": rule, "smoothing": procedure.smoothing}
    parts |= {f"rule.{name}": getattr(rule, name, None) for name in ("control", "kin")}
    parts |= {f"rule.terms.{term.name}": term for term in getattr(rule, "terms", ())}
    left = [
        f"{path}.{name} = {value if isinstance(value, str) else f'{value:g}'}"
        for path, part in parts.items()
        if part
        for name, value in part
        if name in _WEIGHTY and value == type(part).model_fields[name].default
    ]
    if left:
        yield on_rules.RULE_DEFAULT(f"These have their default values: {', '.join(left)}.")
    if below(_TENTH, abs(change)) and all(
        getattr(procedure.limits, n) is None for n in LARGEST_CHANGES
    ):
        yield on_rules.RULE_DEFAULT(
            f"The TAC moves by {change:+.0%}, and the procedure has no limit on change."
        )


def data_defaults(procedure: Procedure, seen: Observations) -> Iterator[Warned]:
    """What a rule reads unless it is told otherwise, where the data offer a choice."""
    rule, sources = procedure.rule, procedure.rule.sources()
    named = any(source.startswith("indices.") for source in sources)
    if CPUE in sources and seen.cpue and seen.indices and not named:
        others = ", ".join(map(repr, seen.indices))
        yield on_rules.RULE_DEFAULT(f"The rule reads the series 'cpue', and not {others}.")
    if not isinstance(rule, Formula):
        return
    rows = seen.catch and seen.catch.by_fleet
    if "catch" in sources and rows and not rule.catch.fleets:
        for fleet in sorted(name for name in {*rows.fleet} if "discard" in name.lower()):
            yield on_rules.RULE_DEFAULT(
                f"The catch of {fleet!r} counts in full. If some of it lives, set rule.catch.fleets."
            )
    if "lengths" in sources and len(seen.lengths) > 1:
        yield from _pooled(seen)


def _pooled(seen: Observations) -> Iterator[Warned]:
    parts = {name: each for name, each in seen.lengths.items() if each.values.any()}
    if len(parts) < 2:
        return
    last = max(each.years[-1] for each in parts.values())
    fish = np.array([each.values.sum() for each in parts.values()])
    means = np.array([(each.values @ each.length_cm).sum() for each in parts.values()]) / fish
    latest = [np.nansum(each.over(range(last, last + 1))) for each in parts.values()]
    shift = np.average(means, weights=latest if any(latest) else fish) / (fish @ means / fish.sum())
    said = on_rules.LENGTHS_POOLED(
        f"The lengths of {', '.join(map(repr, parts))} are pooled as they were counted. The mix of "
        f"fleets that were sampled in {last} moves the mean length by {shift - 1:+.0%}."
    )
    yield said.but(level="serious") if abs(shift - 1) > _TENTH else said
