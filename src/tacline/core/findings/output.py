"""Findings as results, datasets and imports give them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from tacline.core.findings.warned import Level, Warned, gravest_first, weighed
from tacline.core.specs.base import Output


class Finding(Output):
    """Something that was assumed, left out or looks wrong, with its weight."""

    code: Annotated[str, Field(pattern=r"^[a-z0-9_]{1,80}$")]
    """The kind of finding. The reference lists each, with what to do."""
    level: Level
    """`unusable`: do not act on this result. `serious`: it may change the answer. `note`: for the
    record."""
    message: str
    """What was found, in words."""
    procedure: str | None = None
    """In an `mse`, the label of the procedure that it concerns; null if it concerns them all."""


class Warns(Output):
    """Code gives `warnings`, or adds to them with `warn`, and `findings` follow."""

    findings: list[Finding] = []
    """What was assumed, left out or looks wrong, gravest first. Read them before you use it."""
    warnings: list[Warned] = []
    """The message of each finding, in the same order."""

    @model_validator(mode="after")
    def _in_step(self) -> Self:
        self._hold(weighed(self.warnings, map(vars, self.findings)))
        return self

    def warn(self, *more: Warned) -> Self:
        self._hold([*dict.fromkeys([*self.warnings, *more])])
        return self

    def _hold(self, warnings: list[Warned]) -> None:
        self.warnings = gravest_first(warnings)
        self.findings = [Finding(**each.stored()) for each in self.warnings]
