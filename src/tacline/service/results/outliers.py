"""Outlying records as a result names them. They are named, and never left out."""

from collections.abc import Sequence

from tacline.core.data.observations import ALL_REGIONS
from tacline.core.findings import on_estimates
from tacline.core.findings.warned import Warned
from tacline.core.specs.base import Output
from tacline.service.ingest.schema.rows import TABLES, Rows, Tables

MOST_LISTED = 100
_MOST_SAID = 5


class Outlier(Output):
    """A record that is far from the rest. It is named, and not left out."""

    table: str
    """The table that holds the record."""
    row: int | None
    """The record's row in the stored table, which is sorted, as its CSV download gives it. The
    first row under the header is 1. It need not be the row of the file that was sent.
    Unit: none."""
    values: dict[str, int | float | str]
    """The values that tell the record from the others, by column. Unit: the quantity's."""
    reason: str
    """Why the record stands out."""

    def __str__(self) -> str:
        values = ", ".join(
            f"{name} {value:.10g}" if isinstance(value, float) else f"{name} {value}"
            for name, value in self.values.items()
            if value != ALL_REGIONS
        )
        return f"{f'Row {self.row}' if self.row else 'The record with'} ({values}): {self.reason}."


def placed(found: Sequence[Outlier], tables: Tables | None) -> list[Outlier]:
    """With the row of each, found by its table's key."""
    return [_placed(each, (tables or {}).get(each.table, [])) for each in found]


def _placed(outlier: Outlier, rows: Rows) -> Outlier:
    model, values = TABLES[outlier.table], outlier.values
    key = [name for name in model.key if values.get(name) != ALL_REGIONS]
    same = [at for at, row in enumerate(rows) if all(row.get(n) == values.get(n) for n in key)]
    if same[1:]:  # a count that was pooled over regions is laid to a row that holds most of it
        count = model.additive[-1]
        same = [at for at in same if 2 * rows[at][count] > float(values[count])]
    if not same:
        return outlier
    return outlier.model_copy(update={"row": same[0] + 1, "values": rows[same[0]]})


def outlier_warnings(found: Sequence[Outlier], effect: str = "") -> list[Warned]:
    """One for each table. `effect` says what the records do to the answer, and ends the last."""
    warnings = []
    for table in dict.fromkeys(outlier.table for outlier in found):
        own = [outlier for outlier in found if outlier.table == table]
        count = f"{len(own):,} records of {table} are" if own[1:] else f"1 record of {table} is"
        words = [f"{count} far from the rest.", *map(str, own[:_MOST_SAID])]
        if own[_MOST_SAID:]:
            words.append(f"The result's outliers lists up to {MOST_LISTED}.")
        if any(outlier.row for outlier in own):
            words.append(
                f"Rows are those of the stored {table}.csv, counted from under its header."
            )
        warnings.append(" ".join(words))
    if warnings:
        warnings[-1] = f"{warnings[-1]} Nothing was left out for this. {effect}".strip()
    return [on_estimates.OUTLIERS(each) for each in warnings]
