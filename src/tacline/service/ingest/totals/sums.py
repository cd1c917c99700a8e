"""Telling by arithmetic whether one series is the sum of others, and how sure that is."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations
from math import fsum, prod
from typing import Literal, NamedTuple

Verdict = Literal["sum", "doubt", "thin"]
# The chances of a coincidence under which a series is taken as a sum, or asked about.
_SURE, SUSPECT = 2e-3, 1e-2
# And under which a subtotal of one year is worth a warning: beside its parts, and apart from them.
_NOTED_BESIDE, _NOTED_APART = 0.25, 0.05
_ROUNDED_BY = 0.05  # a total of two significant figures is off by this share at the most
_EVERY_SUBSET_UP_TO = 9
_MOST_SERIES = 250


class Figure(NamedTuple):
    value: float
    step: float  # of its last digit
    exact: bool = False  # a count, which has not been rounded


Group = Mapping[Hashable, Figure]  # such as one year's figures, by region


@dataclass(frozen=True)
class Finding:
    label: Hashable
    parts: tuple[Hashable, ...]
    verdict: Verdict


def figure(written: float, factor: Decimal, *, is_count: bool) -> Figure:
    places = min(int(Decimal(repr(written)).normalize().as_tuple().exponent), 0)
    scale = float(factor)
    return Figure(written * scale, 10.0**places * scale, is_count and factor == 1)


def added(parts: Sequence[Figure]) -> float:
    return fsum(part.value for part in parts)


def agrees(total: Figure, parts: Sequence[Figure]) -> bool:
    """Within what rounding the parts, or the total, could explain."""
    gap = abs(total.value - added(parts))
    rounded = [part.step for part in parts if not part.exact]
    slack = (total.step * (not total.exact) + min(rounded, default=0) * len(rounded)) / 2
    if gap <= slack + 1e-9 * total.value:
        return True
    digits = f"{total.value / total.step:.0f}"
    coarse = total.step * 10 ** (len(digits) - len(digits.rstrip("0")))  # 2,040 may be to tens
    return gap <= min(coarse / 2, _ROUNDED_BY * total.value)


def chance(total: Figure, parts: Sequence[Figure]) -> float:
    """Roughly how often unrelated figures would agree as well. Zeros and copies prove nothing."""
    gap = abs(total.value - added(parts))
    lesser = added(parts) - max((part.value for part in parts), default=0)
    if lesser <= 2 * gap or gap > _ROUNDED_BY * total.value or total.value <= 0:
        return 1
    step = min(each.step for each in (total, *parts))
    if not any(each.value % 50 for each in (total, *parts)):
        step = 50  # figures this round are planned, and often add up
    return min(1, (2 * gap + step) / total.value)


def find(groups: Sequence[Group]) -> Iterator[Finding]:
    """The labels whose figures are the sum of others' in every group."""
    labels = list(dict.fromkeys(label for group in groups for label in group))
    if not 2 < len(labels) <= _MOST_SERIES:
        return
    sizes = {label: fsum(g[label].value for g in groups if label in g) for label in labels}
    filled = [group for group in groups if any(each.value for each in group.values())]
    # Subtotals go first, so that a grand total is compared with what is left.
    for label in sorted(labels, key=sizes.__getitem__):
        own = [group for group in filled if label in group and len(group) > 1]
        own.sort(key=lambda group: -group[label].value)  # the largest rule out most
        if own and own[0][label].value and (found := _judge(label, labels, own)):
            yield found
            if found.verdict == "sum":
                labels.remove(label)


def _judge(label: Hashable, labels: list[Hashable], groups: Sequence[Group]) -> Finding | None:
    others = tuple(other for other in labels if other != label)
    chances, misses = _compare(label, others, groups, patience=len(groups) // 2)
    if not misses and chances:
        return Finding(label, others, _verdict(chances, 1))
    if len(chances) > misses and prod(chances) < _SURE**2:
        return Finding(label, others, "doubt")  # a total with a slip in it
    runs = _runs(labels.index(label), others)
    subsets = _subsets(others) or runs
    lone: list[tuple[float, tuple[Hashable, ...]]] = []
    for parts in subsets:
        chances, misses = _compare(label, parts, groups, patience=0)
        if not misses and len(chances) > 1 and prod(chances) * len(subsets) < SUSPECT:
            return Finding(label, parts, _verdict(chances, len(subsets) * len(labels)))
        if not misses and len(chances) == 1:
            # Among many series some always add up in one year, though seldom side by side.
            is_beside = parts in runs
            luck = chances[0] * len(runs if is_beside else subsets) * len(labels)
            if luck < (_NOTED_BESIDE if is_beside else _NOTED_APART):
                lone.append((luck, parts))
    if not lone:
        return None
    luck, parts = min(lone, key=lambda each: each[0])
    return Finding(label, parts, "doubt" if luck < SUSPECT else "thin")


def _verdict(chances: list[float], tries: int) -> Verdict:
    overall = prod(chances) * tries
    if overall < _SURE and len(chances) > 1:
        return "sum"
    return "doubt" if overall < SUSPECT else "thin"


def _compare(
    label: Hashable, others: Sequence[Hashable], groups: Sequence[Group], patience: int
) -> tuple[list[float], int]:
    """The chance of each telling agreement, and the number of groups that disagree."""
    by_shares: dict[tuple[float, ...], float] = {}  # a fixed split repeated is one piece of proof
    misses = 0
    for group in groups:
        total, parts = group[label], [group[other] for other in others if other in group]
        if not agrees(total, parts):
            if (misses := misses + 1) > patience:
                return [], misses
        elif (likely := chance(total, parts)) < 1:
            by_shares.setdefault(tuple(round(p.value / total.value, 2) for p in parts), likely)
    return list(by_shares.values()), misses


def _subsets(others: tuple[Hashable, ...]) -> list[tuple[Hashable, ...]]:
    """What a subtotal could cover, where the series are few enough to try every choice."""
    sizes = range(2, len(others)) if len(others) <= _EVERY_SUBSET_UP_TO else ()
    return [parts for n in sizes for parts in combinations(others, n)]


def _runs(at: int, others: tuple[Hashable, ...]) -> list[tuple[Hashable, ...]]:
    """A series' neighbours on one side."""
    sizes = range(2, min(len(others), 21))
    before = [others[at - n : at] for n in sizes if n <= at]
    return before + [others[at : at + n] for n in sizes if at + n <= len(others)]
