"""Terms on reproductive output, as kin pairs show it."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.estimators.kin.fit import CloseKinFit
from tacline.core.procedures.terms.term import (
    Exponent,
    Gain,
    Reading,
    Response,
    Switched,
    Term,
    band,
)
from tacline.core.procedures.thresholds import reaches
from tacline.core.procedures.working import Working, window
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import DataError


class KinTarget(Term):
    """Reproductive output over its target, with a dead zone (rh5 and rh7)."""

    source = "kin"
    type: Literal["kin_target"] = "kin_target"
    buffer: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The dead zone δ: there is no signal while output over its target is from 1 − δ to 1 + δ.
    Unit: share."""

    def read(self, reading: Reading) -> str:
        return "kin_ratio"

    def respond(self, value: Floats, working: Working) -> Response:
        return band(value, 1 - self.buffer, 1 + self.buffer, 1, 1)


class _OnKinTrend(Term):
    source, needs_model = "kin", True
    gain: Gain | Switched
    """The change in the response for each unit of yearly growth in log output: with 2, growth of
    0.01 adds 0.02. Unit: years."""
    least_growth: Gain | Switched
    """The growth of log reproductive output that is asked for, λ̃. Unit: per year."""

    def read(self, reading: Reading) -> str:
        return "kin_trend"


class KinTrend(_OnKinTrend):
    """1 + gain × (trend − least growth) (rh12, rh13 and D25). The papers print the sign reversed."""

    type: Literal["kin_trend"] = "kin_trend"

    def respond(self, value: Floats, working: Working) -> Response:
        given = {name: self.setting(name, working) for name in ("gain", "least_growth")}
        response = 1 + given["gain"] * (value - given["least_growth"])
        return response, "1 + gain * ({x} - least_growth)", given


class KinMortalityTrend(Term):
    """1 − gain × (the trend of adult mortality − most growth): a cut as mortality rises.

    Preece and others (2019) name this as CK2z, and print no equation. It mirrors `kin_trend`.
    """

    source, needs_model = "kin", True
    type: Literal["kin_mortality_trend"] = "kin_mortality_trend"
    window: Annotated[int, Field(ge=2, le=30)] = 5
    """The span of the trend. It ends with the year before the last cohort, as no pair tells of
    later deaths. Unit: years."""
    gain: Gain | Switched
    """The share by which the TAC falls for each unit of yearly growth in ln Z. Unit: years."""
    most_growth: Gain | Switched = 0.0
    """The yearly growth in ln Z that leaves the TAC as it is. Unit: per year."""

    def read(self, reading: Reading) -> str:
        working = reading.working
        fit = next(fit for fit in working.fits if isinstance(fit, CloseKinFit))
        years, mortality = window(fit.last_mortality_year, self.window), fit.adult_mortality
        if years[0] < mortality.first_year:
            raise DataError(
                f"The term {self.name!r} needs adult mortality in {years[0]}, but the first cohort "
                f"in the kin data is {mortality.first_year}."
            )
        parts = {year: f"adult_mortality_{year}" for year in years}
        for year, value in zip(years, mortality.over(years).T, strict=True):
            working.add(parts[year], f"Estimated total mortality of adults in {year}", value)
        working.trend(name := f"{self.name}_mortality_trend", "adult mortality", parts)
        return name

    def respond(self, value: Floats, working: Working) -> Response:
        given = {name: self.setting(name, working) for name in ("gain", "most_growth")}
        response = 1 - given["gain"] * (value - given["most_growth"])
        return response, "1 - gain * ({x} - most_growth)", given


class KinRebuilding(_OnKinTrend):
    """Below the target, a cut if growth is too slow; above it, a rise (rh8)."""

    type: Literal["kin_rebuilding"] = "kin_rebuilding"
    buffer: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The dead zone δ: there is no signal while output over its target is from 1 − δ to 1 + δ.
    Unit: share."""
    target_weight: Annotated[float, Field(ge=0, le=1)]
    """Above the target, the weight w of the excess output. The trend has the weight 1 − w.
    Unit: share."""
    exponent: Exponent = 1.0
    """The power to which the response is raised above the target. Unit: none."""

    def respond(self, value: Floats, working: Working) -> Response:
        gain, least = (self.setting(name, working) for name in ("gain", "least_growth"))
        ratio, share, buffer = working.value("kin_ratio"), self.target_weight, self.buffer
        below = 1 + gain * np.minimum(value - least, 0)
        above = (1 + gain * np.maximum(value, 0)) * (1 - share) + share * ratio / (1 + buffer)
        above = np.maximum(above, 0) ** self.exponent
        not_below = np.where(reaches(ratio, 1 + buffer), above, 1)
        return (
            np.where(reaches(1 - buffer, ratio), below, not_below),
            "1 + gain * min({x} - least_growth, 0) if kin_ratio <= 1 - buffer else 1 if kin_ratio "
            "< 1 + buffer else max((1 + gain * max({x}, 0)) * (1 - share) + share * kin_ratio / "
            "(1 + buffer), 0) ^ exponent",
            {
                "gain": gain,
                "least_growth": least,
                "buffer": buffer,
                "share": share,
                "exponent": self.exponent,
            },
        )
