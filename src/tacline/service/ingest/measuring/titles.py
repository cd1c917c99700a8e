"""What the titles above a table, and the notes under it, say of a column's unit."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from tacline.service.ingest import headers, vocabulary
from tacline.service.ingest.measuring.measures import default_unit, is_amount, kind_of
from tacline.service.ingest.measuring.unit_text import Mention, mentions
from tacline.service.ingest.measuring.units import Unit

_ALSO_CALLED = {
    "tac_t": {"limit", "limits", "allowable", "tacs", "quotas"},
    "length_cm": {"lengths"},
}
_FIGURES = {"unit", "units", "figures", "values", "unite", "unidad"}


@dataclass
class Said:
    stated: list[Unit] = field(default_factory=list)  # of this column, beyond doubt
    hinted: list[str] = field(default_factory=list)  # perhaps of this column


def said_of(table: str, column: str, columns: list[str], lines: list[str]) -> Said:
    """`columns` are all that the table has. What names the column outranks what names none."""
    kind, default = kind_of(table, column), default_unit(table, column)
    rivals = [name for name in columns if name != column and kind_of(table, name)]
    named, general = Said(), Said()
    for words, text, mention in _clauses(lines):
        unit, is_ours = mention.unit, _names(table, column, words)
        subject = " ".join(w for w in words if w != "source" and not vocabulary.names_remarks(w))
        if not is_ours and any(_names(table, name, words) for name in rivals):
            continue
        said = named if is_ours else general
        if not is_ours and vocabulary.names_something_else("catch", subject):
            # "Longline vessels, in kg" may yet be about the catch.
            said.hinted += [text] * bool(unit and unit.kind == kind == "mass" and unit != default)
            continue
        if unit is None or unit.kind not in (None, kind):
            # Tonnes are the default, so only a word for some other unit matters.
            if (
                kind == "mass"
                and (is_ours or unit is None)
                and not re.fullmatch(r"(?i)\W*(m?t|tonnes)\W*", text)
            ):
                said.hinted.append(text)
        elif unit.kind is None and kind not in ("mass", "count"):
            continue
        elif mention.firm and (is_ours or _is_general(table, column, rivals, unit, words)):
            said.stated.append(unit)
        elif unit != default and not text.isdigit() and (is_ours or kind != "share"):
            said.hinted.append(text)
    return Said(named.stated or general.stated, named.hinted + general.hinted * (not named.stated))


def _clauses(lines: list[str]) -> Iterator[tuple[tuple[str, ...], str, Mention]]:
    """Each mention of a unit, with the words that say what it is the unit of."""
    for line in lines:
        found, start = mentions(line), 0
        for mention in found:
            words = vocabulary.words(line[start : mention.start][-200:])
            if len(found) == 1:
                words += vocabulary.words(line[mention.start :])[: 4 if words else None]
            yield words, line[mention.start : mention.end], mention
            start = mention.end


def _names(table: str, column: str, words: tuple[str, ...]) -> bool:
    known = headers.names(table, column) | _ALSO_CALLED.get(column, set())
    return bool(
        (known - {"n", "total", "fish", "number", "numbers", "kg", "tonnes"}).intersection(words)
    )


def _is_general(
    table: str, column: str, rivals: list[str], unit: Unit, words: tuple[str, ...]
) -> bool:
    """Whether a unit that names no column can only be this one's."""
    if unit.kind in (None, "count"):
        return not any(is_amount(table, name) for name in rivals)
    if unit.kind == "mass":
        return column != "tac_t" or not vocabulary.names_catch(" ".join(words))
    alone = not any(kind_of(table, name) == unit.kind for name in rivals)
    return alone and bool(_FIGURES.intersection(words))
