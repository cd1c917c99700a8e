"""Limits on the TAC and on its change."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.arrays import Floats, Texts, texts
from tacline.core.procedures.working import Working
from tacline.core.spec import PositiveProportion, PositiveTonnes, Spec


class Limits(Spec):
    """Applied in the order listed, so the cap has the last word."""

    max_change: PositiveProportion | None = None
    """The largest change up or down, as a share of the current TAC."""
    max_change_t: PositiveTonnes | None = None
    """The largest change up or down, in tonnes."""
    min_change: Annotated[float, Field(gt=0, lt=1)] | None = None
    """A change under this share of the current TAC is not made."""
    min_change_t: PositiveTonnes | None = None
    """A change under this many tonnes is not made."""
    max_tac_t: PositiveTonnes | None = None
    """The TAC never exceeds this."""

    @model_validator(mode="after")
    def _minimum_under_maximum(self) -> Self:
        for unit in ("", "_t"):
            least, most = getattr(self, f"min_change{unit}"), getattr(self, f"max_change{unit}")
            if least and most and least >= most:
                raise ValueError(f"min_change{unit} must be below max_change{unit}")
        return self

    def apply(self, base: str, proposed: str, working: Working) -> tuple[str, Texts]:
        """Limit the step `proposed` against the step `base`.

        Returns the name of the last step, and the last limit that changed each replicate's TAC.
        """
        current = working.value(base)
        limited_by, latest = texts(len(current)), proposed
        for name, size in self:
            if size is None:
                continue
            tac = working.steps[latest].value
            allowed, amount = (size, name) if name.endswith("_t") else (size * current, "")
            amount = amount or f"{name} * {base}"
            shown = f"{size:g} t" if name.endswith("_t") else f"{100 * size:g}%"
            limited: Floats
            if name == "max_tac_t":
                limited = np.minimum(tac, size)
                words, formula = f"capped at {shown}", f"min({latest}, {name})"
            elif name.startswith("max"):
                limited = np.clip(tac, current - allowed, current + allowed)
                words = f"with its change held to {shown}"
                formula = f"min(max({latest}, {base} - {amount}), {base} + {amount})"
            else:
                # Rounding must not cancel a change that is exactly the minimum.
                limited = np.where(np.abs(tac - current) < allowed * (1 - 1e-12), current, tac)
                words = f"left as it is if the change is under {shown}"
                formula = f"{base} if abs({latest} - {base}) < {amount} else {latest}"
            limited_by[limited != tac] = name
            latest = f"after_{name}"
            working.add(latest, f"The TAC {words} (t)", limited, formula, **{name: size})
        return latest, limited_by
