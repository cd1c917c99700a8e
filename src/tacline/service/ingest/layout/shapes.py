"""Which of this field's layouts a header has."""

import re
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Literal

from tacline.service.ingest.files.cells import as_text, is_calendar_year, looks_like_year
from tacline.service.ingest.files.grid import Grid
from tacline.service.ingest.layout import headers, vocabulary
from tacline.service.ingest.layout.headers import CATCHES
from tacline.service.ingest.layout.unit_text import heading
from tacline.service.ingest.schema.measures import MAIN, kind_of
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.ingest.schema.rows import TABLES

LayoutName = Literal[
    "rows", "matrix", "fleet_columns", "per_fish", "region_columns", "year_columns", "class_columns"
]
_ROW_NAMES = re.compile(r"(x|unnamed0|rownames?|row)?")
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Layout:
    name: LayoutName
    grid: Grid
    header_row: int  # the last, where there are several
    header: list[str]
    titles: list[str]  # the lines above the header
    columns: dict[str, int]  # positions, by our name
    # In a wide layout, each of these positions holds `value` for the `across` named in its header.
    spread: list[int] = field(default_factory=list)
    across: str = ""
    value: str = ""
    groups: list[str] = field(default_factory=list)  # what an upper row says of each column
    header_height: int = 1
    ignored: frozenset[int] = frozenset()
    unit_columns: dict[int, str] = field(default_factory=dict)  # whose unit each position gives
    cv_columns: dict[int, int] = field(default_factory=dict)  # by the position of their series
    series: str = ""  # the name of the only one, where no column gives it

    @property
    def spare(self) -> list[int]:
        """The positions of the named columns that the table does not read."""
        used = {*self.columns.values(), *self.spread, *self.unit_columns, *self.cv_columns.values()}
        return [
            at
            for at, name in enumerate(self.header)
            if name
            and at not in used
            and not (at == 0 and _ROW_NAMES.fullmatch(headers.plain(name)))
        ]

    @property
    def unused(self) -> list[str]:
        return [self.header[at] for at in self.spare]

    @property
    def has_hauls(self) -> bool:
        """Whether it is a CCAMLR extract of catches, with a row for each haul."""
        at = self.columns.get("catch_kg")
        return at is not None and "greenweightcaught" in headers.plain(self.header[at])

    def label(self, at: int) -> str:
        return heading(self.header[at]).label

    def place(self, name: str, at: int | None) -> int | None:
        """The position of one field of an item. `at` is that of a wide layout's cell."""
        beside = self.cv_columns.get(at) if name == "cv" and at is not None else None
        return self.columns.get(name, at if beside is None else beside)

    def samples(self, places: list[int]) -> list[list[str]]:
        """The first rows' text at these positions."""
        under = (cells for number, cells in self.grid.rows() if number > self.header_row)
        return [
            [as_text(cells[at]) if at < len(cells) else "" for at in places]
            for cells in islice(under, _SAMPLE_ROWS)
            if any(map(as_text, cells[1:]))
        ]

    def sample(self, at: int) -> list[str]:
        return [text for [text] in self.samples([at])]

    def becomes(self, name: LayoutName, *drop: str) -> "Layout":
        kept = {column: at for column, at in self.columns.items() if column not in drop}
        return replace(self, name=name, columns=kept)


def missing_columns(table: str, layout: Layout) -> list[str]:
    have = {*layout.columns, layout.across, layout.value}
    have |= {name.replace("date", "year") for name in have}
    if layout.series:
        have.add("series")
    if "date" in have:
        have.add("month")
    if table == "catch" and have & set(CATCHES):
        have.add("catch_t")
    if layout.name == "per_fish":
        have |= {"released", "recaptured"}
    return TABLES[table].missing_columns(have)


def shaped(table: str, layout: Layout, options: TableOptions) -> Layout:
    if table == "recaptures" and (matrix := _matrix(layout)):
        return matrix
    if by_year := _year_columns(table, layout):
        return by_year
    if table in ("releases", "recaptures"):
        dates = [name for name in layout.columns if name.endswith("date")]
        extract = any("ccamlr" in headers.plain(name) for name in layout.header)
        counted = layout.becomes("rows", *dates, "tag")
        if MAIN[table] not in layout.columns or missing_columns(table, counted):
            if dates or extract or "tag" in layout.columns:
                return layout.becomes("per_fish", "tag")
            counted = layout
        return (table == "releases" and _named_columns(table, counted, options)) or counted
    if table == "catch":
        layout = layout.becomes("rows", *["date"] * ("year" in layout.columns))
        catches = [name for name in CATCHES if name in layout.columns]
        return _named_columns(table, layout, options) or layout.becomes("rows", *catches[1:])
    if table == "length_frequency" and "measured" in layout.columns:
        return layout.becomes("rows", "raised")
    return layout


def total_columns(layout: Layout) -> list[int]:
    read = [at for at in range(len(layout.header)) if at not in layout.ignored]
    return [at for at in read if vocabulary.is_plain_total(layout.label(at))]


def _matrix(layout: Layout) -> Layout | None:
    columns, header = dict(layout.columns), layout.header
    others = [at for at in range(len(header)) if at not in columns.values()]
    years = [at for at in others if looks_like_year(layout.label(at)) and at not in layout.ignored]
    if not years or {"release_year", "recapture_year"} <= columns.keys():
        return None
    # Rows are cohorts, unless their header plainly says that they are recapture years.
    turned = "recapture_year" in columns and "rec" in headers.plain(
        header[columns["recapture_year"]]
    )
    down, across = ("recapture_year", "release_year")[:: 1 if turned else -1]
    label = columns.pop("release_year", columns.pop("recapture_year", 0))
    if label in years or (len(years) == 1 and label in others):
        return None
    columns.pop("recaptured", None)
    return replace(
        layout,
        name="matrix",
        columns=columns | {down: label},
        spread=sorted({*years, *total_columns(layout)} - {label}),
        across=across,
        value="recaptured",
    )


def years_across(layout: Layout) -> list[int]:
    """The positions of a header's years, if it is a run of them and not a row of data."""
    labels = {at: layout.label(at) for at in range(len(layout.header)) if at not in layout.ignored}
    years = [at for at, label in labels.items() if is_calendar_year(label)]
    numbers = [at for at, label in labels.items() if re.fullmatch(r"[\d.,-]+", label)]
    return years if len(years) > 1 and set(numbers) <= set(years) else []


def _year_columns(table: str, layout: Layout) -> Layout | None:
    """A column per year, beside the columns that say which region, fleet or length a row is."""
    keys = set(TABLES[table].key)
    if "year" not in keys or "year" in layout.columns or not keys & layout.columns.keys():
        return None
    if not (years := years_across(layout)):
        return None
    wide = layout.becomes("year_columns", MAIN[table], *CATCHES)
    spread = sorted({*years, *total_columns(layout)} - set(wide.columns.values()))
    return replace(wide, spread=spread, across="year", value=MAIN[table])


def _named_columns(table: str, layout: Layout, options: TableOptions) -> Layout | None:
    """A column per fleet or per region. Whether each is one is judged once its numbers are read."""
    values = [name for name in (MAIN[table], *CATCHES) if name in layout.columns]
    across = "fleet" if table == "catch" and not _says_regions(layout) else "region"
    wide = layout.becomes("rows", *values)
    told = _listed(layout, options.fleet_columns if table == "catch" else [])
    if not told and (told := _listed(layout, options.region_columns)):
        across = "region"
    spread = told
    if not told:
        if years_across(layout):
            return None
        spread = [at for at in wide.spare if _could_hold_amounts(table, wide, at)]
        labels = [layout.label(at) for at in spread]
        parts = [label for label in labels if not vocabulary.suggests_total(label)]
        named = {layout.label(layout.columns[name]) for name in values}
        named -= {"N"} if "S" in labels else set()  # north, and not a number
        if options.columns.keys() & values or not all(map(vocabulary.suggests_total, named)):
            return None
        lone = table == "catch" and not values and any(map(vocabulary.names_a_fleet, parts))
        if (len(parts) < 2 and not lone) or layout.columns.keys() & {across, "catch_n"}:
            return None
    name: LayoutName = "fleet_columns" if across == "fleet" else "region_columns"
    return replace(wide.becomes(name, across), spread=spread, across=across, value=MAIN[table])


def _listed(layout: Layout, wanted: list[str]) -> list[int]:
    return sorted({at for text in wanted for at in headers.positions(layout.header, text)})


def _says_regions(layout: Layout) -> bool:
    names = (heading(group).name for group in layout.groups if group)
    return any("region" in headers.match("catch", [name], {}) for name in names)


def _could_hold_amounts(table: str, layout: Layout, at: int) -> bool:
    found = heading(layout.header[at])
    group = layout.groups[at] if at < len(layout.groups) else ""
    # In trawl_n the letter may be north, so such a column is refused and not passed over.
    ends_in_a_letter = bool(re.search(r"_[a-z]$", layout.header[at]))
    return (
        at not in layout.ignored
        and bool(found.label)
        and (found.kind in (None, kind_of(table, MAIN[table])) or ends_in_a_letter)
        and not vocabulary.names_units(found.name)
        and not vocabulary.names_series(found.name)
        and not (layout.grid.is_shared and vocabulary.speaks_of_an_index(found.name))
        and not vocabulary.names_something_else(table, found.label, is_weight=found.kind == "mass")
        and not vocabulary.names_something_else(table, heading(group).name)
    )
