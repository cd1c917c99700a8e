"""LibreOffice's .ods files. Calamine would lose their errors, merged cells and untyped text."""

import zipfile
from collections.abc import Iterator
from datetime import datetime
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from tacline.service.ingest.files import rich_text
from tacline.service.ingest.files.number_formats import as_held

Merge = tuple[int, int, int]  # a merged cell's first and last row and its column, from 0
RawSheet = tuple[str, list[list[Any]], list[Merge]]
_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "text", "style")
)


def sheets(archive: zipfile.ZipFile, most_cells: int) -> Iterator[RawSheet]:
    rows, merges, at = list[list[Any]](), list[Merge](), 0
    places: dict[str, str] = {}  # by style, whether it raises or lowers its text
    for _, element in iterparse(archive.open("content.xml")):
        if element.tag == f"{_STYLE}style":
            places[element.get(f"{_STYLE}name", "")] = rich_text.place_in_opendocument(element)
        elif element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            # A sheet ends with a million empty rows, written once, so those wait for data.
            if cells := _row(element, at, merges, most_cells, places):
                if (most_cells := most_cells - (at - len(rows)) - repeats * len(cells)) < 0:
                    raise MemoryError
                rows += [[] for _ in range(at - len(rows))] + [list(cells) for _ in range(repeats)]
            at += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            width = max(map(len, rows), default=0)
            if (most_cells := most_cells - sum(width - len(row) for row in rows)) < 0:
                raise MemoryError
            padded = [row + [""] * (width - len(row)) for row in rows]
            yield element.get(f"{_TABLE}name", ""), padded, merges
            rows, merges, at = [], [], 0


def _row(
    element: Element, number: int, merges: list[Merge], most_cells: int, places: dict[str, str]
) -> list[Any]:
    cells, at = list[Any](), 0
    for cell in element:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        # A covered cell may keep an old value, which nobody sees.
        if cell.tag == f"{_TABLE}table-cell" and (value := _value(cell, places)) != "":
            if at + repeats > most_cells:
                raise MemoryError
            cells += [""] * (at - len(cells)) + [value] * repeats
            if (height := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                merges += [(number, number + height - 1, at + more) for more in range(repeats)]
        at += repeats
    return cells


def _value(cell: Element, places: dict[str, str]) -> Any:
    lines = cell.findall(f"{_TEXT}p")
    runs = [run for line in lines for run in ((" ", ""), *_runs(line, places, ""))][1:]
    shown = "".join(text for text, _ in runs)
    if any(key.endswith("}value-type") and value == "error" for key, value in cell.items()):
        return shown or "#VALUE!"
    if shown.startswith(("#", "Err:")) and cell.get(f"{_TABLE}formula"):
        return shown  # older versions store an error as the number 0
    if (number := cell.get(f"{_OFFICE}value")) is not None:
        return as_held(float(number), shown)
    if day := cell.get(f"{_OFFICE}date-value"):
        return datetime.fromisoformat(day)
    if flag := cell.get(f"{_OFFICE}boolean-value"):
        return flag == "true"
    return rich_text.as_shown(runs) or cell.get(f"{_OFFICE}string-value") or shown


def _runs(element: Element, places: dict[str, str], place: str) -> Iterator[rich_text.Run]:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        yield " ", place
        return
    place = places.get(element.get(f"{_TEXT}style-name", "")) or place
    yield element.text or "", place
    for child in element:
        yield from _runs(child, places, place)
        yield child.tail or "", place
