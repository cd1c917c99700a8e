"""Parameter uncertainty: distributions, a weighted grid, or draws from an assessment."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from math import gcd
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, JsonValue, PrivateAttr, model_validator
from scipy.special import ndtr, ndtri

from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.streams import Streams
from tacline.core.specs.base import DataError, Spec, require_distinct
from tacline.core.specs.paths import Keys

Positive = Annotated[float, Field(gt=0)]
Weights = Annotated[list[Annotated[float, Field(ge=0, le=1e12)]], Field(min_length=1)]
_TAIL = 1e-6  # draws stay inside these quantiles, so that their range can be checked


class _Truncated(Spec):
    lower: float | None = None
    """The value below which the distribution is cut off. Unit: the quantity's."""
    upper: float | None = None
    """The value above which the distribution is cut off. Unit: the quantity's."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower is not None and self.upper is not None and self.upper <= self.lower:
            raise ValueError("upper must be above lower")
        return self


class Uniform(_Truncated):
    """A distribution that is flat between two values."""

    type: Literal["uniform"] = "uniform"
    lower: float
    """The least value. Unit: the quantity's."""
    upper: float
    """The greatest value. Unit: the quantity's."""

    def quantile(self, level: Floats) -> Floats:
        return self.lower + level * (self.upper - self.lower)


class Normal(_Truncated):
    """A normal distribution, which may be cut off at either end."""

    type: Literal["normal"] = "normal"
    mean: float
    """The mean, before any cutting off. Unit: the quantity's."""
    sd: Positive
    """The standard deviation, before any cutting off. Unit: the quantity's."""

    def quantile(self, level: Floats) -> Floats:
        return _truncated_normal(level, self.mean, self.sd, self.lower, self.upper)


class Lognormal(_Truncated):
    """A lognormal distribution, which may be cut off at either end."""

    type: Literal["lognormal"] = "lognormal"
    median: Positive
    """The median, before any cutting off. Unit: the quantity's."""
    sigma: Annotated[float, Field(gt=0, le=5)]
    """The standard deviation of the logarithm. Unit: log scale."""
    lower: Positive | None = None
    """The value below which the distribution is cut off. Unit: the quantity's."""
    upper: Positive | None = None
    """The value above which the distribution is cut off. Unit: the quantity's."""

    def quantile(self, level: Floats) -> Floats:
        ends = (None if end is None else np.log(end) for end in (self.lower, self.upper))
        return np.exp(_truncated_normal(level, np.log(self.median), self.sigma, *ends))


class GridAxis(Spec):
    """The values that one parameter may take."""

    values: Annotated[list[JsonValue], Field(min_length=1, max_length=1000)]
    """The values to choose among: numbers, or lists of numbers, in the parameter's own unit."""
    weights: Weights | None = None
    """One weight for each of `values`. By default they are equal. Unit: relative weight."""

    @model_validator(mode="after")
    def _weighted(self) -> Self:
        _check_weights(self.weights, len(self.values))
        return self


@dataclass
class _Arrays:
    """A posterior's draws are slow to convert, so they are kept. They play no part in equality."""

    by_path: dict[str, Floats] = field(default_factory=dict, compare=False)


class Uncertainty(Spec):
    """The values that differ between replicates. Each key is a dotted path into the model."""

    distributions: dict[
        str, Annotated[Uniform | Normal | Lognormal, Field(discriminator="type")]
    ] = {}
    """By path, the distribution from which each replicate draws that value."""
    grid: dict[str, GridAxis] = {}
    """By path, the values among which each replicate chooses. The axes are sampled independently,
    by weight."""
    draws: Annotated[list[dict[str, JsonValue]], Field(max_length=20_000)] = []
    """Joint draws, each with values by path. Replicates spread evenly over them, or take them by
    `draw_weights`."""
    draw_weights: Weights | None = None
    """One weight for each of `draws`. Unit: relative weight."""
    _arrays: _Arrays = PrivateAttr(default_factory=_Arrays)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_weights(self.draw_weights, len(self.draws))
        for number, draw in enumerate(self.draws):
            if draw.keys() != self.draws[0].keys():
                raise ValueError(f"draw {number} does not have the same paths as draw 0")
        require_distinct("path", self.paths())
        return self

    def paths(self) -> list[str]:
        return [*self.distributions, *self.grid, *(self.draws[0] if self.draws else ())]

    def of(self, path: str) -> object:
        """How that path is drawn, in a form that can be compared."""
        return (
            self.distributions.get(path) or self.grid.get(path) or [d.get(path) for d in self.draws]
        )

    def without(self, paths: Collection[str]) -> Self:
        def kept(values: dict[str, Any]) -> dict[str, Any]:
            return {path: value for path, value in values.items() if path not in paths}

        draws = [rest for draw in self.draws if (rest := kept(draw))]
        return type(self)(
            distributions=kept(self.distributions),
            grid=kept(self.grid),
            draws=draws,
            draw_weights=self.draw_weights if draws else None,
        )

    def extremes(self) -> Iterator[tuple[str, Any]]:
        """Each path's least and greatest values, to check against its field's bounds."""
        for path, distribution in self.distributions.items():
            yield from ((path, end) for end in distribution.quantile(np.array([0.0, 1])).tolist())
        for path, values in self._listed().items():
            yield from ((path, values.min(0).tolist()), (path, values.max(0).tolist()))

    def hardest_cases(
        self, factors: Mapping[str, float], places: Mapping[str, Keys]
    ) -> list[dict[str, Any]]:
        """Values of the paths in `factors`, times those. If these are valid, every draw is.

        They are the least, the greatest, and the 50% and 95% points of each curve at their closest.
        """
        found = {
            path: each.quantile(np.array([0.0, 1])) for path, each in self.distributions.items()
        }
        values = {p: v * factors[p] for p, v in (found | self._listed()).items() if p in factors}
        least, most = ({p: end(v, axis=0) for p, v in values.items()} for end in (np.min, np.max))
        closest, joint = dict(least), self.draws[0] if self.draws else {}
        paths = {places[path]: path for path in values}
        for (*owner, name), low in paths.items():
            upper = name.replace("_50", "_95") if isinstance(name, str) else name
            if upper != name and (high := paths.get((*owner, upper))):
                closest[low] = most[low]
                if low in joint and high in joint:
                    at = np.argmin(values[high] - values[low])
                    closest[low], closest[high] = values[low][at], values[high][at]
        cases = (least, most, closest) if values else ()
        return [{path: value.round(14).tolist() for path, value in case.items()} for case in cases]

    def sample(self, streams: Streams) -> dict[str, Floats]:
        drawn = {
            path: distribution.quantile(streams.uniform(f"parameter {path}"))
            for path, distribution in self.distributions.items()
        }
        if self.draw_weights:
            joint = _choose(streams.uniform("draws"), self.draw_weights)
        else:
            count = len(self.draws) or 1
            joint = streams.replicates * _stride(count) % count
        for path, values in self._listed().items():
            if axis := self.grid.get(path):
                weights = axis.weights or [1.0] * len(values)
                drawn[path] = values[_choose(streams.uniform(f"parameter {path}"), weights)]
            else:
                drawn[path] = values[joint]
        return drawn

    def _listed(self) -> dict[str, Floats]:
        if not self._arrays.by_path:
            self._arrays.by_path = self._as_arrays()
        return self._arrays.by_path

    def _as_arrays(self) -> dict[str, Floats]:
        listed = {path: axis.values for path, axis in self.grid.items()}
        listed |= {path: [d[path] for d in self.draws] for path in (self.draws or [{}])[0]}
        return {path: _numbers(path, values) for path, values in listed.items()}


def _numbers(path: str, values: list[JsonValue]) -> Floats:
    try:
        array = np.array(values)
    except ValueError:
        array = np.array([None])
    if array.dtype.kind not in "if" or not array.size:
        raise DataError(f"The values of {path!r} must be numbers, or lists of one length.")
    return array.astype(float)


@cache
def _stride(count: int) -> int:
    """A step that meets every draw once before any again, and spreads any run of replicates.

    Draws often come sorted, or chain by chain. The gaps that a step leaves are even if the continued
    fraction of step / count has small terms, as the golden section's has.
    """

    def unevenness(step: int) -> int:
        total, rest = 0, count
        while step:
            total, rest, step = total + (rest // step) ** 2, step, rest % step
        return total

    steps = (step for step in range(1, count // 2 + 1) if gcd(step, count) == 1)
    return min(steps, key=unevenness, default=1)


def _choose(level: Floats, weights: list[float]) -> Any:
    return np.searchsorted(np.cumsum(weights) / np.sum(weights), level, side="right").clip(
        max=len(weights) - 1
    )


def _check_weights(weights: list[float] | None, count: int) -> None:
    if weights and (len(weights) != count or not any(weights)):
        raise ValueError(f"{count} weights are needed, and not all may be 0")


def _truncated_normal(
    level: Floats, mean: float, sd: float, lower: float | None, upper: float | None
) -> Floats:
    low = _TAIL if lower is None else max(ndtr((lower - mean) / sd), _TAIL)
    high = 1 - _TAIL if upper is None else min(ndtr((upper - mean) / sd), 1 - _TAIL)
    if high <= low:
        raise DataError("A distribution has next to no probability between its lower and upper.")
    return np.clip(mean + sd * ndtri(low + level * (high - low)), lower, upper)
