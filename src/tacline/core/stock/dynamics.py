"""The yearly step, for fish and for tags (Hillary and Bessell-Browne 2024, 2.1).

Within a year: measure spawning biomass, fish, release tags, die, move, age, recruit.
Numbers are [replicate, region, sex, age].
"""

from dataclasses import dataclass

import numpy as np

from tacline.core.arrays import Floats, divide
from tacline.core.drawn import batch
from tacline.core.stock.schedules import Schedules


@dataclass(frozen=True)
class Harvest:
    """One year's fishing."""

    exploitable: Floats  # [replicate, fleet], in tonnes
    rate: Floats  # [replicate, fleet], on fully selected fish, reported or not
    reported_rate: Floats  # [replicate, fleet]
    shortfall: Floats  # [replicate], in tonnes of reported catch

    @property
    def catch(self) -> Floats:
        """[replicate, fleet], as reported."""
        return self.reported_rate * self.exploitable

    def overall_rate(self, schedules: Schedules) -> Floats:
        """[replicate]: the regions' rates, weighted by what is taken in each."""
        taken = (self.rate * self.exploitable) @ schedules.in_region
        return divide((taken * (self.rate @ schedules.in_region)).sum(1), taken.sum(1))


def spawning_biomass(numbers: Floats, schedules: Schedules) -> Floats:
    return (numbers[:, :, 0].sum(1) * schedules.output).sum(1)


def exploitable_biomass(numbers: Floats, schedules: Schedules) -> Floats:
    return np.einsum(
        "...sa,...sa->...", numbers[:, schedules.fleet_region], schedules.selected_weight
    )


def allocate(tac: Floats, exploitable: Floats, schedules: Schedules) -> Floats:
    """[replicate, fleet]. A TAC under the fixed catches scales them down."""
    fixed, weight = schedules.per_fleet("fixed_catch_t"), schedules.per_fleet("share")
    if schedules.fishing.allocation == "biomass":
        weight = weight * (exploitable + 1e-300)  # so that an empty sea still has a shortfall
    first = np.minimum(tac[:, None], fixed.sum(1, keepdims=True))
    return divide(first * fixed, fixed.sum(1, keepdims=True)) + (tac[:, None] - first) * (
        weight / weight.sum(1, keepdims=True)
    )


def take_catch(wanted: Floats, exploitable: Floats, schedules: Schedules) -> Harvest:
    """Take the reported catch `wanted` [replicate, fleet], and what goes unreported with it."""
    killed = wanted * (1 + schedules.per_fleet("unaccounted_share"))
    killed = killed + schedules.per_fleet("illegal_catch_t")
    # The floor keeps the rate finite; with no fish to take it then comes out at the cap.
    uncapped = killed / np.maximum(exploitable, 1e-12)
    cap = batch(schedules.fishing.max_harvest_rate, 1)
    allowed = cap / np.maximum(uncapped @ schedules.in_region, cap)
    rate = uncapped * allowed[:, schedules.fleet_region]
    reported_rate = rate * divide(wanted, killed)
    missed = wanted - reported_rate * exploitable
    return Harvest(exploitable, rate, reported_rate, (missed * (missed > 1e-9 * wanted)).sum(1))


def rate_at_age(rate: Floats, schedules: Schedules) -> Floats:
    """[replicate, region, sex, age]: the share of the fish that fleets at `rate` catch."""
    selectivity = schedules.selectivity
    flat = (rate[:, None, :] * schedules.in_region.T) @ selectivity.reshape(
        *selectivity.shape[:2], -1
    )
    return flat.reshape(*flat.shape[:2], *selectivity.shape[2:])


def survival(rate: Floats, schedules: Schedules) -> Floats:
    """[replicate, region, sex, age]"""
    return schedules.survival[:, None] * (1 - rate_at_age(rate, schedules))


def advance(groups: Floats, surviving: Floats, movement: Floats) -> Floats:
    """Let groups [replicate, region, group, sex, age] die, move and age. None recruit."""
    alive = groups * surviving[:, :, None]
    if movement.shape[-1] > 1:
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
    return divide(4 * steepness * depletion, 1 - steepness + (5 * steepness - 1) * depletion)
