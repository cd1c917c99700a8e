"""Finding the columns that give another column's unit, row by row."""

from dataclasses import replace
from itertools import islice
from typing import Any

from tacline.service.ingest.files.cells import as_text
from tacline.service.ingest.layout import headers, vocabulary
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.layout.unit_text import heading
from tacline.service.ingest.schema import units
from tacline.service.ingest.schema.measures import MAIN, kind_of

_SAMPLE_ROWS = 200
_OF_MEASURE = {"of", "de", "measure", "measurement", "mesure", "medida", "code", "name", "value"}
# As statistical offices export them. SDMX gives the power of ten, so its 3 is thousands.
_POWERS_OF_TEN = ("unitmult", "powercodecode")
_MULTIPLIERS = (*_POWERS_OF_TEN, "scalarfactor")
_SCALING = {"scale", "scaling", "scalar", "mult", "factor", "magnitude"}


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
        texts = {as_text(cells[at]) for cells in sample if at < len(cells)} - {""}
        owner: str | None
        if at not in layout.spread and _are_multipliers(layout.header[at], texts):
            owner = main
        elif vocabulary.names_units(layout.header[at]):
            owner = _owner(table, layout, layout.header[at], fields, main)
        else:
            owner = main if _are_units(texts, kind_of(table, main)) else None
        if owner:
            found[at] = owner
    return replace(
        layout, unit_columns=found, spread=[at for at in layout.spread if at not in found]
    )


def as_unit(header: str, cell: Any) -> Any:
    """A cell of a column of units, with a power of ten written out."""
    is_power = headers.plain(header) in _POWERS_OF_TEN and as_text(cell) in tuple("0123456789")
    return f"10^{as_text(cell)}" if is_power else cell


def _are_multipliers(header: str, texts: set[str]) -> bool:
    """Words such as "thousands" under any header, or 1000 under one such as "Scale"."""
    if headers.plain(header) in _MULTIPLIERS:
        return bool(texts)
    parsed = [units.parse(text) for text in texts]
    if vocabulary.names_units(header) or any(unit is None or unit.kind for unit in parsed):
        return False
    is_named = _SCALING.issuperset(vocabulary.words(header))
    return any(
        (is_named and unit.times >= 1000) or (unit.text.isalpha() and len(unit.text) > 4)
        for unit in parsed
        if unit
    )


def _owner(table: str, layout: Layout, header: str, fields: list[str], main: str) -> str | None:
    """The column that "Catch unit" speaks of. "Management unit" speaks of none."""
    others = [word for word in vocabulary.words(header) if word not in _OF_MEASURE]
    rest = "".join(word for word in others if not vocabulary.names_units(word))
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
