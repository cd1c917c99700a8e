"""The cells under a header that we use, with the rows that are not data counted and left out."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from tacline.service import limits
from tacline.service.errors import Fault, invalid
from tacline.service.ingest.cells import MISSING, as_text, is_error, without_prefix, without_time
from tacline.service.ingest.grid import Cells
from tacline.service.ingest.layouts import Layout
from tacline.service.ingest.options import TableOptions
from tacline.service.ingest.tables import TABLES

_TOTAL = re.compile(r"((sub|grand)[ -]?)?totals?|sum|summe|gesamt|all years", re.IGNORECASE)
_KEPT = object()


@dataclass
class Records:
    """A wide layout gives a record for each cell. A missing value is None."""

    fields: list[str]
    # The row's number, the position of a wide layout's cell, and the cells by field.
    items: list[tuple[int, int | None, tuple[Any, ...]]] = field(default_factory=list)
    rows_read: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    faults: list[Fault] = field(default_factory=list)


def extract(table: str, layout: Layout, options: TableOptions) -> Records:
    found = Records([*layout.columns, *filter(None, (layout.across, layout.value))])
    missing = {
        "",
        *(
            v.casefold()
            for v in (MISSING if options.missing_values is None else options.missing_values)
        ),
    }
    is_json, width = layout.grid.format == "json", len(layout.header)
    labels = [at for name, at in layout.columns.items() if TABLES[table].is_text(name)]
    dates = {at for name, at in layout.columns.items() if name.endswith("date")}
    # Cells repeat, so each is tidied once and then shared.
    known: dict[tuple[int, str], Any] = {}

    def tidy(at: int, cell: Any) -> Any:
        if isinstance(cell, list | dict):
            return str(cell)[:50]
        if not isinstance(cell, str):
            return cell
        cell = without_time(cell) if at in dates else cell
        if (value := known.get((at, cell), _KEPT)) is _KEPT:
            text = as_text(cell)
            absent = not text or (text.casefold() in missing and not (is_json and at in labels))
            value = known[at, cell] = None if absent else text
        return value

    positions, notes = list(layout.columns.values()), list[tuple[int, str]]()
    if not is_json and layout.header_row > 1:
        found.left_out["above the header"] = layout.header_row - 1
    for number, cells in _body(table, layout):
        found.rows_read += 1
        cells = cells + [None] * (width - len(cells))
        row = tuple([tidy(at, cells[at]) for at in positions])
        first = "" if is_json else as_text(next((c for c in cells if c not in (None, "")), ""))
        if not is_json and not first[:1].isdigit():
            filled = [text for text in map(as_text, cells) if text]
            blank = all(text.casefold() in missing for text in filled)
            if blank or _is_comment(filled, missing):
                found.left_out["blank" if blank else "comment"] += 1
                continue
            if filled == [name for name in layout.header if name]:
                found.left_out["repeated header"] += 1
                continue
            if len(filled) == 1 and not _TOTAL.fullmatch(first):
                notes.append((number, filled[0]))
                continue
        if _is_total(first, row):
            found.left_out["total"] += 1
            continue
        if not is_json and found.rows_read == 1 and _is_heading(cells):
            # It is not skipped, as it may name a unit.
            raise invalid(
                "This looks like a second row of headers or units. Make them one row.",
                table=table,
                row=number,
            )
        if any(map(as_text, cells[width:])):
            message = f"The row has {len(cells)} cells, but the header has {width}."
            found.faults.append(Fault(table=table, row=number, message=message))
        # Text among the data may be a heading that the rows under it depend on.
        found.faults += [
            Fault(table=table, row=at, message=f"{text!r} is not a row of the table.")
            for at, text in notes
        ]
        notes.clear()
        if not layout.spread:
            found.items.append((number, None, row))
        for at in layout.spread:
            if (value := tidy(at, cells[at])) is not None:
                across = (
                    layout.header[at]
                    if layout.across == "fleet"
                    else without_prefix(layout.header[at])
                )
                found.items.append((number, at, (*row, across, value)))
        if len(found.items) > limits.MAX_ROWS_READ:
            raise invalid(
                f"A table may have {limits.MAX_ROWS_READ:,} values.", table=table, row=number
            )
        if len(found.faults) > limits.MAX_FAULTS_LISTED:
            break
    if notes:
        found.left_out["note under the table"] = len(notes)
    return found


def _is_comment(filled: list[str], missing: set[str]) -> bool:
    first = filled[0]
    is_value = first.casefold() in missing or (len(filled) > 1 and is_error(first))
    return first.startswith("#") and not is_value


def _is_heading(cells: Cells) -> bool:
    filled = [text for text in map(as_text, cells) if text.casefold() not in ("", *MISSING)]
    return len(filled) > 1 and not re.search(r"\d", "".join(filled))


def _is_total(first: str, row: tuple[Any, ...]) -> bool:
    """Its first cell starts with the word, or a cell that we read is just that word."""
    if first[:1].isalpha() and re.fullmatch(
        rf"(?:{_TOTAL.pattern})(\W[\W\d]*| catch| all.*| of .*)?", first, re.I
    ):
        return True
    return any(isinstance(cell, str) and cell[0] > "@" and _TOTAL.fullmatch(cell) for cell in row)


def _body(table: str, layout: Layout) -> Iterator[tuple[int, Cells]]:
    def rows() -> Iterator[tuple[int, Cells]]:
        return (
            (number, cells) for number, cells in layout.grid.rows() if number > layout.header_row
        )

    # R's write.table numbers each row, and gives that column no header.
    width, start = len(layout.header), [cells for _, cells in islice(rows(), 20) if cells]
    numbered = all(
        len(c) == width + 1 and c[0] == str(at) and c[-1] for at, c in enumerate(start, 1)
    )
    for number, cells in rows():
        if number > layout.header_row + limits.MAX_ROWS_READ:
            raise invalid(
                f"A table may have {limits.MAX_ROWS_READ:,} rows.", table=table, row=number
            )
        yield number, cells[1:] if numbered else cells
