"""The monitoring series that a dataset gives."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from tacline.core.data.observations import Catch, Observations
from tacline.core.data.samples import NO_YEAR, Fish
from tacline.core.estimators.ages.key import age_length_key
from tacline.core.estimators.ages.sample import AgeSample, Bins
from tacline.core.estimators.cpue.sets import select
from tacline.core.estimators.cpue.spec import Standardisation
from tacline.core.model.record import Record
from tacline.core.replicates.arrays import Floats, Ints
from tacline.core.review import series
from tacline.core.review.checks import Check, not_checked
from tacline.core.review.question import Question
from tacline.core.review.series import Monitored
from tacline.core.specs.base import DataError

Caught = dict[tuple[int, str, str], float]
_FEMALE = {"f", "female"}
_SEXED = _FEMALE | {"m", "male"}
_NEEDS = {
    "tag_returns": "releases and recaptures",
    "petersen_index": "releases, recaptures and catch",
    "movement_index": "tags and catch in two or more regions",
    "catch_share": "catch in two or more regions or fleets",
    "mean_length": "a length_frequency table with years",
    "mean_age": "an age_length table with years",
    "sex_ratio": "a length_frequency table with years, and sexes F and M",
    "nominal_cpue": "a cpue or a sets table",
}


def monitoring_checks(question: Question, record: Record, seen: Observations) -> list[Check]:
    """`seen` ends with the last data year."""
    year, settings = question.last_data_year, question.review
    catch = {key: tonnes for key, tonnes in record.catch.items() if key[0] <= year}
    found = [
        *_tag_series(catch, record.catch_numbers, seen, settings.index_lag),
        *_catch_series(catch),
        *_fish_series(record.length_frequency.up_to(year), record.age_length.up_to(year)),
        Monitored("nominal_cpue", None, {**_nominal_cpue(question, record)}),
    ]
    checks = [series.against_history(each, year, settings) for each in found if each.values]
    absent = [name for name in _NEEDS if all(check.name != name for check in checks)]
    return checks + [not_checked(n, f"It needs {_NEEDS[n]}.", group="monitoring") for n in absent]


def _tag_series(
    tonnes: Caught, numbers: Caught, seen: Observations, lag: int
) -> Iterator[Monitored]:
    if seen.tags:
        yield series.tag_returns(seen.tags, seen.catch, lag)
        if tonnes:
            # The indices are defined on numbers. Tonnes serve, as each is held against itself.
            counted = tonnes.keys() <= numbers.keys()
            catch = Catch.summed({key: numbers[key] for key in tonnes} if counted else tonnes)
            yield from series.petersen_index(seen.tags, catch, lag)
            yield from series.movement_index(seen.tags, catch, lag)


def _catch_series(catch: Caught) -> Iterator[Monitored]:
    years, tonnes = np.array([key[0] for key in catch]), np.array([*catch.values()])
    for at, column in enumerate(("region", "fleet"), 1):
        names = np.array([key[at] for key in catch], dtype=object)
        # A fleet that has left the fishery has no latest value to check.
        recent = set(names[years >= years.max(initial=0) - 5])
        for name in sorted(recent) if len(recent) > 1 else ():
            shares = _means(years, tonnes, names == name)
            yield Monitored("catch_share", f"{column} {name}", shares, "share")


def _fish_series(lengths: Fish, ages: Fish) -> Iterator[Monitored]:
    for region, fish in lengths.by("region").items():
        yield Monitored("mean_length", region, _means(fish.year, fish.count, fish.length_cm))
        sexes = np.array([sex.casefold() for sex in fish.sex])
        sexed, female = (np.isin(sexes, [*names]) for names in (_SEXED, _FEMALE))
        shares = _means(fish.year[sexed], fish.count[sexed], female[sexed])
        yield Monitored("sex_ratio", region, shares, "share")
    measured = lengths.by("region", "year")
    for region, fish in ages.by("region").items():
        years = fish.where(fish.year != NO_YEAR).by("year").items()
        means = {y: _mean_age(measured.get((region, y), aged), aged) for y, aged in years}
        yield Monitored("mean_age", region, means)


def _nominal_cpue(question: Question, record: Record) -> dict[int, float]:
    if record.sets:
        spec = question.procedure.standardisation or Standardisation()
        by_year = spec.model_copy(update={"fixed": ["year"], "random": []})
        with suppress(DataError):
            return select(by_year, record.sets, question.last_data_year).nominal()
    if (cpue := record.observations.up_to(question.last_data_year).cpue) is None:
        return {}
    values = zip(cpue.years, cpue.values[0].tolist(), strict=True)
    return {year: value for year, value in values if not np.isnan(value)}


def _mean_age(lengths: Fish, ages: Fish) -> float | str:
    """By the age-length key, as otoliths are taken by length."""
    try:
        return age_length_key(AgeSample.of(lengths, ages, Bins())).mean_age
    except DataError:
        return "no measured fish has the length of an aged one"


def _means(years: Ints, weights: Floats, values: Any) -> dict[int, float | str]:
    tops, bottoms = (np.bincount(years, each).tolist() for each in (weights * values, weights))
    return {
        year: tops[year] / bottoms[year] if bottoms[year] else "its total is zero"
        for year in np.unique(years[years != NO_YEAR]).tolist()
    }
