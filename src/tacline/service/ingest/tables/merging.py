"""Rows that share a key: refused, or added up where the layout or an option says so."""

from collections.abc import Callable, Iterable, Iterator
from math import fsum
from typing import Any

from tacline.service import limits
from tacline.service.ingest.schema.rows import TABLES
from tacline.service.ingest.values.conversions import Row

Report = Callable[[int, str | None, str], None]  # a fault's row, column and message


def merged(
    table: str,
    rows: Iterable[tuple[int, Row]],
    renames: dict[str, str],
    repeated: Callable[[int, int, bool], None] | None,
    fault: Report,
    may_repeat: Callable[[Row], bool] = lambda _: False,
) -> Iterator[tuple[int, Row]]:
    """Regions are renamed. `repeated` hears of two rows with one key, and whether they are equal."""
    model = TABLES[table]
    first_rows: dict[tuple[Any, ...], tuple[int, Row]] = {}
    groups: dict[object, tuple[int, list[Row]]] = {}
    for number, row in rows:
        key = tuple(map(row.get, model.key))
        if key and repeated and not may_repeat(row):
            if key in first_rows:
                repeated(first_rows[key][0], number, first_rows[key][1] == row)
                continue
            first_rows[key] = number, row
        if renames:
            row = {
                n: renames.get(v, v) if n.endswith(("region", "area")) else v
                for n, v in row.items()
            }
            key = tuple(map(row.get, model.key))
        groups.setdefault(key or number, (number, []))[1].append(row)
        if len(groups) > limits.MAX_ROWS_KEPT:
            fault(number, None, f"A table may keep {limits.MAX_ROWS_KEPT:,} different rows.")
            return
    for number, (row, *others) in groups.values():
        if others and not model.additive:
            fault(number, model.key[0], "It has several rows, which cannot be added up.")
        for name in model.additive if others else ():
            parts = [each.get(name) for each in (row, *others)]
            row = {n: v for n, v in row.items() if n != name}
            if None not in parts:
                row[name] = sum(parts) if model.is_count(name) else round(fsum(parts), 9)  # type: ignore[arg-type]
        yield number, row
