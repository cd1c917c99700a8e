"""Excel and OpenDocument workbooks."""

import pickle
import subprocess
import sys
from typing import Any

from tacline.service import limits
from tacline.service.errors import TooLargeError, invalid
from tacline.service.ingest.files import archives, workbook_process
from tacline.service.ingest.files.grid import Cells, Grid

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Sheet(list[Cells]):
    def __init__(self, rows: list[Cells], merged: dict[tuple[int, int], Any]) -> None:
        super().__init__(rows)
        self.merged = merged  # as in a grid


Sheets = dict[str, Sheet]


def is_workbook(content: bytes) -> bool:
    return content.startswith((archives.ZIP, _OLD_EXCEL))


def read_sheets(part: str, content: bytes) -> Sheets:
    """Those that are not empty."""
    if content.startswith(archives.ZIP) and archives.is_zip_of_files(part, content):
        raise invalid("The file is a zip, but not a workbook.", field=part)
    caps = (limits.WORKBOOK_MEMORY_BYTES, limits.MAX_WORKBOOK_CELLS)
    command = [sys.executable, "-m", workbook_process.__name__, *map(str, caps)]
    try:
        done = subprocess.run(
            command, input=content, capture_output=True, timeout=limits.WORKBOOK_SECONDS, check=True
        )
    except subprocess.SubprocessError as error:
        raise TooLargeError(
            f"The workbook is damaged or too large: it may span {limits.MAX_WORKBOOK_CELLS:,} cells. "
            "Look for a stray cell far from the table, or save it as CSV."
        ) from error
    sheets = pickle.loads(done.stdout)  # written by our own process, from plain values
    if isinstance(sheets, str):
        raise invalid(f"The file cannot be read as a workbook: {sheets}.", field=part)
    return {name: Sheet(rows, merged) for name, (rows, merged) in sheets.items() if rows}


def from_sheet(sheets: Sheets, name: str) -> list[Grid]:
    sheet = sheets[name]
    return [Grid("workbook", lambda: enumerate(sheet, start=1), sheet=name, merged=sheet.merged)]
