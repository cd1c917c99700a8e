"""A column that only numbers the rows, under a header such as Index that our figures may have."""

from dataclasses import replace
from itertools import islice, pairwise

from tacline.service.errors import invalid
from tacline.service.ingest.files.cells import as_text
from tacline.service.ingest.layout import headers
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.schema.measures import MAIN
from tacline.service.ingest.schema.options import TableOptions

_COUNTERS = ("index", "indice", "n", "number", "numero", "count")
_SAMPLE_ROWS = 200


def past_row_numbers(table: str, layout: Layout, options: TableOptions) -> Layout:
    """The layout with the true column of figures. Raises if that is in doubt."""
    name = MAIN[table]
    at = layout.columns.get(name)
    if at is None or name in options.columns or headers.plain(layout.header[at]) not in _COUNTERS:
        return layout
    spare = [where for where in layout.spare if where not in layout.ignored]
    if not spare or not (numbers := _whole_numbers(layout, at)):
        return layout
    others = [text if where in spare else "" for where, text in enumerate(layout.header)]
    rivals = headers.match(table, others, {}).get(name, [])
    counts_up = len(numbers) > 1 and all(b == a + 1 for a, b in pairwise(sorted(numbers)))
    from_the_start = counts_up and min(numbers) < 2
    if from_the_start and name == "index" and len(rivals) == 1:
        return replace(layout, columns=layout.columns | {name: rivals[0]})
    # Rows that were filtered keep their old numbers.
    rises = at == 0 and all(a < b for a, b in pairwise(numbers))
    if (rivals and (counts_up or rises)) or (from_the_start and (rises or len(numbers) > 4)):
        raise invalid(
            f"{layout.header[at]!r} may only number the rows. Set the option columns to give "
            f"{name!r} the header of the figures.",
            table=table,
            row=layout.header_row or None,
            column=layout.header[at],
        )
    return layout


def _whole_numbers(layout: Layout, at: int) -> list[int]:
    """The column's first cells, or none if any of them is another kind of figure."""
    under = (cells for number, cells in layout.grid.rows() if number > layout.header_row)
    texts = (as_text(cells[at]) for cells in islice(under, _SAMPLE_ROWS) if at < len(cells))
    figures = [text for text in texts if text[:1].isdigit()]
    is_whole = all(text.isdecimal() and len(text) < 10 for text in figures)
    return list(map(int, figures)) if is_whole else []
