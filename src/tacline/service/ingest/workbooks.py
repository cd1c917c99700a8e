"""Excel and OpenDocument workbooks."""

import io
import pickle
import subprocess
import sys
import zipfile
import zlib

from tacline.service import limits
from tacline.service.errors import TooLargeError, invalid
from tacline.service.ingest import workbook_process
from tacline.service.ingest.grid import Cells, Grid

Sheets = dict[str, list[Cells]]
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(part: str, content: bytes) -> Sheets:
    if content.startswith(_ZIP):
        try:
            unpacked = sum(
                item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist()
            )
        except (zipfile.BadZipFile, zlib.error, ValueError, NotImplementedError) as error:
            raise invalid(f"The workbook is damaged: {error}.", field=part) from error
        if unpacked > limits.MAX_UNPACKED_BYTES:
            raise TooLargeError(
                f"A workbook may unpack to {limits.MAX_UNPACKED_BYTES // 10**6} MB."
            )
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
    return sheets


def from_sheet(sheets: Sheets, name: str) -> list[Grid]:
    return [Grid("workbook", lambda: enumerate(sheets[name], start=1), sheet=name)]
