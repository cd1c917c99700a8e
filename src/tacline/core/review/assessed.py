"""The latest assessment against the range of the MSE (Brandão and Butterworth 2021, appendix B)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.timeline import Timeline
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.streams import Streams
from tacline.core.review.checks import Check, Point, ReviewSettings, not_checked, verdict

NAMES = ("assessed_depletion", "assessed_recruitment", "assessed_selectivity")
_RECENT_YEARS = 5
_ROUNDING = 0.01  # a model with no uncertainty has a range of no width


@dataclass(frozen=True)
class Assessment:
    years: range
    ages: range
    depletion: Floats  # [year]
    recruits: Floats  # [year]
    recruitment_years: range  # those that were estimated
    selectivity: dict[str, Floats]  # by fleet: [sex, age], in the last year


@dataclass(frozen=True)
class Simulated:
    model: OperatingModel
    depletion: Floats  # [replicate, year]
    recruits: Floats | None


def assessment_checks(
    latest: Assessment, mse: Simulated | None, settings: ReviewSettings
) -> Iterator[Check]:
    year = latest.years[-1]
    if mse is None or year not in mse.model.years:
        why = f"The MSE does not cover {year}." if mse else "No reference_job is given."
        yield from (not_checked(name, why) for name in NAMES)
        return
    model, levels = mse.model, [(1 - settings.band) / 2, (1 + settings.band) / 2]

    def point(years: range, assessed: Floats, simulated: Floats) -> Point:
        at = np.array(years)
        value = assessed[at - latest.years.start].mean()
        lower, upper = np.quantile(simulated[:, at - model.years.start].mean(1), levels).tolist()
        inside = lower * (1 - _ROUNDING) <= value <= upper * (1 + _ROUNDING)
        return Point(year=years[-1], value=value, lower=lower, upper=upper, flagged=not inside)

    def check(name: str, words: str, series: list[Point]) -> Check:
        last = series[-1]
        reason = (
            f"{words} is {last.value:.3g}; the MSE's range is {last.lower:.3g} to {last.upper:.3g}."
        )
        return verdict(name, last.flagged, reason, series=series)

    since = max(min(model.first_tac_year, year), latest.years.start)
    series = [
        point(range(y, y + 1), latest.depletion, mse.depletion) for y in range(since, year + 1)
    ]
    yield check(NAMES[0], f"The assessed depletion of {year}", series)

    known = latest.recruitment_years
    recent = range(max(known.start, model.years.start, latest.years.start), known.stop)[
        -_RECENT_YEARS:
    ]
    if latest.ages[0] != model.stock.first_age:
        yield not_checked(NAMES[1], "The assessment and the MSE count recruits at different ages.")
    elif not recent or mse.recruits is None:
        why = "The assessment estimates none."
        if recent:
            why = "The MSE kept no recruits; run it again."
        yield not_checked(NAMES[1], why)
    else:
        words = f"The mean of the assessed recruits of {recent[0]} to {recent[-1]}"
        yield check(NAMES[1], words, [point(recent, latest.recruits, mse.recruits)])
    yield from _selectivity(latest, model, levels, settings.selectivity_tolerance)


def _selectivity(
    latest: Assessment, model: OperatingModel, levels: list[float], most: float
) -> Iterator[Check]:
    timeline = Timeline(model, model.uncertainty.sample(Streams(0, 0)))
    tested = timeline.at(latest.years[-1]).schedules.selectivity
    ages = np.intersect1d(latest.ages, model.stock.ages)
    names = [fleet.name for fleet in model.fleets]

    def shape(curves: Floats, first_age: int) -> Floats:
        both = curves.mean(-2)[..., ages - first_age]
        return divide(both, both.max(-1, keepdims=True))

    for name, curves in latest.selectivity.items():
        if name not in names or not ages.size:
            yield not_checked(NAMES[2], "The MSE has no such fleet, at these ages.", subject=name)
            continue
        now = shape(curves, latest.ages[0])
        low, high = np.quantile(
            shape(tested[:, names.index(name)], model.stock.first_age), levels, axis=0
        )
        at = (beyond := np.maximum(low - now, now - high)).argmax()
        reason = (
            f"At age {ages[at]}, where it is furthest out, the assessed selectivity is {now[at]:.2f}; "
            f"the MSE's range is {low[at]:.2f} to {high[at]:.2f}."
        )
        yield verdict(NAMES[2], beyond[at] > most, reason, subject=name)
