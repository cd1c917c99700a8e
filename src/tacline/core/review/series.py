"""Monitoring series, each held against its own history (Hillary and Day 2018, appendix 2)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import permutations
from typing import Literal

import numpy as np
from scipy.special import expit, logit, stdtrit

from tacline.core.data.observations import ALL_REGIONS, Catch, Tags
from tacline.core.replicates.arrays import Floats
from tacline.core.review.checks import Check, Point, ReviewSettings, not_checked, verdict

_FEWEST_YEARS = 5
# On the log or logit scale: a steady history must not make a trifling change stand out.
_LEAST_SPREAD = 0.02
# A share nearer than this to 0 or 1 counts as this near, as the ends have no logit.
_EDGE = 0.01


@dataclass(frozen=True)
class Monitored:
    name: str
    subject: str | None
    values: dict[int, float | str]  # by year: a value, or why there is none
    scale: Literal["log", "share"] = "log"
    floors: dict[int, float] = field(
        default_factory=dict
    )  # what a zero stands for on the log scale


def against_history(series: Monitored, year: int, settings: ReviewSettings) -> Check:
    """Flag `year` if it is outside the prediction interval from the years before it."""
    points, history = [], list[float]()
    for when, value in sorted(series.values.items()):
        if isinstance(value, str):
            points.append(Point(year=when, value=None, reason=value))
            continue
        point = Point(year=when, value=value)
        share = series.scale == "share"
        floor = _EDGE if share else series.floors.get(when, 1e-12)
        scaled = logit(np.clip(value, _EDGE, 1 - _EDGE)) if share else np.log(value or floor)
        if len(recent := history[-settings.history_years :]) >= _FEWEST_YEARS:
            spread = max(np.std(recent, ddof=1), _LEAST_SPREAD) * np.sqrt(1 + 1 / len(recent))
            margin = stdtrit(len(recent) - 1, (1 + settings.history_level) / 2) * spread
            ends = np.mean(recent) + np.array([-margin, margin])
            lower, upper = (expit if share else np.exp)(np.clip(ends, -200, 200)).tolist()
            # A range that takes in what stands for an end takes in that end.
            point.lower = 0.0 if lower <= floor else lower
            point.upper = 1.0 if share and upper >= 1 - _EDGE else upper
            point.flagged = not point.lower <= value <= point.upper
        # A flagged value stays out of the history, so that a second bad year is flagged too.
        if not point.flagged or sum(p.flagged for p in points[-3:]) == 3:
            history.append(float(scaled))
        points.append(point)

    more = {"group": "monitoring", "subject": series.subject, "series": points}
    latest = next((point for point in points if point.year == year), None)
    if latest is None or latest.value is None:
        why = f": {latest.reason}" if latest else ""
        return not_checked(series.name, f"There is no value for {year}{why}.", **more)
    if latest.lower is None or latest.upper is None:
        return not_checked(series.name, f"There are under {_FEWEST_YEARS} earlier values.", **more)
    where = "outside" if latest.flagged else "within"
    shown, low, high = _shown(latest.value, latest.lower, latest.upper)
    reason = (
        f"{shown} in {year} is {where} the range of {low} to {high} that earlier years suggest."
    )
    return verdict(series.name, latest.flagged, reason, **more)


def tag_returns(tags: Tags, catch: Catch | None, lag: int) -> Monitored:
    """Recaptures per 1,000 tags released in the `lag` years before. It has a value at zero."""
    released, recaptured = tags.released[0].sum(1), tags.recaptured[0].sum((1, 3))
    values: dict[int, float | str] = {}
    floors = {}
    for at in range(lag, len(tags.years)):
        year, at_risk = tags.years[at], released[at - lag : at].sum()
        if catch and catch.total(range(year, year + 1))[0, 0] == 0:
            values[year] = "the season was closed"
        elif not at_risk:
            values[year] = f"no tags were released in the {lag} years before"
        else:
            values[year] = 1000 * recaptured[at - lag : at, at].sum() / at_risk
            floors[year] = 500 / at_risk
    return Monitored("tag_returns", None, values, floors=floors)


def petersen_index(tags: Tags, catch: Catch, lag: int) -> Iterator[Monitored]:
    """ñ: the mean over recent release years of releases × catch / recaptures, in catch's unit."""
    tags, caught = _aligned(tags, catch)
    released, recaptured = tags.released[0].sum(1), tags.recaptured[0].sum(1)
    for index, region in enumerate(tags.regions):
        values: dict[int, float | str] = {}
        for at in range(lag, len(tags.years)):
            returns = recaptured[at - lag : at, at, index]
            if not caught[at, index] > 0:
                values[tags.years[at]] = "there is no catch"
            elif not returns.all():
                cohort = tags.years[at - lag + int(returns.argmin())]
                values[tags.years[at]] = f"no tag released in {cohort} was recaptured"
            else:
                values[tags.years[at]] = (
                    released[at - lag : at] * caught[at, index] / returns
                ).mean()
        yield Monitored("petersen_index", region, values)


def movement_index(tags: Tags, catch: Catch, lag: int) -> Iterator[Monitored]:
    """ψ: the share of a region's returns that come from another, corrected for sampling effort.

    The report multiplies recaptures by the catch share, but the correction must divide.
    """
    tags, caught = _aligned(tags, catch)
    for (origin, start), (target, end) in permutations(enumerate(tags.regions), 2):
        values: dict[int, float | str] = {}
        for at in range(lag, len(tags.years)):
            returns = tags.recaptured[0, at - lag : at, origin, at]
            if not (caught[at] > 0).all():
                values[tags.years[at]] = "some region has no catch"
            elif not returns.any(1).all():
                cohort = tags.years[at - lag + int(returns.sum(1).argmin())]
                values[tags.years[at]] = f"no tag released in {start} in {cohort} was recaptured"
            else:
                per_catch = returns / caught[at]
                values[tags.years[at]] = (per_catch[:, target] / per_catch.sum(1)).mean()
        yield Monitored("movement_index", f"{start} to {end}", values, "share")


def _aligned(tags: Tags, catch: Catch) -> tuple[Tags, Floats]:
    """The tags, and the catch [year, region] on their regions; pooled if either has none."""
    if ALL_REGIONS in (*tags.regions, *catch.regions):
        return tags.pooled(), catch.total(tags.years)[0, :, None]
    return tags, catch.by_region(tags.years, tags.regions)[0]


def _shown(value: float, lower: float, upper: float) -> list[str]:
    """With enough digits that a value outside the range does not look to be on its edge."""
    for digits in range(3, 18):
        words = [
            f"{number:,.{digits - 3}f}" if number >= 999.5 else f"{number:.{digits}g}"
            for number in (value, lower, upper)
        ]
        rounded, low, high = (float(word.replace(",", "")) for word in words)
        if (low <= rounded <= high) == (lower <= value <= upper):
            break
    return words
