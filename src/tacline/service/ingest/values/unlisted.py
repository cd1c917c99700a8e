"""Traces of a unit that we do not convert, or that can be read in two ways."""

import re

from tacline.service.ingest.schema.units import unaccented

_WEIGHT = r"(?:[km]?t|ton\w*|kgs?|lbs?|pounds)"
_END = r"(?![^\W_])"
_START = r"(?<![^\W_])"
# Some authors write t x 10-3 for thousands of tonnes, and others for kilograms.
_NEGATIVE_POWER = r"10 ?[-−–] ?[1-9](?!\d)"
_POWERS = (
    rf"(?:{_START}|(?<=[tg]))[x*·] ?(?:{_NEGATIVE_POWER}|10[2369]{_END})",  # 103 was once 10³
    rf"(?<!table ){_START}{_NEGATIVE_POWER}[ _]?{_WEIGHT}{_END}",
    rf"{_START}{_WEIGHT}[ _.,(]*{_NEGATIVE_POWER}",
    rf"\({_NEGATIVE_POWER}\)",
    rf"{_START}(?:10 ?(?:\^|\*\*) ?\(?[-−–]\d|10⁻.|1e-0?\d)",
    rf"{_START}in 10[36] {_WEIGHT}{_END}",
    rf"{_START}(?:{_WEIGHT}\)? ?/|divided by) ?(?:1[,. ]?000|10\^?[36³⁶]|100)(?!\d| ?(?!by|and|in)[a-z])",
)
_SCALE_WORDS = (
    r"mil|mila|mill|migliaia(?: di)?|milion\w*(?: di)?|milj\w+|tusen\w*|tusind\w*|[tþ]usund\w*"
    r"|tuhat\w*|duizend\w*|tys|tis|ezer|bin|ribu|juta|nghin|lakhs?|crores?"
)
_WORDS = (
    rf"{_START}(?!mil toneladas|mill?\.? (?:lb|pound))(?:{_SCALE_WORDS})\.?[ _]?(?:{_WEIGHT}|kilo\w*){_END}",
    rf"{_START}(?:tusen|tusentals?|tusind|duizend\w*|migliaia|lakhs?|crores?){_END}",
    rf"{_START}(?:quilo(?:gramas?)?s?|chilogrammi|kilogramm|тыс(?:яч\w*)?|млн|кг|килограм\w*|центнер\w*){_END}",
    r"(?:(?<=\()|(?<=in )|(?<=: ))gg\b",
    r"[百千万萬]+ ?(?:トン|吨|噸|公吨|公噸|尾|t|kg)|千克|公斤|キロク",
)
_UNLISTED = re.compile("|".join((*_POWERS, *_WORDS)), re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"(?i)(?:kgs?|lbs?)(?![a-z])|(?<![a-z])(?:kg|lbs)")


def unlisted_unit(text: str) -> re.Match[str] | None:
    """Its positions hold in the text, but it has lost its accents."""
    return _UNLISTED.search(unaccented(text[:300]))


def weight_in_a_code(header: str) -> str | None:
    """The weight that a database's name for a column may hide, as LNDLB and TOTKG do."""
    found = _RUN_TOGETHER.search(header)
    return found[0] if found else None
