"""One year's lengths and ages in common bins, and what a method makes of them."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.data.samples import Fish
from tacline.core.replicates.arrays import Floats, Ints, divide
from tacline.core.specs.base import DataError, Spec

MAX_BINS = 3000


class Bins(Spec):
    """By default each length is the middle of a bin as wide as the least gap between lengths."""

    bin_cm: Annotated[float, Field(ge=0.1, le=100)] | None = None
    """Put each length in a bin of this width, which starts at a multiple of it. Unit: cm."""
    bin_edges_cm: (
        Annotated[
            list[Annotated[float, Field(ge=0, le=1e4)]], Field(min_length=2, max_length=MAX_BINS)
        ]
        | None
    ) = None
    """The rising edges of the length bins, in place of `bin_cm`. Each bin includes its lower edge.
    Unit: cm."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.bin_edges_cm and (
            self.bin_cm or self.bin_edges_cm != sorted(set(self.bin_edges_cm))
        ):
            raise ValueError("bin_edges_cm must rise, and cannot go with bin_cm")
        return self

    def assign(self, lengths: Floats) -> tuple[Floats, Ints]:
        """The edges [bin, 2] of the bins that are used, and each length's bin."""
        lengths = lengths.round(6)  # a spreadsheet's rounding error is not a second length
        if self.bin_edges_cm:
            edges = np.array(self.bin_edges_cm)
            for length in lengths[(lengths < edges[0]) | (lengths >= edges[-1])]:
                raise DataError(f"The length {length:g} cm is outside bin_edges_cm.")
            at = np.searchsorted(edges, lengths, side="right")
            ends = edges[at - 1], edges[at]
        elif self.bin_cm:
            lower = np.floor(lengths / self.bin_cm + 1e-9) * self.bin_cm
            ends = lower, lower + self.bin_cm
        else:
            gaps = np.diff(np.unique(lengths))
            half = gaps.min() / 2 if gaps.size else 0.5
            ends = lengths - half, lengths + half
        used, index = np.unique(np.column_stack(ends), axis=0, return_inverse=True)
        if len(used) > MAX_BINS:
            raise DataError(f"There are over {MAX_BINS} different lengths. Set bin_cm.")
        return used, index


@dataclass(frozen=True)
class AgeSample:
    edges: Floats  # [bin, 2]
    ages: Ints  # those that were seen
    measured: Floats  # [bin]; effective numbers, where they come from cages
    aged: Floats  # [bin, age]

    @classmethod
    def of(cls, lengths: Fish, ages: Fish, bins: Bins) -> Self:
        """Pools whatever regions and sexes the rows hold."""
        ages = ages.where(ages.count > 0)
        edges, index = bins.assign(np.concatenate([lengths.length_cm, ages.length_cm]))
        seen, position = np.unique(ages.age.astype(np.int64), return_inverse=True)
        aged = np.zeros((len(edges), len(seen)))
        np.add.at(aged, (index[len(lengths) :], position), ages.count)

        cages: dict[object, int] = {}  # their names recur by year and region
        named = zip(lengths.year, lengths.region, lengths.cage, strict=True)
        cage = np.array([cages.setdefault(each, len(cages)) for each in named], dtype=int)
        measured, in_cage = np.zeros((len(cages), len(edges))), np.zeros(len(cages))
        np.add.at(measured, (cage, index[: len(lengths)]), lengths.count)
        in_cage[cage] = np.nan_to_num(lengths.cage_count)
        numbers = effective_numbers(measured, in_cage) if in_cage.any() else measured.sum(0)
        return cls(edges, seen, numbers, aged)


@dataclass(frozen=True)
class Composition:
    ages: Ints
    proportion: Floats  # [age]
    covariance: Floats  # [age, age]

    @property
    def mean_age(self) -> float:
        return float(self.ages @ self.proportion)


def effective_numbers(measured: Floats, in_cage: Floats) -> Floats:
    """[bin], from fish measured [cage, bin] and the fish in each cage (Preece and others 2019)."""
    sampled = measured.sum(1)
    weight = in_cage * (sampled > 0)
    weight = divide(weight, weight.sum())
    return divide(divide(weight, sampled) @ measured, divide(weight**2, sampled).sum())
