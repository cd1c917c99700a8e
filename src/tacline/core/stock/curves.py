"""Curves over length or age, for selectivity, retention and maturity."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.drawn import Drawn, batch
from tacline.core.specs.base import DataError, Label, Proportion, Spec

Size = Annotated[float, Field(ge=0, le=3000)]
Width = Annotated[float, Field(gt=0, le=1e4)]


class _Shape(Spec):
    sizes: ClassVar[tuple[str, ...]] = ()  # the fields that are lengths or ages

    def stretched(self, factor: Floats) -> Self:
        """The same shape at `factor` [replicate] times the size."""
        values = {name: Drawn(batch(getattr(self, name)) * factor) for name in self.sizes}
        return self.model_copy(update=values)


class Logistic(_Shape):
    """A curve that rises from 0 to 1 with length or age."""

    sizes = ("at_50", "at_95")

    type: Literal["logistic"] = "logistic"
    by: Literal["length", "age"] = "length"
    """Whether the curve is over length in cm or age in years."""
    at_50: Size
    """The length or age at which the curve is 0.5. Unit: cm or years."""
    at_95: Size
    """The length or age at which the curve is 0.95. It must be above `at_50`. Unit: cm or years."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.at_95 <= self.at_50:
            raise ValueError("at_95 must be above at_50")
        return self

    def at(self, size: Floats) -> Floats:
        return logistic(size, batch(self.at_50, 3), batch(self.at_95, 3))


class Dome(_Shape):
    """Two half-normal curves, on either side of a top at 1."""

    sizes = ("peak", "left_sd", "right_sd", "plateau")

    type: Literal["dome"] = "dome"
    by: Literal["length", "age"] = "length"
    """Whether the curve is over length in cm or age in years."""
    peak: Size
    """The length or age at which the curve reaches 1. Unit: cm or years."""
    left_sd: Width
    """The standard deviation of the rising half-normal curve. Unit: cm or years."""
    right_sd: Width
    """The standard deviation of the falling half-normal curve. Unit: cm or years."""
    plateau: Size = 0.0
    """How far past `peak` the curve stays at 1. Unit: cm or years."""

    def at(self, size: Floats) -> Floats:
        rising = size - batch(self.peak, 3)
        falling = rising - batch(self.plateau, 3)
        right = falling * (falling > 0) / batch(self.right_sd, 3)
        return np.exp(-(np.where(rising < 0, rising / batch(self.left_sd, 3), right) ** 2) / 2)


class ByAge(_Shape):
    """A curve that is given as one value for each age."""

    type: Literal["at_age"] = "at_age"
    by: Literal["age"] = "age"
    """This curve is always over age."""
    values: list[Proportion]
    """The curve's value at each age, from the stock's `first_age` to its `last_age`. Unit: share."""

    def at(self, size: Floats) -> Floats:
        return batch(self.values)[:, None, :, None]


Curve = Annotated[Logistic | Dome | ByAge, Field(discriminator="type")]


class BySex(Spec):
    """A curve for each sex."""

    type: Literal["by_sex"] = "by_sex"
    sexes: Annotated[dict[Label, Curve], Field(min_length=2, max_length=2)]
    """The curve of each sex, by its name."""
    heights: dict[Label, Annotated[float, Field(gt=0, le=1000)]] = {}
    """By sex, the height of its curve against the other's; 1 by default. The higher sex's curve is
    left as it is. Unit: relative weight."""

    @model_validator(mode="before")
    @classmethod
    def _all_heights(cls, given: Any) -> Any:
        """So that each has a path."""
        parts = [given.get(n, {}) for n in ("sexes", "heights")] if isinstance(given, dict) else []
        if parts and all(isinstance(part, dict) for part in parts):
            return given | {"heights": dict.fromkeys(parts[0], 1.0) | parts[1]}
        return given

    @model_validator(mode="after")
    def _same_sexes(self) -> Self:
        for name in self.heights.keys() - self.sexes.keys():
            raise ValueError(f"heights names {name!r}, which has no curve")
        return self

    def stretched(self, factor: Floats) -> Self:
        curves = {name: curve.stretched(factor) for name, curve in self.sexes.items()}
        return self.model_copy(update={"sexes": curves})


Selectivity = Annotated[Logistic | Dome | ByAge | BySex, Field(discriminator="type")]


def parts(curve: Selectivity) -> list[Curve]:
    return [*curve.sexes.values()] if isinstance(curve, BySex) else [curve]


def shape_fields(curve: Selectivity) -> list[tuple[tuple[str, ...], float]]:
    """The keys and values of the numbers that data on sizes can fix. A zero is taken as known."""
    if not isinstance(curve, BySex):
        return [((name,), value) for name in curve.sizes if (value := getattr(curve, name))]
    _, second = curve.sexes
    own = [(("sexes", n, *keys), v) for n, c in curve.sexes.items() for keys, v in shape_fields(c)]
    return [*own, (("heights", second), curve.heights[second])]


def evaluated(curve: Selectivity, sexes: Sequence[str], lengths: Floats, ages: Floats) -> Floats:
    """[replicate, sex, age, length], where any axis may be 1. `lengths` may have fewer axes."""
    if not isinstance(curve, BySex):
        return curve.at(lengths if curve.by == "length" else ages[:, None])
    heights = batch([curve.heights[name] for name in sexes], 3)
    each = (
        evaluated(curve.sexes[name], (), lengths[:, [at]] if lengths.ndim == 4 else lengths, ages)
        for at, name in enumerate(sexes)
    )
    return np.concatenate(np.broadcast_arrays(*each), 1) * (heights / heights.max(1, keepdims=True))


def logistic(size: Floats, at_50: Floats, at_95: Floats) -> Floats:
    if (at_95 <= at_50).any():
        raise DataError("A drawn 95% point of a logistic curve is not above its 50% point.")
    return (1 + np.tanh(np.log(19) * (size - at_50) / (at_95 - at_50) / 2)) / 2
