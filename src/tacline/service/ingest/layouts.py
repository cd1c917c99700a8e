"""Finding a table's header, and which of this field's layouts it has."""

import re
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal

from tacline.service.errors import Fault, InvalidError, invalid
from tacline.service.ingest import headers
from tacline.service.ingest.cells import as_text, looks_like_year
from tacline.service.ingest.grid import Grid
from tacline.service.ingest.options import TableOptions
from tacline.service.ingest.tables import TABLES
from tacline.service.limits import MAX_COLUMNS

LayoutName = Literal["rows", "matrix", "fleet_columns", "per_fish"]
_TITLE_ROWS = 60
_ROW_NAMES = re.compile(r"(x|unnamed0|rownames?|row)?")
# Beside a column per fleet, these are not fleets.
_NOT_FLEETS = re.compile(
    r".*(total|tac$|^tac|quota|effort|hooks|cpue|notes?$|comments?$|source).*|sum|all"
)
_CATCHES = ("catch_t", "catch_kg", "catch")


@dataclass(frozen=True)
class Layout:
    name: LayoutName
    grid: Grid
    header_row: int
    header: list[str]
    titles: str  # the text above the header
    columns: dict[str, int]  # positions, by our name
    # In a wide layout, each of these positions holds `value` for the `across` named in its header.
    spread: list[int] = field(default_factory=list)
    across: str = ""
    value: str = ""

    @property
    def unused(self) -> list[str]:
        used = {*self.columns.values(), *self.spread}
        return [
            name
            for at, name in enumerate(self.header)
            if name
            and at not in used
            and not (at == 0 and _ROW_NAMES.fullmatch(headers.plain(name)))
        ]


def find_layout(table: str, grids: list[Grid], options: TableOptions) -> Layout:
    """Take the reading and the row that name most of our columns."""
    best: tuple[tuple[bool, int], Layout, dict[str, list[int]]] | None = None
    unreadable = None
    for grid in grids:
        titles: list[str] = []
        try:
            for number, cells in islice(grid.rows(), 1 if grid.format == "json" else _TITLE_ROWS):
                header = [as_text(cell) for cell in cells[: MAX_COLUMNS + 1]]
                found = headers.match(table, header, options.columns)
                columns = {name: positions[0] for name, positions in found.items()}
                layout = _shaped(
                    table, Layout("rows", grid, number, header, " ".join(titles), columns)
                )
                score = (not _missing(table, layout), len(layout.columns) + bool(layout.spread))
                if any(header) and (best is None or score > best[0]):
                    best = score, layout, found
                titles += header
        except InvalidError as error:  # perhaps only under this delimiter
            unreadable = unreadable or error
    if unreadable and not (best and best[0][0]):
        raise unreadable
    if best is None:
        raise invalid("The table is empty.", table=table)

    _, layout, found = best
    header = layout.header
    if len(header) > MAX_COLUMNS:
        raise invalid(
            f"A table may have {MAX_COLUMNS} columns.", table=table, row=layout.header_row
        )
    faults = {
        name: f"Both {header[at[0]]!r} and {header[at[1]]!r} could be this column. Set the option columns."
        for name, at in found.items()
        if len(at) > 1 and name in layout.columns and name != "tag"
    }
    have = f"The header has {', '.join(filter(None, header[:30]))}."
    for name in _missing(table, layout):
        faults[name] = (
            f"The column is missing. {have} If it has another name, set the option columns."
        )
    for name in options.columns.keys() & headers.RANKS[table].keys() - found.keys():
        faults[name] = (
            f"The option columns names {options.columns[name]!r}, which is not there. {have}"
        )
    if faults:
        row = layout.header_row or None
        raise InvalidError(
            *(Fault(table=table, row=row, column=c, message=m) for c, m in faults.items())
        )
    return layout


def _shaped(table: str, layout: Layout) -> Layout:
    columns, header = dict(layout.columns), layout.header
    others = [at for at, name in enumerate(header) if at not in columns.values()]

    def variant(name: LayoutName, *drop: str, **more: object) -> Layout:
        kept = {column: at for column, at in columns.items() if column not in drop}
        return Layout(**vars(layout) | {"name": name, "columns": kept} | more)

    years = [at for at in others if looks_like_year(header[at])]
    if table == "recaptures" and years and not {"release_year", "recapture_year"} <= columns.keys():
        # Rows are cohorts, unless their header plainly says that they are recapture years.
        turned = "recapture_year" in columns and "rec" in headers.plain(
            header[columns["recapture_year"]]
        )
        down, across = ("recapture_year", "release_year")[:: 1 if turned else -1]
        label = columns.pop("release_year", columns.pop("recapture_year", 0))
        if label not in years and (len(years) > 1 or label not in others):
            columns[down] = label
            return variant("matrix", "recaptured", spread=years, across=across, value="recaptured")
        columns = dict(layout.columns)

    if table in ("releases", "recaptures"):
        count = "released" if table == "releases" else "recaptured"
        dates = [name for name in columns if name.endswith("date")]
        extract = any("ccamlr" in headers.plain(name) for name in header)
        if count in columns and not _missing(table, variant("rows", *dates)):
            return variant("rows", *dates, "tag")
        return variant("per_fish", "tag") if dates or extract or "tag" in columns else layout

    if table == "catch":
        catches = [name for name in _CATCHES if name in columns]
        names = {at: headers.plain(header[at]) for at in others}
        fleets = [
            at
            for at, n in names.items()
            if not (_NOT_FLEETS.fullmatch(n) or _ROW_NAMES.fullmatch(n))
        ]
        only_a_total = all("total" in headers.plain(header[columns[name]]) for name in catches)
        if only_a_total and len(fleets) > 1 and not columns.keys() & {"fleet", "catch_n"}:
            return variant("fleet_columns", *catches, spread=fleets, across="fleet", value="catch")
        return variant("rows", *catches[1:], *(["date"] if "year" in columns else []))
    return layout


def _missing(table: str, layout: Layout) -> list[str]:
    have = {*layout.columns, layout.across, layout.value}
    have |= {name.replace("date", "year") for name in have}
    if "date" in have:
        have.add("month")
    if table == "catch" and have & set(_CATCHES):
        have.add("catch_t")
    if layout.name == "per_fish":
        have |= {"released", "recaptured"}
    return TABLES[table].missing_columns(have)
