"""Cells under a header, from a CSV file or from JSON rows."""

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from tacline.service.errors import invalid


@dataclass(frozen=True)
class Source:
    header: list[str]
    header_row: int | None
    rows: Iterable[tuple[int, list[Any]]]  # each with the number that its author sees


def from_json(table: str, rows: Any) -> Source:
    if not isinstance(rows, list):
        raise invalid("A table must be a list of rows.", table=table)
    for number, row in enumerate(rows, start=1):
        if not isinstance(row, dict):
            raise invalid("A row must be an object.", table=table, row=number)
    header = list(dict.fromkeys(name for row in rows for name in row))
    cells = ((n, [row.get(name) for name in header]) for n, row in enumerate(rows, start=1))
    return Source(header, None, cells)


def from_csv(table: str, content: bytes) -> Source:
    try:
        text = content.decode("utf-8-sig")
        lines = list(csv.reader(io.StringIO(text, newline=""), strict=True))
    except (UnicodeDecodeError, csv.Error) as error:
        raise invalid(f"The file is not UTF-8 CSV: {error}.", table=table) from error
    rows = [(n, cells) for n, cells in enumerate(lines, start=1) if any(map(str.strip, cells))]
    if not rows:
        raise invalid("The file is empty.", table=table)
    return Source([name.strip() for name in rows[0][1]], rows[0][0], rows[1:])
