"""Terms on the recent mean or trend of CPUE or of gene-tag abundance."""

from collections.abc import Callable
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.procedures.signals.cpue import cpue_trend, mean_cpue
from tacline.core.procedures.signals.gene_tags import gene_tag_trend, mean_gene_tags
from tacline.core.procedures.terms.term import (
    Exponent,
    Gain,
    Level,
    Reading,
    Response,
    Switched,
    Term,
    Years,
    band,
)
from tacline.core.procedures.thresholds import below
from tacline.core.procedures.working import Working, window
from tacline.core.replicates.arrays import Floats


class _OnWindow(Term):
    """Reads the mean or the trend of its source's latest years."""

    reader: ClassVar[Callable[..., Floats]]
    window: Years
    """How many of the latest years are averaged. Unit: years."""

    def read(self, reading: Reading) -> str:
        # Gene tags go by their year of release, and are known a year later.
        years = window(reading.last_year - (self.source == "gene_tags"), self.window)
        which = [reading.index] * (self.source == "cpue")
        type(self).reader(
            f"{self.name}_input", reading.observations, years, reading.working, *which
        )
        return f"{self.name}_input"


class _Band(_OnWindow):
    low: Level
    """The level of the mean under which the response is (mean / low) ^ low_exponent, a cut.
    Unit: the index's or fish."""
    high: Level
    """The level of the mean over which the response is (mean / high) ^ high_exponent, a rise.
    Unit: the index's or fish."""
    low_exponent: Exponent = 1.0
    """The power on mean / low, when the mean is under `low`. Unit: none."""
    high_exponent: Exponent = 1.0
    """The power on mean / high, when the mean is over `high`. Unit: none."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.high < self.low:
            raise ValueError("high must not be below low")
        return self

    def respond(self, value: Floats, working: Working) -> Response:
        return band(value, self.low, self.high, self.low_exponent, self.high_exponent)


class _Trend(_OnWindow):
    window: Annotated[int, Field(ge=2, le=30)]
    """How many of the latest years the trend is fitted to. Unit: years."""
    gain: Gain | Switched
    """The change in the response for each unit of yearly log-linear trend: with 2, a trend of 0.01
    adds 0.02. Unit: years."""
    asymmetry: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """The asymmetry ν: the gain is multiplied by 1 + ν for a fall, and by 1 − ν for a rise.
    Unit: none."""
    threshold: Annotated[float, Field(ge=0, le=10)] = 0.0
    """A log-linear trend smaller than this, up or down, is taken as noise. Unit: per year."""

    def respond(self, value: Floats, working: Working) -> Response:
        gain = self.setting("gain", working)
        change = gain * (value - self.asymmetry * np.abs(value))
        return (
            np.where(below(np.abs(value), self.threshold), 1, 1 + change),
            "1 if abs({x}) < threshold else 1 + gain * ({x} - asymmetry * abs({x}))",
            {"gain": gain, "asymmetry": self.asymmetry, "threshold": self.threshold},
        )


class CpueBand(_Band):
    """No change while mean CPUE is within a band (rh13)."""

    source, reader = "cpue", mean_cpue
    type: Literal["cpue_band"] = "cpue_band"


class GeneTagLimit(_Band):
    """A cut when mean abundance is under a limit, and a rise when it is over an upper level."""

    source, reader = "gene_tags", mean_gene_tags
    type: Literal["gene_tag_limit"] = "gene_tag_limit"


class CpueTrend(_Trend):
    """1 + gain × the log-linear trend of CPUE."""

    source, reader = "cpue", cpue_trend
    type: Literal["cpue_trend"] = "cpue_trend"


class GeneTagTrend(_Trend):
    """1 + gain × the log-linear trend of gene-tag abundance."""

    source, reader = "gene_tags", gene_tag_trend
    type: Literal["gene_tag_trend"] = "gene_tag_trend"


class CpueTarget(_OnWindow):
    """1 at the target, a half at the limit, and quadratic below that (rh11)."""

    source, reader = "cpue", mean_cpue
    type: Literal["cpue_target"] = "cpue_target"
    limit: Level
    """The mean CPUE at which the response is a half, before the exponent. Below it, the response
    falls with its square. Unit: the index's."""
    target: Level
    """The mean CPUE at which the response is 1. Unit: the index's."""
    exponent: Exponent = 1.0
    """The power on the straight line from a half at `limit` to 1 at `target`. Unit: none."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.target <= self.limit:
            raise ValueError("target must be above limit")
        return self

    def respond(self, value: Floats, working: Working) -> Response:
        above = np.maximum(value - self.limit, 0) / (self.target - self.limit)
        return (
            ((1 + above) / 2) ** self.exponent * np.minimum(value / self.limit, 1) ** 2,
            "((1 + max({x} - limit, 0) / (target - limit)) / 2) ^ exponent * min({x} / limit, 1) ^ 2",
            {"limit": self.limit, "target": self.target, "exponent": self.exponent},
        )
