"""The yearly step, for fish and for tags (Hillary and Bessell-Browne 2024, 2.1).

Within a year fish die and are caught, in the order that `fishing.timing` gives. They then move, age
and recruit. A fleet's rate is the share that it takes, or F if fishing is continuous.
Numbers are [replicate, region, sex, age].
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tacline.core.replicates.arrays import Floats, divide, row_dot
from tacline.core.replicates.drawn import batch
from tacline.core.stock.schedules import Schedules

_NEWTON_STEPS = 30
_TINY = 1e-300  # a floor under a divisor that is 0 only where the dividend is


@dataclass(frozen=True)
class Harvest:
    """One year's fishing."""

    exploitable: Floats  # [replicate, fleet], in tonnes, when they are fished
    rate: Floats  # [replicate, fleet], on fully selected fish, reported or not
    reported_rate: Floats  # [replicate, fleet]
    shortfall: Floats  # [replicate], in tonnes of reported catch

    @cached_property
    def catch(self) -> Floats:
        """[replicate, fleet], as reported."""
        return self.reported_rate * self.exploitable

    def regional_rate(self, schedules: Schedules) -> Floats:
        """[replicate, region]: the harvest rate."""
        return as_harvest_rate(self.rate @ schedules.in_region, schedules)

    def overall_rate(self, schedules: Schedules) -> Floats:
        """[replicate]: the regions' rates, weighted by what is taken in each."""
        taken = (self.rate * self.exploitable) @ schedules.in_region
        weighted = row_dot(taken, self.regional_rate(schedules))
        return weighted / np.maximum(taken.sum(1), _TINY)


def as_harvest_rate(rate: Floats, schedules: Schedules) -> Floats:
    return -np.expm1(-rate) if schedules.fishing.continuous else rate


def as_fleet_rate(harvest_rate: Floats, schedules: Schedules) -> Floats:
    return -np.log1p(-harvest_rate) if schedules.fishing.continuous else harvest_rate


def spawners(numbers: Floats, schedules: Schedules, rate: Floats | None = None) -> Floats:
    """Spawning biomass [replicate, region], in a year in which the fleets fish at `rate`."""
    if rate is not None and schedules.stock.spawning_time:
        numbers = numbers * spared_to_spawn(rate, schedules)
    return _weighed(numbers, schedules.spawning[:, None])


def spawning_biomass(numbers: Floats, schedules: Schedules, rate: Floats | None = None) -> Floats:
    return spawners(numbers, schedules, rate).sum(1)


def exploitable_biomass(
    numbers: Floats, schedules: Schedules, rate: Floats | None = None
) -> Floats:
    """[replicate, fleet], when it is fished. Continuous fishing at `rate` lowers it."""
    if schedules.fishing.timing:
        numbers = numbers * exposure(rate, schedules)
    return _selected_tonnes(numbers, schedules)


def exposure(rate: Floats | None, schedules: Schedules) -> Floats:
    """[replicate, region or 1, sex, age]: the share of a year's first fish that the fleets meet."""
    if not schedules.fishing.continuous:
        return schedules.before_fishing[:, None]
    total = schedules.mortality[:, None] + (0 if rate is None else _killing(rate, schedules))
    return -np.expm1(-total) / total


def allocate(tac: Floats, exploitable: Floats, schedules: Schedules) -> Floats:
    """[replicate, fleet]. A TAC under the fixed catches scales them down."""
    fixed, weight = schedules.per_fleet("fixed_catch_t"), schedules.per_fleet("share")
    if schedules.fishing.allocation == "biomass":
        weight = weight * (exploitable + 1e-300)  # so that an empty sea still has a shortfall
    shares = weight / weight.sum(1, keepdims=True)
    if not fixed.any():
        return tac[:, None] * shares
    first = np.minimum(tac[:, None], fixed.sum(1, keepdims=True))
    return divide(first * fixed, fixed.sum(1, keepdims=True)) + (tac[:, None] - first) * shares


def take_catch(
    wanted: Floats, exploitable: Floats, schedules: Schedules, numbers: Floats | None = None
) -> Harvest:
    """Take the reported catch `wanted` [replicate, fleet], and what goes unreported with it.

    Continuous fishing needs the `numbers` too.
    """
    killed = wanted * (1 + schedules.per_fleet("unaccounted_share"))
    killed = killed + schedules.per_fleet("illegal_catch_t")
    # The floor keeps the rate finite; with no fish to take it then comes out at the cap.
    rate = _capped(killed / np.maximum(exploitable, 1e-12), schedules)
    if schedules.fishing.continuous:
        assert numbers is not None
        rate = _baranov(killed, rate, numbers, schedules)
        exploitable = exploitable_biomass(numbers, schedules, rate)
    reported_rate = rate * (wanted / np.maximum(killed, _TINY))
    missed = wanted - reported_rate * exploitable
    return Harvest(exploitable, rate, reported_rate, (missed * (missed > 1e-9 * wanted)).sum(1))


def _capped(rate: Floats, schedules: Schedules) -> Floats:
    cap = as_fleet_rate(batch(schedules.fishing.max_harvest_rate, 1), schedules)
    regional = rate @ schedules.in_region
    if cap.size == 1 and (regional <= cap).all():
        return rate
    return rate * (cap / np.maximum(regional, cap))[:, schedules.fleet_region]


def _baranov(tonnes: Floats, rate: Floats, numbers: Floats, schedules: Schedules) -> Floats:
    """Each fleet's F, by Newton's method. Catch is concave in F, so it closes in from below."""
    region = schedules.fleet_region
    weighed = numbers[:, region] * schedules.selected_weight
    lethal = schedules.lethal.reshape(*schedules.lethal.shape[:2], -1).swapaxes(1, 2)
    neighbours = schedules.in_region @ schedules.in_region.T
    for _ in range(_NEWTON_STEPS):
        total = (schedules.mortality[:, None] + _killing(rate, schedules))[:, region]
        met = -np.expm1(-total) / total
        mean = np.maximum((weighed * met).sum((2, 3)), 1e-12)
        plain = _capped(tonnes / mean, schedules)
        if (np.abs(plain - rate) <= 1e-13 * rate).all():
            break
        falling = (weighed * (np.exp(-total) - met) / total).reshape(*mean.shape, -1) @ lethal
        slope = falling * neighbours * (rate / mean)[..., None] + np.eye(len(region))
        newton = rate + np.linalg.solve(slope, (tonnes / mean - rate)[..., None])[..., 0]
        # At the cap no F gives the catch, and the fleets share the shortfall.
        rate = np.where(plain < tonnes / mean, plain, _capped(np.abs(newton), schedules))
    return plain


def rate_at_age(rate: Floats, schedules: Schedules) -> Floats:
    """[replicate, region, sex, age]: the rate at which fleets at `rate` land fish."""
    return _over_fleets(rate, schedules.selectivity, schedules)


def uncaught(rate: Floats, schedules: Schedules, time: Floats) -> Floats:
    """[replicate, region, sex, age]: the share that fishing has spared by a time in the year."""
    if schedules.fishing.continuous:
        return np.exp(-time * _killing(rate, schedules))
    return 1 - _killing(rate, schedules) * (batch(schedules.fishing.timing, 3) < time)


def survival(rate: Floats, schedules: Schedules) -> Floats:
    """[replicate, region, sex, age]"""
    return schedules.survival[:, None] * _spared(rate, schedules)


def spared_to_spawn(rate: Floats, schedules: Schedules) -> Floats:
    """[replicate, region, sex, age]: the share that fishing has spared by the time of spawning."""
    return _spared(rate * schedules.before_spawning, schedules)


def _spared(rate: Floats, schedules: Schedules) -> Floats:
    killing = _killing(rate, schedules)
    return (
        np.exp(-killing) if schedules.fishing.continuous else np.subtract(1, killing, out=killing)
    )


def _killing(rate: Floats, schedules: Schedules) -> Floats:
    return _over_fleets(rate, schedules.lethal, schedules)


def _over_fleets(rate: Floats, selectivity: Floats, schedules: Schedules) -> Floats:
    by_fleet = selectivity.reshape(*selectivity.shape[:2], -1)
    regional = rate[:, None, :] * schedules.in_region.T
    regions = regional.shape[1]
    if len(by_fleet) == 1:  # one product, and not one for each replicate
        regional = regional.reshape(1, -1, rate.shape[1])
    return (regional @ by_fleet).reshape(-1, regions, *selectivity.shape[2:])


def _selected_tonnes(numbers: Floats, schedules: Schedules) -> Floats:
    aligned = numbers.shape[1] == 1 or schedules.one_fleet_to_a_region
    here = numbers if aligned else numbers[:, schedules.fleet_region]
    return _weighed(here, schedules.selected_weight)


def _weighed(numbers: Floats, weight: Floats) -> Floats:
    """The sum of products over sex and age. As matrices, it takes half the time of `einsum`."""
    rows = numbers.reshape(*numbers.shape[:-2], 1, -1)
    return (rows @ weight.reshape(*weight.shape[:-2], -1, 1))[..., 0, 0]


def advance(groups: Floats, surviving: Floats, movement: Floats) -> Floats:
    """Let groups [replicate, region, group, sex, age] die, move and age. None recruit."""
    alive = groups * surviving[:, :, None]
    if movement.ndim == 5:
        alive = np.einsum("...rtsa,...rgsa->...tgsa", movement, alive)
    elif movement.shape[-1] > 1:
        alive = np.einsum("...rta,...rgsa->...tgsa", movement, alive)
    elif movement.shape[1] > 1:
        flat = alive.reshape(*alive.shape[:2], -1)
        alive = (movement[..., 0].swapaxes(1, 2) @ flat).reshape(alive.shape)
    older = np.empty_like(alive, order="C")
    older.reshape(-1)[1:] = alive.reshape(-1)[
        :-1
    ]  # one long copy is faster than a short one per sex
    older[..., 0] = 0
    older[..., -1] += alive[..., -1]
    return older


def beverton_holt(depletion: Floats, steepness: Floats) -> Floats:
    """Recruitment as a share of the unfished level."""
    bottom = 1 - steepness + (5 * steepness - 1) * depletion
    return 4 * steepness * depletion / np.maximum(bottom, _TINY)
