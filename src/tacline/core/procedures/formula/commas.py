"""Commas inside numbers, which a function that takes any number of arguments cannot refuse."""

import re
from collections.abc import Iterator

from tacline.core.findings import on_rules
from tacline.core.findings.warned import Warned
from tacline.core.procedures.formula.program import Program
from tacline.core.procedures.formula.syntax import Node

_WHOLE = re.compile(r"(?<![\w.])(?<![\d.][eE][+-])\d+(\.\d{3})*$")
_REST = re.compile(r",(\d{3}\.\d+|\d+)(?![\d.])")


def comma_notes(program: Program) -> Iterator[Warned]:
    for step, tree in program.trees.items():
        for node in tree.walk():
            if node.kind == "call" and node.word in ("min", "max", "lookup"):
                for left, right in _suspects(node, program.texts[step]):
                    yield on_rules.COMMA_IN_NUMBER(
                        f"In the step {step}, `{left},{right}` is read as two numbers, {left} and "
                        f"{right}. A decimal takes a point, and thousands take no comma. If you "
                        "mean two, put a space after the comma."
                    )


def _suspects(node: Node, text: str) -> Iterator[tuple[str, str]]:
    ends = [each.span[1] for each in node.arguments[:-1]]
    # A lookup is a row of numbers, so only a comma that is unlike its others stands out.
    stands_out = node.word != "lookup" or any(text[end + 1].isspace() for end in ends[1:])
    for end in ends if ends[1:] else ():
        if (left := _WHOLE.search(text[:end])) and (right := _REST.match(text, end)):
            padded = re.match(r"0\d", right[1])
            if stands_out or padded:
                yield left[0], right[1]
