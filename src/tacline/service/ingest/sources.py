"""Which table each uploaded file or sheet holds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from tacline.service.errors import invalid
from tacline.service.ingest.grid import Grid
from tacline.service.ingest.headers import plain
from tacline.service.ingest.options import ReadOptions
from tacline.service.ingest.tables import TABLES
from tacline.service.ingest.text_files import from_text
from tacline.service.ingest.workbooks import from_sheet, is_workbook, read_sheets

WORKBOOK = "workbook"


@dataclass
class Sources:
    # By table: the ways in which it might be read. Opening one may raise that table's fault.
    tables: dict[str, Callable[[], list[Grid]]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def from_files(files: Mapping[str, bytes], options: ReadOptions) -> Sources:
    found = Sources(
        {n: partial(_from_file, n, c, options) for n, c in files.items() if n != WORKBOOK}
    )
    if WORKBOOK not in files:
        return found
    sheets = {n: rows for n, rows in read_sheets(WORKBOOK, files[WORKBOOK]).items() if rows}
    chosen = {table: name for table in TABLES if (name := _sheet(table, [*sheets], options))}
    if not chosen:
        message = f"No sheet is named after a table ({', '.join(TABLES)}). Set tables.TABLE.sheet."
        raise invalid(message, field=WORKBOOK)
    for table, name in chosen.items():
        if table in found.tables:
            raise invalid("It is sent both as a file and as a sheet.", table=table)
        found.tables[table] = partial(from_sheet, sheets, name)
    if unused := [name for name in sheets if name not in chosen.values()]:
        found.warnings.append(f"Sheets not used: {', '.join(unused)}.")
    return found


def _from_file(table: str, content: bytes, options: ReadOptions) -> list[Grid]:
    if not is_workbook(content):
        return from_text(table, content, options.of(table))
    sheets = {name: rows for name, rows in read_sheets(table, content).items() if rows}
    name = _sheet(table, [*sheets], options) or (next(iter(sheets)) if len(sheets) == 1 else None)
    if name is None:
        message = (
            f"The workbook has the sheets {', '.join(sheets) or 'none'}. Set the option sheet."
        )
        raise invalid(message, table=table)
    return from_sheet(sheets, name)


def _sheet(table: str, names: list[str], options: ReadOptions) -> str | None:
    if wanted := options.of(table).sheet:
        if wanted not in names:
            raise invalid(f"There is no sheet {wanted!r}, only {', '.join(names)}.", table=table)
        return wanted
    spellings = {plain(table), plain(table).removesuffix("s"), f"{plain(table)}es"}
    matches = [name for name in names if plain(name) in spellings]
    if len(matches) > 1:
        raise invalid(
            f"Both {matches[0]!r} and {matches[1]!r} could hold it. Set the option sheet.",
            table=table,
        )
    return matches[0] if matches else None
