"""A Casal2 partition in our yearly step, which starts when the fish age."""

import numpy as np

from tacline.core.data.observations import ALL_REGIONS
from tacline.core.imported.source import UNFISHED, Gear, Source, lag_one, unfished_numbers
from tacline.core.replicates.arrays import Floats, Ints
from tacline.core.replicates.drawn import stacked
from tacline.service.imports.casal2.at_age import tonnes_in
from tacline.service.imports.casal2.config import Block
from tacline.service.imports.casal2.partition import Partition
from tacline.service.imports.files import label

RECENT_YEARS, SHARED_YEARS = 5, 3
FEWEST_ESTIMATED, USUAL_SIGMA = 5, 0.6


def folded(partition: Partition, surveys: list[Block], spread: tuple[float, float]) -> Source:
    """`spread` is recruitment's sigma and autocorrelation."""
    cycle, count = partition.cycle, partition.values.count
    first = partition.age - cycle.ages.start
    mortality, output = (
        _periods(each)[..., first:] for each in (partition.mortality, partition.output)
    )
    part = cycle.spawning.numbers("time_step_proportion", 0.5)[0]
    spawning_time = np.array([cycle.since_ageing(partition.spawning_at, part)])
    entry = cycle.since_ageing(cycle.place_of(cycle.recruitment))
    shares = cycle.by_sex(partition.entering)[..., 0] * np.exp(entry * mortality[:, UNFISHED, :, 0])
    shares /= shares.sum(1, keepdims=True)
    biomass = np.broadcast_to(partition.biomass[0], count)
    numbers = unfished_numbers(
        biomass, mortality[:, UNFISHED], output[:, UNFISHED], shares, spawning_time
    )
    # From the year before the first, and on the curve where no recruit of Casal2's is then born.
    years, on_curve = len(cycle.years), np.ones(1)
    strength = stacked([on_curve] * (1 + partition.shift) + partition.strength[1:] + [on_curve])
    recruits = numbers[..., 0].sum(1)[:, None] * strength[:, 2 : years + 1]
    numbers[..., :2] *= strength[:, None, 1::-1]
    gears, timing = _fleets(partition, mortality, first, bool(spawning_time.any()))
    for survey in surveys:
        seen = _selected(partition, survey, first)
        gears.append(
            Gear(gear_name(survey, partition), 0, np.zeros((1, years)), *seen, np.zeros(1))
        )
    return Source(
        years=cycle.years,
        ages=cycle.ages[first:],
        sexes=cycle.sexes,
        regions=(ALL_REGIONS,),
        allocation="shares",
        unfished_biomass=biomass,
        steepness=partition.values.one(cycle.recruitment, "steepness", 1)[:, 0],
        sigma=np.array(spread[:1]),
        autocorrelation=np.array(spread[1:]),
        spawning_time=spawning_time,
        fishing_time=np.array([timing]),
        highest_rate=np.array([min(max(method.highest_rate for method in cycle.methods), 0.999)]),
        mortality=mortality,
        output=output,
        region_shares=np.ones((1, years + 2, 1)),
        sex_shares=shares,
        movement=np.ones((1, 1, 1, len(cycle.ages) - first)),
        numbers=numbers[:, None],
        recruits=recruits,
        gears=tuple(gears),
        spawning_biomass=np.full((1, years + 1), np.nan),
    )


def gear_name(survey: Block, partition: Partition) -> str:
    taken = survey.label in (method.name for method in partition.cycle.methods)
    return label(survey.label) + " index" * taken


def estimated_years(partition: Partition) -> Ints:
    """Those whose recruitment multiplier has moved from 1."""
    given = partition.values.get(partition.cycle.recruitment, "recruitment_multipliers")[0]
    return np.flatnonzero(given != 1)


def spread_of(partition: Partition) -> tuple[float, float]:
    at = estimated_years(partition)
    if len(at) < FEWEST_ESTIMATED:
        return USUAL_SIGMA, 0.0
    logs = np.log(partition.multipliers()[0, at].clip(1e-3))
    return min(float(logs.std(ddof=1)), 3), lag_one(at, logs)


def _periods(values: list[Floats]) -> Floats:
    """With a future like the last few years."""
    past = stacked(values)
    return np.concatenate([past, past[:, 1:][:, -RECENT_YEARS:].mean(1, keepdims=True)], 1)


def _selected(partition: Partition, key: object, first: int) -> tuple[Floats, Floats]:
    each = partition.selected[key]
    share, weight = _periods([s.share for s in each]), _periods([1000 * s.weight_t for s in each])
    return share[..., first:], weight[..., first:]


def _fleets(
    partition: Partition, mortality: Floats, first: int, spawns_later: bool
) -> tuple[list[Gear], float]:
    """With the time at which they fish: the mean of theirs, by catch."""
    cycle, spawning = partition.cycle, partition.spawning_at
    ageing = cycle.place_of(cycle.ageing)
    tonnes = tonnes_in(cycle.model, "base_weight_units", "tonnes")
    places = [cycle.seen_at(method.step, cycle.mortality) for method in cycle.methods]
    if len({place < ageing for place in (*places, spawning)}) > 1:
        raise cycle.ageing.fault(
            "Fish must age before all the fishing and spawning of a year, or after it all. Move the ageing."
        )
    catches = tonnes * np.array(
        [[m.catch.get(year, 0) for year in cycle.years] for m in cycle.methods]
    )
    times = [cycle.since_ageing(place, 0.5) for place in places]
    timing = float(np.average(times, weights=catches.sum(1)))
    recent = catches[:, catches.any(0)][:, -SHARED_YEARS:].mean(1)
    gears = []
    for method, place, time, catch, share in zip(
        cycle.methods, places, times, catches, recent, strict=True
    ):
        selectivity, weight = _selected(partition, method.name, first)
        before = (
            partition.before_spawning if place == spawning else np.array([float(place < spawning)])
        )
        gears.append(
            Gear(
                name=label(method.name),
                region=0,
                catch=catch[None],
                selectivity=selectivity,
                # A fish that is caught earlier would partly have died by the common time.
                weight_kg=weight * np.exp(mortality * (timing - time))
                if abs(timing - time) > 1e-9
                else weight,
                share=np.array([share]),
                before_spawning=before if spawns_later else None,
            )
        )
    return gears, timing
