"""Finding a table's header, and the columns that it names."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from tacline.service.errors import Fault, InvalidError, invalid
from tacline.service.ingest.files.cells import as_text, looks_like_year
from tacline.service.ingest.files.grid import Grid
from tacline.service.ingest.layout import class_columns, header_rows, headers, series
from tacline.service.ingest.layout.header_rows import Header
from tacline.service.ingest.layout.shapes import (
    Layout,
    LayoutName,
    missing_columns,
    shaped,
    years_across,
)
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.ingest.schema.rows import INDEX_TABLES
from tacline.service.limits import MAX_COLUMNS

__all__ = ["Layout", "LayoutName", "best_header", "checked", "find_layout", "year_header"]

_TITLE_ROWS = 60
_MOST_STACKS = 8  # tries at joining rows, which is slow


@dataclass(frozen=True)
class Candidate:
    layout: Layout
    found: dict[str, list[int]]  # every position that fits each of our columns
    complete: bool

    @property
    def score(self) -> tuple[bool, bool, int]:
        layout = self.layout
        # Almost any row with a year in it could head a wide table, so a plain header beats it.
        plain = layout.name not in ("year_columns", "region_columns", "class_columns")
        return self.complete, self.complete and plain, len(layout.columns) + bool(layout.spread)


def best_header(table: str, grids: list[Grid], options: TableOptions) -> Candidate:
    """The reading and the row that name most of our columns."""
    best: Candidate | None = None
    unreadable = None
    for grid in grids:
        try:
            for each in _candidates(table, grid, options):
                if best and _is_a_title(each, best):
                    continue
                if best is None or each.score > best.score or _extends(each, best):
                    best = each
        except InvalidError as error:  # perhaps only under this delimiter
            unreadable = unreadable or error
    if unreadable and not (best and best.complete):
        raise unreadable
    if best is None:
        raise invalid("The table is empty.", table=table)
    return best


def year_header(table: str, grids: list[Grid], options: TableOptions) -> Layout | None:
    """The first row that is a run of years, which heads a table that lies on its side."""
    for grid in grids:
        try:
            for each in _candidates(table, grid, options):
                if each.layout.header_height == 1 and years_across(each.layout):
                    return each.layout
        except InvalidError:
            continue
    return None


def find_layout(table: str, grids: list[Grid], options: TableOptions) -> Layout:
    return checked(table, best_header(table, grids, options), options)


def checked(table: str, best: Candidate, options: TableOptions) -> Layout:
    layout, header = best.layout, best.layout.header
    if len(header) > MAX_COLUMNS:
        raise invalid(
            f"A table may have {MAX_COLUMNS} columns.", table=table, row=layout.header_row
        )
    settled = ("tag", *["cv"] * bool(layout.cv_columns))
    faults = {
        name: f"Both {header[at[0]]!r} and {header[at[1]]!r} could be this column. Set the option columns."
        for name, at in best.found.items()
        if len(at) > 1 and name in layout.columns and name not in settled
    }
    have = f"The header has {', '.join(filter(None, header[:30]))}."
    for name in missing_columns(table, layout):
        faults[name] = (
            f"The column is missing. {have} If it has another name, set the option columns."
        )
    for name in options.columns.keys() & headers.RANKS[table].keys() - best.found.keys():
        faults[name] = (
            f"The option columns names {options.columns[name]!r}, which is not there. {have}"
        )
    if faults:
        row = layout.header_row or None
        raise InvalidError(
            *(Fault(table=table, row=row, column=c, message=m) for c, m in faults.items())
        )
    return layout


def _is_a_title(new: Candidate, old: Candidate) -> bool:
    """Cut at its spaces, "Length frequency" above a whole header would pass for one too."""
    a, b = new.layout, old.layout
    is_cut_up = a.grid.delimiter == " " and a.grid is not b.grid
    return is_cut_up and old.complete and a.header_row < b.header_row


def _extends(new: Candidate, old: Candidate) -> bool:
    """Whether it is the same header with a row more, which may hold its units."""
    a, b = new.layout, old.layout
    covers = a.header_row - a.header_height < b.header_row <= a.header_row
    as_good = new.complete if old.complete else new.score == old.score
    return a.grid is b.grid and covers and a.header_height > b.header_height and as_good


def _candidates(table: str, grid: Grid, options: TableOptions) -> Iterator[Candidate]:
    """Each of the first rows as the header, alone and with the rows above it."""
    is_json = grid.format == "json"
    lines: list[str] = []
    uppers: list[Header] = []
    was_complete, had_names, tries = False, False, _MOST_STACKS
    rows = islice(grid.rows(), 2 if is_json else _TITLE_ROWS)
    for number, cells in rows:
        row = [as_text(cell) for cell in cells[: MAX_COLUMNS + 1]]
        if row and all(map(looks_like_year, row)) and _rows_are_longer(grid, number, len(row)):
            row = ["", *row]  # R gives its row names no header
        alone = _candidate(table, grid, number, Header(row, []), lines, options)
        # Cut at its spaces, "Year, Catch, Survey index" would give an index out of its place.
        is_cut_up = grid.delimiter == " " and any(text != text.strip(",;") for text in row)
        if any(row) and not (is_json and number) and not is_cut_up:
            yield alone
        stacked = []
        # Under a whole header, a row with numbers is data, whatever else it could head.
        is_lower = header_rows.could_be_lower(row) or (
            alone.complete and not (is_json or was_complete)
        )
        is_lower = is_lower or (had_names and class_columns.is_a_run(table, row))
        if uppers and is_lower and (alone.found or alone.complete or had_names) and tries:
            tries -= 1
            stacked = [header_rows.joined(table, upper, row, options.columns) for upper in uppers]
        for header in stacked:
            yield _candidate(table, grid, number, header, lines[: 1 - header.height], options)
        uppers = []
        was_complete = alone.complete
        had_names = bool(alone.found or (stacked and had_names))
        if header_rows.could_be_upper(row):
            uppers = [Header(row, []), *(header for header in stacked if header.height == 2)]
        lines.append(("," if grid.delimiter == "," else " ").join(filter(None, row)))


def _rows_are_longer(grid: Grid, number: int, width: int) -> bool:
    if number > 1 and any(len(cells) > width for _, cells in islice(grid.rows(), number - 1)):
        return False
    under = [cells for _, cells in islice(grid.rows(), number, number + 5) if len(cells) > 1]
    return bool(under) and all(len(cells) == width + 1 for cells in under)


def _candidate(
    table: str, grid: Grid, number: int, header: Header, lines: list[str], options: TableOptions
) -> Candidate:
    texts = header.texts
    ignored = {at for text in options.ignore_columns for at in headers.positions(texts, text)}
    visible = ["" if at in ignored else text for at, text in enumerate(texts)]
    found = headers.match(table, visible, options.columns)
    columns = {name: positions[0] for name, positions in found.items()}
    layout = Layout("rows", grid, number, texts, [*filter(None, lines), *header.titles], columns)
    layout = replace(
        layout, groups=header.groups, header_height=header.height, ignored=frozenset(ignored)
    )
    layout = shaped(table, layout, options)
    if layout.name == "rows":
        widened = series.with_series if table in INDEX_TABLES else class_columns.with_class_columns
        layout = widened(table, layout, options)
    return Candidate(layout, found, not missing_columns(table, layout))
