"""Read and check a whole upload, and give it its content hash."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from pydantic import BaseModel

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.errors import Fault, InvalidError, invalid
from tacline.service.ingest.files.grid import Grid
from tacline.service.ingest.files.names import SEVERAL
from tacline.service.ingest.layout.headers import RANKS
from tacline.service.ingest.layout.sources import Sources
from tacline.service.ingest.schema.options import ReadOptions, TableOptions
from tacline.service.ingest.schema.rows import TABLES, Rows, Tables, is_year, known_in
from tacline.service.ingest.tables import checks, joining
from tacline.service.ingest.tables.joining import Piece
from tacline.service.ingest.tables.reader import Parsed, Reading, read
from tacline.service.limits import MAX_FAULTS_LISTED

_NAME_LABELS = (
    "units",
    "fleet_columns",
    "region_columns",
    "totals",
    "not_totals",
    "keep",
    "ignore_columns",
)


class TableSummary(BaseModel, use_attribute_docstrings=True):
    """What one table of a dataset holds."""

    rows: int
    """The rows that are stored. Unit: count."""
    first_year: int | None
    """The earliest year or cohort in any row; null if none has one. Unit: year."""
    last_year: int | None
    """The latest year or cohort in any row; null if none has one. Unit: year."""
    known_to: int
    """The last year in which a row could first be known; 0 if none has a year. Unit: year."""
    carried_over: bool
    """Whether the table came unchanged from the `base` version."""
    reading: Reading | None
    """How the table was read; null if it was carried over."""
    more_readings: list[Reading] = []
    """How each further file or sheet was read, where `indices` came from several."""


@dataclass(frozen=True)
class Checked:
    tables: Tables
    summaries: dict[str, TableSummary]
    sha256: str
    warnings: list[Warned]


def check_dataset(
    sources: Sources, options: ReadOptions, base: Tables, base_warnings: Sequence[Warned] = ()
) -> Checked:
    """Raises one error that lists the faults of all the tables."""
    known = {column for ranks in RANKS.values() for column in ranks}
    for column in {c for each in (options, *options.tables.values()) for c in each.columns} - known:
        raise invalid(
            f"No table has a column {column!r}. Map our name to yours.", field="options.columns"
        )
    if not sources.tables:
        raise invalid(
            " ".join([f"Send at least one table: {', '.join(TABLES)}.", *sources.warnings]),
            field="tables",
        )
    parsed = {name: Parsed(rows, [None] * len(rows)) for name, rows in base.items()}
    # What was said of the tables together is worked out afresh; the rest stays with its table.
    together = set(checks.warnings(parsed))
    for name, table in parsed.items():
        table.warnings = [
            w for w in base_warnings if w.startswith(f"{name}: ") and w not in together
        ]
    faults: list[Fault] = []
    has_adult_ages = "adult_ages" in {*base, *sources.tables}
    pieces: list[Piece] = []
    for name, source, origin in sources.each():
        grids: list[Grid] = []
        try:
            if name not in TABLES:
                use = f"Use {', '.join(TABLES)}, or {SEVERAL} for a file that holds several."
                raise invalid(f"There is no such table. {use}", table=name)
            piece = read(name, grids := source(), options.of(name), has_adult_ages=has_adult_ages)
            pieces.append((name, origin, piece))
            found = piece.faults
        except InvalidError as error:
            found = error.faults
        if name == "indices" and sources.more_indices and grids and grids[0].name:
            found = [
                f.model_copy(update={"message": f"In {grids[0].name!r}: {f.message}"})
                for f in found
            ]
        faults += found
    for name in dict.fromkeys(name for name, _, _ in pieces):
        parsed[name] = joining.joined([piece for table, _, piece in pieces if table == name])
    faults = faults or [*joining.repeats(pieces)] or [*_idle_options(options, parsed)]
    if faults := faults or checks.faults(parsed):
        raise InvalidError(*_fairly(faults))

    tables = {name: _sorted(name, parsed[name].rows) for name in TABLES if name in parsed}
    return Checked(
        tables=tables,
        summaries={name: _summary(name, parsed[name]) for name in tables},
        sha256=content_hash(tables),
        warnings=[
            *sources.warnings,
            *(w for t in parsed.values() for w in t.warnings),
            *_unused_columns(pieces),
            *joining.lost_series(base, tables),
            *checks.warnings(parsed),
        ],
    )


def _fairly(faults: list[Fault]) -> list[Fault]:
    """Only so many are listed, and one table's must not hide all of another's."""
    counters = defaultdict[object, Iterator[int]](count)
    turns = [next(counters[fault.table, fault.column]) for fault in faults]
    listed = {*sorted(range(len(faults)), key=turns.__getitem__)[:MAX_FAULTS_LISTED]}
    return [faults[at] for at in sorted(range(len(faults)), key=lambda at: at not in listed)]


def _idle_options(options: ReadOptions, parsed: dict[str, Parsed]) -> Iterator[Fault]:
    """A misspelled label would otherwise leave the table as it was, and nobody the wiser."""
    everywhere = {entry for table in parsed.values() for entry in table.acted}
    scopes: list[tuple[str, TableOptions, set[tuple[str, str]]]] = [
        ("options", options, everywhere)
    ]
    scopes += [
        (f"options.tables.{name}", own, parsed[name].acted)
        for name, own in options.tables.items()
        if name in parsed and parsed[name].reading
    ]
    for place, given, acted in scopes:
        for option in _NAME_LABELS:
            for entry in getattr(given, option):
                if (option, entry) not in acted:
                    yield Fault(
                        field=f"{place}.{option}",
                        message=f"{entry!r} applies to nothing in the files.",
                    )


def _unused_columns(pieces: list[Piece]) -> Iterator[Warned]:
    """Where tables share a file, a column that one of them reads is used."""
    for name, origin, table in pieces:
        sharing = (other for _, place, other in pieces if place == origin and other is not table)
        used = {header for other in sharing for header in other.used}
        if unused := [header for header in table.unexplained if header not in used]:
            yield on_tables.COLUMNS_NOT_USED(f"{name}: Columns not used: {', '.join(unused)}.")


def content_hash(tables: Tables) -> str:
    """Of sorted tables. A tag count of zero means the same as an absent row, and hashes alike."""
    content: dict[str, object] = dict(tables)
    if "releases" in tables:
        content["releases"] = [row for row in tables["releases"] if row["released"]]
    if "recaptures" in tables:
        content["recaptures"] = [row for row in tables["recaptures"] if row["recaptured"]]
        content["last_recapture_year"] = max(row["recapture_year"] for row in tables["recaptures"])
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _sorted(table: str, rows: Rows) -> Rows:
    columns = TABLES[table].key or TABLES[table].model_fields
    return sorted(rows, key=lambda row: [(name in row, row.get(name)) for name in columns])


def _summary(table: str, parsed: Parsed) -> TableSummary:
    rows = parsed.rows
    years = {value for row in rows for name, value in row.items() if is_year(name)}
    return TableSummary(
        rows=len(rows),
        first_year=min(years, default=None),
        last_year=max(years, default=None),
        known_to=max(known_in(table, row) for row in rows),
        carried_over=parsed.reading is None,
        reading=parsed.reading,
        more_readings=parsed.more_readings,
    )
