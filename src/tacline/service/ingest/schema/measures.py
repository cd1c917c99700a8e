"""What each column of numbers measures, and the unit in which it is stored."""

from tacline.service.ingest.schema.rows import TABLES
from tacline.service.ingest.schema.units import Kind, Unit, parse

# By table, the column that a wide layout spreads, and that a total row adds up.
MAIN = {
    "releases": "released",
    "recaptures": "recaptured",
    "catch": "catch",
    "tac": "tac_t",
    "cpue": "index",
    "sets": "catch_kg",
    "gene_tags": "released",
    "parent_offspring": "comparisons",
    "half_siblings": "comparisons",
    "length_frequency": "measured",
    "age_length": "aged",
    "indices": "index",
    "age_frequency": "aged",
    "releases_at_length": "released",
    "recaptures_at_length": "recaptured",
    "adult_ages": "aged",
}
SHARES = ("cv", "share")
_NAMED_IN = {
    "catch": "t",
    "catch_t": "t",
    "tac_t": "t",
    "catch_kg": "kg",
    "length_cm": "cm",
    "line_length_m": "m",
    "dropper_spacing_m": "m",
    **dict.fromkeys(("hooks", "aged", "raised", "released", "recaptured", "scanned"), "number"),
    **dict.fromkeys(SHARES, "fraction"),
    "age": "years",
    "capture_age": "years",
}


def default_unit(table: str, column: str) -> Unit | None:
    """What our name for the column implies. An index has no unit, and nor has a label."""
    is_count = TABLES[table].is_count(column) and column != "month"
    text = _NAMED_IN.get(column, "number" if is_count else None)
    return parse(text) if text else None


def stored_unit(table: str, column: str) -> Unit | None:
    return default_unit(table, "catch_t" if (table, column) == ("catch", "catch_kg") else column)


def kind_of(table: str, column: str) -> Kind | None:
    unit = default_unit(table, column)
    return unit.kind if unit else None


def is_amount(table: str, column: str) -> bool:
    """Whether the column is a figure, and not one that says which row this is."""
    is_key = column in TABLES[table].key or column == "cage_count"
    return column == "index" or (kind_of(table, column) is not None and not is_key)
