"""Limits on the TAC and on its change."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.findings import on_rules
from tacline.core.procedures.thresholds import below, difference
from tacline.core.procedures.working import Working
from tacline.core.replicates.arrays import Floats, Texts, texts
from tacline.core.specs.base import (
    Label,
    PositiveProportion,
    PositiveTonnes,
    Proportion,
    Spec,
    Tonnes,
)

LARGEST_CHANGES = tuple(
    f"max_{way}{unit}" for unit in ("", "_t") for way in ("change", "increase", "decrease")
)
_CHANGES = (*LARGEST_CHANGES, "min_change", "min_change_t")


class Trigger(Spec):
    """While a step of the rule is below a value, the limits on change do not apply."""

    step: Label
    """The name of a step in the rule's working."""
    value: float
    """The value of the step below which the limits are lifted. Unit: the quantity's."""
    lifts: Literal["both", "cuts"] = "both"
    """Which limits are lifted: those in `both` directions, or only those on `cuts`."""


class Limits(Spec):
    """Limits on the TAC. They apply in the order listed, so the cap and the floor have the last
    word."""

    max_change: PositiveProportion | None = None
    """The largest change up or down, as a share of the current TAC. Unit: share."""
    max_increase: Annotated[float, Field(ge=0, le=4)] | None = None
    """The largest rise, as a share of the current TAC: 0.2 is 20%. Unit: share."""
    max_decrease: Proportion | None = None
    """The largest cut, as a share of the current TAC. Unit: share."""
    max_change_t: PositiveTonnes | None = None
    """The largest change of the TAC at one decision, up or down. Unit: tonnes."""
    max_increase_t: Tonnes | None = None
    """The largest rise of the TAC at one decision. Unit: tonnes."""
    max_decrease_t: Tonnes | None = None
    """The largest cut of the TAC at one decision. Unit: tonnes."""
    min_change: Annotated[float, Field(gt=0, lt=1)] | None = None
    """A change under this share of the current TAC is not made. Unit: share."""
    min_change_t: PositiveTonnes | None = None
    """A change of the TAC smaller than this is not made. Unit: tonnes."""
    max_tac_t: PositiveTonnes | None = None
    """The cap: the TAC never exceeds this. Unit: tonnes."""
    min_tac_t: PositiveTonnes | None = None
    """The floor: the TAC is never under this. Unit: tonnes."""
    lifted_below: Trigger | None = None
    """When the limits on change do not apply. The cap and the floor always do."""

    @model_validator(mode="after")
    def _each_can_act(self) -> Self:
        pairs = [("min_tac_t", "max_tac_t")] + [
            (f"{inner}{unit}", f"{outer}{unit}")
            for unit in ("", "_t")
            for inner, outer in (
                *(("min_change", f"max_{way}") for way in ("change", "increase", "decrease")),
                *((f"max_{way}", "max_change") for way in ("increase", "decrease")),
            )
        ]
        for inner, outer in pairs:
            least, most = getattr(self, inner), getattr(self, outer)
            if least and most and least >= most:
                raise ValueError(f"{inner} must be below {outer}")
        if self.lifted_below and all(getattr(self, name) is None for name in _CHANGES):
            raise ValueError("lifted_below has no limit on change to lift")
        return self

    def apply(self, base: str, proposed: str, working: Working) -> tuple[str, Texts]:
        """Limit the step `proposed` against the step `base`, in all but the floor.

        Returns the name of the last step, and the last limit that changed each replicate's TAC.
        """
        limited_by, latest = texts(len(working.current_tac)), proposed
        for name in _CHANGES:
            if (size := getattr(self, name)) is not None:
                found = _on_change(name, size, base, latest, working)
                latest = _record(name, size, latest, found, working, limited_by)
        if trigger := self.lifted_below:
            latest = _lift(trigger, base, proposed, latest, working, limited_by)
        if size := self.max_tac_t:
            capped = np.minimum(working.value(latest), size)
            found = capped, f"capped at {size:g} t", f"min({latest}, max_tac_t)"
            latest = _record("max_tac_t", size, latest, found, working, limited_by)
        return latest, limited_by

    def floor(self, latest: str, working: Working, limited_by: Texts) -> str:
        """It comes after any smoothing, which could otherwise cut through it."""
        if not (size := self.min_tac_t):
            return latest
        raised = np.maximum(working.value(latest), size)
        found = raised, f"raised to at least {size:g} t", f"max({latest}, min_tac_t)"
        return _record("min_tac_t", size, latest, found, working, limited_by)


_Limited = tuple[Floats, str, str]  # the TAC, the words and the formula


def _on_change(name: str, size: float, base: str, latest: str, working: Working) -> _Limited:
    current, tac, in_tonnes = working.value(base), working.value(latest), name.endswith("_t")
    allowed, amount = (size, name) if in_tonnes else (size * current, f"{name} * {base}")
    shown = f"{size:g} t" if in_tonnes else f"{100 * size:g}%"
    way = name.split("_")[1]
    if name.startswith("min"):
        small = below(tac, current + allowed) & below(current - allowed, tac)
        kept = np.where(small, current, tac)
        formula = f"{base} if abs({latest} - {base}) < {amount} else {latest}"
        return kept, f"left as it is if the change is under {shown}", formula
    held, formula = tac, latest
    if way != "increase":
        held, formula = np.maximum(held, current - allowed), f"max({formula}, {base} - {amount})"
    if way != "decrease":
        held, formula = np.minimum(held, current + allowed), f"min({formula}, {base} + {amount})"
    if not in_tonnes and (reopened := (current == 0) & (tac > 0)).any():
        held, formula = np.where(reopened, tac, held), f"{latest} if {base} == 0 else {formula}"
        working.notes.append(
            on_rules.CLOSURE(f"The fishery was closed, so {name}, a share, cannot hold the rise.")
        )
    return held, f"with its {way} held to {shown}", formula


def _record(
    name: str, size: float, latest: str, found: _Limited, working: Working, limited_by: Texts
) -> str:
    tac, words, formula = found
    limited_by[difference(tac, working.value(latest)) != 0] = name
    working.add(f"after_{name}", f"The TAC {words} (t)", tac, formula, **{name: size})
    return f"after_{name}"


def _lift(
    trigger: Trigger, base: str, proposed: str, latest: str, working: Working, limited_by: Texts
) -> str:
    step, wanted = trigger.step, working.value(proposed)
    level = working.value(step) if step in working.steps else np.full(len(wanted), np.nan)
    working.fail(np.isnan(level), f"The step {step!r}, which may lift the limits, has no value.")
    lifted, condition = below(level, trigger.value), f"{step} < lifted_below"
    if trigger.lifts == "cuts":
        lifted &= below(wanted, working.value(base))
        condition += f" and {proposed} < {base}"
    limited_by[lifted] = ""
    which = "a cut" if trigger.lifts == "cuts" else "change"
    working.add(
        "after_lifted_below",
        f"The TAC with no limit on {which} while {step} is below {trigger.value:g} (t)",
        np.where(lifted, wanted, working.value(latest)),
        f"{proposed} if {condition} else {latest}",
        lifted_below=trigger.value,
    )
    return "after_lifted_below"
