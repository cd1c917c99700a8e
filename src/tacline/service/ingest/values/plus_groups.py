"""Classes such as 17+, which stand for that age or length and all above it."""

from collections import defaultdict
from collections.abc import Iterator

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.ingest.schema.rows import Rows

# By table, the column that `plus_group` speaks of.
GROUPED = {"age_frequency": "age", "age_length": "age", "length_frequency": "length_cm"}
CLASSES = ("age", "length_cm", "capture_age")
_COUNTS = ("aged", "share", "measured", "raised")


def has_plus(cell: object) -> bool:
    return isinstance(cell, str) and cell.endswith("+")


def settle(table: str, rows: Rows) -> Iterator[Warned]:
    """Takes the marks off the rows where they cannot mean "and over", as in 0+, 1+, 2+."""
    if not (marked := [row for row in rows if "plus_group" in row]):
        return
    column, samples = GROUPED[table], defaultdict(list)
    for row in rows:
        if "plus_group" in row or any(map(row.get, _COUNTS)):
            samples[tuple(map(row.get, ("year", "region", "fleet", "sex")))].append(row)
    tops = [(max(row[column] for row in each), each) for each in samples.values()]
    under = (r[column] for top, each in tops for r in each if "plus_group" in r and r[column] < top)
    if (size := next(under, None)) is not None:
        for row in marked:
            del row["plus_group"]
        yield on_tables.PLUS_DROPPED(
            f"{size:g}+ is not the last class of its sample, so no + is taken for a plus group."
        )
        return
    sizes = ", ".join(f"{size:g}+" for size in sorted({row[column] for row in marked}))
    others = "age_composition" if column == "age" else "rules and age_composition"
    yield on_tables.PLUS_GROUP(
        f"{sizes} is a plus group in an assessment."
        + f" In {others} its + is dropped." * (table != "age_frequency")
    )
