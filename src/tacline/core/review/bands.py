"""Observed indicators against the same observations in the MSE that tested the procedure.

Each comparison has its own false alarms, so the flags are also counted, and the count is held
against the counts of the simulated replicates. Real data had no part in setting the bands, so each
replicate is judged by the bands and the counts of the others alone.
"""

from dataclasses import dataclass

import numpy as np

from tacline.core.replicates.arrays import Bools, Floats, Ints
from tacline.core.review.checks import Check, Pattern, Point, ReviewSettings, not_checked, verdict
from tacline.core.review.indicators import described, with_bands
from tacline.core.specs.base import Output

FEWEST_REPLICATES = 40


@dataclass(frozen=True)
class Limits:
    lower: Floats  # [year], or [replicate, year]; NaN where nothing was simulated
    upper: Floats

    @classmethod
    def of(cls, simulated: Floats, band: float) -> "Limits":
        # A year that all the replicates share is real data, and was not tested.
        varies = np.fmax.reduce(simulated) > np.fmin.reduce(simulated)
        ends = np.full((2, simulated.shape[1]), np.nan)
        if varies.any():
            ends[:, varies] = np.nanquantile(
                simulated[:, varies], [(1 - band) / 2, (1 + band) / 2], axis=0
            )
        return cls(*ends)

    @classmethod
    def of_others(cls, simulated: Floats, band: float) -> "Limits":
        """For each replicate, the limits that the others set.

        Leaving a value out only moves the later ones up a place, so one sort serves them all.
        """
        ordered, known = np.sort(simulated, axis=0), ~np.isnan(simulated)  # NaN sorts last
        last = np.maximum(known.sum(0) - known - 1, 0)  # the last place among the others
        varies = np.fmax.reduce(simulated) > np.fmin.reduce(simulated)

        def other_at(place: Ints) -> Floats:
            moved = np.take_along_axis(ordered, place, 0) >= simulated
            return np.take_along_axis(ordered, place + moved, 0)

        def quantile(share: float) -> Floats:
            place = (share * last).astype(np.int64)
            below, above = other_at(place), other_at(np.minimum(place + 1, last))
            return np.where(varies, below + (share * last - place) * (above - below), np.nan)

        return cls(quantile((1 - band) / 2), quantile((1 + band) / 2))

    def widened(self, share: float) -> "Limits":
        return Limits(self.lower * (1 - share), self.upper * (1 + share))

    def outside(self, values: Floats) -> Bools:
        return (values < self.lower) | (values > self.upper)


class Detection(Output):
    """How soon the yearly review would call a scenario exceptional, by last year of data."""

    years: list[int]
    """The last year of data at each review. Unit: year."""
    alarm_rate: list[float]
    """The share of the scenario's replicates that are called exceptional at each review.
    Unit: share."""
    false_alarm_rate: list[float]
    """The share of the unchanged model's replicates that are called exceptional at each review.
    Unit: share."""
    detected_by: list[float]
    """The share of the scenario's replicates that are called exceptional at each review or an
    earlier one. Unit: share."""
    false_alarm_by: list[float]
    """The share of the unchanged model's replicates that are called exceptional at each review or
    an earlier one. Unit: share."""
    median_year: int | None
    """The first year by which half of the replicates have raised the alarm. Unit: year."""


def compare(
    observed: dict[str, Floats],
    simulated: dict[str, Floats],
    years: range,
    settings: ReviewSettings,
) -> tuple[list[Check], Pattern | None]:
    """One check per indicator, and one on their pattern. `observed` has one replicate."""
    checks, counts, flags, comparisons = [], np.zeros(1, dtype=np.int64), 0, 0
    for key in with_bands(simulated, observed):
        name, subject, words = described(key)
        about = {"group": "indicator", "subject": subject}
        if key not in simulated or key not in observed:
            lacks = "The MSE did not simulate" if key not in simulated else "The data do not give"
            checks.append(not_checked(name, f"{lacks} this indicator.", **about))
            continue
        slack = _slack(key, settings)
        values, limits = observed[key][0], Limits.of(simulated[key], settings.band).widened(slack)
        compared, outside = np.isfinite(values + limits.lower), limits.outside(values)
        series = [
            Point(
                year=years[at],
                value=values[at] if compared[at] else None,
                lower=limits.lower[at],
                upper=limits.upper[at],
                flagged=outside[at],
            )
            for at in np.flatnonzero(np.isfinite(limits.lower))
        ]
        if not compared.any():
            reason = "No year has both an observed and a simulated value yet."
            checks.append(not_checked(name, reason, **about, series=series))
            continue
        others = Limits.of_others(simulated[key], settings.band).widened(slack)
        counts = counts + (others.outside(simulated[key]) & compared).sum(1)
        flags, comparisons = flags + int(outside.sum()), comparisons + int(compared.sum())
        flagged = ", ".join(str(point.year) for point in series if point.flagged)
        where = f"outside the tested band in {flagged}" if flagged else "within the tested band"
        reason = f"{words}: {where}."
        checks.append(verdict(name, bool(flagged), reason, **about, series=series))
    if not comparisons:
        return [*checks, not_checked("indicator_pattern", "No indicator could be compared.")], None

    pattern = Pattern(
        flags=flags,
        comparisons=comparisons,
        share_of_simulations=_share_with(np.array([flags]), counts)[0],
        false_alarm_rate=(_share_of_others(counts, counts) < settings.exceptional_below).mean(),
        review_rate=(counts > 0).mean(),
    )
    check = verdict(
        "indicator_pattern",
        flags > 0,
        f"{flags} of {comparisons} values are outside their bands. "
        f"{pattern.share_of_simulations:.1%} of the simulations had at least as many.",
    )
    if pattern.share_of_simulations < settings.exceptional_below:
        check.status = "exceptional"
    return [*checks, check], pattern


def detection(
    base: dict[str, Floats], scenario: dict[str, Floats], years: range, settings: ReviewSettings
) -> Detection | None:
    """Review each of a scenario's replicates every year, against the unchanged model's bands."""
    names = [name for name in with_bands(base) if name in base and name in scenario]
    if not names or len(base[names[0]]) < FEWEST_REPLICATES:
        return None
    usual, seen = np.zeros((), dtype=np.int64), np.zeros((), dtype=np.int64)
    # An MSE's scenarios meet the same random numbers, so a replicate's twin is left out too.
    paired = len(scenario[names[0]]) == len(base[names[0]])
    for name in names:
        slack = _slack(name, settings)
        others = Limits.of_others(base[name], settings.band).widened(slack)
        limits = others if paired else Limits.of(base[name], settings.band).widened(slack)
        usual = usual + others.outside(base[name]).cumsum(1)
        seen = seen + limits.outside(scenario[name]).cumsum(1)
    false_alarm, alarm = (
        np.array([share(*pair) for pair in zip(counts.T, usual.T, strict=True)])
        < settings.exceptional_below
        for share, counts in (
            (_share_of_others, usual),
            (_share_of_others if paired else _share_with, seen),
        )
    )
    detected_by = np.logical_or.accumulate(alarm).mean(1)
    return Detection(
        years=list(years),
        alarm_rate=alarm.mean(1).tolist(),
        false_alarm_rate=false_alarm.mean(1).tolist(),
        detected_by=detected_by.tolist(),
        false_alarm_by=np.logical_or.accumulate(false_alarm).mean(1).tolist(),
        median_year=next((y for y, p in zip(years, detected_by, strict=True) if p >= 0.5), None),
    )


def _slack(indicator: str, settings: ReviewSettings) -> float:
    """A simulated catch is often exactly the TAC, and a real one never is."""
    return settings.catch_tolerance if indicator == "catch" else 0.0


def _share_with(flags: Ints, simulated: Ints) -> Floats:
    """For each count, the share of the simulated counts that are at least as large."""
    return (len(simulated) - np.searchsorted(np.sort(simulated), flags)) / len(simulated)


def _share_of_others(flags: Ints, simulated: Ints) -> Floats:
    """The same for a count from each replicate, which is not held against that replicate's own."""
    at_least = len(simulated) - np.searchsorted(np.sort(simulated), flags)
    return (at_least - (simulated >= flags)) / len(simulated)
