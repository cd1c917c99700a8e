"""Data as a caller has them: files, lists of rows or data frames."""

import csv
import io
import math
import os
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any, Protocol

from tacline.service.ingest.files.names import SEVERAL, WORKBOOK, with_file_name


class Frame(Protocol):
    """What is used of a pandas data frame."""

    @property
    def columns(self) -> Any: ...

    def to_dict(self, *arguments: Any, **options: Any) -> Any: ...


Rows = list[dict[str, Any]]
_Path = str | os.PathLike[str]
Data = _Path | Sequence[_Path] | Sequence[Mapping[str, Any]] | Frame


class TaclineError(Exception):
    pass


class UnusableError(TaclineError, ValueError):
    """What was given cannot even be sent. The message is written for the user."""


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "to_dict")


def packed(data: Mapping[str, Data]) -> tuple[dict[str, Rows], dict[str, tuple[str, bytes]]]:
    """Either rows by table, or else each part's file name and content. An upload cannot mix them."""
    paths = {part: Path(d) for part, d in data.items() if isinstance(d, str | os.PathLike)}
    rows = {part: _rows(part, given) for part, given in data.items() if part not in paths}
    if not paths and rows.keys().isdisjoint((WORKBOOK, SEVERAL)):
        return rows, {}
    files = {part: (path.name, path.read_bytes()) for part, path in paths.items()}
    return {}, files | {part: (f"{part}.csv", _as_csv(each)) for part, each in rows.items()}


def as_json(value: Any, place: str = "") -> Any:
    """With NumPy's numbers and arrays, tuples, ranges, dates and specs as JSON has them."""
    value = value.model_dump(mode="json") if hasattr(value, "model_dump") else value
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(k): as_json(v, f"{place}.{k}".lstrip(".")) for k, v in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_json(item, f"{place}.{at}") for at, item in enumerate(value)]
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        raise UnusableError(f"{place}: It must be a finite number, not {value}.")
    if value is None or isinstance(value, str | int | float):
        return value
    raise UnusableError(f"{place}: A request cannot hold a {type(value).__name__}.")


def _rows(part: str, given: Any) -> Rows:
    if is_frame(given):
        # After `groupby` or `set_index`, the years are in the index.
        if any(name and name not in given.columns for name in given.index.names):
            given = given.reset_index()
        if len(set(map(str, given.columns))) < len(given.columns):
            raise UnusableError(f"{part}: Two columns of the data frame have the same name.")
        given = given.to_dict("records")
    if not (isinstance(given, list | tuple) and all(isinstance(row, Mapping) for row in given)):
        raise UnusableError(f"{part}: Give a file, a data frame, or a list of rows as dicts.")
    return [{str(name): _cell(cell) for name, cell in row.items()} for row in given]


def _cell(cell: Any) -> Any:
    if type(cell).__name__ in ("NAType", "NaTType"):
        return None
    cell = cell.tolist() if hasattr(cell, "tolist") else cell
    cell = float(cell) if isinstance(cell, Decimal) else cell
    if isinstance(cell, float) and not math.isfinite(cell):
        return None if math.isnan(cell) else str(cell)  # which the reader refuses, with its place
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    return cell if cell is None or isinstance(cell, str | int | float) else str(cell)


def _as_csv(rows: Rows) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def as_received(files: Mapping[str, tuple[str, bytes]]) -> dict[str, bytes]:
    """What `packed` gives, as the service takes it from a form."""
    return {with_file_name(part, name): content for part, (name, content) in files.items()}
