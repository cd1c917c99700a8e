"""A stock and its fleets as arrays by sex and age. Each first axis is 1 or the replicates."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tacline.core.replicates.arrays import Bools, Floats, Ints
from tacline.core.replicates.drawn import batch, stacked
from tacline.core.specs.base import DataError
from tacline.core.stock.biology import AgeBased, average, length_points
from tacline.core.stock.curves import Selectivity, evaluated
from tacline.core.stock.fleets import Fishing, Fleet
from tacline.core.stock.spec import Stock

Lengths = tuple[Floats, Floats]  # the mean and standard deviation, [replicate, sex, age]


@dataclass(frozen=True)
class Schedules:
    stock: Stock
    fleets: list[Fleet]
    fishing: Fishing
    survival: Floats  # [replicate, sex, age], from natural mortality
    output: Floats  # [replicate, age]: spawning output of one fish of the first sex
    selectivity: Floats  # [replicate, fleet, sex, age], of the fish that are kept
    selected_weight: Floats  # [replicate, fleet, sex, age]: the mean of selectivity × tonnes
    movement: Floats  # [replicate, from, to, age or 1], with a sex before the age if they differ
    recruit_share: Floats  # [replicate, region, sex]
    fleet_region: Ints  # [fleet]
    in_region: Floats  # [fleet, region]: 1 or 0
    lengths: Lengths | None = None  # where the biology has growth
    _: KW_ONLY
    mortality: Floats  # [replicate, sex, age]
    lethal: Floats  # as `selectivity`, with the discards that die
    spawning: (
        Floats  # [replicate, sex, age]: what a fish at the year's start adds, if it is not caught
    )

    def __deepcopy__(self, memo: object) -> Self:
        """It is never altered, so the copies of a simulation share it."""
        return self

    @cached_property
    def before_fishing(self) -> Floats:
        """[replicate, sex, age]: natural survival until the catch, or until the middle of it."""
        timing = 0.5 if self.fishing.continuous else self.fishing.timing
        return np.exp(-self.mortality * batch(timing, 2))

    @cached_property
    def before_spawning(self) -> Floats:
        """[replicate, fleet]: the share of each fleet's fishing that comes before spawning."""
        time = batch(self.stock.spawning_time)
        usual = time if self.fishing.continuous else 1.0 * (batch(self.fishing.timing) < time)
        own = (fleet.before_spawning for fleet in self.fleets)
        return stacked([usual if share is None else batch(share) for share in own])

    @cached_property
    def one_fleet_to_a_region(self) -> bool:
        """And in the regions' order."""
        return self.fleet_region.tolist() == list(range(len(self.stock.regions)))

    @property
    def movement_by_sex(self) -> Floats:
        """[replicate, from, to, sex or 1, age or 1]"""
        return self.movement if self.movement.ndim == 5 else self.movement[:, :, :, None]

    @cached_property
    def takes_tac(self) -> Bools:
        """[replicate, fleet]"""
        return self.per_fleet("share") + self.per_fleet("fixed_catch_t") > 0

    def per_fleet(self, name: str) -> Floats:
        """[replicate, fleet]"""
        if name not in self._per_fleet:
            self._per_fleet[name] = batch([getattr(fleet, name) for fleet in self.fleets])
        return self._per_fleet[name]

    @cached_property
    def _per_fleet(self) -> dict[str, Floats]:
        return {}


class Sizes:
    """Averages over length at age. A product is averaged whole, as its factors are correlated."""

    def __init__(self, stock: Stock, at_age: Lengths | None = None) -> None:
        self.biology = biology = stock.biology
        self.ages, self._sexes = np.array(stock.ages, dtype=float), stock.sex_names
        self.at_age = None
        self.lengths: Floats = np.zeros(0)
        if isinstance(biology, AgeBased):
            self.weight, by_sex = biology.weight_t(), biology.output()
        else:
            self.at_age = at_age or biology.length_at_age(self.ages)
            self.lengths = length_points(*self.at_age)
            self.weight = biology.weight_t(self.lengths)
            mature = biology.maturity(self.lengths, self.ages)
            by_sex = _mean_product(mature, self.weight) * (self.ages > 0)
        self.output = by_sex[:, 0]
        counted = np.arange(len(self._sexes)) < (2 if stock.spawning_sexes == "both" else 1)
        self.spawning = by_sex * counted[:, None]

    def selected(self, selectivity: Selectivity) -> tuple[Floats, Floats]:
        """Selectivity, and selectivity × tonnes, [replicate, sex, age]."""
        return self._averaged(self._at(selectivity), self.weight)

    def of_fleet(self, fleet: Fleet) -> tuple[Floats, Floats, Floats]:
        """Those for the fish that it keeps, and then the selectivity of all that it kills."""
        weight = batch(fleet.weight_kg, 3) / 1000 if fleet.weight_kg else self.weight
        met = self._at(fleet.selectivity)
        kept = met * self._at(fleet.retention) if fleet.retention else met
        numbers, tonnes = self._averaged(kept, weight)
        if not fleet.retention:
            return numbers, tonnes, numbers
        return numbers, tonnes, numbers + average((met - kept) * batch(fleet.discard_mortality, 3))

    def _at(self, curve: Selectivity) -> Floats:
        return evaluated(curve, self._sexes, self.lengths, self.ages)

    def _averaged(self, curve: Floats, weight: Floats) -> tuple[Floats, Floats]:
        weighed = _mean_product(curve, weight)
        return np.broadcast_to(average(curve), weighed.shape), weighed


def _mean_product(curve: Floats, weight: Floats) -> Floats:
    by_age = 1 in (curve.shape[-1], weight.shape[-1])
    return average(curve) * average(weight) if by_age else average(curve * weight)


def schedules(
    stock: Stock, fleets: list[Fleet], fishing: Fishing, lengths: Lengths | None = None
) -> Schedules:
    """By default, lengths lie on the stock's growth curves."""
    sizes, sexes = Sizes(stock, lengths), stock.biology.sexes
    kept, weighed, killed = zip(*map(sizes.of_fleet, fleets), strict=True)
    selectivity = stacked(kept)
    factor = stacked(
        [batch(s.mortality_factor, 1) * batch(s.mortality_factor_at_age or 1.0, 1) for s in sexes]
    )
    mortality = factor * batch(stock.natural_mortality, 1)[:, None, :] * np.ones(len(stock.ages))
    share = batch([region.recruit_share for region in stock.regions], 2)
    by_sex = batch([sex.recruit_share for sex in sexes])[:, None]
    fleet_region = np.array([stock.region_names.index(fleet.region) for fleet in fleets])
    return Schedules(
        stock=stock,
        fleets=fleets,
        fishing=fishing,
        survival=np.exp(-mortality),
        output=sizes.output,
        selectivity=selectivity,
        selected_weight=stacked(weighed),
        movement=_movement(stock, sizes.ages),
        recruit_share=share / share.sum(1, keepdims=True) * (by_sex / by_sex.sum(2, keepdims=True)),
        fleet_region=fleet_region,
        in_region=np.eye(len(stock.regions))[fleet_region],
        lengths=sizes.at_age,
        mortality=mortality,
        lethal=stacked(killed) if any(fleet.retention for fleet in fleets) else selectivity,
        spawning=sizes.spawning * np.exp(-mortality * batch(stock.spawning_time, 2)),
    )


def _movement(stock: Stock, ages: Floats) -> Floats:
    identity = np.eye(len(stock.regions))
    movement = identity[None, :, :, None, None]
    for move in stock.movement:
        origin, destination = (
            identity[stock.region_names.index(name)] for name in (move.origin, move.destination)
        )
        moving = (move.from_age <= ages) & (ages <= move.to_age)
        direction = np.outer(origin, destination - origin)[..., None, None]
        if move.sex:
            direction = direction * (np.array(stock.sex_names) == move.sex)[:, None]
        movement = movement + batch(move.rate, 4) * direction * (1 if moving.all() else moving)
    if (movement.real < -1e-12).any():
        raise DataError("The movement rates out of one region add up to more than 1.")
    return movement[..., 0, :] if movement.shape[3] == 1 else movement
