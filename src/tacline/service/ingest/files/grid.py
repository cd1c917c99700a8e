"""Rows of cells, wherever they came from."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from tacline.service.errors import invalid
from tacline.service.limits import MAX_COLUMNS

Cells = list[Any]


@dataclass(frozen=True)
class Grid:
    format: Literal["text", "workbook", "json"]
    rows: Callable[[], Iterator[tuple[int, Cells]]]  # each with the number that its author sees
    encoding: str | None = None
    encoding_guessed: bool = False
    delimiter: str | None = None
    sheet: str | None = None
    # By row number and position: the value of the merged cell that covers an empty one.
    merged: Mapping[tuple[int, int], Any] = field(default_factory=dict)
    name: str | None = None  # of its file or sheet, which a lone series takes
    is_shared: bool = False  # other tables are read from its columns too


def from_json(table: str, rows: Any) -> list[Grid]:
    if not isinstance(rows, list):
        raise invalid("A table must be a list of rows.", table=table)
    for number, row in enumerate(rows, start=1):
        if not isinstance(row, dict):
            raise invalid("A row must be an object.", table=table, row=number)
    header = list(dict.fromkeys(name for row in rows for name in row))
    if len(header) > MAX_COLUMNS:
        raise invalid(f"A table may have {MAX_COLUMNS} columns.", table=table)

    def numbered() -> Iterator[tuple[int, Cells]]:
        yield 0, header
        yield from ((n, [row.get(name) for name in header]) for n, row in enumerate(rows, start=1))

    return [Grid("json", numbered)]
