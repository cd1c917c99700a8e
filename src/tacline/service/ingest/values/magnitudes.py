"""Figures whose size suggests a unit that the file did not state."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.errors import invalid
from tacline.service.ingest.files.number_formats import ShownSmaller
from tacline.service.ingest.layout.body import Body
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.schema.rows import INDEX_TABLES, Rows, Tables
from tacline.service.ingest.values.scales import Scales

_LONGEST_FISH_CM = 450
_USUAL_FISH_CM = 250
_FAR_APART = 100
_MOST_AGED = 100_000  # in one year and fleet


def check(table: str, layout: Layout, rows: Rows, scales: Scales) -> Iterator[Warned]:
    if cvs := [row["cv"] for row in rows if table in INDEX_TABLES and row.get("cv")]:
        header = layout.header[min(layout.cv_columns.values(), default=0) or layout.columns["cv"]]
        in_percent = any(each.column == header for each in scales.conversions)
        if in_percent and max(cvs) < 0.01 and "cv" not in scales.told:
            raise invalid(
                "Every CV is under 1%. A spreadsheet that shows 21% holds 0.21. Set the option units "
                f"to give {header!r} the unit fraction, or else %.",
                table=table,
                row=layout.header_row or None,
                column=header,
            )
        if median(cvs) > 2 and "cv" in scales.defaulted:
            yield on_tables.UNIT_IN_DOUBT(
                f"A CV of {median(cvs):g} is {median(cvs):.0%}. If they are in %, set the option units."
            )
    aged = defaultdict[object, float](float)
    for row in rows if table == "age_frequency" else ():
        aged[row["year"], row["fleet"]] += row.get("aged", 0) * ("sample_size" not in row)
    if (most := max(aged.values(), default=0)) > _MOST_AGED:
        yield on_tables.SAMPLE_TOO_LARGE(
            f"A sample has {most:,.0f} aged fish. If these are numbers in the catch, give a sample_size."
        )
    if "length_cm" in scales.defaulted:
        lengths = [row["length_cm"] for row in rows]
        if max(lengths) > _LONGEST_FISH_CM or median(lengths) > _USUAL_FISH_CM:
            yield on_tables.UNIT_IN_DOUBT(
                f"The lengths name no unit, and are taken as cm, up to {max(lengths):g}. If they are in mm, "
                "say so in the option units."
            )


def check_formats(table: str, layout: Layout, records: Body, scales: Scales) -> Iterator[Warned]:
    """A header may give the unit of what the cells show, or of what they hold."""
    for name in scales.fields if layout.grid.format == "workbook" else ():
        index, seen = records.fields.index(name), set[int]()
        for number, across, cells in records.items:
            at = layout.place(name, across)
            if not isinstance(cells[index], ShownSmaller) or at is None or at in seen:
                continue
            seen.add(at)
            header = layout.header[at]
            said = f"holds {cells[index]:.10g}, but its format shows it in thousands or millions."
            if cells[index] and scales.factor(name, across, cells) > 1:
                raise invalid(
                    f"The cell {said} Clear the format, and give the unit of what the cells hold.",
                    table=table,
                    row=number,
                    column=header,
                )
            yield on_tables.UNIT_IN_DOUBT(
                f"Row {number} of {header!r} {said} The column is read as it is held."
            )


def compare(tables: Tables) -> Iterator[Warned]:
    caught: dict[int, float] = {}
    for row in tables.get("catch", ()):
        caught[row["year"]] = caught.get(row["year"], 0) + row["catch_t"]
    limits = [row for row in tables.get("tac", ()) if row["tac_t"] and caught.get(row["year"])]
    if limits:
        ratio = median(caught[row["year"]] / row["tac_t"] for row in limits)
        if not 1 / _FAR_APART < ratio < _FAR_APART:
            yield on_tables.UNIT_IN_DOUBT(
                f"catch: it is typically {ratio:.3g} times the TAC. Are both in tonnes?"
            )
