"""The table reader: from a file's cells to checked rows, and an account of how it read them."""

from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service import limits
from tacline.service.errors import Fault, InvalidError, invalid
from tacline.service.ingest.files.cells import CellError, listed
from tacline.service.ingest.files.grid import Grid
from tacline.service.ingest.layout import class_columns, groups, header_search, headers, series
from tacline.service.ingest.layout.body import extract, filtered_columns
from tacline.service.ingest.layout.row_numbers import past_row_numbers
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.layout.sideways import Sideways, upright
from tacline.service.ingest.layout.unit_columns import with_unit_columns
from tacline.service.ingest.schema import units
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.ingest.schema.rows import TABLES
from tacline.service.ingest.tables.account import Parsed, Reading
from tacline.service.ingest.tables.merging import merged
from tacline.service.ingest.totals.ledger import Ledger
from tacline.service.ingest.totals.row_labels import check_rows
from tacline.service.ingest.totals.search import find_totals
from tacline.service.ingest.totals.versions import check_versions
from tacline.service.ingest.totals.wide_columns import check_columns, discard_notes
from tacline.service.ingest.values import magnitudes, meanings, plus_groups, unknown_catch
from tacline.service.ingest.values.conversions import (
    EMPTY_CELL,
    NO_VALUE,
    NOT_POSSIBLE,
    Conversion,
    LeftOutError,
    Row,
    RowError,
)
from tacline.service.ingest.values.parsing import Values
from tacline.service.ingest.values.plus_groups import has_plus
from tacline.service.ingest.values.scales import ScaleError, Scales

__all__ = ["Parsed", "Reading", "read"]

_NOT_WORTH_A_WARNING = ("blank", "above the header", NOT_POSSIBLE, EMPTY_CELL)
_SELDOM = ("length_class", "cage")  # keys that a message names only if the table has them
_BY_YEAR_ALONE = ("catch", "releases", "tac", "cpue", "gene_tags")


def read(
    table: str, grids: list[Grid], options: TableOptions, *, has_adult_ages: bool = False
) -> Parsed:
    """Without `adult_ages` in the dataset, kin rows by length mean nothing and are left out."""
    best = header_search.best_header(table, grids, options)
    if (
        not best.complete
        and table in _BY_YEAR_ALONE
        and (years := header_search.year_header(table, grids, options))
    ):
        return _read_sideways(table, upright(table, years), options)
    layout = past_row_numbers(table, header_search.checked(table, best, options), options)
    return _Reader(table, layout, options, has_adult_ages=has_adult_ages).read()


def _read_sideways(table: str, turned: Sideways, options: TableOptions) -> Parsed:
    best = header_search.best_header(table, [turned.grid], options)
    header = best.layout.header
    try:
        parsed = _Reader(table, header_search.checked(table, best, options), options).read()
    except InvalidError as error:
        raise InvalidError(*(turned.placed(fault, header) for fault in error.faults)) from None
    parsed.faults = [turned.placed(fault, header) for fault in parsed.faults]
    parsed.numbers = [turned.header_row] * len(parsed.rows)
    if parsed.reading:
        parsed.reading.layout, parsed.reading.header_row = "year_columns", turned.header_row or None
    return parsed


class _Reader:
    def __init__(
        self, table: str, layout: Layout, options: TableOptions, *, has_adult_ages: bool = False
    ) -> None:
        self.table, self.model, self.options = table, TABLES[table], options
        self.layout = layout = with_unit_columns(table, layout)
        self.convert = Conversion(table, layout, options, has_adult_ages=has_adult_ages)
        self.body = body = extract(table, layout, options)
        self.scales = Scales(table, layout, body, options)
        counts = filter(self.model.is_count, body.fields)
        scaled = [name for name in counts if self.scales.may_rescale(name)]
        self.values = Values(table, layout.grid, body, options, scaled)
        self.parsed = Parsed(faults=body.faults, acted=body.acted)
        self.notes: list[Warned] = []
        self.unknown: list[Row] = []  # rows of catch with a mark such as NA
        self.summed_columns: list[str] = []
        settled = {*layout.ignored, *filtered_columns(layout, options)}
        self.unexplained = [at for at in layout.spare if at not in settled]

    def read(self) -> Parsed:
        parsed, body = self.parsed, self.body
        self._leave_out_totals()
        self.notes += groups.check_groups(
            self.table, self.layout, body, self.options, self.unexplained
        )
        repeated = None if self.convert.adds_up else self._repeated
        for number, row in merged(
            self.table,
            self._checked_rows(),
            self.options.regions,
            repeated,
            self._fault,
            self.convert.may_repeat,
        ):
            parsed.rows.append(row)
            parsed.numbers.append(number)
        if not parsed.rows and not parsed.faults:
            why = ", ".join(f"{n} {reason}" for reason, n in body.left_out.items())
            self._fault(None, None, "The table has no rows." + f" Left out: {why}." * bool(why))
        if self.table == "recaptures" and self.options.last_year and parsed.rows:
            self._extend_to(self.options.last_year)
        if not parsed.faults:
            self.notes += self._doubts()
        self._give_account()
        return parsed

    def _doubts(self) -> Iterator[Warned]:
        """Of a table whose every row is sound."""
        table, layout, rows, scales = self.table, self.layout, self.parsed.rows, self.scales
        yield from magnitudes.check(table, layout, rows, scales)
        yield from magnitudes.check_formats(table, layout, self.body, scales)
        yield from meanings.check(table, layout, rows, self.body.notes, scales.told)
        yield from discard_notes(table, layout, self.options)
        yield from series.doubts(layout, self.unexplained)
        yield from plus_groups.settle(table, rows)
        yield from unknown_catch.check(rows, self.unknown, self.options)
        if layout.name == "class_columns":
            yield self._classes_note()
            yield from class_columns.unread_counts(layout, self.unexplained)
        if layout.name == "matrix":
            last = max(row["recapture_year"] for row in rows)
            if empty := [year for year in self.convert.empty_years if year > last]:
                yield on_tables.EMPTY_CELLS(
                    f"The cells of {listed(empty)} are all empty, and are not taken as zero: the table "
                    f"ends in {last}. If there were no returns, set the option last_year to {max(empty)}."
                ).but(level="serious")

    def _classes_note(self) -> Warned:
        layout = self.layout
        held = {"share": "shares", "raised": "raised numbers"}.get(layout.value, "the fish counted")
        size = layout.columns.get("sample_size")
        trust = "" if size is None else f" {layout.header[size]!r} is each sample's size."
        of = "age" if layout.across == "age" else "length"
        return on_tables.LAYOUT_ASSUMED(f"Each column is one {of}, and holds {held}.{trust}")

    def _give_account(self) -> None:
        parsed, layout, left_out = self.parsed, self.layout, self.body.left_out
        unitless = (n for h, n in self.scales.unitless.items() if h not in self.summed_columns)
        notes = [
            *sorted({*self.values.notes(), *self.convert.assumed, *self.scales.assumed, *unitless}),
            *self.notes,
        ]
        if shown := [
            f"{n} {why}" for why, n in left_out.items() if why not in _NOT_WORTH_A_WARNING
        ]:
            notes.append(on_tables.ROWS_LEFT_OUT(f"Rows left out: {', '.join(shown)}."))
        if nameless := sorted(self.body.nameless):
            numbers = ", ".join(str(at + 1) for at in nameless)
            is_class = layout.name == "class_columns"  # then it most likely holds fish
            code = on_tables.DATA_NOT_USED if is_class else on_tables.COLUMNS_NOT_USED
            notes.append(code(f"Columns not used, as they have no header: {numbers}."))
        if self.summed_columns:
            notes.append(
                on_tables.TOTAL_LEFT_OUT(
                    f"Columns left out: {len(self.summed_columns)} total ({', '.join(self.summed_columns)})."
                )
            )
        parsed.warnings = [note.after(f"{self.table}: ") for note in dict.fromkeys(notes)]
        parsed.unexplained = [layout.header[at] for at in self.unexplained]
        parsed.used = {text for at, text in enumerate(layout.header) if at not in self.unexplained}
        for option in ("ignore_columns", "fleet_columns", "region_columns"):
            places = layout.ignored if option == "ignore_columns" else set(layout.spread)
            entries = getattr(self.options, option)
            for entry in entries:
                if places.intersection(headers.positions(layout.header, entry)):
                    parsed.acted.add((option, entry))
        parsed.reading = Reading(
            **{n: getattr(layout.grid, n) for n in ("format", "encoding", "delimiter", "sheet")},
            decimal=self.values.decimal,
            date_order=self.values.date_order,
            header_row=layout.header_row or None,
            layout=layout.name,
            columns={name: layout.header[at] for name, at in layout.columns.items()},
            unused_columns=layout.unused + self.summed_columns,
            rows_read=self.body.rows_read,
            rows_left_out=left_out,
            under_min_days_at_liberty=self.convert.too_soon,
            conversions=self.scales.conversions,
            columns_left_out=dict.fromkeys(self.summed_columns, "total"),
            series=layout.series or None,
        )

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
        at = self.layout.place(column or "", at)
        name = column if at is None else self.layout.header[at] or column
        fault = Fault(table=self.table, row=number, column=name, message=message)
        if fault not in self.parsed.faults[-3:]:  # each cell of a wide row finds its label's fault
            self.parsed.faults.append(fault)

    def _leave_out_totals(self) -> None:
        layout, body = self.layout, self.body
        ledger = Ledger(self.table, body, self.values, self.scales, self.options, layout.spare)
        totals = find_totals(ledger)
        self.notes += check_rows(layout, ledger, totals, self.options)
        self.notes += [*check_columns(layout, ledger, totals, self.options), *totals.notes]
        self.notes += check_versions(layout, ledger, totals, self.options)
        for item, axis, message in totals.faults[: limits.MAX_FAULTS_LISTED]:
            number, at, _ = body.items[item]
            self._fault(
                number, None if axis is None or at is not None else ledger.name(axis), message, at
            )
        if not totals.dropped:
            return
        dropped = [body.items[item] for item in sorted(totals.dropped)]
        body.items = [item for i, item in enumerate(body.items) if i not in totals.dropped]
        kept = {number for number, _, _ in body.items}
        if rows := {number for number, _, _ in dropped} - kept:
            body.left_out["total"] = len(rows)
        columns = {at for number, at, _ in dropped if number in kept and at is not None}
        self.summed_columns = [layout.header[at] for at in sorted(columns)]

    def _checked_rows(self) -> Iterator[tuple[int, Row]]:
        fields, parsers, nil = self.body.fields, self.values.parsers, self.body.nil
        classes = [(i, name) for i, name in enumerate(fields) if name in plus_groups.CLASSES]
        valid: dict[tuple[Any, ...], Row] = {}  # one row a fish gives the same few rows many times
        for number, at, cells in self.body.items:
            if len(self.parsed.faults) > limits.MAX_FAULTS_LISTED:
                return
            row: Row = {}
            for name, parse, cell in zip(fields, parsers, cells, strict=False):
                try:
                    row[name] = None if cell is None else parse(cell)
                except CellError as error:
                    is_header = self.layout.name == "class_columns" and name == self.layout.across
                    self._fault(
                        self.layout.header_row or number if is_header else number,
                        name,
                        str(error),
                        at,
                    )
            if len(row) < len(fields):
                continue
            try:
                self.convert.select(row, nil=at is not None and (number, at) in nil)
                self._rescale(row, at, cells)
                if classes:
                    self.convert.mark_plus(row, [n for i, n in classes if has_plus(cells[i])])
                row = self.convert(row)
                if (checked := valid.get(key := tuple(row.values()))) is None:
                    checked = self.model.model_validate(row).model_dump(
                        mode="json", exclude_none=True
                    )
                    if self.layout.name == "per_fish":
                        valid[key] = checked
                yield number, checked
            except LeftOutError as reason:
                self.body.left_out[str(reason)] += 1
                if self.table == "catch" and str(reason) == NO_VALUE and (number, at) not in nil:
                    self.unknown.append(row)
            except RowError as error:
                self._fault(number, error.column, error.message, at)
            except ScaleError as error:
                if not error.of_row:
                    place = {
                        "row": self.layout.header_row or None,
                        "column": self.layout.header[error.position],
                    }
                    raise invalid(error.message, table=self.table, **place) from None
                self._fault(number, None, error.message, error.position)
            except ValidationError as error:
                for item in error.errors():
                    column = str(item["loc"][0]) if item["loc"] else None
                    self._fault(number, column, _said(item, self.model.is_text(column or "")), at)

    def _rescale(self, row: Row, at: int | None, cells: tuple[Any, ...]) -> None:
        for name in self.scales.fields:
            if row[name] is not None:
                row[name] = units.convert(row[name], self.scales.factor(name, at, cells))

    def _repeated(self, first: int, second: int, equal: bool) -> None:
        pair = [
            next(item for item in self.body.items if item[0] == number)
            for number in (first, second)
        ]
        advice = "Drop one"
        if self.model.additive and not equal:
            advice = "If both count, set the option sum_rows. If not, drop one"
        if column := groups.parting_column(self.layout, self.body, *pair):
            advice = f"They differ under {column!r}. {groups.to_keep_all(self.table, self.layout, column)}"
            advice += "If they are parts of one whole, set sum_rows. " * bool(self.model.additive)
            advice += "To read only some, set the option keep"
        elif first == second:
            advice = "Two of its columns have the same name"
        key = [
            name for name in self.model.key if name not in _SELDOM or name in self.layout.columns
        ]
        self._fault(second, key[0], f"Row {first} has the same {', '.join(key)}. {advice}.")

    def _extend_to(self, year: int) -> None:
        latest = max(self.parsed.rows, key=lambda row: row["recapture_year"])
        if latest["recapture_year"] < year:
            self.parsed.rows.append(latest | {"recapture_year": year, "recaptured": 0})
            self.parsed.numbers.append(None)


def _said(error: Any, is_name: bool) -> str:
    if error["input"] is None:
        return (
            "The value is missing."
            + " If a mark such as NA is a name, set the option missing_values." * is_name
        )
    if error["type"] == "string_pattern_mismatch":
        return f"{error['input']!r} has a control character."
    found = f", but it is {error['input']!r}"[:100] if error["loc"] else ""
    return f"{error['msg'].removeprefix('Value error, ')}{found}."
