"""Growth, weight and spawning output: from lengths, or as vectors at age."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.drawn import batch, stacked
from tacline.core.specs.base import Label, Spec
from tacline.core.stock.curves import Curve, evaluated, logistic

WeightFactor = Annotated[float, Field(gt=0, le=1)]
WeightPower = Annotated[float, Field(ge=1, le=4)]
Factor = Annotated[float, Field(gt=0, le=10)]
Centimetres = Annotated[float, Field(gt=0, le=3000)]
AtAge = Annotated[list[Annotated[float, Field(ge=0, le=1e9)]], Field(min_length=2, max_length=151)]
BySexAndAge = Annotated[list[AtAge], Field(min_length=1, max_length=2)]

SHORTEST_CM = 0.01

# Equally spaced points integrate a smooth function over a normal density very accurately.
_DEVIATES = np.linspace(-5, 5, 61)
_DENSITY = np.exp(-(_DEVIATES**2) / 2) / np.exp(-(_DEVIATES**2) / 2).sum()


class Sex(Spec):
    name: Label
    """The name of the sex, as the data tables have it."""
    mortality_factor: Factor = 1.0
    """Multiplies natural mortality for this sex. Unit: none."""
    mortality_factor_at_age: list[Factor] | None = None
    """Further factors on this sex's natural mortality, one for each age. Unit: none."""
    recruit_share: Annotated[float, Field(gt=0, le=1e6)] = 1.0
    """This sex's part of the recruits, relative to the other's. Unit: relative weight."""


class GrowingSex(Sex):
    """Von Bertalanffy growth, with normally distributed length at age."""

    linf_cm: Centimetres
    """The asymptotic mean length, L∞: mean length is L∞ (1 − exp(−k (age − t0))). Unit: cm."""
    k: Annotated[float, Field(gt=0, le=5)]
    """The rate at which mean length approaches L∞. Unit: per year."""
    t0: Annotated[float, Field(ge=-20, le=20)]
    """The age at which the growth curve gives a length of 0. Unit: years."""
    cv: Annotated[float, Field(gt=0, le=0.5)]
    """The CV of length at age. Unit: CV."""


class MaturingSex(GrowingSex):
    """A sex with its own von Bertalanffy growth, weight and maturity."""

    weight_a: WeightFactor
    """The factor in: weight in kg = weight_a × (length in cm) ^ weight_b. Unit: kg at 1 cm."""
    weight_b: WeightPower
    """The power in: weight in kg = weight_a × (length in cm) ^ weight_b. Unit: none."""
    maturity: Curve
    """The share of the fish that are mature, by length or by age."""


class WeighedSex(Sex):
    """A sex whose weight is given for each age."""

    weight_kg: AtAge
    """The mean weight of a fish at each age, from `first_age` to `last_age`. Unit: kg."""
    spawning_output: AtAge | None = None
    """The spawning output of a fish at each age, where this sex's differs from the biology's.
    Unit: tonnes or relative output."""


class Growing(Spec):
    """What the biologies with growth share."""

    sexes: Sequence[GrowingSex]

    def length_at_age(self, ages: Floats) -> tuple[Floats, Floats]:
        """The mean and standard deviation, [replicate, sex, age]."""
        linf, k, t0, cv = (self._by_sex(name, 2) for name in ("linf_cm", "k", "t0", "cv"))
        mean = np.maximum(-linf * np.expm1(-k * (ages - t0)), SHORTEST_CM)
        return mean, mean * cv

    def lengths(self, ages: Floats) -> Floats:
        """[replicate, sex, age, point]: the points at which `average` takes a function of length."""
        return length_points(*self.length_at_age(ages))

    def _by_sex(self, name: str, axes: int) -> Floats:
        return batch([getattr(sex, name) for sex in self.sexes], axes)


class LengthBased(Growing):
    """A biology with growth, in which the sexes share their weight and maturity at length."""

    type: Literal["length_based"] = "length_based"
    sexes: Annotated[list[GrowingSex], Field(min_length=1, max_length=2)]
    """The growth of each sex. The first one spawns."""
    weight_a: WeightFactor
    """The factor in: weight in kg = weight_a × (length in cm) ^ weight_b. Unit: kg at 1 cm."""
    weight_b: WeightPower
    """The power in: weight in kg = weight_a × (length in cm) ^ weight_b. Unit: none."""
    maturity_50_cm: Centimetres
    """The length at which half of the fish are mature. Unit: cm."""
    maturity_95_cm: Centimetres
    """The length at which 95% of the fish are mature. Unit: cm."""

    @model_validator(mode="after")
    def _maturity_rises(self) -> Self:
        if self.maturity_95_cm <= self.maturity_50_cm:
            raise ValueError("maturity_95_cm must be above maturity_50_cm")
        return self

    def weight_t(self, lengths: Floats) -> Floats:
        return batch(self.weight_a, 3) * lengths ** batch(self.weight_b, 3) / 1000

    def maturity(self, lengths: Floats, ages: Floats | None = None) -> Floats:
        return logistic(lengths, batch(self.maturity_50_cm, 3), batch(self.maturity_95_cm, 3))


class SexBased(Growing):
    """Each sex has its own weight, and its own maturity by length or by age."""

    type: Literal["by_sex"] = "by_sex"
    sexes: Annotated[list[MaturingSex], Field(min_length=1, max_length=2)]
    """The growth, weight and maturity of each sex. The first one spawns."""

    def weight_t(self, lengths: Floats) -> Floats:
        return self._by_sex("weight_a", 3) * lengths ** self._by_sex("weight_b", 3) / 1000

    def maturity(self, lengths: Floats, ages: Floats) -> Floats:
        each = (
            evaluated(s.maturity, (), lengths[:, [at]], ages) for at, s in enumerate(self.sexes)
        )
        return np.concatenate(np.broadcast_arrays(*each), 1)


class AgeBased(Spec):
    """Weight and spawning output are given for each age, and there are no lengths."""

    type: Literal["age_based"] = "age_based"
    sexes: Annotated[list[WeighedSex], Field(min_length=1, max_length=2)]
    """The weights of each sex. The first one spawns. Give one to model the sexes together."""
    spawning_output: AtAge
    """For each age, a fish's weight times its maturity, in tonnes and not kg, or a relative output.
    It sets the unit of spawning biomass. Unit: tonnes or relative output."""

    def weight_t(self) -> Floats:
        """[replicate, sex, age, 1]"""
        return stacked([batch(sex.weight_kg, 2) for sex in self.sexes]) / 1000

    def output(self) -> Floats:
        """[replicate, sex, age]"""
        return stacked([batch(sex.spawning_output or self.spawning_output) for sex in self.sexes])


def length_points(mean: Floats, spread: Floats) -> Floats:
    return np.maximum(mean[..., None] + spread[..., None] * _DEVIATES, 0)


def average(values: Floats) -> Floats:
    """Over the last axis: the points of `LengthBased.lengths`, or a single value."""
    return values[..., 0] if values.shape[-1] == 1 else values @ _DENSITY
