"""A dataset's page: what was read, what was left out, and the years that it covers."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from tacline.service.ingest.datasets import Dataset
from tacline.service.ingest.schema.rows import TABLES, Tables, known_in
from tacline.service.ingest.tables.account import Reading
from tacline.service.ingest.tables.assembly import TableSummary
from tacline.service.reports import charts
from tacline.service.reports.wording import capital, counted, span
from tacline.service.work.document import Chart, Link, Report, Row, Section, Table

_ROWS_IN_A_CHART, _MOST_DRAWN = 36, 144
_NAMES = {"tac": "TAC", "cpue": "CPUE", "parent_offspring": "Parent-offspring pairs"}
# Where a table's rows are not placed by a column named `year`.
_PLACED_BY = {
    "recaptures": "recapture_year",
    "recaptures_at_length": "recapture_year",
    "parent_offspring": "cohort",
    "half_siblings": "cohort2",
}
Coverage = dict[tuple[str, str], Counter[int]]  # by table, and by series or fleet ("" for all)


def dataset_report(
    dataset: Dataset, tables: Tables, versions: Sequence[Dataset], version_count: int
) -> Report:
    """`versions` are the newest of `version_count`."""
    summaries = dataset.tables
    years = [y for s in summaries.values() for y in (s.first_year, s.last_year) if y is not None]
    headline = {
        "Version": str(dataset.version),
        "Tables": str(len(summaries)),
        "Rows": f"{sum(summary.rows for summary in summaries.values()):,}",
        "Years": span(min(years), max(years)) if years else "none",
    }
    left_out = Table("left_out", [*_left_out(summaries)], offered=False)
    carried = any(summary.carried_over for summary in summaries.values())
    sections = [
        _coverage(coverage(tables)),
        Section("What was read", [Table("read", [*_read(dataset)], offered=False)]),
        Section("How each column was read", [Table("columns", [*_columns(summaries)])], True),
        Section(
            "What was left out",
            [
                left_out or "Nothing in the files of this version was left out.",
                "For a table that was carried over, see the version that read it." * carried,
            ],
        ),
        _versions(dataset, versions, version_count),
    ]
    return Report(dataset.name, headline, sections)


def coverage(tables: Tables) -> Coverage:
    """How many rows each year has. Year 0 holds those that have none."""
    found: Coverage = {}
    for table in (name for name in TABLES if name in tables):
        parts = defaultdict[str, Counter[int]](Counter)
        for row in tables[table]:
            year = row.get(_PLACED_BY.get(table, "year")) or known_in(table, row)
            parts[""][year] += 1
            if part := row.get("series") or row.get("fleet"):
                parts[part][year] += 1
        if parts.keys() == {"", "all"}:  # the fleet of rows that name none
            del parts["all"]
        found |= {(table, part): parts[part] for part in sorted(parts)}
    return found


def _name(table: str) -> str:
    return _NAMES.get(table) or capital(table.replace("_", " "))


def _coverage(found: Coverage) -> Section:
    rows: list[Row] = [
        {"table": table, "series_or_fleet": part, "year": year or None, "rows": count}
        for (table, part), counts in found.items()
        for year, count in sorted(counts.items())
    ]
    lines = [(part or _name(t), not part, sorted(n.keys() - {0})) for (t, part), n in found.items()]
    years = [year for _, _, each in lines for year in each]
    if undrawn := len(lines) > _MOST_DRAWN:
        lines = [line for line in lines if line[1]]
    caption = (
        "A mark is a year with at least one row. Under a table are its series or fleets. Recaptures "
        "go by the year of recapture, and kin pairs by the younger cohort."
    )
    parts: list[str | Chart | Table] = []
    for at in range(0, len(lines) if years else 0, _ROWS_IN_A_CHART):
        some = lines[at : at + _ROWS_IN_A_CHART]
        panel = charts.coverage(some, min(years), max(years))
        parts.append(Chart(caption, [("", panel)], least_height=0.5 + 0.2 * len(some)))
    parts.append("There are too many series and fleets to draw; the CSV file has them." * undrawn)
    parts += [
        f"{_name(table)}: {counted(counts[0], 'row')} with no year."
        for (table, part), counts in found.items()
        if counts[0] and not part
    ]
    return Section("Coverage by year", [*parts, Table("coverage", rows, shown=False)])


def _read(dataset: Dataset) -> Iterator[Row]:
    for table, summary in dataset.tables.items():
        first = summary.first_year
        last = summary.last_year
        readings = [reading for _, reading in _readings({table: summary})]
        yield {
            "table": Link(_name(table), f"/v1/datasets/{dataset.id}/tables/{table}.csv"),
            "years": span(first, last) if first and last else "none",
            "rows_read": sum(each.rows_read for each in readings) if readings else None,
            "rows_stored": summary.rows,
            "source": "; ".join(map(_source, readings)) or "Carried over from an earlier version",
        }


def _readings(summaries: Mapping[str, TableSummary]) -> Iterator[tuple[str, Reading]]:
    for table, summary in summaries.items():
        yield from ((table, each) for each in (summary.reading, *summary.more_readings) if each)


def _source(reading: Reading) -> str:
    facts = {
        "series “{}”": reading.series,
        "{}": reading.format,
        "sheet “{}”": reading.sheet,
        "in {}": reading.encoding,
        "header in row {}": reading.header_row,
        "{} layout": reading.layout.replace("_", " "),
        "decimal mark “{}”": reading.decimal,
        "dates as {}": reading.date_order,
    }
    return ", ".join(words.format(fact) for words, fact in facts.items() if fact)


def _columns(summaries: Mapping[str, TableSummary]) -> Iterator[Row]:
    for table, reading in _readings(summaries):
        for ours, theirs in reading.columns.items():
            yield {"table": _name(table), "in_the_file": theirs, "read_as": ours}
        for each in reading.conversions:
            words = f"{each.unit} × {each.factor:g}, to give {each.stored_as}"
            yield {"table": _name(table), "in_the_file": each.column, "read_as": words}


def _left_out(summaries: Mapping[str, TableSummary]) -> Iterator[Row]:
    for table, reading in _readings(summaries):
        found = [(counted(count, "row"), why) for why, count in reading.rows_left_out.items()]
        if soon := reading.under_min_days_at_liberty:
            found.append((counted(soon, "recapture"), "under the least days at liberty"))
        found += [
            (f"The column “{name}”", reading.columns_left_out.get(name, "not used"))
            for name in reading.unused_columns
        ]
        yield from ({"table": _name(table), "left_out": what, "why": why} for what, why in found)


def _versions(shown: Dataset, versions: Sequence[Dataset], count: int) -> Section:
    rows: list[Row] = [
        {
            "version": f"{each.version} (this one)"
            if each.id == shown.id
            else Link.to("datasets", each.id, f"Version {each.version}"),
            "uploaded": f"{each.created_at:%Y-%m-%d %H:%M} UTC",
            "tables_sent": ", ".join(_name(n) for n, s in each.tables.items() if s.reading),
            "rows": sum(summary.rows for summary in each.tables.values()),
            "hash_begins": each.sha256[:12],
        }
        for each in versions
    ]
    rest = f"These are the newest {len(rows)} of {count:,}." * (count > len(rows))
    return Section("Versions", [rest, Table("versions", rows, offered=False)])
