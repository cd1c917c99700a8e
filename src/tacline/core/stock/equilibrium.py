"""The stock at deterministic equilibrium, and its reference points."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root

from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.drawn import batch
from tacline.core.specs.base import DataError
from tacline.core.stock.dynamics import (
    Harvest,
    allocate,
    as_fleet_rate,
    beverton_holt,
    exploitable_biomass,
    spawning_biomass,
    survival,
    take_catch,
)
from tacline.core.stock.schedules import Schedules

_GOLDEN = (3 - 5**0.5) / 2


@dataclass(frozen=True)
class Unfished:
    """The state that depletion and recruitment refer to."""

    spawning_biomass: Floats  # [replicate]
    recruits: Floats  # [replicate]
    numbers: Floats  # [replicate, region, sex, age]


@dataclass(frozen=True)
class Equilibrium:
    depletion: Floats  # [replicate]
    numbers: Floats  # [replicate, region, sex, age]
    per_recruit: Floats  # the same for one recruit, which an exhausted stock still has
    harvest: Harvest


def per_recruit(rate: Floats, schedules: Schedules) -> Floats:
    """Numbers [replicate, region, sex, age] under constant fleet rates [replicate, fleet]."""
    # [age, replicate, sex, from, to]: the chance of surviving a year and being in each region.
    step = survival(rate, schedules).transpose(3, 0, 2, 1)[..., None]
    step = step * schedules.movement_by_sex.transpose(4, 0, 3, 1, 2)
    cohort = [schedules.recruit_share.swapaxes(1, 2)[:, :, None]]
    for transition in step[:-1]:
        cohort.append(cohort[-1] @ transition)
    cohort[-1] = cohort[-1] @ np.linalg.inv(np.eye(step.shape[-1]) - step[-1])
    return np.stack(np.broadcast_arrays(*cohort), axis=-1)[:, :, 0].swapaxes(1, 2)


def unfished(schedules: Schedules) -> Unfished:
    numbers = per_recruit(np.zeros((1, len(schedules.fleets))), schedules)
    output = spawning_biomass(numbers, schedules)
    if (output.real <= 1e-30).any():
        raise DataError("No fish in this stock ever spawns. Check growth, maturity and the ages.")
    biomass = batch(schedules.stock.unfished_spawning_biomass)
    recruits = biomass / output
    return Unfished(biomass, recruits, numbers * recruits[:, None, None, None])


def equilibrium(rate: Floats, schedules: Schedules, reference: Unfished) -> Equilibrium:
    """Under constant fleet rates. Depletion is negative where they exhaust the stock."""
    unit = per_recruit(rate, schedules)
    steepness = batch(schedules.stock.steepness)
    # Solves depletion = replacement × beverton_holt(depletion).
    recruits = reference.recruits * batch(schedules.stock.recruitment.multiplier)
    replacement = recruits * spawning_biomass(unit, schedules, rate) / reference.spawning_biomass
    depletion = (4 * steepness * replacement - (1 - steepness)) / (5 * steepness - 1)
    recruits = recruits * beverton_holt(np.maximum(depletion, 0), steepness)
    numbers = unit * recruits[:, None, None, None]
    exploitable = exploitable_biomass(numbers, schedules, rate)
    rate = np.broadcast_to(rate, exploitable.shape)
    reported = rate / (1 + schedules.per_fleet("unaccounted_share"))
    return Equilibrium(
        depletion, numbers, unit, Harvest(exploitable, rate, reported, 0 * depletion)
    )


def at_intensity(intensity: Floats, schedules: Schedules, reference: Unfished) -> Equilibrium:
    """With the hardest-fished region at the rate `intensity`, and the catch split as a TAC is."""
    unreported = 1 + schedules.per_fleet("unaccounted_share")

    def rates(catch: Floats, numbers: Floats, rate: Floats | None = None) -> Floats:
        exploitable = exploitable_biomass(numbers, schedules, rate)
        split = allocate(np.maximum(catch, 1e-9), exploitable, schedules)
        pattern = divide(split * unreported, exploitable)
        most = (pattern @ schedules.in_region).max(1, keepdims=True)
        return as_fleet_rate(intensity[:, None], schedules) * divide(pattern, most)

    # Fixed catches make the split depend on the total, which is unknown at first.
    rate = rates(np.array([1e12]), reference.numbers)
    step, stride = np.zeros((1, 1)), np.ones((1, 1))
    for _ in range(500):
        found = equilibrium(rate, schedules, reference)
        step, before = rates(found.harvest.catch.sum(1), found.per_recruit, rate) - rate, step
        if np.abs(step).max() < 1e-10:
            return found
        # Near collapse, fixed catches make the plain iteration swing from side to side.
        swung = (step * before).sum(1, keepdims=True) < 0
        stride = np.where(swung, stride / 2, np.minimum(stride * 1.2, 1))
        rate = rate + stride * step
    raise DataError("The fleets' shares of the catch have no stable equilibrium.")


def at_catch(catch: Floats, schedules: Schedules, reference: Unfished) -> Equilibrium:
    """At the lowest rates that give each fleet its `catch` [replicate, fleet] every year.

    A catch that cannot be sustained exhausts the stock.
    """
    found, before = equilibrium(0 * catch, schedules, reference), 0 * catch
    for _ in range(500):
        exploitable = exploitable_biomass(found.numbers, schedules)
        rate = take_catch(catch, exploitable, schedules, found.numbers).rate
        if (np.abs(rate - before) <= 1e-13 * rate).all():
            break
        found, before = equilibrium(rate, schedules, reference), rate
    return found


def at_depletion(depletion: Floats, schedules: Schedules, reference: Unfished) -> Equilibrium:
    def excess(intensity: Floats) -> Floats:
        return at_intensity(intensity, schedules, reference).depletion - depletion

    most = batch(schedules.fishing.max_harvest_rate)
    most = np.broadcast_to(most, excess(most).shape)
    intensity = falling_root(excess, most)
    if not ((intensity > 0) & np.isfinite(intensity)).all():
        raise DataError(
            f"No harvest rate up to max_harvest_rate holds the stock at {depletion.flat[0]:g} of its "
            "unfished level."
        )
    return at_intensity(intensity, schedules, reference)


def maximum_yield(schedules: Schedules, reference: Unfished) -> Equilibrium:
    """Of a model without draws, by grids that close in on the best intensity."""
    low, high = 0.0, schedules.fishing.max_harvest_rate
    for _ in range(6):
        grid = np.linspace(low, high, 41)
        best = int(at_intensity(grid, schedules, reference).harvest.catch.sum(1).argmax())
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 40)]
    return at_intensity(grid[[best]], schedules, reference)


def maximum_yields(schedules: Schedules, reference: Unfished) -> Equilibrium:
    """Of each replicate of a model with draws, by golden sections."""

    def catch(intensity: Floats) -> Floats:
        return at_intensity(intensity, schedules, reference).harvest.catch.sum(1)

    low, high = 0 * catch(np.zeros(1)), batch(schedules.fishing.max_harvest_rate)
    best = low + _GOLDEN * high
    most = catch(best)
    for _ in range(20):
        new = low + high - best
        found = catch(new)
        # Past collapse every yield is 0, so a tie goes to the lower rate.
        better = (found > most) | ((found == most) & (new < best))
        best, worse = np.where(better, new, best), np.where(better, best, new)
        low, high = np.where(worse < best, worse, low), np.where(worse > best, worse, high)
        most = np.maximum(found, most)
    return at_intensity(best, schedules, reference)


def falling_root(function: Callable[[Floats], Floats], upper: Floats, rtol: float = 1e-9) -> Floats:
    """Per replicate, where a falling function crosses zero between 0 and `upper`.

    It is 0 where the function starts below zero, and infinite where it never gets there.
    """

    def chosen(points: Floats, index: Floats) -> Floats:
        everyone, rows = np.zeros(len(upper)), index.astype(int)
        everyone[rows] = points
        return function(everyone)[rows]

    index = np.arange(len(upper), dtype=float)
    found = find_root(chosen, (0 * upper, upper), args=(index,), tolerances={"xrtol": rtol})
    return np.where(found.success, found.x, np.where(found.f_bracket[0] > 0, np.inf, 0.0))
