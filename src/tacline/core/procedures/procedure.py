"""A management procedure, and the one function that turns observations into a TAC."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from tacline.core.data.observations import Observations
from tacline.core.estimators.cpue.spec import Standardisation
from tacline.core.findings import on_rules
from tacline.core.findings.warned import Warned
from tacline.core.procedures.assessment_rule import AssessmentRule
from tacline.core.procedures.combined import Combined
from tacline.core.procedures.constant_catch import ConstantCatch
from tacline.core.procedures.cpue_and_recaptures import CpueAndRecaptures
from tacline.core.procedures.formula.rule import GUARDS, Formula
from tacline.core.procedures.harvest_rate_target import HarvestRateTarget
from tacline.core.procedures.hockey_stick import HockeyStick
from tacline.core.procedures.installed import Installed
from tacline.core.procedures.limits import Limits
from tacline.core.procedures.rule import Rule
from tacline.core.procedures.smoothing import Smoothing
from tacline.core.procedures.working import Estimate, Step, Term, Working
from tacline.core.replicates.arrays import Bools, Floats, Texts, divide
from tacline.core.specs.base import DataError, Spec, Year

_MOST_TONNES = 1e9
AnyRule = Annotated[
    HarvestRateTarget
    | HockeyStick
    | CpueAndRecaptures
    | Combined
    | ConstantCatch
    | Formula
    | AssessmentRule
    | Installed,
    Field(discriminator="type"),
]


class Procedure(Spec):
    """A management procedure: a rule that turns data into a TAC, with its limits and timing."""

    rule: AnyRule
    """The harvest control rule, which proposes the TAC."""
    limits: Limits = Limits()
    """Limits on the TAC and on its change, applied to what the rule proposes."""
    interval: Annotated[int, Field(ge=1, le=50)] = 1
    """For how long a TAC holds. Unit: years."""
    data_lag: Annotated[int, Field(ge=0, le=20)] = 0
    """A TAC for year Y uses data up to year Y − 1 − data_lag. Unit: years."""
    start_year: Year | None = None
    """The year of the procedure's first TAC. Decisions follow it at the `interval`, and some rules
    fix values in it. By default it is an MSE's first decision, or the year that an advice is for.
    Unit: year."""

    smoothing: Smoothing | None = None
    """A cut to the first TACs that then fades."""
    standardisation: Standardisation | None = None
    """How a `sets` table becomes the CPUE, for a dataset that has no `cpue` table."""

    @field_validator("standardisation")
    @classmethod
    def _fixed_scale(cls, given: Standardisation | None) -> Standardisation | None:
        if given and given.reference_year is None:
            raise ValueError("it needs a reference_year, so that new data cannot shift the scale")
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        # An installed rule is asked when it is used, as its package may since have gone.
        if not isinstance(self.rule, Installed):
            self._check_rule()
        return self

    def _check_rule(self) -> None:
        trigger = self.limits.lifted_below
        if trigger and trigger.step not in (steps := self.rule.triggers()):
            use = f"Use {', '.join(steps)}." if steps else "This rule has none."
            raise DataError(f"limits.lifted_below.step cannot be {trigger.step!r}. {use}")
        if self.start_year and self.interval == 1 and not self.rule.fixes_at_start:
            raise DataError(
                "start_year has no effect, as the interval is 1 and the rule fixes nothing at first use"
            )

    def ready(self) -> Self:
        """As a request stores it, or a DataError with why it cannot be used as it stands."""
        if (rule := self.rule.ready()) is self.rule:
            return self
        self._check_rule()
        return self.model_copy(update={"rule": rule})

    @property
    def must_scale(self) -> bool:
        """Whether it could never raise a TAC of zero. An installed rule is not asked."""
        return isinstance(self.rule, Rule) and not self.limits.min_tac_t

    def started_in(self, year: int) -> Self:
        """With `year` as its start, if its rule needs one and none is given."""
        if self.start_year or not self.rule.fixes_at_start:
            return self
        return self.model_copy(update={"start_year": year})

    def same_as(self, other: "Procedure") -> bool:
        """Ranges make no difference, nor does a start that one of them leaves open."""
        starts = {self.start_year, other.start_year} - {None}
        aside: dict[str, Any] = {"start_year": True, "rule": GUARDS}
        return len(starts) < 2 and self.model_dump(exclude=aside) == other.model_dump(exclude=aside)

    def decided_year(self, tac_year: int) -> int:
        """The year of the decision that `tac_year` falls under; itself, if no earlier start is known."""
        start = min(self.start_year or tac_year, tac_year)
        return tac_year - (tac_year - start) % self.interval

    def next_decision(self, year: int) -> int:
        """The first that is due in `year` or after."""
        return year + (self.decided_year(year) - year) % self.interval

    def last_data_year(self, tac_year: int) -> int:
        return tac_year - 1 - self.data_lag


@dataclass(frozen=True)
class Decision:
    """Where `failure` gives a cause there is no decision, and `tac` is NaN."""

    tac: Floats  # [replicate]
    multiplier: Floats  # [replicate]: on the current TAC, after limits; 1 if that was 0
    limited_by: Texts  # [replicate]: a field of Limits, or empty
    failure: Texts  # [replicate]
    steps: tuple[Step, ...]
    terms: tuple[Term, ...]
    fits: tuple[object, ...]
    notes: tuple[Warned, ...]
    estimates: tuple[Estimate, ...] = ()

    @property
    def failed(self) -> Bools:
        return self.failure != ""

    @property
    def sound_fits(self) -> list[object]:
        """A formula may do without a fit that failed, and says so."""
        return [fit for fit in self.fits if np.all(getattr(fit, "converged", True))]


def decide(
    procedure: Procedure,
    observations: Observations,
    tac_year: int,
    current_tac: Floats,
    last_fits: tuple[object, ...] = (),
) -> Decision:
    """Set the TAC of `tac_year`. Advice calls this with one replicate, an MSE with many.

    `last_fits` only give a fit its starting values.
    """
    last = procedure.last_data_year(tac_year)
    working = Working(tac_year, last, current_tac, procedure.start_year, last_fits)
    if smoothing := procedure.smoothing:
        working.base = smoothing.base(tac_year - procedure.interval, working)
    proposed = procedure.rule.propose(observations.up_to(last), working)
    working.fail(~np.isfinite(proposed), "The rule gave no finite TAC.")
    wanted = _not_negative(proposed, working)
    latest, limited_by = procedure.limits.apply(working.base, wanted, working)
    latest = smoothing.apply(latest, working) if smoothing else latest
    latest = procedure.limits.floor(latest, working, limited_by)
    tac = working.add("tac", f"The TAC for {tac_year} (t)", working.steps[latest].value, latest)
    working.fail(tac > _MOST_TONNES, f"The TAC would be over {_MOST_TONNES:,.0f} t.")

    if not (current_tac.any() or tac.any()):
        words = "A rule that multiplies the TAC or the catch cannot reopen it."
        working.notes.append(on_rules.CLOSURE(f"The fishery stays closed. {words}"))

    failed = working.failure != ""
    limited_by[failed] = ""
    return Decision(
        tac=np.where(failed, np.nan, tac),
        multiplier=np.where(failed, np.nan, divide(tac, current_tac, 1.0)),
        limited_by=limited_by,
        failure=working.failure,
        steps=tuple(working.steps.values()),
        terms=tuple(working.terms),
        fits=tuple(working.fits),
        notes=tuple(dict.fromkeys(working.notes)),
        estimates=tuple(working.estimates),
    )


def _not_negative(proposed: Floats, working: Working) -> str:
    if not (proposed < 0).any():
        return "proposed_tac"
    working.notes.append(
        on_rules.BELOW_ZERO(
            "The rule gave a TAC below zero, which is taken as zero before the limits."
        )
    )
    words = "The TAC, which cannot be below zero (t)"
    working.add("after_zero", words, np.maximum(proposed, 0), "max(proposed_tac, 0)")
    return "after_zero"
