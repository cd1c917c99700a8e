"""Cutting text to a number of printed lines."""

from dataclasses import dataclass
from math import ceil
from typing import Self
from unicodedata import east_asian_width

# Ordinary letters in a line of the first page: 180 mm of a wide 9 pt font, less a ragged edge.
LINE = 94


def _width(letter: str) -> float:
    if east_asian_width(letter) in "WF" or letter in "MW@%":
        return 2
    return 1.3 if letter.isupper() or letter.isdigit() or letter in "mw" else 1


def clipped(text: str, most: float) -> str:
    """At most as wide as `most` ordinary letters, with an ellipsis if anything is lost."""
    text, used = " ".join(text.split()), 0.0
    for at, letter in enumerate(text):
        if (used := used + _width(letter)) > most:
            return text[: max(at - 1, 0)].rstrip() + "…"
    return text


@dataclass(frozen=True)
class Fitted:
    """The style sheet holds it to `lines`, so a font wider than we allow for cannot spill a page."""

    text: str
    lines: int
    is_cut: bool

    @classmethod
    def of(cls, text: str, most_lines: int, line: float = LINE) -> Self:
        kept = clipped(text, most_lines * line)
        lines = min(max(ceil(sum(map(_width, kept)) / line), 1), most_lines)
        return cls(kept, lines, kept != " ".join(text.split()))
