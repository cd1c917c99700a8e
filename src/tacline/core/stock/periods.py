"""Spans of years in which a fleet or a stock differed from what it is now."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Self, TypeVar

from pydantic import model_validator

from tacline.core.specs.base import Spec, Year, require_in_order

MOST_PERIODS = 200


class Period(Spec):
    from_year: Year
    """The first year of the span. Unit: year."""
    to_year: Year
    """The last year of the span, inclusive. Unit: year."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        require_in_order(self.from_year, self.to_year)
        return self


P = TypeVar("P", bound=Period)


def holding(periods: Sequence[P], year: int) -> P | None:
    return next((each for each in periods if each.from_year <= year <= each.to_year), None)


def turning_years(periods: Sequence[Period]) -> Iterator[int]:
    for each in periods:
        yield from (each.from_year, each.to_year + 1)


def require_apart(periods: Sequence[Period]) -> None:
    spans = sorted((each.from_year, each.to_year) for each in periods)
    if any(start <= end for (_, end), (start, _) in pairwise(spans)):
        raise ValueError("two blocks share a year")
