"""Spreadsheet cells whose format shows them in thousands or millions, as 15 for 15000."""

import re
import zipfile
from xml.etree.ElementTree import fromstring

_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].')
_DIVIDES = re.compile(r"[0#?],+(?![,0#?])")  # a comma with no digit after it divides by 1,000


class ShownSmaller(float):
    """The figure that such a cell holds."""


def dividing_styles(archive: zipfile.ZipFile) -> set[str]:
    """The numbers by which an .xlsx file's cells name them."""
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = fromstring(archive.read("xl/styles.xml"))
    formats = {
        each.get("numFmtId")
        for each in styles.findall("{*}numFmts/{*}numFmt")
        if _DIVIDES.search(_LITERALS.sub("", each.get("formatCode", "")))
    }
    cells = styles.findall("{*}cellXfs/{*}xf")
    return {str(at) for at, each in enumerate(cells) if each.get("numFmtId") in formats}


def as_held(value: float, shown: str) -> float:
    """For a file that stores what each cell shows, as an .ods file does."""
    digits = sum(map(str.isdigit, shown))
    is_short = digits and 10.0 ** min(digits, 99) <= abs(value) and "e" not in shown.casefold()
    return ShownSmaller(value) if is_short else value
