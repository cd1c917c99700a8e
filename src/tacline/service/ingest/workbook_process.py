"""Reads a workbook from standard input, in a process of its own and under a memory cap.

A small workbook can ask its reader for any amount of memory, which would end the whole service.
"""

import io
import pickle
import resource
import sys
from contextlib import suppress

from python_calamine import CalamineError, CalamineWorkbook

if __name__ == "__main__":
    most_bytes, most_cells = map(int, sys.argv[1:])
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    sheets: dict[str, object] = {}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            if (most_cells := most_cells - (last_row + 1) * (last_column + 1)) < 0:
                sys.exit(1)
            sheets[name] = sheet.to_python(skip_empty_area=False) if sheet.end else []
    except CalamineError as error:
        pickle.dump(str(error), sys.stdout.buffer)
    else:
        pickle.dump(sheets, sys.stdout.buffer)
