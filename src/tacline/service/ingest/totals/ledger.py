"""A table's items as figures along axes, such as year and region, for finding its totals."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any

from tacline.service.ingest.files.cells import CellError, as_text
from tacline.service.ingest.layout import headers, vocabulary
from tacline.service.ingest.layout.body import Body
from tacline.service.ingest.layout.unit_text import heading
from tacline.service.ingest.schema.measures import MAIN
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.ingest.schema.rows import INDEX_TABLES, TABLES
from tacline.service.ingest.totals import sums
from tacline.service.ingest.totals.sums import Figure
from tacline.service.ingest.values.parsing import Values
from tacline.service.ingest.values.scales import ScaleError, Scales

BLANK = "(blank)"  # how messages and options name an empty label
_ADULT = {"capture_age", "length_class"}
_PLACES_A_SET = ("year", "month", "area", "vessel")


@dataclass(frozen=True)
class Mark:
    """Why an item may be a total."""

    over: tuple[int, ...]  # the axes on which it has no ordinary label
    label: str  # the one that suggests a total, if any does
    is_told: bool  # by the option totals

    @property
    def is_certain(self) -> bool:
        plain = vocabulary.is_plain_total(self.label)
        return self.is_told or (
            plain and (vocabulary.has_total_word(self.label) or " " in self.label)
        )

    @property
    def is_partial(self) -> bool:
        """Whether it may cover only some of the others."""
        sub = any(
            word.startswith(("sub", "sous", "zwischen")) for word in vocabulary.words(self.label)
        )
        return bool(self.label) and (sub or not vocabulary.is_plain_total(self.label))


class Ledger:
    """An axis is a place among an item's cells."""

    def __init__(
        self,
        table: str,
        body: Body,
        values: Values,
        scales: Scales,
        options: TableOptions,
        spare: list[int],
    ) -> None:
        self.table, self.items, self._body = table, body.items, body
        self._values, self._scales, self._options = values, scales, options
        model, fields = TABLES[table], body.fields
        amounts = (*headers.CATCHES, "catch_n", "share", "raised")
        summed = () if table in INDEX_TABLES else (MAIN[table], *amounts)
        self.amount = next((fields.index(name) for name in summed if name in fields), None)
        keys = (*(model.key or _PLACES_A_SET), "taxon", "by_length")
        axes = [i for i, name in enumerate(fields) if name in keys or name.endswith("date")]
        self.extras = [body.index(at) for at in spare if at in body.extras]
        self._labels = {i: {item[2][i] for item in self.items} for i in (*axes, *self.extras)}
        self._is_name = {i: model.is_text(fields[i]) or fields[i] == "taxon" for i in axes}
        # A name that never changes, such as the region "all", tells nothing apart.
        self.keys = [i for i in axes if len(self._labels[i]) > 1 or not self._is_name[i]]
        self._figures: dict[int, Figure | None] = {}

    def name(self, axis: int) -> str:
        fields = self._body.fields
        return fields[axis] if axis < len(fields) else ""

    def key(self, at: int, axes: Iterable[int]) -> tuple[Any, ...]:
        cells = self.items[at][2]
        return tuple([cells[axis] for axis in axes])

    def spans_years(self, axes: Sequence[int]) -> bool:
        return any(not self._is_name.get(axis, True) for axis in axes)

    def is_empty(self, at: int) -> bool:
        return self.amount is not None and self.items[at][2][self.amount] is None

    def is_unlabelled(self, at: int) -> bool:
        """Apart from the header over a wide layout's cell."""
        across = None if self.items[at][1] is None else len(self._body.fields) - 2
        return all(self.items[at][2][axis] is None for axis in self.keys if axis != across)

    def figure(self, at: int) -> Figure | None:
        """In the stored unit. What cannot be read is reported later, if it is kept."""
        if at not in self._figures:
            self._figures[at] = self._read(at)
        return self._figures[at]

    def figures(self, records: Iterable[int]) -> list[Figure]:
        return [figure for at in records if (figure := self.figure(at))]

    def _read(self, at: int) -> Figure | None:
        _, position, cells = self.items[at]
        if self.amount is None or cells[self.amount] is None:
            return None
        name = self.name(self.amount)
        try:
            value = float(self._values.parsers[self.amount](cells[self.amount]))
            factor = self._scales.factor(name, position, cells)
        except (CellError, ScaleError, OverflowError):
            return None
        if not (isfinite(value) and (value == 0 or 1e-30 < value < 1e30)):
            return None
        return sums.figure(value, factor, is_count=TABLES[self.table].is_count(name))

    def axes(self, pool: list[int]) -> Iterator[tuple[list[int], list[int]]]:
        """Each way to set series side by side: the axes that name them, and the rest."""
        names = [axis for axis in self.keys if self._is_name[axis] and self.name(axis) != "taxon"]
        for chosen in [[axis] for axis in names] + [names] * (len(names) > 1):
            yield chosen, [axis for axis in self.keys if axis not in chosen]
        if self.extras and len({self.key(at, self.keys) for at in pool}) < len(pool):
            yield from (([axis], self.keys) for axis in self.extras if len(self._labels[axis]) > 2)

    def is_data(self, label: str) -> bool:
        return self._is_named("not_totals", self._options.not_totals, label)

    def _is_named(self, option: str, entries: list[str], label: str) -> bool:
        """A column may be named with its unit, which its label has lost."""
        folded = label.casefold()
        named = [
            e for e in entries if folded in (as_text(e).casefold(), heading(e).label.casefold())
        ]
        self._body.acted.update((option, entry) for entry in named)
        return bool(named)

    def marks(self) -> dict[int, Mark]:
        odd = {axis: dict(self._odd_labels(axis)) for axis in (*self.keys, *self.extras)}
        odd = {axis: labels for axis, labels in odd.items() if labels}
        called = {n: text for n, text in self._body.called_total.items() if not self.is_data(text)}
        found = {}
        for at, (number, _, cells) in enumerate(self.items if odd or called else ()):
            hits = {
                axis: labels[cells[axis]] for axis, labels in odd.items() if cells[axis] in labels
            }
            label, is_told = max(
                hits.values(), key=lambda hit: (hit[1], bool(hit[0])), default=("", False)
            )
            label = label or called.get(number, "")
            if label or (hits and (self.table != "sets" or self._is_undated(hits))):
                found[at] = Mark(tuple(axis for axis in hits if axis in self.keys), label, is_told)
        return found

    def _is_undated(self, hits: Iterable[int]) -> bool:
        return all(axis in hits for axis in self.keys if not self._is_name[axis])

    def _odd_labels(self, axis: int) -> Iterator[tuple[Any, tuple[str, bool]]]:
        """Those that are no ordinary year or name: each with its text if it suggests a total."""
        is_extra = axis in self.extras
        strict = is_extra or self.table == "sets"
        for cell in self._labels[axis]:
            text = as_text(cell)
            is_data = bool(text) and self.is_data(text)
            suggests = vocabulary.is_plain_total if strict else vocabulary.suggests_total
            if self._is_named("totals", self._options.totals, text or BLANK):
                yield cell, (text or BLANK, True)
            elif is_data or (is_extra and len(self._labels[axis]) == 1):
                continue
            elif not text.isdigit() and suggests(text):
                yield cell, (text, False)
            elif (
                not is_extra
                and self.name(axis) != "by_length"
                and not self._is_ordinary(axis, cell)
            ):
                yield cell, ("", False)

    def _is_ordinary(self, axis: int, cell: Any) -> bool:
        if cell is None and self.table == "parent_offspring":  # an adult has an age or a length
            return self.name(axis) in _ADULT and set(self._body.fields) >= _ADULT
        if cell is None or self._is_name[axis]:
            return cell is not None
        try:
            self._values.parsers[axis](cell)
        except CellError:
            # "2003 est" or "2OO3" is one year badly written, unlike "1990s" or "1990-1999".
            return bool(re.fullmatch(r"\d[\dOl]{3}(?!'?s)\D*", as_text(cell)))
        return True
