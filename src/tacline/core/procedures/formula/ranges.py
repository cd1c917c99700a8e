"""The values that a formula's parameters may take."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Self

from pydantic import model_validator

from tacline.core.specs.base import Spec

Fault = tuple[tuple[str, ...], str]  # its place in the formula, and why
_HOLDS = {
    "at_least": operator.ge,
    "above": operator.gt,
    "at_most": operator.le,
    "below": operator.lt,
}


class Range(Spec):
    """The values that a parameter may take. Give a lower end, an upper end or both."""

    at_least: float | None = None
    """The lowest value that is allowed. Unit: the quantity's."""
    above: float | None = None
    """A value that the parameter must exceed. Unit: the quantity's."""
    at_most: float | None = None
    """The highest value that is allowed. Unit: the quantity's."""
    below: float | None = None
    """A value that the parameter must stay under. Unit: the quantity's."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        lower = [end for end in (self.at_least, self.above) if end is not None]
        upper = [end for end in (self.at_most, self.below) if end is not None]
        if lower[1:] or upper[1:] or not (lower or upper):
            raise ValueError("give at_least or above, at_most or below, or one of each")
        if lower and upper and not self.holds((lower[0] + upper[0]) / 2):
            raise ValueError("no value is in this range")
        return self

    def holds(self, value: float) -> bool:
        return all(_HOLDS[name](value, end) for name, end in self if end is not None)

    @property
    def words(self) -> str:
        ends = (f"{name.replace('_', ' ')} {end:.10g}" for name, end in self if end is not None)
        return " and ".join(ends)


def range_faults(
    parameters: Mapping[str, float | None],
    ranges: Mapping[str, Range],
    order: Sequence[Sequence[str]],
) -> Iterator[Fault]:
    """A parameter that is not yet set breaks nothing."""
    for field, names in (("ranges", ranges), *(("order", chain) for chain in order)):
        for name in names:
            if name not in parameters:
                yield (field,), f"There is no parameter {name}."
    given = {name: value for name, value in parameters.items() if value is not None}
    for name, allowed in ranges.items():
        if name in given and not allowed.holds(value := given[name]):
            said = f"{name} must be {allowed.words}, but it is {value:.10g}."
            yield ("parameters", name), said + _hint(name, value, allowed)
    for chain in order:
        for low, high in pairwise(name for name in chain if name in given):
            if given[low] >= given[high]:
                said = f"they are {given[low]:.10g} and {given[high]:.10g}"
                yield ("parameters", low), f"{low} must be below {high}, but {said}."


def _hint(name: str, value: float, allowed: Range) -> str:
    if name.endswith("_cm"):
        return " Is it in mm?" * allowed.holds(value / 10)
    is_percent = value > 1 and allowed.holds(value / 100) and not allowed.holds(20)
    return f" For {value:g}%, write {value / 100:g}." * is_percent
