"""A term reads one input, and gives a response that is 1 when there is no signal."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.data.observations import Observations
from tacline.core.procedures.signals.cpue import PLAIN_CPUE
from tacline.core.procedures.signals.index import IndexInput
from tacline.core.procedures.working import Working
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import Spec, Year, require_in_order, within

Source = Literal["cpue", "gene_tags", "kin"]
Gain = Annotated[float, Field(ge=-100, le=100)]
Exponent = Annotated[float, Field(ge=0, le=10)]
Level = Annotated[float, Field(ge=1e-9, le=1e15)]
Years = Annotated[int, Field(ge=1, le=30)]


class Switched(Spec):
    """A value that changes smoothly as reproductive output passes its target."""

    below: Gain
    """The value while reproductive output is well below its target. Unit: the quantity's."""
    above: Gain
    """The value while reproductive output is well above its target. Unit: the quantity's."""


@dataclass(frozen=True)
class Reading:
    """What a term is given."""

    observations: Observations
    last_year: int  # of its source
    working: Working
    index: IndexInput = PLAIN_CPUE


class Term(Spec):
    source: ClassVar[Source]
    needs_model: ClassVar[bool] = False

    name: Annotated[str, Field(pattern=r"^[a-z][a-z_]{0,29}$")]
    """The term's name. It starts the names of its steps, and stands for it in a dotted path."""
    combine: Literal["multiply", "add"] = "multiply"
    """How the term joins the others: as a factor of its own, or with its departure from 1 summed
    with those of the other added terms."""
    weight: Gain | Switched = 1.0
    """The term's effect is 1 + weight × (response − 1). Unit: none."""
    from_year: Year | None = None
    """The first TAC year in which the term acts. By default there is no start. Unit: year."""
    to_year: Year | None = None
    """The last TAC year in which the term acts. By default there is no end. Unit: year."""

    @model_validator(mode="after")
    def _years_in_order(self) -> Self:
        require_in_order(self.from_year, self.to_year)
        return self

    def acts_in(self, year: int) -> bool:
        return within(year, self.from_year, self.to_year)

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


def band(value: Floats, low: float, high: float, below: float, above: float) -> Response:
    """The papers divide the upper branch by `low`, which would jump at `high`."""
    return (
        np.minimum(value / low, 1) ** below * np.maximum(value / high, 1) ** above,
        "min({x} / low, 1) ^ low_exponent * max({x} / high, 1) ^ high_exponent",
        {"low": low, "high": high, "low_exponent": below, "high_exponent": above},
    )
