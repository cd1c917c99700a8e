"""What the titles above a table, and the notes under it, say of a column's unit."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from tacline.service.ingest.layout import headers, vocabulary
from tacline.service.ingest.layout.unit_text import Mention, mentions
from tacline.service.ingest.schema import units
from tacline.service.ingest.schema.measures import default_unit, is_amount, kind_of
from tacline.service.ingest.schema.units import Unit
from tacline.service.ingest.values.unlisted import unlisted_unit

_ALSO_CALLED = {
    "tac_t": {"limit", "limits", "allowable", "tacs", "quotas"},
    "length_cm": {"lengths"},
}
_TOO_COMMON = {"n", "total", "fish", "number", "numbers", "kg", "tonnes"}
_JOINERS = {"and", "et", "y", "by", "par", "por", "from", "for"}
_FIGURES = {"unit", "units", "figures", "values", "unite", "unidad"}
_DECLARES = re.compile(r"(?i)\W*(?:units?|unit[ée]s?|unidad(?:es)?|einheit|enhet) ?[:=] ?(\S.*)")


@dataclass
class Said:
    stated: list[Unit] = field(default_factory=list)  # of this column, beyond doubt
    hinted: list[str] = field(default_factory=list)  # perhaps of this column
    doubted: list[str] = field(default_factory=list)  # may scale it, whatever else is said
    is_inferred: bool = False  # the statement names no column, and fits only this one


def said_of(table: str, column: str, columns: list[str], lines: list[str]) -> Said:
    """`columns` are all that the table has. What names the column outranks what names none."""
    kind, default = kind_of(table, column), default_unit(table, column)
    rivals = [name for name in columns if name != column and kind_of(table, name)]
    named, general = Said(), Said()
    for words, text, mention in _clauses(lines):
        unit, is_ours = mention.unit, _names(table, column, words)
        if not is_ours and any(_names(table, name, words) for name in rivals):
            continue
        said = named if is_ours else general
        if unit is None or (not is_ours and _is_of_something_else(words)):
            # "Longline vessels, in kg" may yet be about the catch.
            said.hinted += [text] * (kind == "mass" and units.hints_at_another_weight(text))
        elif unit.kind not in (None, kind):
            said.hinted += [text] * (is_ours and (kind, unit.kind) == ("mass", "count"))
        elif (
            unit.kind is None
            and kind not in ("mass", "count")
            and not (is_ours and column == "index")
        ):
            continue
        elif mention.firm and (is_ours or _is_general(table, column, rivals, unit, words)):
            said.stated.append(unit)
            said.is_inferred |= not is_ours and not _FIGURES.intersection(words)
        elif unit != default and not text.isdigit() and (is_ours or kind != "share"):
            said.hinted.append(text)
    doubted = list(_unlisted(table, column, rivals, lines))
    if named.stated:
        # "Catch in tonnes" does not outrank "All figures in thousands".
        scales = {unit.times for unit in named.stated}
        doubted += [u.text for u in general.stated if not u.kind and u.times not in scales]
        return replace(named, doubted=doubted)
    hinted = named.hinted + general.hinted
    if kind == "mass":
        declared = (found[1] for line in lines if (found := _DECLARES.match(line)))
        hinted += [text[:60] for text in declared if not mentions(text)]
    return replace(general, hinted=hinted, doubted=doubted)


def _unlisted(table: str, column: str, rivals: list[str], lines: list[str]) -> Iterator[str]:
    """Each clause that may give the column a unit that we cannot convert."""
    if not is_amount(table, column) or column == "cv":
        return
    for line in lines:
        for clause in re.split(r";| and |, (?=[^\W\d]+ (?:in |\())", line[:300]):
            if not (found := unlisted_unit(clause)):
                continue
            words = vocabulary.words(clause[: found.start()])
            is_others = any(_names(table, name, words) for name in rivals)
            if _names(table, column, words) or not (
                is_others or column == "index" or _is_of_something_else(words)
            ):
                yield clause.strip(" ,")


def _is_of_something_else(words: tuple[str, ...], own: Container[str] = ()) -> bool:
    """Such as effort or a mean. A line may open with "Note" or "Source" and be about anything."""
    rest = (w for w in words if w not in own and w != "source" and not vocabulary.names_remarks(w))
    return vocabulary.hints_at_something_else("catch", " ".join(rest))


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
    """As "Catch and TAC" names the catch, and "Catch limit" does not."""
    known = (headers.names(table, column) | _ALSO_CALLED.get(column, set())) - _TOO_COMMON
    phrases = (tuple(phrase) for _, phrase in groupby(words, _JOINERS.__contains__))
    return any(
        known.intersection(each) and not _is_of_something_else(each, known) for each in phrases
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
