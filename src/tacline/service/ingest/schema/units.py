"""Units as people write them: mass, length, counts, per cent, and multipliers such as '000."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from typing import Literal

Kind = Literal["mass", "length", "count", "share", "age"]
ONE = Decimal(1)


@dataclass(frozen=True)
class Unit:
    kind: Kind | None = None  # None for a multiplier alone
    size: Decimal = ONE  # in kilograms or metres
    times: Decimal = ONE
    text: str = field(default="", compare=False)

    @property
    def amount(self) -> Decimal:
        return self.size * self.times

    def __bool__(self) -> bool:
        """False for a remark, such as "live weight", that leaves the unit open."""
        return self.kind is not None or self.times != 1


class UnitError(ValueError):
    pass


_POUND = "0.45359237"
_DEFINED: list[tuple[Kind | None, str, int, str]] = [
    ("mass", "1000", 1, "t mt tm tonne tonnes tonelada toneladas tonnen tonn tonnellate"),
    ("mass", "1000", 10**3, "kt kmt ktonnes kilotonne kilotonnes kilotoneladas"),
    ("mass", "1000", 10**6, "mmt megatonne megatonnes"),
    ("mass", "1", 1, "kg kgs kilo kilos kilogram kilograms kilogramme kilogrammes kilogramos"),
    ("mass", "0.001", 1, "g gram grams gramme grammes gramos"),
    ("mass", _POUND, 1, "lb lbs pound pounds libras livres"),
    ("mass", _POUND, 10**3, "klb klbs"),
    ("mass", _POUND, 10**6, "mlb mlbs"),
    ("mass", "907.18474", 1, "shorttons"),
    ("mass", "1016.0469088", 1, "longtons"),
    ("length", "0.001", 1, "mm millimetre millimetres millimeter millimeters milimetros"),
    ("length", "0.01", 1, "cm cms centimetre centimetres centimeter centimeters centimetros"),
    ("length", "1", 1, "m metre metres meter meters metros"),
    ("length", "1000", 1, "km kilometre kilometres kilometer kilometers kilometros"),
    ("length", "0.0254", 1, "inch inches pouces pulgadas"),
    ("length", "0.3048", 1, "ft foot feet"),
    ("length", "1.8288", 1, "fathom fathoms"),
    ("length", "1852", 1, "nm nmi"),
    ("share", "0.01", 1, "% pct percent percentage pourcentage porcentaje prozent"),
    ("share", "1", 1, "fraction proportion"),
    (None, "1", 10**2, "hundred hundreds centaines cientos"),
    (None, "1", 10**3, "k thousand thousands thous millier milliers mille millares tsd tausend"),
    (None, "1", 10**6, "million millions millon millones milhoes mio mln mn millionen"),
    (None, "1", 10**9, "billion billions"),
]
_UNITS = {
    word: Unit(kind, Decimal(size), Decimal(times))
    for kind, size, times, words in _DEFINED
    for word in words.split()
}
# These name a kind only where nothing else does, as in "number of fish" but not "tonnes of fish".
_NOUNS: dict[str, Kind] = {
    **dict.fromkeys(("n", "no", "nos", "nb", "num", "number", "numbers", "nombre"), "count"),
    **dict.fromkeys(("numero", "count", "counts", "fish", "individuals", "ind", "pieces"), "count"),
    **dict.fromkeys(("tags", "hooks", "pairs", "individus", "individuos", "anzuelos"), "count"),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years", "ans", "anos"), "age"),
}
_LINKS = {"in", "en", "of", "de", "d", "x"}
_REMARK = re.compile(
    r"live|green|whole|round|wet|fresh|weight|wt|[wlg]wt?|poids|vif|peso|vivo|fork|total|length"
    r"|[fts]l|ljfl|estimated?|est|reported|observed|official|provisional|final|agreed|annual|all"
    r"|nominal|retained|landed|caught|set|released|tagged|recaptured|measured|units?|[,;:.*-]"
)
# Units all the same, but ones that cannot be converted: a ton may be short, long or metric.
_FOREIGN_WEIGHT = re.compile(
    r"k?tons?|cwt|hundredweights?|stones?|oz|ounces|quintals?|quintales|quintaux|box(es)?|crates"
    r"|cases|baskets|barrels|bushels|bags|sacks|caisses|cajas|litres|liters"
)
_FOREIGN = re.compile(
    rf"{_FOREIGN_WEIGHT.pattern}|dozens?|lakhs?|crores?|mil|miles|skates|usd|eur|dollars|euros"
    r"|[$€£‰]|months|days|hours"
)
_PHRASES = [
    (re.compile(pattern), word)
    for pattern, word in (
        (r"metric to(ns?|nnes?)|(tonnes|toneladas) metri(ques|cas)", "tonnes"),
        (r"(short|long) tons?", r"\1tons"),
        (r"per cent|pour cent|por ciento", "percent"),
        (r"nautical miles?", "nmi"),
        (r"miles de|^(en )?miles$|milhares|mil(?= toneladas)", "thousand"),
        (r"\b(m|mm|mil|mill)(?= (lbs?|pounds)\b)", "million"),
        (r"\bin( \.)?$", "inches"),
    )
]
NUMBER = (
    r"10 ?(?:\^|\*\*) ?\d|10[²³⁶⁹]|1[eE]\+?0?\d(?!\d)|['’‘`]?\d+(?:[,. '’]\d{3})*(?:\.\d+)?"
    r"(?:['’]?[sS]\b)?"
)
_PIECE = re.compile(rf"{NUMBER}|[^\W\d_]+|[^\s_]")


def unaccented(text: str) -> str:
    """Of the same length as the text, so that positions in it still hold."""
    return "".join(unicodedata.normalize("NFD", letter)[0] for letter in text).replace("×", "x")


def is_unit_word(word: str) -> bool:
    """Whether a word on its own speaks of a unit, be it one that we convert or not."""
    return word in _UNITS or bool(_FOREIGN.fullmatch(word))


def hints_at_another_weight(text: str) -> bool:
    """Whether any word of the text is a weight other than the tonne."""
    words = _PIECE.findall(text.casefold())
    weights = {_UNITS[word] for word in words if word in _UNITS and _UNITS[word].kind == "mass"}
    return bool(weights - {_UNITS["t"]}) or any(map(_FOREIGN_WEIGHT.fullmatch, words))


def is_link(word: str) -> bool:
    return word in _LINKS


def multiplier(piece: str) -> Decimal | None:
    """The power of ten that 1000, 1,000s, '000, 10^3, 10³ or 1e3 stands for."""
    if power := re.fullmatch(r"(?:10 ?(?:\^|\*\*) ?|1e\+?0?)(\d)|10([²³⁶⁹])", piece.casefold()):
        return Decimal(10 ** unicodedata.digit(power[1] or power[2]))
    if re.fullmatch(r"(1|['’‘`]?00)0{0,2}([,. '’]?000){0,3}(['’]?[sS])?", piece):
        return Decimal(10 ** piece.count("0"))
    return None


@lru_cache(maxsize=4096)
def parse(text: str, *, any_number: bool = False) -> Unit | None:
    """The unit that the whole text names, or None. With `any_number`, a box may be "25 kg"."""
    words = " ".join(_PIECE.findall(re.sub(r"[()\[\]]", " ", unaccented(text).casefold())))
    for pattern, word in _PHRASES:
        words = pattern.sub(word, words)
    found, nouns = list[Unit](), list[Kind]()
    for piece in _PIECE.findall(words):
        if any_number and re.fullmatch(r"[1-9]\d{0,8}(\.\d{1,9})?|0\.\d{0,8}[1-9]", piece):
            found.append(Unit(times=Decimal(piece)))
        elif times := multiplier(piece):
            found.append(Unit(times=times))
        elif piece in _UNITS:
            found.append(_UNITS[piece])
        elif piece in _NOUNS:
            nouns.append(_NOUNS[piece])
        elif not (piece in _LINKS or _REMARK.fullmatch(piece)):
            return None
    try:
        unit = agreed(found)
    except UnitError:
        return None
    return Unit(unit.kind or next(iter(nouns), None), unit.size, unit.times, text.strip())


def agreed(statements: Iterable[Unit]) -> Unit:
    """The one unit that several statements make, as "t" and "thousands" do."""
    said = [unit for unit in statements if unit]
    named = [unit for unit in said if unit.kind]
    bare = [unit for unit in said if not unit.kind]
    if (
        len({(unit.kind, unit.amount) for unit in named}) > 1
        or len(set(bare)) > 1
        or (bare and any(unit.times != 1 for unit in named))
    ):
        raise UnitError(" and as ".join(dict.fromkeys(repr(unit.text) for unit in said)))
    first, scale = next(iter(named), Unit()), next(iter(bare), Unit())
    return Unit(
        first.kind, first.size, first.times * scale.times, f"{scale.text} {first.text}".strip()
    )


def reconciled(said: list[Unit]) -> Unit:
    """A multiplier may be said twice, as in a header's '000 under the title "thousand tonnes"."""
    scaled = {unit.times for unit in said if unit.kind}
    try:
        return agreed(unit for unit in said if unit.kind or unit.times not in scaled)
    except UnitError as error:
        raise UnitError(f"The unit is given as {error}. Mend the one that is wrong.") from None


def has_multiplier(text: str) -> bool:
    parsed = (parse(piece) for piece in re.findall(rf"{NUMBER}|\w+", text))
    return any(unit.times != 1 for unit in parsed if unit) or "kton" in text.casefold()


def convert(value: float, factor: Decimal) -> float:
    """In decimal arithmetic, so that 1.1 kt is 1100 t to the last digit."""
    if factor == 1 or not abs(value) < 1e30:
        return value
    if factor == Decimal("0.001"):
        return round(value / 1000, 12)  # the hashes of stored catches in kg rest on this rounding
    exact = Decimal(repr(value)) * factor
    return int(exact) if exact == exact.to_integral_value() else float(exact)
