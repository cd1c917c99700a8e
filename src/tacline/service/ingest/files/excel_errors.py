"""What Calamine misses in an .xlsx sheet: errors, uncalculated formulas, scales, raised digits."""

import posixpath
import re
import zipfile
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import fromstring, iterparse

from tacline.service.ingest.files import rich_text
from tacline.service.ingest.files.number_formats import ShownSmaller, dividing_styles

_UNCALCULATED = "#UNCALCULATED!"
_SUSPECT = re.compile(rb"""t=["']e["']|[<:]f[ >]|vertAlign""")


def in_sheet(
    archive: zipfile.ZipFile, name: str, shifted: Mapping[str, str] | None = None
) -> Iterator[tuple[int, int, str | float]]:
    """Each one's row and column, from 0, and its value. `shifted` are the book's shared strings."""
    path, shifted = _path(archive, name), shifted or {}
    dividing = dividing_styles(archive)
    if path is None or not (dividing or shifted or _SUSPECT.search(archive.read(path))):
        return
    row = -1
    for _, element in iterparse(archive.open(path)):
        if not element.tag.endswith("}row"):
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element.findall("{*}c"):
            column = _column(cell.get("r", "")) if cell.get("r") else column + 1
            value, kind = cell.findtext("{*}v"), cell.get("t", "n")
            if kind == "e":
                yield row, column, value or "#VALUE!"
            elif kind == "n" and not value and cell.find("{*}f") is not None:
                yield row, column, _UNCALCULATED
            elif kind == "n" and value and cell.get("s", "0") in dividing:
                yield row, column, ShownSmaller(value)
            elif kind == "s" and value and value in shifted:
                yield row, column, shifted[value]
            elif (own := cell.find("{*}is")) is not None and (text := rich_text.in_excel(own)):
                yield row, column, text
        element.clear()


def _path(archive: zipfile.ZipFile, name: str) -> str | None:
    if "xl/workbook.xml" not in archive.namelist():
        return None
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet"):
        if sheet.get("name") == name:
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            return posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
    return None


def _column(reference: str) -> int:
    number = 0
    for letter in filter(str.isalpha, reference.upper()):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
