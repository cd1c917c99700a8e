"""Commas inside numbers, which give a function a count of arguments that it accepts."""

import re
from collections.abc import Iterator

from tacline.core.findings import on_rules
from tacline.core.findings.warned import Warned
from tacline.core.procedures.formula.program import Program, is_choice
from tacline.core.procedures.formula.syntax import Node

_WHOLE = re.compile(r"(?<![\w.])(?<![\d.][eE][+-])\d+(\.\d{3})*$")
_REST = re.compile(r",(\d{3}\.\d+|\d+)(?![\d.])")
# Nobody writes 05, or multiplies by 0 or 1, unless it is a part of a longer number.
_PADDED, _IDLE = re.compile(r"0\d"), re.compile(r"[*/^]\s*[01]$")


def comma_notes(program: Program) -> Iterator[Warned]:
    for step, tree in program.trees.items():
        for node in tree.walk():
            if node.kind == "call":
                for left, right in _suspects(node, program.texts[step]):
                    yield on_rules.COMMA_IN_NUMBER(
                        f"In the step {step}, `{left},{right}` is read as two numbers, {left} and "
                        f"{right}. A decimal takes a point, and thousands take no comma. If you "
                        "mean two, put a space after the comma."
                    )


def _suspects(node: Node, text: str) -> Iterator[tuple[str, str]]:
    ends = [each.span[1] for each in node.arguments[:-1]]
    for at, end in enumerate(ends):
        if (left := _WHOLE.search(text[:end])) and (right := _REST.match(text, end)):
            spaced = any(text[each + 1].isspace() for each in ends[node.word == "lookup" :])
            sure = _PADDED.match(right[1]) or _IDLE.search(text[:end])
            if sure or _is_odd(node, at, spaced):
                yield left[0], right[1]


def _is_odd(call: Node, at: int, spaced: bool) -> bool:
    """Of the comma after that argument. `spaced` is whether another has a space after it."""
    pair = [float(each.word) for each in call.arguments[at : at + 2] if each.kind == "number"]
    if call.word in ("min", "max"):
        return len(call.arguments) > 2 or len(pair) == 2
    if call.word == "where" and at == 1 and len(pair) == 2:
        if {*pair} == {0, 1}:  # a switch
            return False
        # With no spaces to go by, the sizes tell: 1,200 is odd, but not 800,600 or a closure's 0,600.
        return spaced or (pair[1] >= 5 * pair[0] if pair[0] else pair[1] < 100)
    # A choice is a row of numbers, so only a comma that is unlike its others stands out.
    return is_choice(call) and spaced
