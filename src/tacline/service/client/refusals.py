"""A refusal in a few lines, for people. Programs have every fault with its place."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from tacline.service.limits import MAX_FAULTS_LISTED

if TYPE_CHECKING:
    from tacline.service.errors import Fault

_MOST_LINES, _MOST_PLACES = 8, 4
_PARTICULARS = re.compile(r"""'[^']*'|"[^"]*"|-?\d[\d,.]*""")


def in_brief(faults: Sequence["Fault"]) -> str:
    """A table's faults that differ only in their place and their figures are given once."""
    kinds: dict[object, list[Fault]] = {}
    for at, fault in enumerate(faults):
        kind = (fault.table, _PARTICULARS.sub("", fault.message)) if fault.table else at
        kinds.setdefault(kind, []).append(fault)
    lines = [_line(alike, is_cut=len(faults) >= MAX_FAULTS_LISTED) for alike in kinds.values()]
    if len(lines) > _MOST_LINES + 1 and any(fault.table for fault in faults):
        lines[_MOST_LINES:] = [f"There are {len(lines) - _MOST_LINES} more kinds of fault."]
    return "\n".join(lines)


def _line(alike: list["Fault"], *, is_cut: bool) -> str:
    first, *others = alike
    rows = [*dict.fromkeys(str(fault.row) for fault in alike if fault.row)]
    columns = [*dict.fromkeys(fault.column for fault in others if fault.column != first.column)]
    more = []
    if rows[1:]:
        more.append(f"{'at least ' * is_cut}{len(rows)} rows ({_some(rows)})")
    if named := [column for column in columns if column]:
        more.append(f"the column{'s' * bool(named[1:])} {_some(named)} too")
    if more:
        return f"{first} The same goes for {', and '.join(more)}."
    return f"{first}" + f" There are {len(others)} more like it." * bool(others)


def _some(places: list[str]) -> str:
    return ", ".join(places[:_MOST_PLACES]) + ", …" * (len(places) > _MOST_PLACES)
