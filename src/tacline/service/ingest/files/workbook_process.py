"""Reads a workbook from standard input, in a process of its own and under a memory cap.

A small workbook can ask its reader for any amount of memory, which would end the whole service.
"""

import io
import pickle
import resource
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook

from tacline.service.ingest.files import excel_errors, opendocument, rich_text
from tacline.service.ingest.files.opendocument import Merge, RawSheet


def _excel(content: bytes, archive: zipfile.ZipFile | None, most_cells: int) -> Iterator[RawSheet]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    shifted = rich_text.shared_strings(archive) if archive else {}
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        if (most_cells := most_cells - (last_row + 1) * (last_column + 1)) < 0:
            raise MemoryError
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False) if sheet.end else []
        # Calamine gives an error as an empty cell, which would pass for a zero or for no value.
        for row, column, text in excel_errors.in_sheet(archive, name, shifted) if archive else ():
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = text
        ranges = sheet.merged_cell_ranges or ()
        yield name, rows, [(top, bottom, left) for (top, left), (bottom, _) in ranges]


def _covered(rows: list[list[Any]], merges: list[Merge]) -> dict[tuple[int, int], Any]:
    """By row number and position, the value of the merged cell above."""
    return {
        (row + 1, column): rows[top][column]
        for top, bottom, column in merges
        if top < len(rows) and column < len(rows[top]) and rows[top][column] != ""
        for row in range(top + 1, min(bottom + 1, len(rows)))
    }


def _sheets(content: bytes, most_cells: int) -> dict[str, object]:
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    if archive and "content.xml" in archive.namelist():
        found = opendocument.sheets(archive, most_cells)
    else:
        found = _excel(content, archive, most_cells)
    return {name: (rows, _covered(rows, merges)) for name, rows, merges in found}


if __name__ == "__main__":
    most_bytes, most_cells = map(int, sys.argv[1:])
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    try:
        pickle.dump(_sheets(sys.stdin.buffer.read(), most_cells), sys.stdout.buffer)
    except (CalamineError, ParseError, zipfile.BadZipFile, KeyError, ValueError) as error:
        pickle.dump(str(error), sys.stdout.buffer)
