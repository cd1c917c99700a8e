"""Reading files as an upload would, and writing them as spreadsheets do."""

import io
import zipfile

import openpyxl
import pytest

from tacline.service.errors import InvalidError
from tacline.service.ingest.layout.sources import from_files
from tacline.service.ingest.schema.options import ReadOptions
from tacline.service.ingest.tables.assembly import check_dataset


def read(options=None, **files):
    options = ReadOptions.model_validate(options or {})
    files = {n: c.encode() if isinstance(c, str) else c for n, c in files.items()}
    return check_dataset(from_files(files, options), options, {})


def rows(options=None, **file):
    """The one table's rows as tuples, without the region and fleet "all"."""
    [table] = read(options, **file).tables.values()
    return [tuple(value for value in row.values() if value != "all") for row in table]


def refusal(options=None, **files):
    with pytest.raises(InvalidError) as raised:
        read(options, **files)
    return raised.value.faults[0]


def workbook(merged=(), **sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(buffer)
    return buffer.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
