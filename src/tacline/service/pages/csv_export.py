"""Rows a piece at a time: as CSV that a spreadsheet opens without running anything, or as JSON."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_lines(rows: Iterable[Mapping[str, object]], columns: Sequence[str] = ()) -> Iterator[str]:
    """By default the columns are those of the first row."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for number, row in enumerate(rows):
        if not number:
            columns = columns or list(row)
            writer.writerow(map(_as_text, columns))
        writer.writerow(_as_text(row.get(name)) for name in columns)
        if buffer.tell() > 65_536:
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue()


def json_lines(rows: Iterator[Mapping[str, object]]) -> Iterator[str]:
    """One array."""
    yield "["
    comma = ""
    while some := list(islice(rows, 1000)):
        yield comma + json.dumps(some, separators=(",", ":"), allow_nan=False)[1:-1]
        comma = ","
    yield "]"


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
