"""Which table each uploaded file or sheet holds."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath

from tacline.service.errors import invalid
from tacline.service.ingest.files import archives
from tacline.service.ingest.files import names as file_names
from tacline.service.ingest.files.grid import Grid
from tacline.service.ingest.files.names import SEVERAL, WORKBOOK
from tacline.service.ingest.files.text_files import from_text
from tacline.service.ingest.files.workbooks import from_sheet, is_workbook, read_sheets
from tacline.service.ingest.layout import vocabulary
from tacline.service.ingest.layout.header_search import best_header
from tacline.service.ingest.layout.headers import plain
from tacline.service.ingest.schema.options import ReadOptions, TableOptions
from tacline.service.ingest.schema.rows import TABLES

# The parts that may hold several tables. The two names mean the same.
_SERIES = ("catch", "tac", "cpue", "releases")  # the tables that can share a column of years

Source = Callable[[], list[Grid]]


@dataclass
class Sources:
    # By table: the ways in which it might be read. Opening one may raise that table's fault.
    tables: dict[str, Source] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    origins: dict[str, object] = field(default_factory=dict)  # equal for tables in one file

    def add(self, table: str, source: Source, origin: object) -> None:
        if table in self.tables:
            raise invalid("It is sent both as a file and as a sheet, or in two files.", table=table)
        self.tables[table], self.origins[table] = source, origin


def from_files(files: Mapping[str, bytes], options: ReadOptions) -> Sources:
    found = Sources()
    for part, content in files.items():
        if part in (WORKBOOK, SEVERAL):
            _add_several(found, part, content, options)
        else:
            found.add(part, partial(_from_file, found, part, content, options), content)
    return found


def is_data_file(name: str) -> bool:
    return file_names.is_data_file(Path(name))


def _add_several(found: Sources, part: str, content: bytes, options: ReadOptions) -> None:
    if archives.is_zip_of_files(part, content):
        _add_zip(found, part, content, options)
    elif is_workbook(content):
        _add_sheets(found, part, content, options)
    else:
        _add_columns(
            found, part, lambda table: from_text(table, content, options.of(table)), options
        )


def _add_zip(found: Sources, part: str, content: bytes, options: ReadOptions) -> None:
    names = archives.file_names(part, content)
    chosen = {table: name for table in TABLES if (name := _member(table, names))}
    for table, name in chosen.items():
        file = archives.unpack(part, content, name)
        found.add(table, partial(_from_file, found, table, file, options), file)
    used = list(chosen.values())
    if not chosen:
        used = _only_file(part, names)
        _add_several(found, part, archives.unpack(part, content, used[0]), options)
    _note_unused_files(found, names, used)


def _add_sheets(found: Sources, part: str, content: bytes, options: ReadOptions) -> None:
    sheets = read_sheets(part, content)
    chosen = {table: name for table in TABLES if (name := _sheet(table, [*sheets], options))}
    if not chosen and len(sheets) == 1:
        _add_columns(found, part, lambda _: from_sheet(sheets, next(iter(sheets))), options)
        return
    if not chosen:
        message = f"No sheet is named after a table ({', '.join(TABLES)}). Set tables.TABLE.sheet."
        raise invalid(message, field=part)
    for table, name in chosen.items():
        found.add(table, partial(from_sheet, sheets, name), (part, name))
    if unused := [name for name in sheets if name not in chosen.values()]:
        found.warnings.append(f"Sheets not used: {', '.join(unused)}.")


def _add_columns(
    found: Sources, part: str, grids: Callable[[str], list[Grid]], options: ReadOptions
) -> None:
    """One file with a column of years, and the catch, TAC, index or releases beside it."""
    held = [table for table in _SERIES if _holds(table, grids(table), options.of(table))]
    # A lone match proves little: a file of sets has a year and a catch too.
    if len(held) < 2:
        raise invalid(
            "The file is not named after a table, and does not hold the columns of two or more of "
            f"{', '.join(_SERIES)}. Send it under the name of its table: {', '.join(TABLES)}.",
            field=part,
        )
    for table in held:
        found.add(table, partial(grids, table), part)


def _holds(table: str, grids: list[Grid], options: TableOptions) -> bool:
    best = best_header(table, grids, options)
    layout = best.layout
    if not best.complete or layout.name in ("per_fish", "year_columns"):
        return False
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


def _from_file(found: Sources, table: str, content: bytes, options: ReadOptions) -> list[Grid]:
    if archives.is_zip_of_files(table, content):
        names = archives.file_names(table, content)
        name = _member(table, names) or _only_file(table, names)[0]
        _note_unused_files(found, names, [name])
        content = archives.unpack(table, content, name)
    if not is_workbook(content):
        return from_text(table, content, options.of(table))
    sheets = read_sheets(table, content)
    sheet = _sheet(table, [*sheets], options) or (next(iter(sheets)) if len(sheets) == 1 else None)
    if sheet is None:
        advice = (
            f"has the sheets {', '.join(sheets)}. Set the option sheet" if sheets else "is empty"
        )
        raise invalid(f"The workbook {advice}.", table=table)
    return from_sheet(sheets, sheet)


def _named_after(table: str, name: str) -> bool:
    return plain(name) in {plain(table), plain(table).removesuffix("s"), f"{plain(table)}es"}


def _member(table: str, names: list[str]) -> str | None:
    matches = [n for n in names if is_data_file(n) and _named_after(table, PurePosixPath(n).stem)]
    if len(matches) > 1:
        raise invalid(
            f"Both {matches[0]} and {matches[1]} could hold it. Zip only one.", table=table
        )
    return next(iter(matches), None)


def _only_file(part: str, names: list[str]) -> list[str]:
    if len(files := list(filter(is_data_file, names))) != 1:
        message = f"No file in the zip is named after a table ({', '.join(TABLES)})."
        raise invalid(f"{message} It has {', '.join(names[:20]) or 'none'}.", field=part)
    return files


def _note_unused_files(found: Sources, names: list[str], used: Iterable[str]) -> None:
    if unused := sorted(set(filter(is_data_file, names)) - set(used)):
        found.warnings.append(f"Files not used: {', '.join(unused)}.")


def _sheet(table: str, names: list[str], options: ReadOptions) -> str | None:
    if wanted := options.of(table).sheet:
        if wanted not in names:
            raise invalid(f"There is no sheet {wanted!r}, only {', '.join(names)}.", table=table)
        return wanted
    matches = [name for name in names if _named_after(table, name)]
    if len(matches) > 1:
        raise invalid(
            f"Both {matches[0]!r} and {matches[1]!r} could hold it. Set the option sheet.",
            table=table,
        )
    return matches[0] if matches else None
