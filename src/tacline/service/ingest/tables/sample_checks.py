"""Checks on the tables that only an assessment reads."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from tacline.core.data.observations import CPUE
from tacline.service.errors import Fault
from tacline.service.ingest.tables.account import Parsed

Numbered = tuple[dict[str, Any], int | None]
_ROUNDING = 0.05


def faults(tables: Mapping[str, Parsed]) -> Iterator[Fault]:
    for table in ("age_frequency", "length_frequency", "age_length"):
        for rows in _samples(tables, table):
            yield from _sizes(table, rows)
            yield from _shares(table, rows) if table == "age_frequency" else ()
    yield from _scans(tables)
    named = (number for row, number in _rows(tables, "indices") if row["series"] == CPUE)
    for number in list(named)[: CPUE in tables]:
        message = "The cpue table is the series named cpue. Send only one of them, or rename this."
        yield Fault(table="indices", row=number, column="series", message=message)


def _rows(tables: Mapping[str, Parsed], table: str) -> Iterator[Numbered]:
    parsed = tables.get(table, Parsed())
    return zip(parsed.rows, parsed.numbers, strict=True)


def _samples(tables: Mapping[str, Parsed], table: str) -> list[list[Numbered]]:
    samples = defaultdict(list)
    for row, number in _rows(tables, table):
        samples[row.get("year"), row.get("fleet"), row.get("region")].append((row, number))
    return list(samples.values())


def _sizes(table: str, rows: list[Numbered]) -> Iterator[Fault]:
    sizes = {row["sample_size"]: number for row, number in rows if "sample_size" in row}
    if len(sizes) > 1:
        first, other, *_ = sizes
        yield Fault(
            table=table,
            row=sizes[other],
            column="sample_size",
            message=f"It is {other:g}, but {first:g} in another row of this year and fleet. Give the "
            "size of the whole sample, over all classes and both sexes.",
        )


def _shares(table: str, rows: list[Numbered]) -> Iterator[Fault]:
    shares = [row["share"] for row, _ in rows if "aged" not in row]
    if not any(shares):
        return
    total, column = sum(shares), "share"
    if len(shares) < len(rows):
        message = "This year and fleet has shares in some rows and counts in others."
    elif not any("sample_size" in row for row, _ in rows):
        message = "Shares need a sample_size, which says how far to trust them."
        column = "sample_size"
    elif abs(total - 1) > _ROUNDING and abs(total / 100 - 1) > _ROUNDING:
        message = (
            f"This year and fleet's shares add up to {total:.3g}. Over both sexes they must be 1."
        )
    else:
        return
    yield Fault(table=table, row=rows[0][1], column=column, message=message)


def _scans(tables: Mapping[str, Parsed]) -> Iterator[Fault]:
    table = "recaptures_at_length"
    years = {row["year"] for row, _ in _rows(tables, "releases_at_length") if row["released"]}
    for row, number in _rows(tables, table):
        released, recaptured = row["release_year"], row["recaptured"]
        if recaptured > row["scanned"]:
            column, message = "recaptured", f"It is more than the {row['scanned']:g} fish scanned."
        elif recaptured and row["recapture_year"] < released:
            column, message = "recapture_year", f"It is before the release in {released}."
        elif recaptured and years and released not in years:
            column, message = "release_year", f"releases_at_length has no tags for {released}."
        else:
            continue
        yield Fault(table=table, row=number, column=column, message=message)
