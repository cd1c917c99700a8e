"""Whether each column of a wide table really is one fleet's catch, or one region's releases."""

import re
from collections import defaultdict
from collections.abc import Iterator

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.errors import invalid
from tacline.service.ingest.files.cells import listed
from tacline.service.ingest.layout import headers, vocabulary
from tacline.service.ingest.layout.headers import CATCHES
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.layout.unit_text import heading, mentions
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.ingest.totals.ledger import Ledger
from tacline.service.ingest.totals.search import Totals

_USUALLY_CAUGHT = (0.6, 1.05)  # as a share of its limit
_STATISTICS = ("cv", "se", "sd", "f", "n", "no")
_BOATS = re.compile(r"\w*(trawl|lin|sein|nett|jigg|dredg|troll|pott)ers|\w*boats")


def check_columns(
    layout: Layout, ledger: Ledger, totals: Totals, options: TableOptions
) -> list[Warned]:
    """Raises if a column has no evidence. Returns a warning if some have only a little."""
    if layout.name not in ("fleet_columns", "region_columns"):
        return []
    if layout.across == "series":
        names = listed((layout.header[at] for at in layout.spread), 20)
        said = f"{'Each of ' * bool(layout.spread[1:])}{names} is taken as a series."
        return [on_tables.LAYOUT_ASSUMED(said)] * (not options.fleet_columns)
    kept = [
        i for i in range(len(ledger.items)) if i not in totals.dropped and not ledger.is_empty(i)
    ]
    columns = sorted({at for i in kept if (at := ledger.items[i][1]) is not None})
    proven = {ledger.items[i][1] for i in totals.proven}
    named = [at for at in columns if _is_named(ledger.table, layout, at, options)]
    rest = [at for at in columns if at not in named and at not in proven]
    # Beside gears or places, a column that is neither is probably something else.
    doubtful = rest
    if not named:
        doubtful = [at for at in rest if not _may_hold(ledger.table, layout, at, options)]
        doubtful = doubtful or [
            at for at in rest if len(columns) > 2 and _is_like_a_limit(ledger, kept, at)
        ]
    doubtful = doubtful or [
        at
        for at in columns
        if ledger.table == "catch"
        and at not in proven
        and not is_told(layout, at, options)
        and not any(at in headers.positions(layout.header, text) for text in options.units)
        and _echoes_another(layout, at, columns)
    ]
    noun = layout.across
    if doubtful:
        what = "catch" if ledger.table == "catch" else "releases"
        raise invalid(
            f"Nothing shows that {listed(layout.header[at] for at in doubtful)} is one {noun}'s {what}. "
            f"Set the option {layout.name} to the headers of all the columns that are.",
            table=ledger.table,
            row=layout.header_row or None,
            column=layout.header[doubtful[0]],
        )
    names = ", ".join(layout.header[at] for at in rest)
    return [
        on_tables.LAYOUT_ASSUMED(
            f"These columns are taken as {noun}s: {names}. The option {layout.name} confirms it."
        )
    ] * bool(rest)


def _is_named(table: str, layout: Layout, at: int, options: TableOptions) -> bool:
    label = layout.label(at)
    group = heading(layout.groups[at]).name if layout.groups else ""
    of_a_place = table == "releases" and vocabulary.names_a_place(label)
    return (
        is_told(layout, at, options)
        or (table == "catch" and vocabulary.names_a_fleet(label))
        or (of_a_place and _may_hold(table, layout, at, options))
        or layout.across in headers.match("catch", [group], {})
    )


def _may_hold(table: str, layout: Layout, at: int, options: TableOptions) -> bool:
    """Whether anything says that the column is a weight or a catch."""
    found = heading(layout.header[at])
    if vocabulary.hints_at_something_else(table, found.label, is_weight=found.kind == "mass"):
        return False
    if vocabulary.names_a_part(found.label):
        return False
    around = [layout.header[at], *layout.groups[at : at + 1], *layout.titles]
    titled = (each.unit for line in layout.titles for each in mentions(line))
    return (
        table == "releases"
        or found.kind == "mass"
        or bool(options.catch_unit or options.units or layout.unit_columns)
        or any(map(vocabulary.names_catch, around))
        or any(unit and unit.kind == "mass" for unit in titled)
    )


def _is_like_a_limit(ledger: Ledger, kept: list[int], column: int) -> bool:
    own, others = defaultdict[int, float](float), defaultdict[int, float](float)
    for at in kept:
        number, position, _ = ledger.items[at]
        if figure := ledger.figure(at):
            (own if position == column else others)[number] += figure.value
    low, high = _USUALLY_CAUGHT
    shares = [others[number] / value for number, value in own.items() if value]
    return len(shares) > 1 and all(low <= share <= high for share in shares)


def _echoes_another(layout: Layout, at: int, columns: list[int]) -> bool:
    """Whether a column with no unit says something about a fleet, as "Trawl CV" and "Trawlers" do."""
    words = vocabulary.words(layout.label(at))
    if heading(layout.header[at]).kind or not words:
        return False
    for other in columns:
        theirs = vocabulary.words(layout.label(other))
        if other == at or not theirs:
            continue
        if words[:-1] == theirs and words[-1] in _STATISTICS:
            return True
        if heading(layout.header[other]).kind == "mass" and (
            words[-1] in _STATISTICS or _BOATS.fullmatch(words[-1]) or set(theirs) <= set(words)
        ):
            return True
    return False


def discard_notes(table: str, layout: Layout, options: TableOptions) -> Iterator[Warned]:
    """Whether discards belong in the catch is the user's choice, so either reading is said."""
    # Beside unread landings, the column that is read already holds the discards.
    is_whole = any(map(vocabulary.names_catch, layout.unused))
    for at, header in enumerate(layout.header if table == "catch" else ()):
        if not vocabulary.names_discards(header) or at in layout.ignored:
            continue
        if at in layout.spread and not is_told(layout, at, options):
            yield on_tables.CATCH_IN_DOUBT(
                f"{header!r} is counted as catch. The option {layout.name} confirms it, and "
                "ignore_columns leaves it out."
            ).but(level="note")
        elif at in layout.spare and not (layout.spread or is_whole):
            read = next(layout.header[layout.columns[n]] for n in CATCHES if n in layout.columns)
            yield on_tables.CATCH_IN_DOUBT(
                f"The catch is {read!r} alone. If {header!r} should be added to it, name both in "
                "the option fleet_columns."
            )


def is_told(layout: Layout, at: int, options: TableOptions) -> bool:
    told = (*options.fleet_columns, *options.region_columns)
    return any(at in headers.positions(layout.header, text) for text in told) or layout.label(
        at
    ) in (*options.fleet_regions, *options.regions)
