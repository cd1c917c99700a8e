"""From a source's cells to typed rows, with a fault for each cell that is wrong."""

import re
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from tacline.service.errors import Fault
from tacline.service.ingest.sources import Source
from tacline.service.ingest.tables import TABLES, Rows

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


@dataclass
class Parsed:
    rows: Rows = field(default_factory=list)
    numbers: list[int | None] = field(default_factory=list)  # of each row, in its source
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read(table: str, source: Source) -> Parsed:
    model, parsed = TABLES[table], Parsed()

    def fault(row: int | None, column: str | None, message: str) -> None:
        parsed.faults.append(Fault(table=table, row=row, column=column, message=message))

    for name, spec in model.model_fields.items():
        if source.header.count(name) > 1:
            fault(source.header_row, name, "The column appears twice.")
        if spec.is_required() and name not in source.header:
            fault(source.header_row, name, "The column is missing.")
    if parsed.faults:
        return parsed
    if unused := [name for name in source.header if name not in model.model_fields]:
        parsed.warnings.append(f"{table}: columns not used: {', '.join(unused)}.")

    seen: dict[tuple[Any, ...], int] = {}
    for number, cells in source.rows:
        if len(cells) != len(source.header):
            fault(
                number,
                None,
                f"The row has {len(cells)} cells; the header has {len(source.header)}.",
            )
            continue
        values = {
            name: _value(cell, text=model.model_fields[name].annotation is str)
            for name, cell in zip(source.header, cells, strict=True)
            if name in model.model_fields
        }
        try:
            row = model.model_validate(values).model_dump(exclude_none=True)
        except ValidationError as error:
            for item in error.errors():
                fault(number, str(item["loc"][0]), f"{item['msg']}, but it is {item['input']!r}.")
            continue
        first = seen.setdefault(tuple(row.get(name) for name in model.key), number)
        if first != number:
            same = ", ".join(model.key)
            fault(
                number, model.key[0], f"Row {first} has the same {same}. Add them up or drop one."
            )
        parsed.rows.append(row)
        parsed.numbers.append(number)
    if not parsed.rows and not parsed.faults:
        fault(None, None, "The table has no rows.")
    return parsed


def _value(cell: Any, *, text: bool) -> Any:
    if isinstance(cell, str):
        cell = cell.strip() or None
        if cell and not text and _NUMBER.fullmatch(cell):
            cell = float(cell)
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        cell = int(cell)
    return str(cell) if text and type(cell) is int else cell
