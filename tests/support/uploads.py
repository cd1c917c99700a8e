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


def kept_files():
    """A made-up stock's files, under the names that a scientist might give them."""
    landings = [
        ["Hake landings (tonnes)"],
        ["Year", "Trawl", "Pots", "Total", "TAC"],
        [2019, 90, "-", 90],
        [2020, 80, 7, 87, 100],
        ["2020 is provisional."],
    ]
    survey = [["Year", "Biomass (t)", "CV"], [2019, 830, "20%"], [2020, 790, "25%"]]
    return {
        "Hake data.xlsx": workbook(
            Landings=landings, Notes=[["Made up"]], **{"Spring survey": survey}
        ),
        "pot_cpue_2021.csv": b"Year,Std CPUE\n2019,1.5\n2020,1.25\n",
        "sizes.csv": b"Year,Gear,Length,Number\n2020,Trawl,30,9\n2020,Pots,30,4\n",
    }
