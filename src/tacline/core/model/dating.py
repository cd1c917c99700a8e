"""The start of a change to an assessed model, whose past was fitted under the old values.

A new recruitment sigma would alter the fitted year classes through their bias correction, and new
shares would split the old catch anew. So such settings hold from the first TAC year.
"""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from tacline.core.model.changes import Change
from tacline.core.specs.base import LAST_YEAR, DataError
from tacline.core.specs.paths import with_changes

if TYPE_CHECKING:
    from tacline.core.model.operating_model import OperatingModel

_OF_FLEET, _OF_FISHING = ("share", "fixed_catch_t"), ("allocation", "max_harvest_rate")
_FUTURE = re.compile(
    rf"stock\.recruitment(\.\w+)?|fleets\.[^.]+\.({'|'.join(_OF_FLEET)})"
    rf"|fishing\.({'|'.join(_OF_FISHING)})"
)
_VARIATION = re.compile(r"stock\.recruitment\.(sigma|autocorrelation|bias_correction)")
_HOLDS_SOME = re.compile(r"stock|fishing|fleets(\.[^.]+)?")


def is_for_the_future(path: str) -> bool:
    """Of the settings that the history reads too. The rest, such as `catch_cv`, need no date."""
    return bool(_FUTURE.fullmatch(path))


def dated(change: Change, model: "OperatingModel") -> tuple[Change, list[Change]]:
    """What keeps the change's own years, and then its settings for the future, which start later."""
    span, later = change.span(model.first_tac_year), dict[int, list[str]]()
    for path in filter(is_for_the_future, change.paths):
        first = change.from_year or model.first_tac_year
        if _VARIATION.fullmatch(path) and (given := model.history.deviations):
            first = max(first, given.first_year + len(given.values))
        if first in span[1:]:
            later.setdefault(first, []).append(path)

    def starting(year: int, part: Change) -> Change:
        end = min(span[-1], LAST_YEAR) if change.to_year or change.years else None
        return Change(from_year=year, to_year=end, set=part.set, scale=part.scale)

    ahead = [starting(year, change.only(paths)) for year, paths in sorted(later.items())]
    kept = change.only({*change.paths}.difference(*later.values()))
    open_start = not change.from_year and model.first_tac_year in span[1:]
    if open_start and (within := list(_within_wholes(kept, model))):
        kept = kept.model_copy(update={"set": kept.set | {p: old for p, old, _ in within}})
        new = Change(set={path: new for path, _, new in within})
        ahead.insert(0, starting(model.first_tac_year, new))
    return kept, ahead


def all_dated(changes: list[Change], model: "OperatingModel") -> list[Change]:
    found = []
    for change in changes:
        kept, ahead = dated(change, model)
        found += [kept] * bool(kept.paths or not ahead) + ahead
    return found


def _within_wholes(change: Change, model: "OperatingModel") -> Iterator[tuple[str, Any, Any]]:
    """The path, old value and new value of each setting that a whole object brings with it."""
    wholes = {path: value for path, value in change.set.items() if _HOLDS_SOME.fullmatch(path)}
    try:
        after = with_changes(model, change.set) if wholes else model
    except DataError:  # it is refused where it is checked, or rests on an earlier change
        return
    pairs: list[tuple[str, Any, Any, tuple[str, ...]]] = []
    if "stock" in wholes:
        pairs.append(("stock", model.stock, after.stock, ("recruitment",)))
    if "fishing" in wholes:
        pairs.append(("fishing", model.fishing, after.fishing, _OF_FISHING))
    old = {fleet.name: fleet for fleet in model.fleets}
    if any(old[fleet.name].share for fleet in after.fleets if fleet.name in old):
        for at, fleet in enumerate(after.fleets):
            named = next((p for p in (f"fleets.{fleet.name}", f"fleets.{at}") if p in wholes), None)
            if "fleets" in wholes or (named and fleet.name in old):
                absent = fleet.model_copy(update=dict.fromkeys(_OF_FLEET, 0.0))
                pairs.append(
                    (named or f"fleets.{at}", old.get(fleet.name, absent), fleet, _OF_FLEET)
                )
    for path, *specs, names in pairs:
        was, now = (spec.model_dump(mode="json", include={*names}) for spec in specs)
        yield from ((f"{path}.{n}", was[n], now[n]) for n in names if was[n] != now[n])
