"""Finding the columns that give another column's unit, row by row."""

from dataclasses import replace
from itertools import islice

from tacline.service.ingest import headers, vocabulary
from tacline.service.ingest.cells import as_text
from tacline.service.ingest.measuring import units
from tacline.service.ingest.measuring.measures import MAIN, kind_of
from tacline.service.ingest.measuring.unit_text import heading
from tacline.service.ingest.shapes import Layout

_SAMPLE_ROWS = 200
_OF_MEASURE = {"of", "de", "measure", "measurement", "mesure", "medida", "code", "name", "value"}


def with_unit_columns(table: str, layout: Layout) -> Layout:
    fields = [
        name for name in (*layout.columns, layout.value) if kind_of(table, name) or name == "index"
    ]
    spare = [at for at in (*layout.spare, *layout.spread) if at not in layout.ignored]
    if not (fields and spare):
        return layout
    main = next((n for n in ("length_cm", MAIN[table], *headers.CATCHES) if n in fields), fields[0])
    under = (cells for number, cells in layout.grid.rows() if number > layout.header_row)
    sample = list(islice(under, _SAMPLE_ROWS))
    found = {}
    for at in spare:
        if vocabulary.names_units(layout.header[at]):
            owner = _owner(table, layout, layout.header[at], fields, main)
        else:
            texts = {as_text(cells[at]) for cells in sample if at < len(cells)} - {""}
            owner = main if _are_units(texts, kind_of(table, main)) else None
        if owner:
            found[at] = owner
    return replace(
        layout, unit_columns=found, spread=[at for at in layout.spread if at not in found]
    )


def _owner(table: str, layout: Layout, header: str, fields: list[str], main: str) -> str | None:
    """The column that "Catch unit" speaks of. "Management unit" speaks of none."""
    rest = "".join(
        word
        for word in vocabulary.words(header)
        if word not in _OF_MEASURE and not vocabulary.names_units(word)
    )
    if not rest:
        return main
    for name in fields:
        own = heading(layout.header[layout.columns[name]]).name if name in layout.columns else ""
        if rest == headers.plain(own) or rest in headers.names(table, name):
            return name
    return None


def _are_units(texts: set[str], kind: units.Kind | None) -> bool:
    """Whatever its header. A column of nothing but T or M is more likely a flag or a sex."""
    parsed = [units.parse(text) for text in texts]
    fitting = [unit for unit in parsed if unit and unit.kind == kind]
    if kind not in ("mass", "length") or 2 * len(fitting) < len(parsed):
        return False
    return any(len(unit.text) > 1 or unit.text == "t" for unit in fitting)
