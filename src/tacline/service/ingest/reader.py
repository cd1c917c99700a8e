"""The table reader: from a file's cells to checked rows, and an account of how it read them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import fsum, isclose
from typing import Any

from pydantic import BaseModel, ValidationError

from tacline.service import limits
from tacline.service.errors import Fault
from tacline.service.ingest.cells import CellError
from tacline.service.ingest.conversions import Conversion, LeftOutError, Row, RowError
from tacline.service.ingest.grid import Grid
from tacline.service.ingest.layouts import LayoutName, find_layout
from tacline.service.ingest.options import TableOptions
from tacline.service.ingest.records import extract
from tacline.service.ingest.tables import TABLES, Rows
from tacline.service.ingest.values import Values


class Reading(BaseModel):
    """How a table was read."""

    format: str
    encoding: str | None
    delimiter: str | None
    sheet: str | None
    decimal: str | None
    date_order: str | None
    header_row: int | None
    layout: LayoutName
    columns: dict[str, str]
    unused_columns: list[str]
    rows_read: int
    rows_left_out: dict[str, int]
    under_min_days_at_liberty: int


@dataclass
class Parsed:
    rows: Rows = field(default_factory=list)
    numbers: list[int | None] = field(default_factory=list)  # of each row, in its source
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    reading: Reading | None = None


def read(table: str, grids: list[Grid], options: TableOptions) -> Parsed:
    return _Reader(table, grids, options).read()


class _Reader:
    def __init__(self, table: str, grids: list[Grid], options: TableOptions) -> None:
        self.table, self.model, self.options = table, TABLES[table], options
        self.layout = find_layout(table, grids, options)
        self.convert = Conversion(table, self.layout, options)
        self.records = extract(table, self.layout, options)
        self.values = Values(table, self.layout.grid, self.records, options)
        self.parsed = Parsed(faults=self.records.faults)

    def read(self) -> Parsed:
        parsed = self.parsed
        self._drop_unlabelled_total()
        self._gather()
        if not parsed.rows and not parsed.faults:
            why = ", ".join(f"{n} {reason}" for reason, n in self.records.left_out.items())
            self._fault(None, None, "The table has no rows." + f" Left out: {why}." * bool(why))
        if self.table == "recaptures" and self.options.last_year and parsed.rows:
            self._extend_to(self.options.last_year)

        layout, grid, left_out = self.layout, self.layout.grid, self.records.left_out
        notes = sorted(self.values.assumed | self.convert.assumed)
        if layout.unused:
            notes.append(f"Columns not used: {', '.join(layout.unused)}.")
        if shown := [
            f"{n} {why}" for why, n in left_out.items() if why not in ("blank", "above the header")
        ]:
            notes.append(f"Rows left out: {', '.join(shown)}.")
        parsed.warnings = [f"{self.table}: {note}" for note in notes]
        parsed.reading = Reading(
            **{name: getattr(grid, name) for name in ("format", "encoding", "delimiter", "sheet")},
            decimal=self.values.decimal,
            date_order=self.values.date_order,
            header_row=layout.header_row or None,
            layout=layout.name,
            columns={name: layout.header[at] for name, at in layout.columns.items()},
            unused_columns=layout.unused,
            rows_read=self.records.rows_read,
            rows_left_out=left_out,
            under_min_days_at_liberty=self.convert.too_soon,
        )
        return parsed

    def _fault(
        self, number: int | None, column: str | None, message: str, at: int | None = None
    ) -> None:
        """The column is named as in the file."""
        columns = self.layout.columns
        if column and column not in columns:
            stand_ins = (
                column.replace("year", "date"),
                *(("catch_kg", "catch") * (column == "catch_t")),
            )
            column = next((name for name in stand_ins if name in columns), column)
        at = columns.get(column or "", at)
        name = column if at is None else self.layout.header[at] or column
        self.parsed.faults.append(Fault(table=self.table, row=number, column=name, message=message))

    def _checked_rows(self) -> Iterator[tuple[int, Row]]:
        fields, parsers = self.records.fields, self.values.parsers
        valid: dict[tuple[Any, ...], Row] = {}  # one row a fish gives the same few rows many times
        for number, at, cells in self.records.items:
            if len(self.parsed.faults) > limits.MAX_FAULTS_LISTED:
                return
            row: Row = {}
            for name, parse, cell in zip(fields, parsers, cells, strict=True):
                try:
                    row[name] = None if cell is None else parse(cell)
                except CellError as error:
                    self._fault(number, name, str(error), at)
            if len(row) < len(fields):
                continue
            try:
                row = self.convert(row)
                if (checked := valid.get(key := tuple(row.values()))) is None:
                    checked = self.model.model_validate(row).model_dump(
                        mode="json", exclude_none=True
                    )
                    if self.layout.name == "per_fish":
                        valid[key] = checked
                yield number, checked
            except LeftOutError as reason:
                self.records.left_out[str(reason)] += 1
            except RowError as error:
                self._fault(number, error.column, error.message, at)
            except ValidationError as error:
                for item in error.errors():
                    self._fault(
                        number, str(item["loc"][0]) if item["loc"] else None, _said(item), at
                    )

    def _gather(self) -> None:
        """Refuse or add up rows with one key, and rename regions."""
        key_columns, renames = self.model.key, self.options.regions
        first_rows: dict[tuple[Any, ...], int] = {}
        groups: dict[object, tuple[int, list[Row]]] = {}
        for number, row in self._checked_rows():
            key = tuple(map(row.get, key_columns))
            if key and not self.convert.adds_up:
                if key in first_rows:
                    advice = "Drop one" + ", or set the option sum_rows" * bool(self.model.additive)
                    message = (
                        f"Row {first_rows[key]} has the same {', '.join(key_columns)}. {advice}."
                    )
                    self._fault(number, key_columns[0], message)
                first_rows.setdefault(key, number)
            if renames:
                row = {
                    n: renames.get(v, v) if n.endswith(("region", "area")) else v
                    for n, v in row.items()
                }
                key = tuple(map(row.get, key_columns))
            groups.setdefault(key or number, (number, []))[1].append(row)
            if len(groups) > limits.MAX_ROWS_KEPT:
                self._fault(
                    number, None, f"A table may keep {limits.MAX_ROWS_KEPT:,} different rows."
                )
                return
        for number, (row, *others) in groups.values():
            if others and not self.model.additive and not self.parsed.faults:
                self._fault(
                    number, key_columns[0], "It has several rows, which cannot be added up."
                )
            for name in self.model.additive if others else ():
                parts = [each.get(name) for each in (row, *others)]
                row = {n: v for n, v in row.items() if n != name}
                if None not in parts:
                    row[name] = sum(parts) if self.model.is_count(name) else round(fsum(parts), 9)  # type: ignore[arg-type]
            self.parsed.rows.append(row)
            self.parsed.numbers.append(number)

    def _drop_unlabelled_total(self) -> None:
        """A last row with no year or name is a total, if it does add up."""
        items, fields = self.records.items, self.records.fields
        amounts = [
            at
            for at, n in enumerate(fields)
            if n in (*self.model.additive, "catch", "catch_kg", "tac_t")
        ]
        labels = [
            at for at, name in enumerate(fields) if at not in amounts and name != self.layout.across
        ]
        if not (items and amounts) or any(items[-1][2][at] is not None for at in labels):
            return
        last, parse = items[-1][0], self.values.parsers[amounts[0]]
        try:
            above, total = (
                fsum(
                    parse(cells[amounts[0]] or 0) for n, _, cells in items if (n == last) is wanted
                )
                for wanted in (False, True)
            )
        except (CellError, OverflowError):
            return
        if isclose(above, total, rel_tol=1e-4):
            self.records.items = [item for item in items if item[0] != last]
            self.records.left_out["total"] += 1

    def _extend_to(self, year: int) -> None:
        latest = max(self.parsed.rows, key=lambda row: row["recapture_year"])
        if latest["recapture_year"] < year:
            self.parsed.rows.append(latest | {"recapture_year": year, "recaptured": 0})
            self.parsed.numbers.append(None)


def _said(error: Any) -> str:
    if error["input"] is None:
        return (
            "The value is missing. If a mark such as NA is a name, set the option missing_values."
        )
    if error["type"] == "string_pattern_mismatch":
        return f"{error['input']!r} has a control character."
    found = f", but it is {error['input']!r}"[:100] if error["loc"] else ""
    return f"{error['msg'].removeprefix('Value error, ')}{found}."
