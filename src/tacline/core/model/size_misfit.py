"""An operating model against the real lengths and ages of its history."""

from collections.abc import Iterator, Mapping

import numpy as np

from tacline.core.data.samples import ALL, Fish
from tacline.core.model.collected import WORDS, dated, sample_specs
from tacline.core.model.misfit import Comparison, span
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.model.world import World
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.drawn import batch, stacked
from tacline.core.sampling.catch_at_size import LengthBins, Sampled
from tacline.core.sampling.compositions import AGES, AGES_AT_LENGTH, LENGTHS, TABLES
from tacline.core.sampling.sampler import FishedYear

# What matters is that simulated samples follow on from the latest real ones.
_RECENT_SAMPLES = 8
# No model is exact. With these errors on the log scale, ample data flag about three times as much.
_MEAN_ERROR = {LENGTHS: 0.02, AGES: 0.05, AGES_AT_LENGTH: 0.05}
_SPREAD_ERROR = 0.1
_MOST_CLASSES = 100
_Year = tuple[FishedYear, OperatingModel]


def size_misfit(world: World) -> Iterator[Comparison]:
    """Of each table and fleet that the model goes on sampling. It fishes the world's history."""
    groups = [*_groups(world.model, world.record)]
    wanted = {year for *_, fish in groups for year in fish.year.tolist()}
    past: dict[int, _Year] = {}
    while world.year <= max(wanted, default=0):
        state = world.fish_history()
        if state.year in wanted:
            past[state.year] = state, world.timeline.at(state.year).model
    for table, sampled, fish in groups:
        yield from _compared(table, sampled, fish, past)


def _groups(model: OperatingModel, record: Record) -> Iterator[tuple[str, Sampled, Fish]]:
    specs, one_region = sample_specs(model), len(model.stock.regions) == 1
    for table in TABLES:
        fish = dated(record, table, model.first_tac_year - 1)
        fish = fish.where(fish.year >= model.history.first_year)
        going = {fleet for fleet, spec in specs.items() if table in spec.schedules}
        for (fleet, region), own in fish.by("fleet", "region").items():
            fleets = tuple(
                at
                for at, each in enumerate(model.fleets)
                if fleet in (ALL, each.name) and (one_region or region in (ALL, each.region))
            )
            if fleets and going & {None, *(model.fleets[at].name for at in fleets)}:
                since = np.unique(own.year)[-_RECENT_SAMPLES:][0]
                yield table, Sampled(fleets), own.where(own.year >= since)


def _compared(
    table: str, sampled: Sampled, fish: Fish, past: Mapping[int, _Year]
) -> Iterator[Comparison]:
    by_year = fish.by("year")
    sizes = fish.length_cm if table == LENGTHS else fish.age
    if not np.ptp(sizes) or sizes.min() < 0:
        return
    years = [_moments(table, sampled, own, fish, *past[year]) for year, own in by_year.items()]
    real, usual, count = (stacked([*each]) for each in zip(*years, strict=True))
    whose = " in ".join(name for name in (fish.fleet[0], fish.region[0]) if name != ALL)
    noun = {LENGTHS: "length", AGES: "age", AGES_AT_LENGTH: "age at the lengths aged"}[table]
    words = f"{noun}{f' of {whose}' * bool(whose)} in {span(min(by_year), max(by_year))}"
    source = WORDS[table].replace(" ", "_")

    def contrast(
        quantity: str, seen: Floats, expected: Floats, noise: Floats, error: float
    ) -> Comparison:
        """Each is [replicate, year], and `noise` is the variance of a year's sample."""
        # Fish that are caught together are alike, so the years may scatter more than their counts say.
        scatter = np.var(seen[0] - np.median(expected, axis=0), ddof=1) if len(years) > 2 else 0
        mean, typical = expected.mean(1), float(np.median(expected.mean(1)))
        variance = np.maximum(noise.mean(1), scatter) / len(years) + (error * typical) ** 2
        deviates = (seen.mean() - mean) / np.sqrt(variance + 1e-12)
        return Comparison.of(source, quantity, float(seen.mean()), typical, deviates)

    noise = usual[..., 1] ** 2 / count
    yield contrast(f"mean {words}", real[..., 0], usual[..., 0], noise, _MEAN_ERROR[table])
    if table != AGES_AT_LENGTH:
        yield contrast(
            f"standard deviation of {words}", real[..., 1], usual[..., 1], noise, _SPREAD_ERROR
        )


def _moments(
    table: str,
    sampled: Sampled,
    fish: Fish,
    every_year: Fish,
    state: FishedYear,
    model: OperatingModel,
) -> tuple[Floats, Floats, Floats]:
    """One year's real mean and deviation [1, 2], the model's [replicate, 2], and the effective size.

    The largest real class may be a plus group, so it takes all that the model has beyond it.
    """
    stock, sampling = model.stock, model.sampling
    own = sampling.by_fleet.get(model.fleets[sampled.fleets[0]].name)
    spec = own if own and len(sampled.fleets) == 1 else sampling.compositions
    timing, sexes = getattr(spec, "timing", None), _sexes(every_year, stock.sex_names)
    if table != AGES:
        bins = _bins(every_year.length_cm)
        at = np.searchsorted(bins.edges[1:-1], fish.length_cm)
    if table == LENGTHS:
        sizes, seen = bins.middles, bins.middles[at]
        chance = sampled.at_length(state, bins, timing)[:, sexes].sum(1)
    else:
        sizes = np.minimum(stock.ages, every_year.age.max()).astype(float)
        seen = np.clip(fish.age, stock.ages[0], stock.ages[-1])
        if table == AGES:
            chance = sampled.at_age(state, timing)[:, sexes].sum(1)
        else:
            both = sampled.at_both(state, bins, timing)[:, sexes].sum(1)
            aged = np.bincount(at, fish.count, len(bins))
            chance = aged @ divide(both, both.sum(2, keepdims=True))
        if sampling.ageing:
            chance = (chance[:, None] @ sampling.ageing.misread(stock.ages))[:, 0]
    stated = np.nan_to_num(fish.sample_size).max()
    inflation = getattr(spec, "age_overdispersion" if table == AGES else "overdispersion", 1.0)
    count = np.maximum((stated or fish.count.sum()) / batch(inflation), 1)
    return _mean_and_deviation(seen, fish.count[None]), _mean_and_deviation(sizes, chance), count


def _mean_and_deviation(sizes: Floats, fish: Floats) -> Floats:
    shares = divide(fish, fish.sum(1, keepdims=True))
    mean = shares @ sizes
    return np.column_stack([mean, np.sqrt(np.maximum(shares @ sizes**2 - mean**2, 0))])


def _bins(lengths: Floats) -> LengthBins:
    """From nothing to the longest, so that fish which the real samples lack still count."""
    classes = np.unique(lengths.round(6))
    width = float(np.median(np.diff(classes))) if len(classes) > 1 else 1.0
    width *= max(np.ceil(classes[-1] / width / _MOST_CLASSES), 1)
    top = classes[-1] + np.diff(classes).min(initial=width) / 2
    return LengthBins(top - width * np.arange(max(top // width, 1), -1, -1), open_ends=True)


def _sexes(fish: Fish, names: tuple[str, ...]) -> list[int]:
    """All of them, unless the real fish are of one."""
    labels = {label.casefold() for label in fish.sex}
    only = [at for at, name in enumerate(names) if labels <= {name.casefold(), name[0].casefold()}]
    return only[:1] or [*range(len(names))]
