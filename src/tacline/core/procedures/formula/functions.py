"""The arithmetic of formulas, over all replicates at once."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from tacline.core.data.observations import Series
from tacline.core.procedures.thresholds import difference, reaches, settled
from tacline.core.replicates.arrays import Bools, Floats, divide


class Value(NamedTuple):
    """A number, or one for each of some years. NaN is no value, and spoils whatever uses it.

    A gap is another thing: it is a year that is not `known`, and that means and slopes pass over.
    """

    numbers: Floats  # [replicate, year]; either axis may have length 1
    years: range | None = None
    known: Bools | None = None  # as `numbers`; None if all are
    lag: int = 0  # by which its last year is behind that of data with no lag

    @property
    def present(self) -> Bools:
        return np.ones(self.numbers.shape, dtype=bool) if self.known is None else self.known


def _truth(test: Callable[..., Any]) -> Callable[..., Floats]:
    """1 or 0, but no value if an operand has none."""
    return lambda *operands: test(*operands) + sum(0 * each for each in operands)


def _power(base: Floats, exponent: Floats) -> Floats:
    return base**exponent + 0 * base + 0 * exponent  # NumPy makes 1 of NaN ** 0


def _compared(test: Callable[..., Any]) -> Callable[..., Floats]:
    return _truth(lambda a, b: test(difference(a, b), 0))


def _floor(x: Floats) -> Floats:
    return np.floor(x) + reaches(x, np.floor(x) + 1) * (x != np.floor(x))


def _edges_reached(x: Floats, *edges: Floats) -> Floats:
    """No value unless the edges rise."""
    found, last = 0 * x, np.array(-np.inf)
    for edge in edges:
        found, last = np.where(edge > last, found + reaches(x, edge), np.nan), edge
    return found


OPERATORS: dict[str, Callable[..., Floats]] = {
    "+": lambda a, b: difference(a, -b),
    "-": difference,
    "*": np.multiply,
    "/": np.divide,
    "**": _power,
    "negative": np.negative,
    "<": _compared(np.less),
    "<=": _compared(np.less_equal),
    ">": _compared(np.greater),
    ">=": _compared(np.greater_equal),
    "==": _compared(np.equal),
    "!=": _compared(np.not_equal),
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    "not": _truth(np.logical_not),
}
# These act on each year apart. Each has its fewest and most arguments. Those in CHOICES give the
# place of the side that is chosen, from the arguments that are not sides.
YEAR_BY_YEAR: dict[str, tuple[Callable[..., Floats], int, int]] = {
    "log": (lambda x: settled(np.log(x), np.ones(1)), 1, 1),
    "exp": (np.exp, 1, 1),
    "sqrt": (np.sqrt, 1, 1),
    "abs": (np.abs, 1, 1),
    "floor": (_floor, 1, 1),
    "min": (lambda *each: reduce(np.minimum, each), 2, 30),
    "max": (lambda *each: reduce(np.maximum, each), 2, 30),
    "where": (OPERATORS["not"], 3, 3),
    "lookup": (_edges_reached, 4, 60),
}
CHOICES = ("where", "lookup")


def offsets(x: Value) -> Floats:
    """Each year less the mean of those that are known; 0 in a gap."""
    years, known = np.arange(x.numbers.shape[1], dtype=float), x.present
    return known * (years - divide(known @ years, known.sum(1))[:, None])


def _sum(x: Value) -> Floats:
    return _total(_filled(x, 0))


def _total(terms: Floats) -> Floats:
    return settled(terms.sum(1), np.abs(terms).max(1))


def _slope(x: Value) -> Floats:
    centred = offsets(x)
    return _total(centred * _filled(x, 0)) / (centred**2).sum(1)


def _sd(x: Value) -> Floats:
    count = x.present.sum(1)
    squares = x._replace(numbers=difference(x.numbers, (_sum(x) / count)[:, None]) ** 2)
    return np.sqrt(_sum(squares) / (count - 1))


def _filled(x: Value, gap: float) -> Floats:
    return x.numbers if x.known is None else np.where(x.known, x.numbers, gap)


def first_years(x: Value, count: float) -> Value:
    return x._replace(known=x.present & (x.present.cumsum(1) <= count))


def last_years(x: Value, count: float) -> Value:
    return x._replace(known=x.present & (x.present[:, ::-1].cumsum(1)[:, ::-1] <= count))


# These make one number of several years.
SUMMARIES: dict[str, Callable[[Value], Floats]] = {
    "mean": lambda x: _sum(x) / x.present.sum(1),
    "sum": _sum,
    "sd": _sd,
    "slope": _slope,
    "min": lambda x: _filled(x, np.inf).min(1),
    "max": lambda x: _filled(x, -np.inf).max(1),
    "first": lambda x: _sum(first_years(x, 1)),
    "last": lambda x: _sum(last_years(x, 1)),
    "count": lambda x: x.present.sum(1) + 0 * _sum(x),
}


def summary(name: str, x: Value) -> Value:
    found = SUMMARIES[name](x)
    if x.known is not None and name != "count":
        found = np.where(x.known.any(1), found, np.nan)
    if x.years is None and name in (
        "sum",
        "count",
    ):  # the data that would give its years are absent
        found = found * np.nan
    return Value(_finite(found[:, None]))


def running_total(x: Value) -> Value:
    return x._replace(numbers=_finite(_filled(x, 0).cumsum(1)))


def only(x: Value, condition: Value) -> Value:
    """The years of x in which the condition holds."""
    both = year_by_year(lambda values, kept: values + 0 * kept, [x, condition])
    holds = year_by_year(lambda values, kept: kept + np.zeros(values.shape), [x, condition])
    return both._replace(known=both.present & (holds.numbers != 0))


def chosen(place: Value, sides: Sequence[Value]) -> Value:
    """The side at `place`, with its own years and gaps. A number has all the years of the others."""
    spans = [side.years for side in sides if side.years]
    years = range(min(s.start for s in spans), max(s.stop for s in spans)) if spans else None
    if place.years:
        years = shared_years([place, Value(place.numbers, years)])
    at, known = _over(place, years)
    numbers = np.full(at.shape, np.nan)
    for position, side in enumerate(sides):
        values, present = _over(side, years)
        numbers = np.where(at == position, values, numbers)
        known = known & (present | (at != position))
    if not years:
        return Value(numbers)
    lag = max(place.lag, min((each.lag for each in sides if each.years), default=0))
    return Value(numbers, years, None if known.all() else known, lag)


def _over(x: Value, years: range | None) -> tuple[Floats, Bools]:
    """Its numbers in those years, and which of them it has."""
    if not (years and x.years):
        numbers = np.repeat(x.numbers, len(years) if years else 1, 1)
        return numbers, np.ones(numbers.shape, dtype=bool)
    known = Series(x.years.start, x.present.astype(float)).over(years) == 1
    return Series(x.years.start, x.numbers).over(years), known


def year_by_year(function: Callable[..., Floats], operands: Sequence[Value]) -> Value:
    """On the years that the operands share."""
    if not (years := shared_years(operands)):
        return Value(_finite(function(*(each.numbers for each in operands))))

    def cut(values: Any, own: range | None) -> Any:
        return values[:, years.start - own.start : years.stop - own.start] if own else values

    numbers = _finite(function(*(cut(each.numbers, each.years) for each in operands)))
    masks = [cut(each.known, each.years) for each in operands if each.known is not None]
    known = np.broadcast_to(reduce(np.logical_and, masks), numbers.shape) if masks else None
    return Value(numbers, years, known, max(each.lag for each in operands if each.years))


def shared_years(operands: Sequence[Value]) -> range | None:
    spans = [each.years for each in operands if each.years]
    return range(max(s.start for s in spans), min(s.stop for s in spans)) if spans else None


def _finite(numbers: Floats) -> Floats:
    """An infinity is no value either, or min(1 / 0, 5) would pass for 5."""
    return np.where(np.isinf(numbers), np.nan, numbers)
