"""A stock and its fleets as arrays by sex and age. Each first axis is 1 or the replicates."""

from dataclasses import dataclass

import numpy as np

from tacline.core.arrays import Bools, Floats, Ints
from tacline.core.drawn import batch, stacked
from tacline.core.spec import DataError
from tacline.core.stock.biology import LengthBased, average, length_points
from tacline.core.stock.fleets import Fishing, Fleet, Selectivity
from tacline.core.stock.spec import Stock

Lengths = tuple[Floats, Floats]  # the mean and standard deviation, [replicate, sex, age]


@dataclass(frozen=True)
class Schedules:
    stock: Stock
    fleets: list[Fleet]
    fishing: Fishing
    survival: Floats  # [replicate, sex, age], from natural mortality
    output: Floats  # [replicate, age]: spawning output of one fish of the first sex
    selectivity: Floats  # [replicate, fleet, sex, age]
    selected_weight: Floats  # [replicate, fleet, sex, age]: the mean of selectivity × tonnes
    movement: Floats  # [replicate, from, to, age or 1]
    recruit_share: Floats  # [replicate, region, 1]: of each sex
    fleet_region: Ints  # [fleet]
    in_region: Floats  # [fleet, region]: 1 or 0
    lengths: Lengths | None = None  # where the biology has growth

    @property
    def takes_tac(self) -> Bools:
        """[replicate, fleet]"""
        return self.per_fleet("share") + self.per_fleet("fixed_catch_t") > 0

    def per_fleet(self, name: str) -> Floats:
        """[replicate, fleet]"""
        return batch([getattr(fleet, name) for fleet in self.fleets])


class Sizes:
    """Averages over length at age. A product is averaged whole, as its factors are correlated."""

    def __init__(self, stock: Stock, at_age: Lengths | None = None) -> None:
        self.biology = biology = stock.biology
        self.ages = np.array(stock.ages, dtype=float)
        self.at_age = None
        if isinstance(biology, LengthBased):
            self.at_age = at_age or biology.length_at_age(self.ages)
            self.lengths = length_points(*self.at_age)
            self.weight = biology.weight_t(self.lengths)
            mature_weight = average(self.weight * biology.maturity(self.lengths))
            self.output = mature_weight[:, 0] * (self.ages > 0)
        else:
            self.weight, self.output = biology.weight_t(), batch(biology.spawning_output)

    def selected(self, selectivity: Selectivity) -> tuple[Floats, Floats]:
        """Selectivity, and selectivity × tonnes, [replicate, sex, age]."""
        curve = selectivity.at(self.lengths if selectivity.by == "length" else self.ages[:, None])
        weighed = average(curve * self.weight)
        return np.broadcast_to(average(curve), weighed.shape), weighed


def schedules(
    stock: Stock, fleets: list[Fleet], fishing: Fishing, lengths: Lengths | None = None
) -> Schedules:
    """By default, lengths lie on the stock's growth curves."""
    sizes, sexes = Sizes(stock, lengths), stock.biology.sexes
    selected = [sizes.selected(fleet.selectivity) for fleet in fleets]
    factor = batch([sex.mortality_factor for sex in sexes], 2)
    mortality = factor * batch(stock.natural_mortality, 1)[:, None, :] * np.ones(len(stock.ages))
    share = batch([region.recruit_share for region in stock.regions], 2)
    fleet_region = np.array([stock.region_names.index(fleet.region) for fleet in fleets])
    return Schedules(
        stock=stock,
        fleets=fleets,
        fishing=fishing,
        survival=np.exp(-mortality),
        output=sizes.output,
        selectivity=stacked([numbers for numbers, _ in selected]),
        selected_weight=stacked([weight for _, weight in selected]),
        movement=_movement(stock, sizes.ages),
        recruit_share=share / share.sum(1, keepdims=True) / len(sexes),
        fleet_region=fleet_region,
        in_region=np.eye(len(stock.regions))[fleet_region],
        lengths=sizes.at_age,
    )


def _movement(stock: Stock, ages: Floats) -> Floats:
    identity = np.eye(len(stock.regions))
    movement = identity[None, :, :, None]
    for move in stock.movement:
        origin, destination = (
            identity[stock.region_names.index(name)] for name in (move.origin, move.destination)
        )
        moving = (move.from_age <= ages) & (ages <= move.to_age)
        direction = np.outer(origin, destination - origin)[..., None]
        movement = movement + batch(move.rate, 3) * direction * (1 if moving.all() else moving)
    if (movement.real < -1e-12).any():
        raise DataError("The movement rates out of one region add up to more than 1.")
    return movement
