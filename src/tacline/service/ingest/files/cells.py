"""What a cell says: text, a number, a year or a date. What is ambiguous is refused."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime
from itertools import chain

MISSING = ("na", "n/a", "#n/a", "<na>", "null", "nan", "none", "\\n", ".", "-", "–", "—")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u2060\ufeff\u200e\u200f"))
# A spreadsheet's ways of marking text: ="0123", and the apostrophe that our own exports add.
_MARKED = re.compile(r"""^="(.*)"$|^'([=+\-@].*)$""")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d{1,3})?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_SEASON = re.compile(r"(\d{2}|\d{4}) ?[/\-–_.] ?(\d{2}|\d{4})", re.ASCII)
_DATE = re.compile(r"(\d{1,4}|[a-z]{3,9})\.?[ ./-]+(\d{1,2}|[a-z]{3,9})[ ,./-]+(\d{1,4})", re.ASCII)
_FOOTNOTE = re.compile(
    r"(?<=\d) ?(?:[*†‡§¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵖ]+|[(\[](?:[a-z\d*]|prov\w*\.?|prel\w*\.?)[)\]])$",
    re.IGNORECASE,
)
# Not after 10, where it may be a power, nor of two digits, which may be decimals.
_RAISED = re.compile(r"(?<=\d)(?<!(?<!\d)10) ?[(⁽]?[¹²³⁴-⁹ᵃᵇᶜ](?:[,˒] ?[¹²³⁴-⁹ᵃᵇᶜ])*[)⁾]?$")
_TIME = re.compile(r"(?<=\d),?[t ] ?\d{1,2}:\d{2}.*")
_MONTHS: tuple[str, ...] = ("january", "february", "march", "april", "may", "june", "july")
_MONTHS += ("august", "september", "october", "november", "december")


class CellError(ValueError):
    pass


def as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))  # a spreadsheet holds the area code 483 as 483.0
    text = "" if cell is None else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = " ".join(text.split())
    return next(filter(None, marked.groups()), "") if (marked := _MARKED.match(text)) else text


def listed(cells: Iterable[object], most: int = 6) -> str:
    """For a message."""
    texts = sorted(set(map(as_text, cells)))
    return ", ".join(repr(text[:60]) for text in texts[:most]) + " and others" * (len(texts) > most)


def is_error(text: str) -> bool:
    """A spreadsheet's error value in any language, such as #DIV/0! or #WERT!."""
    return bool(re.fullmatch(r"#[^\Wa-z][^\sa-z]*[!?]|#{4,}|Err:\d{3}", text))


def is_percent(cell: object) -> bool:
    return isinstance(cell, str) and cell.endswith("%")


def without_time(text: str) -> str:
    return _TIME.sub("", text.casefold())


def without_raised_mark(figure: str) -> str:
    """As in 398¹, where it can only be a footnote."""
    return figure if figure.isascii() else _RAISED.sub("", figure)


def _narrow(letter: str) -> str:
    """Only another width or font is the same sign. Unicode would also make digits of ², ₂ and ②."""
    is_same = unicodedata.decomposition(letter).startswith(("<wide>", "<small>", "<font>"))
    return unicodedata.normalize("NFKC", letter) if is_same or letter.isspace() else letter


def _readings(text: str) -> dict[str, float]:
    """By decimal mark, each number that the text could be."""
    if not text.isascii():
        text = "".join(map(_narrow, text)).replace("−", "-")
    text = text.removeprefix("'")
    found = {}
    for mark, pattern in _NUMBER.items():
        if match := pattern.fullmatch(text):
            found[mark] = float(text.replace(match[1] or " ", "").replace(mark, "."))
    return found


def decimal_mark(
    amounts: Iterable[str], counts: Iterable[str], delimiter: str | None
) -> str | None:
    """The mark that a table's numbers show, or None if they leave it open."""
    counted = list(counts)
    readings = map(_readings, chain(amounts, counted))  # one at a time, as there may be millions
    shown = Counter(next(iter(r)) for r in readings if len(r) == 1)
    if shown:
        return shown.most_common(1)[0][0]
    for found in map(_readings, counted):  # 1,234 cannot be a fraction of a fish
        whole = [mark for mark, value in found.items() if value.is_integer()]
        if len(whole) == 1 and not (whole == [","] and delimiter in (",", None)):
            return whole[0]
    return None


def number(cell: object, mark: str | None, delimiter: str | None) -> float | int:
    if isinstance(cell, bool) or not isinstance(cell, str | int | float):
        raise CellError(f"{as_text(cell)!r} is not a number.")
    if isinstance(cell, str):
        found = _readings(cell)
        # Where commas part the cells, or nothing does, a point is a decimal point.
        if (
            mark is None
            and len(set(found.values())) > 1
            and ("," in cell or delimiter not in (",", None))
        ):
            raise CellError(
                f"{cell!r} could be {found['.']:g} or {found[',']:g}. Set the option decimal."
            )
        if (mark or ".") not in found:
            other = f" with the decimal mark {mark!r} that this table has" if found else ""
            raise CellError(f"{cell!r} is not a number{other}.{_advice(cell)}")
        cell = found[mark or "."]
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell


def _advice(text: str) -> str:
    if re.fullmatch(r"\d{1,3}([.,]\d+)? ?(-|–|to) ?\d{1,3}([.,]\d+)?( ?[cm]m)?", text):
        return (
            " For a class of lengths give one length, such as its midpoint, alike in every table."
        )
    if any(letter.isnumeric() and not letter.isdecimal() for letter in text):
        return " Write a power or a fraction out in plain digits, and take a footnote's mark off."
    return ""


def season_years(text: str) -> tuple[int, int] | None:
    """The two years of a label such as 1995/96."""
    if not (match := _SEASON.fullmatch(text)):
        return None
    first = _full_year(match[1])
    return (first, first + 1) if (first + 1) % 10 ** len(match[2]) == int(match[2]) else None


def without_prefix(header: str) -> str:
    """R and Stata put a letter before a header that is a year."""
    return re.sub(r"^(?:[xXyY]|[yY]r|[yY]ear)[ _.]?(?=\d)", "", header)


def without_footnote(year: str) -> str:
    """As in 2003* or 2003 (p)."""
    return _FOOTNOTE.sub("", year)


def looks_like_year(header: str, digits: str = r"\d{1,4}") -> bool:
    header = without_footnote(without_prefix(header))
    return bool(re.fullmatch(digits, header, re.ASCII) or season_years(header))


def is_calendar_year(header: str) -> bool:
    return looks_like_year(header, r"(18|19|20)\d\d")


def _dates(text: str) -> dict[str, date]:
    """By order of day and month, each date that the text could be."""
    if re.fullmatch(r"(19|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if not (match := _DATE.fullmatch(text)):
        return {}
    a, b, c = match.groups()
    orders = {"dmy": (c, b, a), "mdy": (c, a, b)}
    if len(a) == 4 and a.isdigit():
        orders = dict.fromkeys(orders, (a, b, c))
    elif a.isalpha() or b.isalpha():
        orders = dict.fromkeys(orders, (c, a, b) if a.isalpha() else (c, b, a))
    found = {}
    for order, (year, month, day) in orders.items():
        try:
            if len(year) in (2, 4):
                found[order] = date(_full_year(year), month_number(month), int(day))
        except ValueError:
            continue
    return found


def month_number(text: str) -> int:
    start = text.casefold()
    named = (at for at, name in enumerate(_MONTHS, 1) if len(start) > 2 and name.startswith(start))
    return next(named, None) or int(text)


def date_order(texts: Iterable[str]) -> str | None:
    shown = Counter(next(iter(found)) for found in map(_dates, texts) if len(found) == 1)
    return shown.most_common(1)[0][0] if shown else None


def as_date(cell: object, order: str | None) -> date:
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    text = as_text(cell)
    found = _dates(text)
    if order is None and len(set(found.values())) > 1:
        raise CellError(
            f"{text!r} could be {found['dmy']} or {found['mdy']}. Set the option date_order."
        )
    if (order or "dmy") not in found:
        other = f" in the order {order} that this table has" if found else ", such as 2016-04-15"
        raise CellError(f"{text!r} is not a date{other}.")
    return found[order or "dmy"]


def _full_year(digits: str) -> int:
    return int(digits) + (len(digits) == 2) * (2000 if int(digits) < 50 else 1900)
