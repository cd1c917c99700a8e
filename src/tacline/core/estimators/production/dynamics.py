"""The yearly step of x = ln(B / K), and its derivatives (Pella and Tomlinson, 1969)."""

import numpy as np

from tacline.core.estimators.production.parameters import SHAPE, K, R
from tacline.core.replicates.arrays import Floats


def shape_of(theta: Floats) -> Floats:
    """p. Fox's model is reached by a p that is 0 to rounding, which `expm1` divides out exactly."""
    shape = np.expm1(theta[:, SHAPE])
    return np.where(shape == 0, 1e-30, shape)


def project(theta: Floats, first: Floats, catch: Floats) -> Floats:
    """x [row, year] without process error; NaN once the catch [row, step] has emptied the stock."""
    shape = shape_of(theta)
    rate, taken = np.exp(theta[:, R]) / shape, catch.T / np.exp(theta[:, K])
    states = np.empty((len(taken) + 1, len(theta)))
    states[0], level = first, np.exp(first)
    for year, share in enumerate(taken):
        level = level * (1 - rate * np.expm1(shape * states[year])) - share
        np.log(level, out=states[year + 1])
    return np.ascontiguousarray(states.T)


class Step:
    """g(x), next year's predicted x, for every year but the last. Arrays are [row, step]."""

    def __init__(self, theta: Floats, states: Floats, catch: Floats) -> None:
        self._x, self._p = states[:, :-1], shape_of(theta)[:, None]
        self._taken = catch / np.exp(theta[:, K, None])
        level, grown = np.exp(self._x), np.expm1(self._p * self._x)
        self._power, self._surplus = grown + 1, grown / -self._p
        growth = np.exp(theta[:, R, None]) * level
        before_catch = level + growth * self._surplus
        self._after = before_catch - self._taken
        self.value = np.log(self._after)
        self._growth, self._before = growth / self._after, before_catch / self._after
        self._crowding = self._growth * self._power
        self.slope = self._before - self._crowding
        self._second = self._before - self._crowding * (2 + self._p)
        self.bend = self._second - self.slope**2

    def third(self) -> Floats:
        third = self._before - self._crowding * (3 + self._p * (3 + self._p))
        return third - self.slope * (3 * self.bend + self.slope**2)

    def change(self, place: int) -> Floats:
        """The derivative of g by the parameter at R, K or SHAPE."""
        if place == K:
            return self._taken / self._after
        if place == R:
            return self._growth * self._surplus
        x, p = self._x, self._p
        exact = -(x * self._power + self._surplus) / p
        series = -x * x * (1 / 2 + p * x * (1 / 3 + p * x / 8))
        return (1 + p) * self._growth * np.where(np.abs(p) < 1e-3, series, exact)

    def changes(self, place: int) -> tuple[Floats, Floats, Floats]:
        """The same of g, its slope and its bend."""
        value, p = self.change(place), self._p
        first: Floats | float = 0.0
        second: Floats | float = 0.0
        if place == R:
            first, second = value - self._crowding, value - self._crowding * (2 + p)
        elif place == SHAPE:
            first = value - (1 + p) * self._crowding * self._x
            second = value - (1 + p) * self._crowding * (self._x * (2 + p) + 1)
        slope = first - self.slope * value
        return value, slope, second - self._second * value - 2 * self.slope * slope

    def second_change(self, one: int, other: int) -> Floats:
        """The derivative of g by two of those parameters."""
        first, second = self.change(one), self.change(other)
        if K in (one, other):
            return -first * (second + (one == other))
        if R in (one, other):
            return (second if one == R else first) - first * second
        x, p = self._x, self._p
        exact = -((1 + p) * self._crowding * x * x + 2 * first) / p
        series = -(1 + p) * self._growth * x**3 * (1 / 3 + p * x / 4)
        return first * (1 - first) + (1 + p) * np.where(np.abs(p) < 1e-3, series, exact)


def carried(slope: Floats, added: Floats) -> Floats:
    """y[t + 1] = slope[t] y[t] + added[t + 1], from y[0] = added[0]. Of [row, column, year]."""
    total = added.T.copy()
    for year, factor in enumerate(np.ascontiguousarray(slope.T)):
        total[year + 1] += factor * total[year]
    return np.ascontiguousarray(total.T)
