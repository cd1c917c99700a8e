"""Which table a file or a sheet holds, where its name is not ours and only suggests one."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from tacline.service.errors import InvalidError, invalid
from tacline.service.ingest.files import names as file_names
from tacline.service.ingest.files.grid import Grid
from tacline.service.ingest.layout import vocabulary
from tacline.service.ingest.layout.header_search import best_header, year_header
from tacline.service.ingest.layout.headers import plain
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.schema.options import ReadOptions, TableOptions
from tacline.service.ingest.schema.rows import TABLES

SHARING = ("catch", "tac", "cpue", "releases", "indices")  # which can share a column of years
_YEAR = r"(?<![^\W_])(?:19|20)\d\d(?![^\W_])"
_DATED = re.compile(rf"( ?[(\[])([^()\[\]]*{_YEAR}[^()\[\]]*)([)\]])")
_EDITION = re.compile(rf"(?i){_YEAR}|\b(?:updated?|revised|revision|final|version|to|v\d+)\b")


@dataclass(frozen=True, eq=False)
class Loose:
    """A file or a sheet that nobody has said the table of."""

    label: str  # as its owner knows it
    name: str  # the words that may suggest its table
    grids: Callable[[str], list[Grid]]  # as a table's options would have it read
    sent_in: str  # the part
    is_sheet: bool = False
    is_alone: bool = False  # it is all that its part holds, so it was meant to be read

    def read_as(self, table: str, *, is_shared: bool = False) -> list[Grid]:
        name = series_name(self.name)
        return [replace(each, name=name, is_shared=is_shared) for each in self.grids(table)]


def series_name(name: str) -> str | None:
    """Without its years, so that next year's file gives the same series."""
    bare = re.sub(rf"(?:[^\w()\[\]]|_)*{_YEAR}", "", _DATED.sub(_undated, name)).strip(" _-")
    return None if is_named_after("indices", bare) else bare[:80] or None


def _undated(brackets: re.Match[str]) -> str:
    """Of "(2025 update)" nothing is left, and of "(North, 2025)" the place."""
    rest = _EDITION.sub("", brackets[2]).strip(" _-–,./")
    return f"{brackets[1]}{rest}{brackets[3]}" if rest else ""


def is_named_after(table: str, name: str) -> bool:
    return plain(name) in {plain(table), plain(table).removesuffix("s"), f"{plain(table)}es"}


def own_table(each: Loose) -> str | None:
    return next((table for table in TABLES if is_named_after(table, each.name)), None)


def suggested_table(each: Loose, options: ReadOptions, *, is_strict: bool) -> str | None:
    """Both its name and its header must fit. Beside our own names, every word must be known."""
    rest = " ".join(w for w in vocabulary.words(each.name) if not file_names.is_table_word(w))
    if is_strict and not vocabulary.only_names_a_source(rest):
        return None
    for table in file_names.suggested(each.name):
        grids, own = each.read_as(table), options.of(table)
        if _layout(table, grids, own) or (
            table in ("catch", "tac") and year_header(table, grids, own)
        ):
            return table
    return None


def lacks_its_fleet(each: Loose, table: str, options: ReadOptions) -> bool:
    """Lengths from a survey would otherwise pass for those of the whole catch."""
    if "fleet" not in TABLES[table].model_fields or not vocabulary.mentions_a_fleet(each.name):
        return False
    layout = _layout(table, each.read_as(table), options.of(table))
    return layout is not None and "fleet" not in (*layout.columns, layout.across)


def shared_tables(each: Loose, options: ReadOptions) -> Iterator[str]:
    """Of a file with a column of years, and the catch, TAC, indices or releases beside it."""
    for table in SHARING:
        if _holds(table, each.read_as(table, is_shared=True), options.of(table)):
            yield table


def refuse_rivals(table: str, rivals: Sequence[Loose]) -> None:
    if table != "indices" and rivals[1:]:
        parted = " with a column for the fleet" * ("fleet" in TABLES[table].model_fields)
        raise invalid(
            f"Both {rivals[0].label!r} and {rivals[1].label!r} could hold it. Join them{parted}, or "
            "name one in the option ignore_files.",
            table=table,
        )


def _layout(table: str, grids: list[Grid], options: TableOptions) -> Layout | None:
    try:
        best = best_header(table, grids, options)
    except InvalidError:
        return None
    return best.layout if best.complete else None


def _holds(table: str, grids: list[Grid], options: TableOptions) -> bool:
    best = best_header(table, grids, options)
    layout = best.layout
    if not best.complete or layout.name in ("per_fish", "year_columns"):
        return False
    if table == "indices":
        return bool(layout.spread)
    if layout.spread:
        told = options.fleet_columns or options.region_columns
        return bool(told) or (
            table == "catch"
            and any(vocabulary.names_a_fleet(layout.label(at)) for at in layout.spread)
        )
    if table == "releases":  # a column called n or total could count anything
        return "released" in options.columns or any(
            word in plain(layout.header[layout.columns["released"]])
            for word in ("releas", "tag", "mar")
        )
    return True
