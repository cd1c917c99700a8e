"""Leaving out the rows and columns that are sums of the others."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.ingest.files.cells import as_text, listed
from tacline.service.ingest.layout import vocabulary
from tacline.service.ingest.totals import sums
from tacline.service.ingest.totals.ledger import BLANK, Ledger, Mark
from tacline.service.ingest.totals.sums import Figure

_MOST_WORK = 3 * 10**6  # items looked at, over all of a table's totals


@dataclass
class Totals:
    """What was found. Items go by their place among the ledger's items."""

    dropped: set[int] = field(default_factory=set)
    proven: set[int] = field(default_factory=set)  # the parts of a total that adds up
    faults: list[tuple[int, int | None, str]] = field(
        default_factory=list
    )  # item, its cell, message
    notes: list[Warned] = field(default_factory=list)


def find_totals(ledger: Ledger) -> Totals:
    found, marks = Totals(), ledger.marks()
    if ledger.amount is None:  # there is nothing to add up, so only the word counts
        found.dropped = {at for at, mark in marks.items() if mark.is_certain}
        return found
    pool = [at for at in range(len(ledger.items)) if at not in marks]
    if ledger.table != "sets":
        _by_arithmetic(ledger, pool, marks, found)
    if marks:
        _by_label(ledger, [at for at in pool if at not in found.dropped], marks, found)
    if ledger.table != "sets" and not found.faults and not ledger.extras:
        _among_repeats(ledger, [at for at in pool if at not in found.dropped], found)
    return found


def _by_arithmetic(ledger: Ledger, pool: list[int], marks: dict[int, Mark], found: Totals) -> None:
    """Regions, fleets and the like whose names do not give them away."""
    judged: set[int] = set()
    for axis, others in ledger.axes(pool):
        members: dict[Hashable, list[int]] = defaultdict(list)
        groups: dict[Hashable, dict[Hashable, Figure]] = defaultdict(dict)
        for at in pool:
            if at not in found.dropped and (figure := ledger.figure(at)):
                label, group = ledger.key(at, axis), groups[ledger.key(at, others)]
                members[label].append(at)
                before = group[label].value if label in group else 0
                group[label] = figure._replace(value=before + figure.value)
        for finding in sums.find(list(groups.values())):
            own = members[finding.label]
            names = [as_text(cell) or BLANK for cell in ledger.key(own[0], axis)]
            if any(list(map(ledger.is_data, names))) or own[0] in judged:
                continue
            judged.update(own)
            name = " ".join(names).strip()
            parts = listed(
                " ".join(map(as_text, ledger.key(members[p][0], axis))) for p in finding.parts
            )
            settle = f"If it is, name {names[-1]!r} in the option totals; if not, in not_totals."
            if finding.verdict == "sum":
                found.dropped.update(own)
                found.dropped.update(at for at in marks if ledger.key(at, axis) == finding.label)
                found.proven.update(at for part in finding.parts for at in members[part])
                found.notes.append(
                    on_tables.TOTAL_LEFT_OUT(
                        f"{name!r} is the sum of {parts}, and is left out. If it is data, name it in the "
                        "option not_totals."
                    )
                )
            elif finding.verdict == "doubt":
                found.faults.append(
                    (own[0], axis[-1], f"{name!r} may be the sum of {parts}. {settle}")
                )
            else:
                found.notes.append(
                    on_tables.TOTAL_KEPT(
                        f"{name!r} is kept, though its few figures could be the sum of {parts}. {settle}"
                    ).serious_if(ledger.table == "catch")
                )


def _by_label(ledger: Ledger, pool: list[int], marks: dict[int, Mark], found: Totals) -> None:
    """Items that are called a total, or that lack a year or a name."""
    by_axes: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for at, mark in marks.items():
        if at not in found.dropped:
            by_axes[mark.over].append(at)
    # By row, for those with no word to go on: each item, and the chance that it adds up by luck.
    unnamed: dict[int, dict[int, float | None]] = defaultdict(dict)
    work = 0
    for over in sorted(by_axes, key=len):
        fixed = [axis for axis in ledger.keys if axis not in over]
        covered = _grouped(ledger, filter(ledger.figure, pool), fixed)
        siblings = _grouped(ledger, by_axes[over], fixed)
        for at in by_axes[over]:
            key, mark = ledger.key(at, fixed), marks[at]
            parts = covered[key]
            if (
                mark.label
                and not parts
                and ledger.spans_years(over)
                and ledger.items[at][1] is None
            ):
                # A spreadsheet's total row may add up every column, the lengths too.
                parts = [part for group in covered.values() for part in group]
            if (work := work + len(parts) * (1 + 4 * mark.is_partial)) > _MOST_WORK:
                if not mark.label:
                    continue  # it stays, to be stored or refused as it stands
                found.faults.append((at, None, "There are too many totals to check. Drop them."))
                return
            agreeing = _agreeing(ledger, at, _spans(ledger, at, mark, parts, siblings[key]))
            if not mark.label:
                # A subtotal with no label at all is more likely a row that lost its year.
                is_bare = agreeing != parts and not any(ledger.key(at, over))
                unnamed[ledger.items[at][0]][at] = _luck(ledger, at, agreeing, 10 if is_bare else 1)
            elif not parts and not mark.is_told and not ledger.spans_years(over):
                _keep_alone(ledger, at, mark, found)
                pool.append(at)
            else:
                found.dropped.add(at)
                found.proven.update(agreeing or ())
                if ledger.figure(at) and agreeing is None:
                    _disagree(ledger, at, mark, parts, found)
    labels = []
    for items in unnamed.values():
        chances = [luck for luck in items.values() if luck is not None]
        if len(chances) == len(items) and (min(chances) < 0.1 or _ends_the_table(ledger, items)):
            found.dropped.update(items)
            first = next(iter(items))
            labels.append(next(filter(None, ledger.key(first, marks[first].over)), BLANK))
    if labels:
        found.notes.append(
            on_tables.TOTAL_LEFT_OUT(
                f"These rows are sums of others, and are left out: {listed(labels)}."
            )
        )


def _agreeing(ledger: Ledger, at: int, spans: Iterable[list[int]]) -> list[int] | None:
    if (total := ledger.figure(at)) is None:
        return None
    return next((span for span in spans if sums.agrees(total, ledger.figures(span))), None)


def _luck(ledger: Ledger, at: int, agreeing: list[int] | None, doubt: int) -> float | None:
    """None if the item does not add up. An empty cell says nothing either way."""
    total = ledger.figure(at)
    if total and agreeing is not None:
        return sums.chance(total, ledger.figures(agreeing)) * doubt
    return 1 if ledger.is_empty(at) else None


def _among_repeats(ledger: Ledger, pool: list[int], found: Totals) -> None:
    """Rows with one key have no label to tell a total by, and adding them up would double it."""
    luck, largest = 1.0, []
    for items in _grouped(ledger, filter(ledger.figure, pool), ledger.keys).values():
        if len(items) > 2:
            *parts, total = sorted(ledger.figures(items))
            if not sums.agrees(total, parts):
                return
            luck *= sums.chance(total, parts)
            largest.append(next(at for at in items if ledger.figure(at) == total))
    if luck < sums.SUSPECT:
        message = (
            "It is the sum of the other rows with the same labels. Drop it, or label the rows."
        )
        found.faults += [(at, ledger.amount, message) for at in largest]


def _grouped(ledger: Ledger, items: Iterable[int], axes: list[int]) -> dict[Any, list[int]]:
    groups = defaultdict(list)
    for at in sorted(items):
        groups[ledger.key(at, axes)].append(at)
    return groups


def _spans(
    ledger: Ledger, at: int, mark: Mark, parts: list[int], siblings: list[int]
) -> Iterator[list[int]]:
    """The sets of items that a total could cover, the likeliest first."""
    yield parts
    for extra in ledger.extras:  # such as the month, where rows are added up
        if alike := [
            part for part in parts if ledger.key(part, [extra]) == ledger.key(at, [extra])
        ]:
            yield alike
    above, below = [part for part in parts if part < at], [part for part in parts if part > at]
    is_partial = mark.is_partial or not mark.label
    if len(siblings) > 1 or is_partial:
        start = max((other for other in siblings if other < at), default=-1)
        end = min((other for other in siblings if other > at), default=len(ledger.items))
        yield from filter(
            None, ([p for p in above if p > start], [p for p in below if p < end], above)
        )
    if mark.is_partial:
        words = set(vocabulary.words(mark.label))
        texts = {part: " ".join(map(as_text, ledger.key(part, mark.over))) for part in parts}
        if alike := [part for part in parts if words.intersection(vocabulary.words(texts[part]))]:
            yield alike
        for size in range(2, min(len(parts), 30)):
            yield from filter(None, (above[-size:], below[:size]))


def _ends_the_table(ledger: Ledger, items: Collection[int]) -> bool:
    """A last row with no labels at all is a total however small its figures."""
    is_last = all(ledger.items[at][0] == ledger.items[-1][0] for at in items)
    has_figure = any(map(ledger.figure, items))
    return (
        ledger.table != "sets" and is_last and has_figure and all(map(ledger.is_unlabelled, items))
    )


def _keep_alone(ledger: Ledger, at: int, mark: Mark, found: Totals) -> None:
    """A total with no parts is all that is known of its year, as before fleets were recorded."""
    if ledger.table != "sets" and mark.label != "all" and ledger.is_empty(at):
        found.dropped.add(at)
        return
    if mark.label == "all" or ledger.table == "sets":
        return
    if any(ledger.name(axis).endswith("region") for axis in mark.over):
        message = f"{mark.label!r} has no regions beside it in this year. Give regions throughout, or none."
        found.faults.append((at, mark.over[0], message))
    elif mark.over:
        found.proven.add(at)
        if all(ledger.name(axis) == "sex" for axis in mark.over):
            return  # unsexed fish are a sample like any other
        found.notes.append(
            on_tables.TOTAL_KEPT(f"{mark.label!r} is kept where it has no parts beside it.")
        )


def _disagree(ledger: Ledger, at: int, mark: Mark, parts: list[int], found: Totals) -> None:
    figure, added = ledger.figure(at), sums.added(ledger.figures(parts))
    assert figure
    if mark.is_told:
        found.notes.append(
            on_tables.TOTAL_LEFT_OUT(
                f"{mark.label!r} is left out as a total, though it is not the sum of what is kept."
            )
        )
        return
    message = (
        f"{mark.label!r} looks like a total, but it is {figure.value:.10g} and its parts add up to "
        f"{added:.10g}. Mend the figures, or if the parts are right name it in the option totals."
    )
    if not mark.is_certain:
        message += " If it is no total, name it in not_totals."
    found.faults.append((at, mark.over[0] if mark.over else None, message))
