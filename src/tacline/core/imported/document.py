"""A source as the document of an operating model. Its first draw gives the model's own values."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from tacline.core.imported.source import FUTURE, UNFISHED, Gear, Source
from tacline.core.model.operating_model import MAX_YEARS
from tacline.core.replicates.arrays import Bools, Floats, divide

Document = dict[str, Any]
PROJECTION_YEARS = 30
# Sources print six figures, and years that differ by less than this are one block.
_SAME = 3e-4
_FIGURES = 7


def template(source: Source) -> Document:
    """With an array [draw, ...] in the place of each real number, or list of them."""
    timing = source.fishing_time
    return {
        "stock": _stock(source),
        "fleets": [_fleet(gear, source) for gear in source.gears],
        "fishing": {
            "allocation": source.allocation,
            "max_harvest_rate": source.highest_rate,
            "timing": "continuous" if timing is None else timing,
        },
        "history": {
            "first_year": source.years.start,
            "catch_t": {gear.name: gear.catch for gear in source.gears if gear.catch.any()},
            "numbers_at_age": source.numbers,
            "recruits": source.recruits,
        },
        "first_tac_year": source.years.stop,
        "projection_years": min(PROJECTION_YEARS, MAX_YEARS - 1 - len(source.years)),
    }


def separated(node: Any, path: str = "") -> tuple[Any, dict[str, Floats]]:
    """A template's document, and by path the arrays in which the draws differ."""
    if isinstance(node, np.ndarray):
        values = _rounded(node)
        return values[0].tolist(), {path: values} if (values != values[0]).any() else {}
    if not isinstance(node, dict | list):
        return node, {}
    items = node.items() if isinstance(node, dict) else enumerate(node)
    parts = {key: separated(item, f"{path}.{key}".lstrip(".")) for key, item in items}
    own = {key: value for key, (value, _) in parts.items()}
    drawn = {at: values for _, each in parts.values() for at, values in each.items()}
    return own if isinstance(node, dict) else [*own.values()], drawn


def _rounded(values: Floats) -> Floats:
    values = np.where(np.abs(values) < 1e-30, 0.0, values)
    unit = 10 ** (_FIGURES - 1 - np.floor(np.log10(np.abs(values) + (values == 0))))
    return np.where(
        unit < 1, np.round(values * unit) * np.round(1 / unit), np.round(values * unit) / unit
    )


def _stock(source: Source) -> Document:
    mortality, output = source.mortality[:, FUTURE], source.output[:, FUTURE]
    both = len(source.sexes) == 2 and bool(source.output[:, :, 1].any())
    fished = max(source.gears, key=lambda gear: gear.catch[0].sum())
    sexes = [
        {
            "name": name,
            "weight_kg": fished.weight_kg[:1, FUTURE, at],
            **_mortality_factor(mortality[:, at] / mortality[:, 0]),
            "recruit_share": source.sex_shares[:, at],
            "spawning_output": output[:, at] if at and both else None,
        }
        for at, name in enumerate(source.sexes)
    ]
    varying = {"natural_mortality": source.mortality, "spawning_output": source.output}
    varying["recruit_shares"] = source.region_shares
    varying = {name: each for name, each in varying.items() if not _same(each, each[:, -1:]).all()}
    return {
        "first_age": source.ages.start,
        "last_age": source.ages[-1],
        "natural_mortality": _one_if_level(mortality[:, 0]),
        "steepness": source.steepness,
        "unfished_spawning_biomass": source.unfished_biomass,
        "recruitment": {"sigma": source.sigma, "autocorrelation": source.autocorrelation},
        "biology": {"type": "age_based", "sexes": sexes, "spawning_output": output[:, 0]},
        "regions": [
            {"name": name, "recruit_share": source.region_shares[:, FUTURE, at]}
            for at, name in enumerate(source.regions)
        ],
        "movement": list(_moves(source)),
        "spawning_time": source.spawning_time,
        "spawning_sexes": "both" if both else "first",
        "blocks": [
            years | {name: each[:, at] for name, each in varying.items()}
            for at, years in _blocks([*varying.values()], source, UNFISHED)
        ],
    }


def _fleet(gear: Gear, source: Source) -> Document:
    peak = gear.selectivity.max((1, 2, 3))
    selectivity = divide(gear.selectivity, peak[:, None, None, None])

    def in_period(at: int) -> Document:
        curves = {
            name: {"type": "at_age", "values": selectivity[:, at, sex]}
            for sex, name in enumerate(source.sexes)
        }
        curve = {"type": "by_sex", "sexes": curves} if len(curves) > 1 else curves[source.sexes[0]]
        return {"selectivity": curve, "weight_kg": gear.weight_kg[:, at]}

    blocks = _blocks([selectivity, selectivity * gear.weight_kg], source, UNFISHED + 1)
    return {
        "name": gear.name,
        "region": source.regions[gear.region],
        "share": gear.share * (peak if source.allocation == "biomass" else 1),
        "before_spawning": gear.before_spawning,
        "blocks": [years | in_period(at) for at, years in blocks],
        **in_period(FUTURE),
    }


def _blocks(arrays: Sequence[Floats], source: Source, first: int) -> Iterator[tuple[int, Document]]:
    """The spans of periods from `first` that differ from the future, each with its first period."""
    before = source.years.start - 1
    for span in _spans(arrays, range(first, len(source.years) + 1)):
        if not all(_same(each[:, span.start], each[:, FUTURE]).all() for each in arrays):
            yield (
                span.start,
                {"from_year": max(before + span.start, 1), "to_year": before + span[-1]},
            )


def _moves(source: Source) -> Iterator[Document]:
    for origin, destination in permutations(range(len(source.regions)), 2):
        rates = source.movement[:, origin, destination]
        for span in _spans([rates], range(len(source.ages))):
            if rates[:, span.start].any():
                yield {
                    "origin": source.regions[origin],
                    "destination": source.regions[destination],
                    "rate": rates[:, span.start],
                    "from_age": source.ages[span.start],
                    "to_age": source.ages[span[-1]],
                }


def _spans(arrays: Sequence[Floats], places: range) -> Iterator[range]:
    """The stretches of the second axis over which all the arrays stay the same."""
    start = places.start
    for at in places[1:]:
        if not all(_same(each[:, at], each[:, start]).all() for each in arrays):
            yield range(start, at)
            start = at
    yield range(start, places.stop)


def _same(one: Floats, other: Floats) -> Bools:
    return np.abs(one - other) <= _SAME * (np.abs(other) + 0.01 * np.abs(other).max())


def _mortality_factor(by_age: Floats) -> Document:
    factor = _one_if_level(by_age)
    return {"mortality_factor" if factor.ndim == 1 else "mortality_factor_at_age": factor}


def _one_if_level(by_age: Floats) -> Floats:
    return by_age[:, 0] if _same(by_age, by_age[:, :1]).all() else by_age
