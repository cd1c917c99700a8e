"""The tables of a Report.sso, found by their keywords and read by their columns' names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tacline.core.replicates.arrays import Bools, Floats, Ints
from tacline.service.imports.files import CUT, File, number_or_nan

_ALIASES = {
    "year": "yr",
    "gender": "sex",
    "gpattern": "gp",
    "bio_pattern": "gp",
    "pick_gender": "sexes",
    "yr.s": "time",
    "yr.frac": "time",
    "nsamp_adj": "n",
}
_VERSION = re.compile(r"#V(3\.\d\d[\w.]*)")
_KEYWORD = re.compile(r"\s*([A-Z][\w()/]*|fleet_\w+)")
_STARTED = re.compile(r"start_?time:(.*)", re.IGNORECASE)
_NOTES = 40  # the lines that may lie between a keyword and its columns' names
_FULL_OUTPUT = "Run it again with detailed output (1 in starter.ss), or send the whole file."


def is_report(file: File) -> bool:
    return "Convergence_Level" in file.head and "Synthesis" in file.head


def column_name(word: str) -> str:
    return _ALIASES.get(word.lower(), word.lower())


@dataclass(frozen=True)
class Table:
    file: File
    line: int  # of the columns' names
    names: list[str]
    rows: list[tuple[int, list[str]]]

    def __len__(self) -> int:
        return len(self.rows)

    def text(self, name: str) -> list[str]:
        if name not in self.names:
            raise self.file.fault(self.line, f"The table has no column {name}. {_FULL_OUTPUT}")
        at = self.names.index(name)
        for line, words in self.rows:
            if len(words) <= at:
                raise self.file.fault(line, f"The row has no {name}. {CUT}")
        return [words[at] for _, words in self.rows]

    def where(self, name: str, *values: str) -> Self:
        return self.only(np.array([word in values for word in self.text(name)], dtype=bool))

    def only(self, kept: Bools) -> Self:
        return replace(self, rows=[self.rows[at] for at in np.flatnonzero(kept)])

    def numbers(self, name: str) -> Floats:
        cells = zip(self.rows, self.text(name), strict=True)
        return self.file.matrix([(line, [word]) for (line, _), word in cells], 1)[:, 0]

    def loosely(self, name: str) -> Floats:
        """With NaN for whatever is not a number."""
        return np.array([number_or_nan(word) for word in self.text(name)])

    def places(self, name: str, count: int, first: int = 1) -> Ints:
        """A column of whole numbers from `first`, as positions along an axis."""
        values = self.numbers(name) - first
        self.require(
            (values >= 0) & (values < count) & (values % 1 == 0), f"Its {name} is out of range."
        )
        return values.astype(int)

    def by_age(self, count: int) -> Floats:
        """[row, age]"""
        if "0" not in self.names:
            raise self.file.fault(self.line, f"The table has no ages. {_FULL_OUTPUT}")
        return self.after(self.names.index("0"), count)

    def after(self, start: int, count: int) -> Floats:
        values = self.file.matrix([(line, words[start:]) for line, words in self.rows], count)
        self.require(values.min(1, initial=0) > -1e-6, "It has a value below zero.")
        return values.clip(0)

    def require(self, sound: Bools, message: str) -> None:
        for at in np.flatnonzero(~sound):
            raise self.file.fault(self.rows[at][0], f"{message} Check the run, and send it again.")


class Report:
    def __init__(self, file: File) -> None:
        self.file, self.lines = file, file.lines
        file.require_whole()
        version = _VERSION.search(file.head)
        if not version or not version[1].startswith(("3.24", "3.30")):
            raise file.fault(
                0, "Only Stock Synthesis 3.24 and 3.30 are read. Run it with one of those."
            )
        self.version = version[1]
        self._first: dict[str, int] = {}
        for at, line in enumerate(self.lines):
            if word := _KEYWORD.match(line):
                self._first.setdefault(word[1], at)

    def line_of(self, keyword: str) -> int | None:
        """The first that starts with it, or with it and more."""
        found = (at for word, at in self._first.items() if word.startswith(keyword))
        return self._first.get(keyword, next(found, None))

    def words(self, keyword: str) -> list[str]:
        """What follows it on its line."""
        at = self._first.get(keyword)
        return [] if at is None else self.lines[at].split()[1:]

    def values(self, keyword: str) -> Floats:
        if not (words := self.words(keyword)):
            raise self.file.fault(len(self.lines) - 1, f"It ends with no {keyword}. {_FULL_OUTPUT}")
        count = next((at for at, word in enumerate(words) if at and word[0].isalpha()), len(words))
        return self.file.numbers(self._first[keyword], words[:count])

    def table(self, keyword: str, *columns: str) -> Table:
        if (found := self.optional(keyword, *columns)) is None:
            line = self._first.get(keyword, len(self.lines) - 1)
            raise self.file.fault(line, f"There is no table {keyword}. {_FULL_OUTPUT}")
        return found

    def optional(self, keyword: str, *columns: str, within: int = _NOTES) -> Table | None:
        """The first table after that keyword that has those columns."""
        if (start := self._first.get(keyword)) is None:
            return None
        for at, line in enumerate(self.lines[start + 1 : start + within], start + 1):
            if set(columns) <= set(names := [*map(column_name, line.split())]):
                return Table(self.file, at, names, self._rows(at + 1))
        return None

    def _rows(self, start: int) -> list[tuple[int, list[str]]]:
        rows: list[tuple[int, list[str]]] = []
        for at in range(start, len(self.lines) - 1):
            words = self.lines[at].split()
            if _ends_table(words):
                return rows
            rows.append((at, words))
        raise self.file.fault(len(self.lines) - 1, f"It ends within a table. {CUT}")

    @cached_property
    def parameters(self) -> dict[str, float]:
        return self._labelled("PARAMETERS")

    @cached_property
    def derived(self) -> dict[str, float]:
        return {modern(name): value for name, value in self._labelled("DERIVED_QUANTITIES").items()}

    def _labelled(self, keyword: str) -> dict[str, float]:
        table = self.table(keyword, "label", "value")
        values = zip(table.text("label"), table.loosely("value").tolist(), strict=True)
        return {name: value for name, value in values if abs(value) < 1e100}

    def parameter(self, pattern: str) -> float | None:
        return next((v for name, v in self.parameters.items() if re.fullmatch(pattern, name)), None)

    def written_with(self, other: File) -> bool:
        """Whether they are of one run, as far as their starting times tell."""
        times = (_STARTED.search(each.head) for each in (self.file, other))
        return len({tuple(time[1].split()) for time in times if time}) < 2

    def line_with(self, text: str) -> int | None:
        return next((at for at, line in enumerate(self.lines) if text in line), None)


def modern(name: str) -> str:
    """A derived quantity's name in 3.30."""
    name = name.replace("SPB_", "SSB_").replace("_Unfished", "_unfished")
    return "Dead_Catch_MSY" if name == "TotYield_MSY" else name


def _ends_table(words: Sequence[str]) -> bool:
    short = len(words) < 2 or (
        len(words) < 3 and not words[0][0].isdigit() and words[1][0].isalpha()
    )
    return short or words[0].startswith("#") or words[1].startswith("report:")
