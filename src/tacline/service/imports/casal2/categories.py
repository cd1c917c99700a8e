"""Casal2's categories, and its short ways of naming several."""

import re
from fnmatch import fnmatchcase
from itertools import islice, product

from tacline.service.imports.casal2.config import Block

_MOST = 2000
_FEMALE, _MALE = {"f", "fem", "female", "females"}, {"m", "male", "males"}


class Categories:
    def __init__(self, block: Block) -> None:
        self.block, self._format = block, block.word("format").split(".")
        self.names = [name for word in block.words("names") for name in _crossed(word)]
        if len(self.names) > _MOST or len(set(self.names)) < len(self.names):
            raise block.fault(f"It may have {_MOST} categories, each named once.", "names")

    def listed(self, block: Block, key: str) -> list[str]:
        """One after another, also where they are added together."""
        return [name for group in self.groups(block, key) for name in group]

    def groups(self, block: Block, key: str) -> list[list[str]]:
        """Those joined by `+` are one group."""
        found: list[list[str]] = []
        for word in block.words(key):
            names = [n for part in word.split("+") if part for n in self.matching(part, block, key)]
            found += [names] if "+" in word else [[name] for name in names]
        return found

    def matching(self, word: str, block: Block, key: str = "") -> list[str]:
        name, equals, wanted = word.partition("=")
        if word == "*":
            found = self.names
        elif not equals:
            options = (_crossed(word), word.split(","))
            found = next((each for each in options if set(each) <= set(self.names)), [])
        elif name == "format":
            found = [
                n for n in self.names if any(fnmatchcase(n, each) for each in _crossed(wanted))
            ]
        else:
            at = self._format.index(name) if name in self._format else _MOST
            values = _crossed(wanted)
            found = [n for n in self.names if set(n.split(".")[at : at + 1]) & set(values)]
        if not found:
            raise block.fault(f"{word[:100]} is not among the categories.", key)
        return found


def sexes_of(names: list[str]) -> tuple[tuple[str, ...], list[int]]:
    """The sexes, and each category's. They are told only by their names."""
    parts = [set(re.split(r"[._]", name.lower())) for name in names]
    male = [int(bool(each & _MALE)) for each in parts]
    if all(each & (_FEMALE | _MALE) for each in parts) and len(set(male)) == 2:
        return ("female", "male"), male
    return ("both",), [0] * len(names)


def _crossed(word: str) -> list[str]:
    def choices(part: str) -> list[str]:
        spans = [(item, re.fullmatch(r"(\d{1,4}):(\d{1,4})", item)) for item in part.split(",")]
        return [
            n
            for item, s in spans
            for n in (map(str, range(int(s[1]), int(s[2]) + 1)) if s else [item])
        ]

    return [*map(".".join, islice(product(*map(choices, word.split("."))), _MOST + 1))]
