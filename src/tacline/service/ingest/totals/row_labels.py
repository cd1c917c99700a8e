"""Whether each row that is called a fleet or a region really is one."""

from collections.abc import Iterator

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.errors import invalid
from tacline.service.ingest.files.cells import as_text, listed
from tacline.service.ingest.layout import vocabulary
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.layout.unit_text import heading
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.ingest.totals.ledger import Ledger
from tacline.service.ingest.totals.search import Totals


def check_rows(
    layout: Layout, ledger: Ledger, totals: Totals, options: TableOptions
) -> Iterator[Warned]:
    """A row of effort or limits often lies among the fleets. Raises for one, or warns if unsure."""
    table, is_wide = ledger.table, layout.name == "year_columns"
    if not is_wide and (table not in ("catch", "releases") or layout.name == "per_fish"):
        return
    kept = confirmed(options)
    for axis, (name, at) in enumerate(layout.columns.items()):
        if name not in ("fleet", "region"):
            continue
        first: dict[object, int] = {}
        for i, (_, _, cells) in enumerate(ledger.items):
            if i not in totals.dropped and not ledger.is_empty(i):
                first.setdefault(cells[axis], i)
        unsure = []
        for cell, i in first.items():
            if (label := as_text(cell)).casefold() in kept:
                continue
            if (
                vocabulary.names_no_fleet(label)
                or (is_wide and vocabulary.names_something_else(table, label))
                or (vocabulary.names_a_part(label) and i not in totals.proven)
                or _has_another_unit(table, label)
            ):
                raise invalid(
                    f"{label!r} is not a {name}. Set the option keep to the rows that are.",
                    table=table,
                    row=ledger.items[i][0],
                    column=layout.header[at],
                )
            if vocabulary.may_name_no_fleet(label) or vocabulary.names_discards(label):
                unsure.append(label)
        if unsure:
            yield on_tables.CATCH_IN_DOUBT(
                f"These rows are counted as {table}, each as a {name}: {listed(unsure)}. The option "
                "keep confirms them, or leaves them out."
            ).serious_if(not all(map(vocabulary.names_discards, unsure)))


def confirmed(options: TableOptions) -> set[str]:
    kept = (
        v for each in options.keep.values() for v in (each if isinstance(each, list) else [each])
    )
    return {as_text(label).casefold() for label in (*kept, *options.regions)}


def _has_another_unit(table: str, label: str) -> bool:
    """In "Trawl (N)" the letter may be north."""
    return any(
        unit.kind == "share"
        or (table == "catch" and unit.kind == "count" and len(unit.text) > 2 and "(" in label)
        for unit in heading(label).units
    )
