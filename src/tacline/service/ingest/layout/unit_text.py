"""Finding the units within a column's header, and within a title or a note."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from tacline.service.ingest.schema import units
from tacline.service.ingest.schema.units import Kind, Unit

_BRACKETS = re.compile(r"[(\[{（]([^()\[\]{}（）]*)[)\]}）]")
_GLUED = r"(?i:(?:catch|landings|weight|wt|length|len|tac)(?=(?:kg|kt|lbs?|[mc]m|mt|tonnes)\b))"
_PAIRS = r"(?i:(?:metric|short|long)[ _]ton(?:ne)?s?|per[ _]cent|nautical[ _]miles?|miles[ _]de)"
_WORD = re.compile(rf"{_GLUED}|{_PAIRS}|{units.NUMBER}|mT|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\s_]")
_RATE = ("per", "/", "par", "por")
_OPENERS = ("in", "en", "x", ",", ":", ";", "-", "–", "=")
_PER_GROUP = re.compile(
    r"(?i)(?:\b(?:per|par|por) |/ ?)(?:year|yr|annum|season|fleet|gear|area|region|zone|an|année|flotte"
    r"|engin|año|flota|zona)\b"
)
_PER_YEAR = re.compile(r"(?i)(?: per | ?/ ?)(?:year|yr|annum|an|año)\b")
_AFTER_A_UNIT = re.compile(
    r"(?i)\s*(?:$|[^\w\s]|\d|(?:of|de|by|and|for|from|unless|live|green|whole|round|fish|hooks|tags)\b)"
)
_COUNTED = re.compile(r"(?i)catch|landing|tac|hooks|fish|tags|releas|comp")
_LONGEST = 300


@dataclass(frozen=True)
class Mention:
    """Words that speak of a unit."""

    start: int
    end: int
    unit: Unit | None  # None if they cannot be converted
    firm: bool  # "in kg" and "(kg)" are; the end of "fish over 10 kg" is not


@dataclass(frozen=True)
class Heading:
    label: str  # the header without its unit
    name: str  # and without anything in brackets
    units: tuple[Unit, ...] = ()
    unclear: str | None = None  # what stands where a unit would, and is not understood

    @property
    def kind(self) -> Kind | None:
        return next((unit.kind for unit in self.units if unit.kind), None)


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    if len(text) > _LONGEST or not any(map(str.isalpha, text.replace("%", "p"))):
        return Heading(text, text)
    text = _PER_YEAR.sub("", text)
    found, unknown, cuts = list[Unit](), list[str](), list[tuple[int, int]]()
    for match in _BRACKETS.finditer(text):
        if unit := units.parse(match[1]):
            found.append(unit)
            cuts.append(match.span())
        elif unit is None and not re.fullmatch(r"\d|[a-f]", match[1]):  # not a footnote's mark
            unknown.append(match[1])
    kinds = {unit.kind for unit in found} - {None}
    # Beside a unit, other brackets are part of a name unless they could scale it.
    unknown = [words for words in unknown if not kinds or any(_runs(words))]
    outside = _blanked(text)
    for run in _runs(outside):
        last = not outside[run.end :].strip()
        if kinds and not (run.unit and (not run.unit.kind or (last and run.unit.kind in kinds))):
            continue  # as in "Vessels over 24 m (t)"
        is_code = text[run.start : run.end].isdigit() and not _COUNTED.search(
            text
        )  # "Stratum 1000"
        if run.unit and not is_code:
            found.append(run.unit)
            cuts.append((run.start, run.end))
        else:
            unknown.append(text[run.start :])
    if not found and (other := re.search(r"(?i)[ _](?:per|in)[ _](?!cage)[a-z]+$", outside)):
        unknown.append(other[0].strip(" _"))
    label = text
    for start, end in sorted(cuts, reverse=True):
        label = f"{label[:start].rstrip(' _')} {label[end:].lstrip(' _')}"
    label = label.strip(" _,/-:") if cuts else text
    name = " ".join(_BRACKETS.sub(" ", label).split())
    if not any(unit.kind for unit in found) and (counted := _counted(name)):
        found.append(counted)
    return Heading(label, name, tuple(found), next(iter(unknown), None))


def mentions(line: str) -> list[Mention]:
    """What a title or a note says of units, from left to right."""
    line = _PER_GROUP.sub(lambda match: " " * len(match[0]), line[:_LONGEST])
    outside = _blanked(line)
    found = [replace(run, firm=run.firm and _stands_alone(outside, run)) for run in _runs(outside)]
    for match in _BRACKETS.finditer(line):
        if unit := units.parse(match[1]):
            found.append(Mention(*match.span(), unit, True))
        elif unit is None:
            found += (Mention(*match.span(), run.unit, False) for run in _runs(match[1]))
    found += (
        Mention(*match.span(), Unit("count", text=match[1]), True)
        for match in re.finditer(r"(?i)\b(?:in|en) (numbers?|nombre|n[uú]mero)\b", line)
        if not any(run.start <= match.start() < run.end for run in found)
    )
    return sorted(found, key=lambda mention: mention.start)


def _stands_alone(line: str, run: Mention) -> bool:
    """Not so in "Thousand Islands", "in 1000 sets" or "Released: 1000"."""
    is_figure = line[run.start : run.end].replace(",", "").isdigit()
    return not is_figure and bool(_AFTER_A_UNIT.match(line, run.end))


def _blanked(text: str) -> str:
    return _BRACKETS.sub(lambda match: " " * len(match[0]), text)


def _counted(name: str) -> Unit | None:
    """A header such as "Catch numbers" says that it holds a count."""
    match = re.search(r"(?i)[ _](numbers?|count|individuals)$|_(n)$", name)
    return Unit("count", text=match[1] or match[2]) if match else None


def _runs(text: str) -> Iterator[Mention]:
    """Each stretch of unit words, such as "in thousands of tonnes"."""
    matches = list(_WORD.finditer(units.unaccented(text)))
    words = [match[0] for match in matches]
    lower = ["", *(word.casefold() for word in words), ""]  # so lower[at] is the word before
    at = 0
    while at < len(words):
        if not _speaks(words, at):
            at += 1
            continue
        first = last = at
        while at < len(words) and (_speaks(words, at) or units.is_link(lower[at + 1])):
            last, at = at if _speaks(words, at) else last, at + 1
        before, after = lower[first], lower[last + 2]
        said = " ".join(words[first : last + 1])
        unit = units.parse(said)
        # "Catch / kg" gives a unit, but "kg / hook", "catch / 1000" and "over 5 kg" do not.
        divided = before in _RATE and not (before == "/" and unit and unit.kind)
        if divided or after in _RATE or (before[:1].isdigit() and unit and unit.kind):
            unit = None
        firm = (before in _OPENERS or not before) and unit is not None
        first -= units.is_link(before)
        yield Mention(matches[first].start(), matches[last].end(), unit, firm)
        at = last + 1


def _speaks(words: list[str], at: int) -> bool:
    """Whether the word is part of a unit here. Single letters and numbers are often names."""
    word, lower = words[at], words[at].casefold()
    before = words[at - 1].casefold() if at else ""
    after = words[at + 1].casefold() if at + 1 < len(words) else ""
    if times := units.multiplier(word):
        return times > 1 and (times >= 1000 or before in ("x", "in", "en") or word[0] != "1")
    if lower == "in":
        return not after and before.startswith(("len", "spacing"))
    if lower.startswith("pound") and after.startswith("net"):
        return False
    if len(word) == 1 and word.isalpha():
        if not units.is_unit_word(lower) or (lower, before) == ("k", "n"):  # the CCSBT's nK
            return False
        if before in ("'", "’", "."):
            return False
        leads = lower in "km" and units.is_unit_word(after)
        ends = not after.isalnum() or after in ("x", "live", "green", "total", "by", "and")
        named = word.isupper() and word != "T" and not before.startswith(("len", "spac", "hooks"))
        return leads or (ends and not named)
    return units.is_unit_word(lower) or bool(re.fullmatch(_PAIRS, word))
