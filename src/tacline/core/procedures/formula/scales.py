"""The data that a formula holds its own numbers against."""

import re
from collections.abc import Iterator
from typing import Literal

from tacline.core.procedures.formula.rule import Formula
from tacline.core.procedures.formula.syntax import COMPARISONS, Node
from tacline.core.procedures.signals.index import IndexInput

Kind = Literal["catch", "biomass", "tonnes", "length", "share", "ratio", "recaptures", "gene_tags"]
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
    **dict.fromkeys(("carrying_capacity", "bmsy"), "biomass"),
}
_KEEP_SCALE = ("mean", "min", "max", "first", "last", "only")
# A divisor may as well be a catchability or a count, so its name must show it to be a level.
_A_LEVEL = re.compile("targ|trig|lim|ref|thresh|_cm$|_t$", re.IGNORECASE)
_A_CATCH = re.compile("catch|tac", re.IGNORECASE)


class Scales:
    def __init__(self, rule: Formula) -> None:
        self._rule, self._program = rule, rule.program
        self._trees = trees = self._program.trees
        self._known: dict[Node, Scale | None] = {}
        numbers = {step: float(tree.word) for step, tree in trees.items() if tree.kind == "number"}
        self.constants: dict[str, float | None] = {**rule.parameters, **numbers}
        for tree in trees.values():  # in order, so that a long chain of steps needs no deep stack
            self._of(tree)

    def of_names(self) -> Iterator[tuple[str, Scale]]:
        """Of the `constants`. Where a name comes twice, the later is the surer."""
        for reader in self._program.readers.values():
            if reader.above and reader.above.word in self.constants:
                yield reader.above.word, "length"
        for step, aim in self._rule.indicators.items():
            if aim in self.constants and (scale := self._of(self._trees[step])):
                yield str(aim), scale
        for tree in self._trees.values():
            for node in tree.walk():
                for one, other in _held(node):
                    if (name := self._name(one)) and (scale := self._of(other)):
                        # A catch over an index is a rate, and a level over a ratio is anything.
                        rate = _A_CATCH.search(name) and scale != "catch"
                        over = scale == "ratio" and one is node.arguments[0]
                        if node.word != "/" or (_A_LEVEL.search(name) and not (rate or over)):
                            yield name, scale
            for product in _products(tree):
                yield from self._of_divisor(product)

    def of_thresholds(self) -> Iterator[tuple[str, float, Scale]]:
        """Numbers that are written in a test, each with its step. Others may convert a unit."""
        for step, tree in self._trees.items():
            for node in (each for each in tree.walk() if each.word not in ("-", "/")):
                for one, other in _held(node):
                    if one.kind == "number" and (scale := self._of(other)):
                        yield step, float(one.word), scale

    def _name(self, node: Node) -> str | None:
        """That of a constant, also in `0.8 * target`."""
        rest = [each for each in _factors(node) if not _is_modest(each[0])]
        if len(rest) == 1 and rest[0][1] and (only := rest[0][0]).kind == "name":
            plain = only is node or _A_LEVEL.search(only.word)
            return only.word if plain and only.word in self.constants else None
        return None

    def _of_divisor(self, product: Node) -> Iterator[tuple[str, Scale]]:
        """As in `current_tac * index / target`, if nothing else in it could change the unit."""
        factors = [each for each in _factors(product) if not _is_modest(each[0])]
        under = [self._name(node) for node, is_over in factors if not is_over]
        if len(under) != 1 or not (name := under[0]) or not _A_LEVEL.search(name):
            return
        over = (node for node, is_over in factors if is_over and node.word != "current_tac")
        scales = [self._of(node) for node in over if not self._name(node)]
        scales = [each for each in scales if each != "catch"]
        in_tonnes = _A_CATCH.search(name) or name.endswith("_t")
        if len(scales) == 1 and scales[0] and not in_tonnes:
            yield name, scales[0]

    def _of(self, node: Node) -> Scale | None:
        """That of the data, if the node only picks from them, averages them or takes their ratio."""
        if node not in self._known:  # steps may use each other many times over
            self._known[node] = self._worked_out(node)
        return self._known[node]

    def _worked_out(self, node: Node) -> Scale | None:
        while not (reader := self._program.readers.get(node)):
            if node.kind == "name" and node.word in self._trees:
                return self._of(self._trees[node.word])
            if node.kind == "call" and node.word in _KEEP_SCALE:
                node = node.arguments[0]
            elif node.kind == "operator" and node.word == "/":
                over, under = map(self._of, node.arguments)
                name = self._name(node.arguments[1]) or ""
                return "ratio" if over and (over == under or _A_LEVEL.search(name)) else None
            else:
                return None
        if node.word == "index":
            plain = IndexInput.model_construct(series=reader.subject)
            return self._rule.indices.get(reader.subject, plain)
        return _READ.get(reader.subject or node.word)


def _held(node: Node) -> Iterator[tuple[Node, ...]]:
    """Pairs of its arguments that share a unit, both ways round."""
    if node.kind == "operator" and node.word in (*COMPARISONS, "-", "/"):
        yield from (node.arguments, node.arguments[::-1])
    elif node.kind == "call" and node.word == "lookup":
        yield from ((edge, node.arguments[0]) for edge in node.arguments[2::2])


def _is_product(node: Node) -> bool:
    return node.kind == "operator" and node.word in ("*", "/")


def _is_modest(node: Node) -> bool:
    """A number that is too near 1 to convert a unit."""
    return node.kind == "number" and 0.2 <= float(node.word) <= 5


def _factors(node: Node, is_over: bool = True) -> Iterator[tuple[Node, bool]]:
    """Each with whether it is above the line."""
    if _is_product(node):
        yield from _factors(node.arguments[0], is_over)
        yield from _factors(node.arguments[1], is_over == (node.word == "*"))
    else:
        yield node, is_over


def _products(node: Node) -> Iterator[Node]:
    """Those that are not a part of a longer one."""
    if _is_product(node):
        yield node
    for factor, _ in _factors(node):
        for child in factor.children:
            yield from _products(child)
