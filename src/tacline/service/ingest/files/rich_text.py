"""Raised and lowered digits in a workbook's text, which would run into the figure beside them."""

import re
import zipfile
from collections.abc import Iterable
from xml.etree.ElementTree import Element, iterparse

Run = tuple[str, str]  # its text, and "superscript", "subscript" or anything else
_SHIFTED = {
    "superscript": str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"),
    "subscript": str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"),
}
_SHARED = "xl/sharedStrings.xml"


def as_shown(runs: Iterable[Run]) -> str | None:
    """None unless some digits are shifted and others are not, so a name such as F₁ stays F1."""
    runs = list(runs)
    shifted = {place in _SHIFTED for text, place in runs if re.search(r"\d", text)}
    if len(shifted) < 2:
        return None
    return "".join(text.translate(_SHIFTED.get(place, {})) for text, place in runs)


def in_excel(string: Element) -> str | None:
    return as_shown(
        (run.findtext("{*}t", ""), "".join(e.get("val", "") for e in run.findall("*/{*}vertAlign")))
        for run in string.findall("{*}r")
    )


def shared_strings(archive: zipfile.ZipFile) -> dict[str, str]:
    """Those with shifted digits, by the numbers by which an .xlsx file's cells name them."""
    if _SHARED not in archive.namelist() or b"vertAlign" not in archive.read(_SHARED):
        return {}
    found = {}
    strings = (each for _, each in iterparse(archive.open(_SHARED)) if each.tag.endswith("}si"))
    for at, string in enumerate(strings):
        if text := in_excel(string):
            found[str(at)] = text
        string.clear()
    return found


def place_in_opendocument(style: Element) -> str:
    """Its position is such as "super 58%", "-33% 58%" or, on the line, "0% 100%"."""
    given = (v for each in style for key, v in each.items() if key.endswith("}text-position"))
    position = next(given, "")
    if position.startswith(("sub", "-")):
        return "subscript"
    return "superscript" if re.match(r"super|[0.]*[1-9]", position) else "baseline" * bool(position)
