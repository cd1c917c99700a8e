"""A table that lies on its side: a column per year, and a row for each of our columns."""

from dataclasses import dataclass, replace
from itertools import islice

from tacline.service.errors import Fault, invalid
from tacline.service.ingest.files.cells import as_text, without_prefix
from tacline.service.ingest.files.grid import Cells, Grid
from tacline.service.ingest.layout import headers
from tacline.service.ingest.layout.shapes import Layout, years_across
from tacline.service.ingest.layout.unit_text import heading
from tacline.service.limits import MAX_COLUMNS


@dataclass(frozen=True)
class Sideways:
    grid: Grid  # the table set upright
    header_row: int
    years: dict[int, str]  # the file's header for each upright row
    rows: list[int]  # the file's row for each upright column

    def placed(self, fault: Fault, header: list[str]) -> Fault:
        """The fault, at its place in the file."""
        at = header.index(fault.column) if fault.column in header else 0
        column = self.years.get(fault.row or 0, fault.column)
        return fault.model_copy(update={"row": self.rows[at], "column": column})


def upright(table: str, layout: Layout) -> Sideways:
    header, first = layout.header, years_across(layout)[0]
    titles, rows, body = list(layout.titles), [layout.header_row], list[Cells]()
    under = (pair for pair in layout.grid.rows() if pair[0] > layout.header_row)
    for number, cells in islice(under, 2 * MAX_COLUMNS + 1):
        if any(map(as_text, cells[len(header) :])) or number > layout.header_row + MAX_COLUMNS:
            message = f"The row lies beyond the header, or beyond {MAX_COLUMNS} rows."
            raise invalid(message, table=table, row=number)
        if any(map(as_text, cells[first:])):
            rows.append(number)
            body.append(cells + [None] * (len(header) - len(cells)))
        else:
            titles += filter(None, map(as_text, cells))
    titles += filter(None, header[:first])
    names = [_name(cells[:first], header) for cells in body]
    if len(names) == 1 and not headers.match(table, names, {}):
        names = [names[0] or header[0]] if first else [table.replace("releases", "released")]
    turned: list[Cells] = [*([title] for title in titles), ["year", *names]]
    years = {}
    for at in range(first, len(header)):
        turned.append([without_prefix(header[at]), *(cells[at] for cells in body)])
        years[len(turned)] = header[at]
    grid = replace(layout.grid, rows=lambda: enumerate(turned, start=1), merged={})
    return Sideways(grid, layout.header_row, years, rows)


def _name(labels: Cells, header: list[str]) -> str:
    """A row's labels as one header, such as "Trawl (kg)"."""
    texts = [as_text(cell) for cell in labels]
    return " ".join(
        f"({text})"
        if at and (not heading(text).label or "unit" in headers.plain(header[at]))
        else text
        for at, text in enumerate(texts)
        if text
    )
