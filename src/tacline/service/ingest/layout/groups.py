"""Columns that the table does not read, but that sort its rows into groups, such as two surveys."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.errors import invalid
from tacline.service.ingest.files.cells import as_text, is_error, listed
from tacline.service.ingest.layout import headers, series, vocabulary
from tacline.service.ingest.layout.body import Body, Item
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.ingest.schema.rows import INDEX_TABLES, TABLES


def check_groups(
    table: str, layout: Layout, records: Body, options: TableOptions, unused: list[int]
) -> Iterator[Warned]:
    """Raises where joining the groups would be wrong. Yields a warning where it may be."""
    for at in (at for at in unused if at in records.extras):
        header, index = layout.header[at], records.index(at)
        labels = [as_text(cells[index]) for _, _, cells in records.items]
        counts = Counter(labels)
        by_row = [
            *{item[0]: label for item, label in zip(records.items, labels, strict=True)}.values()
        ]
        if vocabulary.names_an_index(header) and series.are_figures(header, by_row):
            continue
        own = by_row if layout.across == "series" else labels
        is_series = vocabulary.names_series(header) or _is_key_elsewhere(table, header)
        if len(counts) < 2 or not (is_series or _are_groups(table, header, own)):
            continue
        names = [label for label in counts if label]
        said = f"The column {header!r} sorts the rows into groups: {listed(counts)}."
        is_remark = vocabulary.names_remarks(header)
        mixes = options.sum_rows and any(vocabulary.names_something_else(table, n) for n in names)
        if is_series or ((table in INDEX_TABLES or mixes) and not is_remark):
            example = json.dumps({header: names[0]}, ensure_ascii=False)
            advice = to_keep_all(table, layout, header)
            advice += f"To read only one, set the option keep, such as {example}."
            advice += " If the groups are truly one series, name it in ignore_columns." * (
                not is_series
            )
            changes = next(i for i, label in enumerate(labels) if label != labels[0])
            raise invalid(
                f"{said} {advice}", table=table, row=records.items[changes][0], column=header
            )
        if not is_remark or (table in INDEX_TABLES and "" not in counts):
            yield on_tables.GROUPS_JOINED(
                f"{said} They are read as one; the option keep chooses among them."
            ).serious_if(table in INDEX_TABLES)


def to_keep_all(table: str, layout: Layout, header: str) -> str:
    """Advice that loses no group, where the table has a place for them."""
    own = TABLES["indices" if table in INDEX_TABLES else table].key
    free = [n for n in ("series", "fleet", "region") if n in own and n not in layout.columns]
    if not free or layout.across in free:
        return ""
    mapping = json.dumps({free[0]: header}, ensure_ascii=False)
    send = "send the file as indices, and " * (table == "cpue")
    return f"If each is a {free[0]}, {send}set the option columns to {mapping}. "


def parting_column(layout: Layout, records: Body, first: Item, second: Item) -> str | None:
    """The unread column of names that tells two rows of one key apart."""
    for at in layout.spare:
        if at in records.extras and at not in layout.ignored:
            a, b = (as_text(item[2][records.index(at)]) for item in (first, second))
            if a != b and (_is_word(a) or _is_word(b)):
                return layout.header[at]
    return None


def _is_key_elsewhere(table: str, header: str) -> bool:
    """A TAC or an index is of one stock as a whole, and cannot be added over areas or fleets."""
    found = headers.match("catch", [header], {})
    is_series = bool(TABLES[table].key) and not TABLES[table].additive
    return is_series and bool(found.keys() & {"region", "fleet", "taxon"})


def _is_word(text: str) -> bool:
    return bool(re.search(r"[^\W\d_eE]", text)) and not is_error(text)


def _are_groups(table: str, header: str, labels: list[str]) -> bool:
    counts = Counter(labels)
    words = {label: count for label, count in counts.items() if _is_word(label)}
    if not words:
        # Codes such as 1 and 2, each over a run of years. Figures seldom look so.
        runs = [len(list(run)) for _, run in groupby(labels)]
        coded = all(label.isdigit() for label in counts) and len(runs) == len(counts)
        is_figure = "n" in vocabulary.words(header) or vocabulary.hints_at_something_else(
            table, header
        )
        return table in INDEX_TABLES and coded and min(runs) > 1 and not is_figure
    if 2 * len(words) < len(counts.keys() - {""}):
        return False
    # A label may be written only where it changes.
    written_once = len(words) > 1 and "" in counts and labels[0] != ""
    return max(words.values()) > 1 or written_once or len(labels) == 2
