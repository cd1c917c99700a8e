"""A finished assessment in a yearly step, in terms that do not depend on the program that fitted it.

Every array starts with an axis of draws, which may be 1 long. An axis of periods holds the unfished
state, then each year, and then the future.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from tacline.core.findings.warned import Warned
from tacline.core.replicates.arrays import Floats, Ints
from tacline.core.specs.base import DataError

UNFISHED, HISTORY, FUTURE = 0, slice(1, -1), -1


FEWEST_DRAWS, MOST_GEARS = 20, 30


@dataclass(frozen=True)
class Gear:
    """A fleet, or a survey, which catches nothing."""

    name: str
    region: int
    catch: Floats  # [draw, year]: the tonnes that die
    selectivity: Floats  # [draw, period, sex, age], on any one scale
    weight_kg: Floats  # [draw, period, sex, age]
    share: Floats  # [draw]: of the future's catch, or its effort at a selectivity of 1
    before_spawning: Floats | None = None  # [draw]


@dataclass(frozen=True)
class Source:
    years: range
    ages: range
    sexes: tuple[str, ...]
    regions: tuple[str, ...]
    allocation: Literal["shares", "biomass"]
    unfished_biomass: Floats  # [draw]
    steepness: Floats  # [draw]
    sigma: Floats  # [draw], of recruitment
    autocorrelation: Floats  # [draw]
    spawning_time: Floats  # [draw]
    fishing_time: Floats | None  # [draw]; None if it is continuous
    highest_rate: Floats  # [draw]
    mortality: Floats  # [draw, period, sex, age]
    output: Floats  # [draw, period, sex, age]: of spawning, per fish
    region_shares: Floats  # [draw, period, region], of recruits
    sex_shares: Floats  # [draw, sex], likewise
    movement: Floats  # [draw, from, to, age]
    numbers: Floats  # [draw, region, sex, age], at the start
    recruits: Floats  # [draw, year], from the second year
    gears: tuple[Gear, ...]
    # [draw, year], with the year after the last. Only for comparison, and NaN where none is printed.
    spawning_biomass: Floats

    def __len__(self) -> int:
        return len(self.unfished_biomass)

    def taking(self, draws: Ints) -> Self:
        return _merged([self], lambda arrays: (a := arrays[0])[draws if len(a) > 1 else [0]])

    @classmethod
    def joined(cls, sources: Sequence[Self]) -> Self:
        def end_to_end(arrays: list[Floats]) -> Floats:
            first = arrays[0]
            if all(len(a) == 1 and np.array_equal(a, first) for a in arrays):
                return first
            sizes = ((len(source), *first.shape[1:]) for source in sources)
            return np.concatenate(list(map(np.broadcast_to, arrays, sizes)))

        found = _merged(sources, end_to_end)
        count = sum(map(len, sources))
        return replace(found, unfished_biomass=np.broadcast_to(found.unfished_biomass, count))


def unfished_numbers(
    biomass: Floats, mortality: Floats, output: Floats, sex_shares: Floats, spawning_time: Floats
) -> Floats:
    """[draw, sex, age]: the stock that has that spawning biomass. The rates are [draw, sex, age]."""
    alive = sex_shares[..., None] * np.exp(mortality - mortality.cumsum(-1))
    alive[..., -1] /= -np.expm1(-mortality[..., -1])
    spawned = alive * output * np.exp(-mortality * spawning_time[:, None, None])
    return alive * (biomass / spawned.sum((1, 2)))[:, None, None]


def _merged(nodes: Sequence[Any], merge: Callable[[list[Floats]], Floats], name: str = "") -> Any:
    first = nodes[0]
    if all(isinstance(node, np.ndarray) for node in nodes):
        return merge(list(nodes))
    if is_dataclass(first) and not isinstance(first, type):
        parts = {f.name: [getattr(node, f.name) for node in nodes] for f in fields(first)}
        return replace(first, **{n: _merged(each, merge, n) for n, each in parts.items()})
    if name == "gears" and len(set(map(len, nodes))) == 1:
        return tuple(_merged(each, merge) for each in zip(*nodes, strict=True))
    if name == "gears" or any(type(n) is not type(first) or n != first for n in nodes):
        what = {"gears": "fleets", "name": "fleets", "region": "fleets"}.get(name, name)
        raise DataError(
            f"The runs differ in their {what.replace('_', ' ')}, so they cannot be one model. "
            "Import each on its own."
        )
    return first


@dataclass(frozen=True)
class FittedIndex:
    name: str
    gear: str | None  # None for one that follows something that we do not model
    years: Ints
    observed: Floats
    expected: Floats | None  # its median, where the source prints its fit
    log_se: Floats
    catchability: Floats  # in each of those years, relative to the last
    measure: Literal["biomass", "numbers"] = "biomass"
    timing: float = 0.5
    power: float = 1.0


@dataclass(frozen=True)
class Draws:
    kind: Literal["mcmc", "covariance"]
    file: str
    source: Source


@dataclass
class Run:
    """All that a reader finds. It adds to the lists as it goes."""

    program: str
    file: str
    best: Source
    seasonal: bool
    indices: list[FittedIndex] = field(default_factory=list)
    draws: Draws | None = None
    msy: float | None = None
    msy_biomass: float | None = None  # of spawners, at that yield
    sampling: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, list[dict[str, Any]]] = field(
        default_factory=dict
    )  # beside catch and indices
    folded: list[str] = field(default_factory=list)  # what a yearly step cannot hold as it was
    cautions: list[Warned] = field(default_factory=list)  # for every job on the model
    notes: list[Warned] = field(default_factory=list)  # for whoever imports it


def lag_one(years: Ints, values: Floats) -> float:
    """The autocorrelation of a series. It is 0 with too few neighbouring years to tell."""
    pairs, centred = np.diff(years) == 1, values - values.mean() if len(values) else values
    if pairs.sum() < 8 or not (variance := np.mean(centred**2)):
        return 0.0
    return float(np.clip(np.mean((centred[1:] * centred[:-1])[pairs]) / variance, -0.95, 0.95))


def evenly_spaced(count: int, most: int) -> Ints:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def normal_draws(covariance: Floats, count: int) -> Floats:
    """[draw, value] about zero, in opposite pairs. Derived values make a covariance singular."""
    scale = np.sqrt(np.diag(covariance))
    unit = np.where(scale > 0, scale, 1)
    sizes, axes = np.linalg.eigh(covariance / np.outer(unit, unit))
    root = (axes * np.sqrt(sizes.clip(0))) @ axes.T
    half = np.random.default_rng(0).standard_normal((count // 2, len(scale))) @ root * scale
    return np.concatenate([half, -half])
