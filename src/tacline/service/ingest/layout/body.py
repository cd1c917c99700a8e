"""The cells under a header that we use, with the rows that are not data counted and left out."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from tacline.service import limits
from tacline.service.errors import Fault, invalid
from tacline.service.ingest.files.cells import (
    MISSING,
    as_text,
    is_calendar_year,
    is_error,
    looks_like_year,
    without_prefix,
    without_time,
)
from tacline.service.ingest.files.grid import Cells
from tacline.service.ingest.layout import headers, vocabulary
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.schema.measures import is_amount
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.ingest.schema.rows import TABLES

# The row's number, the position of a wide layout's cell, and the cells by field and then by extra.
Item = tuple[int, int | None, tuple[Any, ...]]
_OPENS_AS_TOTAL = re.compile(
    r"(((sub|grand)[ -]?)?totals?|sum|summe|gesamt|all years)(\W[\W\d]*| catch| all.*| of .*)?$",
    re.I,
)
_PROSE = re.compile(r"(?!#).*[^\W\d_]{3}")
_OPENS_AS_NOTE = re.compile(r"(sources?|notes?|nb|fuente|nota) ?:", re.I)
_KEPT = object()
_NIL = ("", "-", "–", "—")  # how a wide table shows that there was nothing


@dataclass
class Body:
    """A wide layout gives an item for each cell. A missing value is None."""

    fields: list[str]
    extras: list[int]  # the positions of other columns that bear on the fields, such as units
    items: list[Item] = field(default_factory=list)
    rows_read: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # comments, and text under the table
    nil: set[tuple[int, int | None]] = field(default_factory=set)  # empty cells, as against NA
    nameless: set[int] = field(default_factory=set)  # columns that have cells but no header
    called_total: dict[int, str] = field(default_factory=dict)  # by row, its first cell
    acted: set[tuple[str, str]] = field(default_factory=set)  # each option's entries that did

    def index(self, position: int) -> int:
        """Where an item's cells hold the extra column at this position."""
        return len(self.fields) + self.extras.index(position)


Records = Body  # its released name


def extract(table: str, layout: Layout, options: TableOptions) -> Body:
    return _Extraction(table, layout, options).run()


def filtered_columns(layout: Layout, options: TableOptions) -> dict[int, str]:
    """The positions that the option keep names, by their header or by our name."""
    found: dict[int, str] = {}
    for name in options.keep:
        ours = [layout.columns[name]] if name in layout.columns else []
        found |= dict.fromkeys(headers.positions(layout.header, name) or ours, name)
    return found


class _Extraction:
    def __init__(self, table: str, layout: Layout, options: TableOptions) -> None:
        self.table, self.layout = table, layout
        # A log of fish or sets has many columns and rows, and few of the columns matter.
        is_log = layout.name == "per_fish" or table == "sets" or layout.has_hauls
        spare = [
            at for at in layout.spare if not is_log or _may_part_a_log(table, layout.header[at])
        ]
        self.has_cvs = bool(layout.across and layout.cv_columns)
        self.found = Body(
            [*layout.columns, *["cv"] * self.has_cvs, *filter(None, (layout.across, layout.value))],
            [*layout.unit_columns, *spare],
        )
        marks = MISSING if options.missing_values is None else options.missing_values
        self.missing = {"", *(mark.casefold() for mark in marks)}
        self.is_json = layout.grid.format == "json"
        self.labels = [at for name, at in layout.columns.items() if TABLES[table].is_text(name)]
        self.amounts = {at for name, at in layout.columns.items() if is_amount(table, name)}
        self.catches = [at for name, at in layout.columns.items() if name in headers.CATCHES]
        self.dates = {at for name, at in layout.columns.items() if name.endswith("date")}
        self.across = {at: layout.label(at) for at in layout.spread}
        if layout.across.endswith("year"):
            self.across = {at: without_prefix(label) for at, label in self.across.items()}
        self.wanted: dict[int, dict[str, bool]] = {}  # by position and value, whether it was met
        for at, name in filtered_columns(layout, options).items():
            values = given if isinstance(given := options.keep[name], list) else [given]
            self.wanted[at] = {as_text(value).casefold(): False for value in values}
            self.found.acted.add(("keep", name))
        used = {0, *layout.columns.values()}  # the first may hold R's or a data frame's row names
        self.nameless = [at for at, text in enumerate(layout.header) if not text and at not in used]
        self.known: dict[tuple[int, str], Any] = {}  # cells repeat, so each is tidied once
        self.pending: list[tuple[int, str]] = []  # lone text, which is a note if no data follow

    def run(self) -> Body:
        found, layout = self.found, self.layout
        above = layout.header_row - layout.header_height
        if not self.is_json and above > 0:
            found.left_out["above the header"] = above
        for number, cells in _body(self.table, layout):
            found.rows_read += 1
            cells = cells + [None] * (len(layout.header) - len(cells))
            if self._is_data(number, cells):
                self._add(number, cells)
            if len(found.items) > limits.MAX_ROWS_READ:
                message = f"A table may have {limits.MAX_ROWS_READ:,} values."
                raise invalid(message, table=self.table, row=number)
            if len(found.faults) > limits.MAX_FAULTS_LISTED:
                return found
        if self.pending:
            found.left_out["note under the table"] = len(self.pending)
            found.notes += [text for _, text in self.pending]
        for at, values in self.wanted.items():
            for value in (value for value, met in values.items() if not met):
                self._fault(None, at, f"The option keep names {value!r}, which no row has.")
        return found

    def _fault(self, number: int | None, at: int | None, message: str) -> None:
        column = None if at is None else self.layout.header[at]
        self.found.faults.append(
            Fault(table=self.table, row=number, column=column, message=message)
        )

    def _tidy(self, at: int, cell: Any) -> Any:
        if not isinstance(cell, str):
            return str(cell)[:50] if isinstance(cell, list | dict) else cell
        cell = without_time(cell) if at in self.dates else cell
        if (value := self.known.get((at, cell), _KEPT)) is _KEPT:
            text = as_text(cell)
            is_name = self.is_json and at in self.labels
            absent = not text or (text.casefold() in self.missing and not is_name)
            value = self.known[at, cell] = None if absent else text
        return value

    def _is_data(self, number: int, cells: Cells) -> bool:
        found = self.found
        first = as_text(next((cell for cell in cells if cell not in (None, "")), ""))
        if not self.is_json and " " in first and self._is_prose(cells):
            self.pending.append((number, ", ".join(filter(None, map(as_text, cells)))))
            return False
        if self.is_json or (first[:1].isdecimal() and (not self.across or looks_like_year(first))):
            return True
        filled = [text for text in map(as_text, cells) if text]
        if all(text.casefold() in self.missing for text in filled):
            found.left_out["blank"] += 1
        elif _is_comment(filled, self.missing):
            found.left_out["comment"] += 1
            found.notes.append(" ".join(filled).lstrip("# "))
        elif filled == [name for name in self.layout.header if name]:
            found.left_out["repeated header"] += 1
        elif len(filled) == 1 and not vocabulary.is_plain_total(first):
            self.pending.append((number, filled[0]))
        else:
            if _OPENS_AS_TOTAL.match(first):
                found.called_total[number] = first
            return True
        return False

    def _is_prose(self, cells: Cells) -> bool:
        """A note that starts with a year, or that its commas have cut up."""
        at, first = next((at, text) for at, cell in enumerate(cells) if (text := as_text(cell)))
        if at in self.dates or at in self.labels or not _PROSE.match(first):
            return False
        rest = [text for text in map(as_text, cells[at + 1 :]) if text]
        is_total = _OPENS_AS_TOTAL.match(first) or vocabulary.is_plain_total(first)
        if is_total or at not in self.layout.columns.values() or first == self.layout.header[at]:
            return False
        if _OPENS_AS_NOTE.match(first):
            return True
        # A row that was typed with the wrong delimiter ends in its figure.
        last = re.split(r"[ ;|]", first)[-1]
        is_row = last[-1:].isdigit() and not is_calendar_year(last)
        return not is_row and all(_PROSE.match(text) and not text[0].isdigit() for text in rest)

    def _add(self, number: int, cells: Cells) -> None:
        found, layout, tidy = self.found, self.layout, self._tidy
        if any(map(as_text, cells[len(layout.header) :])):
            message = f"The row has {len(cells)} cells, but the header has {len(layout.header)}."
            self._fault(number, None, message)
        if self.pending and number not in found.called_total:
            # Text among the data may be a heading that the rows under it depend on.
            for at, text in self.pending:
                self._fault(at, None, f"{text!r} is not a row of the table.")
            self.pending.clear()
        if self.nameless:
            found.nameless.update(at for at in self.nameless if as_text(cells[at]))
        if layout.grid.merged:
            self._unmerge(number, cells)
        if self.wanted and not self._is_wanted(number, cells):
            found.left_out["not named by keep"] += 1
            return
        row = tuple([tidy(at, cells[at]) for at in layout.columns.values()])
        extras = tuple([tidy(at, cells[at]) for at in found.extras]) if found.extras else ()
        if not layout.across:
            found.items.append((number, None, row + extras))
            if self.table == "catch" and all(as_text(cells[at]) in _NIL for at in self.catches):
                found.nil.add((number, None))
        for at, across in self.across.items():
            value = tidy(at, cells[at])
            if value is None and as_text(cells[at]) in _NIL:
                if layout.name == "class_columns" and across.endswith("+"):
                    value = 0  # left out, it would take the plus group with it
                else:
                    found.nil.add((number, at))
            cv = layout.cv_columns.get(at)
            cvs = [None if cv is None else tidy(cv, cells[cv])] if self.has_cvs else ()
            found.items.append((number, at, (*row, *cvs, across, value, *extras)))

    def _unmerge(self, number: int, cells: Cells) -> None:
        """A label holds for every row that its cell covers. An amount cannot."""
        for at in range(len(self.layout.header)):
            if (value := self.layout.grid.merged.get((number, at))) is None:
                continue
            if at in self.amounts or at in self.across:
                self._fault(
                    number, at, "The cell is merged with the one above. Give each its own figure."
                )
            else:
                cells[at] = value

    def _is_wanted(self, number: int, cells: Cells) -> bool:
        texts = {at: as_text(cells[at]).casefold() for at in self.wanted}
        for at, text in texts.items():
            if text in self.wanted[at]:
                self.wanted[at][text] = True
            elif not text and number not in self.found.called_total:
                self._fault(number, at, "The cell is empty, so the row cannot be kept or left out.")
        return all(text in self.wanted[at] for at, text in texts.items())


def _may_part_a_log(table: str, header: str) -> bool:
    """Fish of every gear add up, but the catch rates of two gears do not compare."""
    is_gear = table == "sets" and "fleet" in headers.match("catch", [header], {})
    return is_gear or vocabulary.names_series(header)


def _is_comment(filled: list[str], missing: set[str]) -> bool:
    first = filled[0]
    is_value = first.casefold() in missing or (len(filled) > 1 and is_error(first))
    return first.startswith("#") and not is_value


def _body(table: str, layout: Layout) -> Iterator[tuple[int, Cells]]:
    def rows() -> Iterator[tuple[int, Cells]]:
        return (pair for pair in layout.grid.rows() if pair[0] > layout.header_row)

    named = _has_row_names(layout, [cells for _, cells in islice(rows(), 20) if cells])
    for number, cells in rows():
        if number > layout.header_row + limits.MAX_ROWS_READ:
            raise invalid(
                f"A table may have {limits.MAX_ROWS_READ:,} rows.", table=table, row=number
            )
        yield number, cells[1:] if named else cells


def _has_row_names(layout: Layout, start: list[Cells]) -> bool:
    """R's write.table names each row, and gives that column no header."""
    if not all(len(cells) == len(layout.header) + 1 and cells[-1] for cells in start):
        return False
    if all(cells[0] == str(at) for at, cells in enumerate(start, 1)):
        return True
    # A subset keeps its rows' old numbers. Then the years show that the cells are one place out.
    at = min((at for name, at in layout.columns.items() if name.endswith("year")), default=None)
    return at is not None and all(
        str(cells[0]).isdigit()
        and is_calendar_year(str(cells[at + 1]))
        and not is_calendar_year(str(cells[at]))
        for cells in start
    )
