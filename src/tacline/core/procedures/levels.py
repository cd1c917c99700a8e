"""The numbers in a procedure that are on the scale of some data, and which data those are."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from tacline.core.procedures.combined import Combined
from tacline.core.procedures.constant_catch import ConstantCatch
from tacline.core.procedures.cpue_and_recaptures import CpueAndRecaptures
from tacline.core.procedures.formula.rule import Formula
from tacline.core.procedures.formula.scales import Scale, Scales
from tacline.core.procedures.hockey_stick import HockeyStick
from tacline.core.procedures.procedure import Procedure

_A_FLOOR = re.compile("min|floor|least|lim", re.IGNORECASE)


class Level(NamedTuple):
    path: str
    value: float | None
    scale: Scale
    # A floor may be as small as one likes, and the top of a band as large. What may be a floor
    # is "low".
    may_be: Literal["small", "low", "large", ""] = ""


def levels(procedure: Procedure) -> Iterator[Level]:
    for name, size in procedure.limits:
        if name.endswith("_t"):
            yield Level(f"limits.{name}", size, "catch", "small" if "min" in name else "")
    match rule := procedure.rule:
        case ConstantCatch():
            yield Level("rule.tac_t", rule.tac_t, "catch")
        case HockeyStick():
            yield Level("rule.trigger_biomass_t", rule.trigger_biomass_t, "biomass")
        case CpueAndRecaptures():
            yield Level("rule.cpue_target", rule.cpue_target, rule.index)
            yield Level("rule.recapture_target", rule.recapture_target, "recaptures")
        case Combined():
            for term in rule.terms:
                scale: Scale = rule.index if term.source == "cpue" else "gene_tags"
                at, given = f"rule.terms.{term.name}", dict(term)
                yield Level(f"{at}.target", given.get("target"), scale)
                yield Level(f"{at}.low", given.get("low"), scale, "small")
                yield Level(f"{at}.high", given.get("high"), scale, "large")
        case Formula():
            yield from _in_formula(rule)


def _in_formula(rule: Formula) -> Iterator[Level]:
    """A number is on the scale of what it is held against, or else of the unit in its name."""
    scales, found = Scales(rule), dict[str, Scale]()
    for name in rule.parameters:
        if name.endswith("_t"):
            found[name] = "catch" if re.search("catch|tac|base", name) else "tonnes"
        elif is_linf(name):
            found[name] = "length"
    for name, scale in (found | dict(scales.of_names())).items():
        path = f"rule.{'parameters' if name in rule.parameters else 'steps'}.{name}"
        yield Level(path, scales.constants[name], scale, "small" if _A_FLOOR.search(name) else "")
    for step, value, scale in scales.of_thresholds():
        # A tiny one only guards against zero.
        low = value >= 0.01 and not isinstance(scale, str)
        yield Level(f"A threshold in rule.steps.{step}", value, scale, "low" if low else "small")


def is_linf(name: str) -> bool:
    return bool(re.search(r"(^|[._])l_?inf", name, re.IGNORECASE))
