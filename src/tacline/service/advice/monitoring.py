"""The monitoring series that a dataset's tables give."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from tacline.core.estimators.ages.key import age_length_key
from tacline.core.estimators.ages.sample import Bins
from tacline.core.estimators.cpue.sets import select
from tacline.core.estimators.cpue.spec import Standardisation
from tacline.core.observations import Observations
from tacline.core.review import series
from tacline.core.review.checks import Check, not_checked
from tacline.core.review.series import Monitored
from tacline.core.spec import DataError
from tacline.service.advice.question import Question
from tacline.service.ingest.age_samples import age_sample, by_year
from tacline.service.ingest.observations import catch_series, to_sets
from tacline.service.ingest.tables import Rows, Tables

Row = dict[str, Any]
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


def monitoring_checks(question: Question, tables: Tables, seen: Observations) -> list[Check]:
    """`tables` and `seen` end with the last data year."""
    year, settings = question.last_data_year, question.review
    found = [
        *_tag_series(tables, seen, settings.index_lag),
        *_catch_series(tables),
        Monitored("nominal_cpue", None, {**_nominal_cpue(question, tables)}),
    ]
    checks = [series.against_history(each, year, settings) for each in found if each.values]
    absent = [name for name in _NEEDS if all(check.name != name for check in checks)]
    return checks + [not_checked(n, f"It needs {_NEEDS[n]}.", group="monitoring") for n in absent]


def _tag_series(tables: Tables, seen: Observations, lag: int) -> Iterator[Monitored]:
    if seen.tags:
        yield series.tag_returns(seen.tags, seen.catch, lag)
        if rows := tables.get("catch"):
            # The indices are defined on numbers. Tonnes serve, as each is held against itself.
            catch = catch_series(
                rows, "catch_n" if all("catch_n" in r for r in rows) else "catch_t"
            )
            yield from series.petersen_index(seen.tags, catch, lag)
            yield from series.movement_index(seen.tags, catch, lag)


def _catch_series(tables: Tables) -> Iterator[Monitored]:
    catch = tables.get("catch", [])
    for column in ("region", "fleet"):
        # A fleet that has left the fishery has no latest value to check.
        recent = {row[column] for row in catch if row["year"] >= catch[-1]["year"] - 5}
        for name in sorted(recent) if len(recent) > 1 else ():
            shares = _means(catch, "catch_t", lambda row: row[column] == name)  # noqa: B023
            yield Monitored("catch_share", f"{column} {name}", shares, "share")

    lengths, ages = tables.get("length_frequency", []), tables.get("age_length", [])
    for region in sorted({row["region"] for row in lengths}):
        rows = [row for row in lengths if row["region"] == region]
        yield Monitored("mean_length", region, _means(rows, "measured", lambda r: r["length_cm"]))
        sexed = [row for row in rows if row["sex"].casefold() in _SEXED]
        female = _means(sexed, "measured", lambda row: row["sex"].casefold() in _FEMALE)
        yield Monitored("sex_ratio", region, female, "share")
    for region in sorted({row["region"] for row in ages}):
        aged, measured = (by_year([r for r in t if r["region"] == region]) for t in (ages, lengths))
        means = {y: _mean_age(measured.get(y, []), rows) for y, rows in aged.items() if y}
        yield Monitored("mean_age", region, means)


def _nominal_cpue(question: Question, tables: Tables) -> dict[int, float]:
    if tables.get("sets"):
        spec = question.procedure.standardisation or Standardisation()
        by_year = spec.model_copy(update={"fixed": ["year"], "random": []})
        with suppress(DataError):
            return select(by_year, to_sets(tables["sets"]), question.last_data_year).nominal()
    return {row["year"]: row["index"] for row in tables.get("cpue", [])}


def _mean_age(lengths: Rows, ages: Rows) -> float | str:
    """By the age-length key, as otoliths are taken by length. With no lengths, of the aged fish."""
    try:
        lengths = lengths or [row | {"measured": row["aged"]} for row in ages]
        return age_length_key(age_sample(lengths, ages, Bins())).mean_age
    except DataError:
        return "no measured fish has the length of an aged one"


def _means(rows: Rows, weight: str, value: Callable[[Row], float]) -> dict[int, float | str]:
    totals: defaultdict[int, list[float]] = defaultdict(lambda: [0, 0])
    for row in rows:
        if "year" in row:
            totals[row["year"]][0] += row[weight] * value(row)
            totals[row["year"]][1] += row[weight]
    return {
        y: top / bottom if bottom else "its total is zero" for y, (top, bottom) in totals.items()
    }
