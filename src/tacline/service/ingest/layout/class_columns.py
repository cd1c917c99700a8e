"""A table with a column for each age or length."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.ingest.files import cells
from tacline.service.ingest.layout import vocabulary
from tacline.service.ingest.layout.shapes import Layout, total_columns
from tacline.service.ingest.schema.measures import MAIN
from tacline.service.ingest.schema.options import TableOptions

_ACROSS = {
    **dict.fromkeys(("age_frequency", "age_length", "adult_ages"), "age"),
    **dict.fromkeys(("length_frequency", "releases_at_length"), "length_cm"),
}
_LEADS = {"age": "ages?|âges?|edad|a", "length_cm": "lengths?|len|size|taille|talla|[ft]?l"}
_FIGURE = r"(?P<size>\d{1,4}(?:[.,]\d+)?)(?P<to> ?(?:-|–|to) ?[\d.,]+)?"
_UNIT = r"(?: ?\(?(?P<unit>[cm]m|inch(?:es)?|y|yrs?|years?)\)?)?"
_GROUP = r"(?:[ _.-]?(?:gp|grp|group))?"
_PLUS = rf"[ _]?(?:[+⁺]|plus|(?:and|or|&)[ _](?:over|older|above|more|up)){_GROUP}"
# A last column that does not say where it starts. R turns +gp into X.gp.
_BARE_PLUS = re.compile(rf"(?:ages?[ _]?)?(?:\+|plus|older){_GROUP}|x\.gp", re.IGNORECASE)
# R turns the header 5+ into X5 with a final point.
_CLASS = {
    name: re.compile(
        rf"(?:(?:(?P<r>x)|{lead})[ _.]?)?(?P<least>(?:>=|≥) ?)?{_FIGURE}"
        rf"(?P<plus>{_PLUS}|(?(r)\.|(?!)))?{_UNIT}"
        rf"(?P<late>{_PLUS})?",
        re.IGNORECASE,
    )
    for name, lead in _LEADS.items()
}
_SHARES = re.compile(r"%|per ?cent|proportion|share", re.IGNORECASE)
_ROUNDING = 0.05


def is_a_run(table: str, row: Sequence[str]) -> bool:
    """Whether the row is the lower one of a header, with nothing but its classes."""
    return table in _ACROSS and bool(_classes(_ACROSS[table], row)) and not row[0]


def with_class_columns(table: str, layout: Layout, options: TableOptions) -> Layout:
    across = _ACROSS.get(table)
    if across is None or across in layout.columns or not layout.columns:
        return layout
    free = [at for at in layout.spare if at not in layout.ignored]
    found = _classes(across, [text * (at in free) for at, text in enumerate(layout.header)])
    if not found:
        return layout
    header = [*layout.header]
    for at, match in found.items():
        is_plus = match["least"] or match["plus"] or match["late"]
        footnote = header[at].removeprefix(match.string)
        header[at] = match["size"] + (match["to"] or "") + ("+" if is_plus else footnote)
    places, after = [*found], max(found) + 1
    is_free = after in free or after == layout.columns.get("plus_group")
    if is_free and (start := _next_class(across, [header[at] for at in found], header[after])):
        header[after] = f"{start:g}+"
        places.append(after)
        if after not in free:
            layout = layout.becomes(layout.name, "plus_group")
    units = {match["unit"] for match in found.values() if match["unit"]}
    titles = [*layout.titles, *(f"Length ({unit})" for unit in sorted(units) if across != "age")]
    titles += dict.fromkeys(filter(None, layout.groups))
    # A class such as <30 is read too, and refused. Passed over, its fish would be lost.
    odd = [at for at in free if re.search(r"\d|plus|older|over", layout.header[at], re.IGNORECASE)]
    odd += [at for at in free if min(found) < at < max(found)]
    wide = layout.becomes("class_columns", MAIN[table], "share", "raised")
    value = _held(table, layout, places, options)
    if value != MAIN[table] and MAIN[table] in layout.columns:  # N beside shares is their size
        wide = replace(wide, columns={"sample_size": layout.columns[MAIN[table]]} | wide.columns)
    spread = sorted({*places, *odd, *total_columns(layout)} - {*wide.columns.values()})
    return replace(wide, header=header, titles=titles, spread=spread, across=across, value=value)


def unread_counts(layout: Layout, unused: Sequence[int]) -> Iterator[Warned]:
    """Beside the classes, any other figures may be fish, unless they are named as something else."""
    classes = [*{*layout.spread} - {*total_columns(layout)}]
    sums = (
        [sum(int(t) for t in row if _is_whole(t)) for row in layout.samples(classes)]
        if unused
        else []
    )
    if lost := [
        layout.header[at]
        for at in unused
        if _counts(layout, at)
        and not vocabulary.hints_at_something_else("catch", layout.label(at))
        and layout.sample(at) != [*map(str, sums)]
    ]:
        yield on_tables.DATA_NOT_USED(
            f"{cells.listed(lost)} may hold fish, and is not used. If it does, head it with its "
            "class, such as 9 or 9+. If not, name it in the option ignore_columns."
        )


def _is_whole(text: str) -> bool:
    return text.isdecimal() and len(text) < 16


def _counts(layout: Layout, at: int) -> bool:
    return any(re.fullmatch(r"[\d.,' ]*[1-9][\d.,' ]*%?", text[:30]) for text in layout.sample(at))


def _next_class(across: str, classes: list[str], header: str) -> float | None:
    """Where a plus group starts, if its header is +gp or the like, or >4 after the age 4."""
    try:
        sizes = [float(text.replace(",", ".")) for text in classes[-3:]]
    except ValueError:  # there is a plus group already, or a range
        return None
    steps = {round(b - a, 6) for a, b in pairwise(sizes)}
    is_over = across == "age" and steps == {1} and header.replace(" ", "") == f">{classes[-1]}"
    is_plus = is_over or _BARE_PLUS.fullmatch(header)
    return sizes[-1] + min(steps) if is_plus and len(steps) == 1 else None


def _classes(across: str, row: Sequence[str]) -> dict[int, re.Match[str]]:
    """None unless they rise, as a row of counts seldom does."""
    bare = map(cells.without_raised_mark, row)
    found = {at: m for at, text in enumerate(bare) if (m := _CLASS[across].fullmatch(text))}
    sizes = [float(match["size"].replace(",", ".")) for match in found.values()]
    rises = len(sizes) > 1 and all(a < b for a, b in pairwise(sizes))
    return found if rises and not cells.is_calendar_year(f"{sizes[0]:g}") else {}


def _held(table: str, layout: Layout, places: list[int], options: TableOptions) -> str:
    """Our name for the figures, which may be fish, shares or raised numbers."""
    other = {"age_frequency": "share", "length_frequency": "raised"}.get(table)
    if other is None:
        return MAIN[table]
    texts = layout.samples(places)
    flat, delimiter = {text for row in texts for text in row}, layout.grid.delimiter
    if any(map(cells.is_percent, flat)):
        return "share" if other == "share" else MAIN[table]
    mark, numbers = options.decimal or cells.decimal_mark(flat, (), delimiter), {}
    for text in flat:
        with suppress(cells.CellError):
            numbers[text] = cells.number(text, mark, delimiter)
    sums = [total for row in texts if (total := sum(numbers.get(text, 0) for text in row))]
    has_fractions = any(number % 1 for number in numbers.values())
    in_percent = bool(sums) and all(abs(total / 100 - 1) < _ROUNDING for total in sums)
    if other == "raised":
        return other if has_fractions else MAIN[table]
    if has_fractions and max(sums, default=0) < 1 + _ROUNDING:
        return other
    is_said = "aged" in layout.columns or any(map(_SHARES.search, layout.titles))
    return other if in_percent and (has_fractions or is_said) else MAIN[table]
