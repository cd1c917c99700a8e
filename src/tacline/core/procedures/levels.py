"""The numbers in a procedure that are on the scale of some data, and which data those are."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from tacline.core.procedures.combined import Combined
from tacline.core.procedures.constant_catch import ConstantCatch
from tacline.core.procedures.cpue_and_recaptures import CpueAndRecaptures
from tacline.core.procedures.formula.program import Program
from tacline.core.procedures.formula.rule import Formula
from tacline.core.procedures.formula.syntax import COMPARISONS, Node
from tacline.core.procedures.hockey_stick import HockeyStick
from tacline.core.procedures.procedure import Procedure
from tacline.core.procedures.signals.index import IndexInput

Kind = Literal["catch", "biomass", "tonnes", "length", "share", "recaptures", "gene_tags"]
Scale = Kind | IndexInput

# By a formula's reading function, or by the quantity that it asks an estimator for.
_READ: dict[str, Kind] = {
    "catch": "catch",
    "msy": "catch",
    "mean_length": "length",
    "first_capture": "length",
    "recaptures": "recaptures",
    "gene_tags": "gene_tags",
    **dict.fromkeys(("length_share", "depletion", "harvest_rate"), "share"),
    **dict.fromkeys(("biomass", "exploitable_biomass", "spawning_biomass"), "biomass"),
}
_KEEP_SCALE = ("mean", "min", "max", "first", "last", "only")
# A divisor may as well be a catchability or a count, so its name must show it to be a level.
_A_LEVEL = re.compile("targ|trig|lim|ref|thresh|_cm$|_t$", re.IGNORECASE)
_A_FLOOR = re.compile("min|floor|least|lim", re.IGNORECASE)


class Level(NamedTuple):
    path: str
    value: float | None
    scale: Scale
    # A floor may be as small as one likes, and the top of a band as large.
    may_be: Literal["small", "large", ""] = ""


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
            for name, scale in _scales(rule).items():
                path, value = f"rule.parameters.{name}", rule.parameters[name]
                yield Level(path, value, scale, "small" if _A_FLOOR.search(name) else "")


def _scales(rule: Formula) -> dict[str, Scale]:
    """A parameter is on the scale of what it is held against, or else of the unit in its name."""
    program, found = rule.program, dict[str, Scale]()
    for name in rule.parameters:
        if name.endswith("_t"):
            found[name] = "catch" if re.search("catch|tac|base", name) else "tonnes"
        elif is_linf(name):
            found[name] = "length"
    pairs = [(str(aim), program.trees[step]) for step, aim in rule.indicators.items()]
    for reader in program.readers.values():
        if reader.above and reader.above.word in rule.parameters:
            found[reader.above.word] = "length"
    for node in (node for tree in program.trees.values() for node in tree.walk()):
        if node.kind == "operator" and node.word in (*COMPARISONS, "-", "/"):
            for one, other in (node.arguments, node.arguments[::-1]):
                if one.kind == "name" and (node.word != "/" or _A_LEVEL.search(one.word)):
                    pairs.append((one.word, other))
    for name, other in pairs:
        if name in rule.parameters and (scale := _scale_of(other, rule, program)):
            found[name] = scale
    return found


def is_linf(name: str) -> bool:
    return bool(re.search(r"(^|[._])l_?inf", name, re.IGNORECASE))


def _scale_of(node: Node, rule: Formula, program: Program) -> Scale | None:
    """That of the data, if the node only picks from them or averages them."""
    while not (reader := program.readers.get(node)):
        if node.kind == "name" and node.word in program.trees:
            node = program.trees[node.word]
        elif node.kind == "call" and node.word in _KEEP_SCALE:
            node = node.arguments[0]
        else:
            return None
    if node.word == "index":
        return rule.indices.get(reader.subject, IndexInput.model_construct(series=reader.subject))
    return _READ.get(reader.subject or node.word)
