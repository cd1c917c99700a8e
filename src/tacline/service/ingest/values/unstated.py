"""A weight whose unit the file leaves open: when it may be assumed, and how that is said."""

from tacline.service.ingest.layout import headers, vocabulary
from tacline.service.ingest.layout.headers import CATCHES
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.layout.unit_text import heading
from tacline.service.ingest.schema import units
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.ingest.schema.units import Unit, UnitError
from tacline.service.ingest.values.unlisted import weight_in_a_code


def unstated_weight(
    layout: Layout, options: TableOptions, name: str, at: int, told: Unit | None, advice: str
) -> Unit | None:
    """That of the option catch_unit, or None for the one in our name for the column."""
    header = layout.header[at]
    is_mapped = name in options.columns and name != "catch"
    option = units.parse(options.catch_unit or "") if name in CATCHES else None
    if is_mapped and name == "catch_kg":
        option = None
    if name in options.columns and (hidden := weight_in_a_code(header)):
        assumed = option or units.parse("kg" if name == "catch_kg" else "t")
        if units.parse(hidden) != assumed:
            raise UnitError(f"{header!r} may be in {hidden.lower()}. {advice}")
    if option:
        return option
    if is_mapped or (name == "catch_kg" and headers.plain(header).endswith("kg")):
        return None
    if name == "catch_kg":
        raise UnitError(f"The column names no unit. {advice}")
    for where, text in enumerate(layout.header):
        named_so = vocabulary.names_catch(text) or "tac" in vocabulary.words(text)
        alike = where in layout.spread or named_so
        if where != at and alike and told is None and any(map(_is_not_tonnes, heading(text).units)):
            raise UnitError(f"The column names no unit, and {text!r} is not in tonnes. {advice}")
    return None


def assumption(layout: Layout, options: TableOptions, name: str, at: int) -> str | None:
    header = layout.header[at]
    if name == "catch_kg" and weight_in_a_code(header):
        return None
    others_state = at in layout.spread and any(
        heading(layout.header[where]).kind for where in layout.spread
    )
    if name in options.columns or others_state:
        subject = repr(header)
    elif name == "catch":
        subject = "The catch"
    else:
        return None
    unit = "kg" if name == "catch_kg" else "tonnes"
    return f"{subject} names no unit, and is taken as {unit}; the option units says otherwise."


def _is_not_tonnes(unit: Unit) -> bool:
    return unit.kind in (None, "mass") and unit != units.parse("t")
