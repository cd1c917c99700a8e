"""Making one header of two rows: names over units, or a group over its columns."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from tacline.service.ingest.files.cells import MISSING, is_error, looks_like_year
from tacline.service.ingest.layout import headers
from tacline.service.ingest.layout.unit_text import heading, mentions
from tacline.service.ingest.schema import units
from tacline.service.ingest.schema.measures import kind_of


@dataclass(frozen=True)
class Header:
    texts: list[str]
    groups: list[str]  # what stands over each column, where it is not in the text
    titles: tuple[str, ...] = ()  # what the upper row says beside that
    height: int = 1


def could_be_upper(row: list[str]) -> bool:
    """A title fills only its first cell, and a row of data has numbers."""
    return any(row[1:]) and not any(
        re.fullmatch(r"[\d.,-]+", text) for text in row if _no_unit(text)
    )


def could_be_lower(row: list[str]) -> bool:
    filled = [text for text in row if text.casefold() not in ("", *MISSING)]
    if not any(text in filled for text in row[1:]) or any(map(is_error, filled)):
        return False
    return not any(text[0].isdigit() and _no_unit(text) for text in filled) and not any(
        re.fullmatch(r"[\d.]+", text) for text in filled if text != "000"
    )


def _no_unit(text: str) -> bool:
    return not units.parse(text)


def joined(table: str, upper: Header, lower: list[str], mapping: Mapping[str, str]) -> Header:
    width = max(len(upper.texts), len(lower))
    lower = ["" if text.casefold() in MISSING else text for text in lower]
    top, groups, lower = (
        [*row, *[""] * (width - len(row))] for row in (upper.texts, upper.groups, lower)
    )
    rows, texts, titles = _Rows(table, top, lower, mapping), [], list(upper.titles)
    for at, above in enumerate(rows.over):
        text, group = rows.join(at)
        texts.append(text)
        groups[at] = group or groups[at]
        # What no column took up may still bear on them, as a title does.
        if above and text == lower[at] and above not in titles:
            titles.append(above)
    return Header(texts, groups, tuple(titles), upper.height + 1)


class _Rows:
    def __init__(
        self, table: str, top: list[str], lower: list[str], mapping: Mapping[str, str]
    ) -> None:
        self.table, self.top, self.lower, self.mapping = table, top, lower, mapping
        self.over = list(top)  # a merged cell is saved as its text and then empty cells
        for at in range(1, len(top)):
            if not top[at] and lower[at]:
                self.over[at] = self.over[at - 1]
        self.spans, self.repeats = Counter(self.over), Counter(lower)
        # By our name for a figure, what it stands under, as the catch does under each fleet.
        self.owners: dict[str | None, set[str]] = defaultdict(set)
        for above, below in zip(self.over, lower, strict=True):
            self.owners[self.column(below)].add(above)

    def column(self, text: str) -> str | None:
        name = next(iter(headers.match(self.table, [text], self.mapping)), None)
        return "catch" if name in headers.CATCHES else name

    def is_figure(self, name: str | None) -> bool:
        return name is not None and (name == "index" or kind_of(self.table, name) is not None)

    def join(self, at: int) -> tuple[str, str]:
        """One column's header, and the group that it belongs to."""
        own, above, below = self.top[at], self.over[at], self.lower[at]
        if not (above and below):
            return own or below, ""
        of_above, of_below, both = self.column(above), self.column(below), f"{above} {below}"
        alone = self.spans[above] == 1
        # Beside S, N is north and not a number.
        is_unit = below[0] in "([" or (
            units.parse(below) and not (below == "N" and self.repeats["S"])
        )
        if of_above and not self.is_figure(of_above) and alone and not of_below:
            return both if self.column(both) and not is_unit else own, ""  # Year over (season)
        if is_unit and (self.is_figure(of_below) or not of_below):
            return f"{above} ({below.strip('()[]')})", ""
        if self.column(both) and not looks_like_year(below):  # Release over year
            return both, ""
        if self.is_figure(of_below) and len(self.owners[of_below]) > 1:  # Trawl over Catch
            return _with_unit(above, below), below
        if of_below:
            # The cell above may be only a piece of a title that its commas have cut up.
            is_its_unit = self.is_figure(of_below) and (
                of_above == of_below or not heading(own).name
            )
            return _with_unit(below, own) if is_its_unit else below, ""
        if of_above in ("age", "length_cm") and not alone and below[0].isdigit():  # Age over 1, 2
            return below, above
        if self.is_figure(of_above) and alone and not looks_like_year(below):  # Catch over sacks
            return f"{above} ({below})", ""
        if self.repeats[below] > 1 and not self.is_figure(of_above):  # North over Trawl
            below = f"{heading(above).label} {below}"
        return _with_unit(below, above), above  # Catch (t) over Trawl


def _with_unit(text: str, other: str) -> str:
    said = [each.unit.text for each in mentions(other) if each.unit and each.firm]
    said = said or [unit.text for unit in heading(other).units if " " not in other]
    return " ".join([text, *(f"({unit})" for unit in said)])
