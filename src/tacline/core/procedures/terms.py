"""The terms of the bluefin procedures (Preece and others 2019; Hillary, Preece and Davies 2019).

A term reads one input and gives a response that is 1 when there is no signal.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.arrays import Floats
from tacline.core.observations import Observations
from tacline.core.procedures.signals.cpue import cpue_trend, mean_cpue
from tacline.core.procedures.signals.gene_tags import gene_tag_trend, mean_gene_tags
from tacline.core.procedures.working import Working, window
from tacline.core.spec import Spec, Year

Source = Literal["cpue", "gene_tags", "kin"]
Gain = Annotated[float, Field(ge=-100, le=100)]
Exponent = Annotated[float, Field(ge=0, le=10)]
Level = Annotated[float, Field(ge=1e-9, le=1e15)]
Years = Annotated[int, Field(ge=1, le=30)]


class Switched(Spec):
    """A value that changes smoothly as reproductive output passes its target."""

    below: Gain
    above: Gain


@dataclass(frozen=True)
class Reading:
    """What a term is given."""

    observations: Observations
    last_year: int  # of its source
    working: Working


class Term(Spec):
    source: ClassVar[Source]
    needs_model: ClassVar[bool] = False

    name: Annotated[str, Field(pattern=r"^[a-z][a-z_]{0,29}$")]
    """Starts the names of its steps, and stands for it in a dotted path."""
    combine: Literal["multiply", "add"] = "multiply"
    """Added terms' departures from 1 are summed into one factor."""
    weight: Gain | Switched = 1.0
    """The term's effect is 1 + weight × (response − 1)."""
    from_year: Year | None = None
    to_year: Year | None = None
    """The first and last TAC years in which it acts."""

    def acts_in(self, year: int) -> bool:
        return (self.from_year or year) <= year <= (self.to_year or year)

    def record(self, reading: Reading) -> str:
        """Add its steps, and return the name of its effect."""
        working = reading.working
        given = self.read(reading)
        response, formula, inputs = self.respond(working.value(given), working)
        words = self.name.replace("_", " ")
        step, effect = f"{self.name}_response", f"{self.name}_effect"
        formula = formula.format(x=given)
        working.add(
            step, f"The response of the term {words}; 1 is no signal", response, formula, **inputs
        )
        weight = self.setting("weight", working)
        working.add(
            effect,
            f"The effect of the term {words} on the TAC, after its weight",
            1 + weight * (response - 1),
            f"1 + weight * ({step} - 1)",
            weight=weight,
        )
        working.term(self.name, given, effect)
        return effect

    @abstractmethod
    def read(self, reading: Reading) -> str:
        """The name of the step that holds its input."""

    @abstractmethod
    def respond(self, value: Floats, working: Working) -> "Response": ...

    def setting(self, field: str, working: Working) -> Floats | float:
        """A field's value; one that is switched gets a step of its own."""
        given = getattr(self, field)
        if not isinstance(given, Switched):
            return given
        switch = working.value("kin_switch")
        return working.add(
            f"{self.name}_{field}",
            f"The {field} of the term {self.name}, as the switch sets it".replace("_", " "),
            given.below * (1 - switch) + given.above * switch,
            "below * (1 - kin_switch) + above * kin_switch",
            **dict(given),
        )


# The value, its formula with {x} for the input, and the formula's other numbers.
Response = tuple[Floats, str, dict[str, Floats | float]]


def _band(value: Floats, low: float, high: float, below: float, above: float) -> Response:
    """The papers divide the upper branch by `low`, which would jump at `high`."""
    return (
        np.minimum(value / low, 1) ** below * np.maximum(value / high, 1) ** above,
        "min({x} / low, 1) ^ low_exponent * max({x} / high, 1) ^ high_exponent",
        {"low": low, "high": high, "low_exponent": below, "high_exponent": above},
    )


class _OnWindow(Term):
    """Reads the mean or the trend of its source's latest years."""

    reader: ClassVar[Callable[[str, Observations, range, Working], Floats]]
    window: Years

    def read(self, reading: Reading) -> str:
        # Gene tags go by their year of release, and are known a year later.
        years = window(reading.last_year - (self.source == "gene_tags"), self.window)
        type(self).reader(f"{self.name}_input", reading.observations, years, reading.working)
        return f"{self.name}_input"


class _Band(_OnWindow):
    low: Level
    high: Level
    low_exponent: Exponent = 1.0
    high_exponent: Exponent = 1.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.high < self.low:
            raise ValueError("high must not be below low")
        return self

    def respond(self, value: Floats, working: Working) -> Response:
        return _band(value, self.low, self.high, self.low_exponent, self.high_exponent)


class _Trend(_OnWindow):
    window: Annotated[int, Field(ge=2, le=30)]
    gain: Gain | Switched
    asymmetry: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """ν: the gain is times 1 + ν for a fall, and 1 − ν for a rise."""
    threshold: Annotated[float, Field(ge=0, le=10)] = 0.0
    """A trend smaller than this is taken as noise."""

    def respond(self, value: Floats, working: Working) -> Response:
        gain = self.setting("gain", working)
        change = gain * (value - self.asymmetry * np.abs(value))
        return (
            np.where(np.abs(value) < self.threshold, 1, 1 + change),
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
    target: Level
    exponent: Exponent = 1.0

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


class KinTarget(Term):
    """Reproductive output over its target, with a dead zone (rh5 and rh7)."""

    source = "kin"
    type: Literal["kin_target"] = "kin_target"
    buffer: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """δ: there is no signal from 1 − δ to 1 + δ."""

    def read(self, reading: Reading) -> str:
        return "kin_ratio"

    def respond(self, value: Floats, working: Working) -> Response:
        return _band(value, 1 - self.buffer, 1 + self.buffer, 1, 1)


class _OnKinTrend(Term):
    source, needs_model = "kin", True
    gain: Gain | Switched
    least_growth: Gain | Switched
    """λ̃: the yearly growth of reproductive output that is asked for."""

    def read(self, reading: Reading) -> str:
        return "kin_trend"


class KinTrend(_OnKinTrend):
    """1 + gain × (trend − least growth) (rh12, rh13 and D25). The papers print the sign reversed."""

    type: Literal["kin_trend"] = "kin_trend"

    def respond(self, value: Floats, working: Working) -> Response:
        given = {name: self.setting(name, working) for name in ("gain", "least_growth")}
        response = 1 + given["gain"] * (value - given["least_growth"])
        return response, "1 + gain * ({x} - least_growth)", given


class KinRebuilding(_OnKinTrend):
    """Below the target, a cut if growth is too slow; above it, a rise (rh8)."""

    type: Literal["kin_rebuilding"] = "kin_rebuilding"
    buffer: Annotated[float, Field(ge=0, lt=1)] = 0.0
    target_weight: Annotated[float, Field(ge=0, le=1)]
    """w: above the target, the weight of the excess against that of the trend."""
    exponent: Exponent = 1.0

    def respond(self, value: Floats, working: Working) -> Response:
        gain, least = (self.setting(name, working) for name in ("gain", "least_growth"))
        ratio, share, buffer = working.value("kin_ratio"), self.target_weight, self.buffer
        below = 1 + gain * np.minimum(value - least, 0)
        above = (1 + gain * np.maximum(value, 0)) * (1 - share) + share * ratio / (1 + buffer)
        above = np.maximum(above, 0) ** self.exponent
        return (
            np.where(ratio <= 1 - buffer, below, np.where(ratio < 1 + buffer, 1, above)),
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


AnyTerm = Annotated[
    CpueTrend
    | CpueTarget
    | CpueBand
    | GeneTagLimit
    | GeneTagTrend
    | KinTarget
    | KinTrend
    | KinRebuilding,
    Field(discriminator="type"),
]
