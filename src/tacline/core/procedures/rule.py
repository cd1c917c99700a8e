"""What every harvest control rule provides."""

from abc import abstractmethod
from typing import Self

from tacline.core.data.observations import Observations
from tacline.core.procedures.working import Working
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import Spec


class BaseRule(Spec):
    """A rule that sets the TAC outright, so that it can reopen a closed fishery."""

    @abstractmethod
    def sources(self) -> tuple[str, ...]:
        """The fields of `Observations` that the rule cannot do without.

        A named index is `indices.NAME`, and one fleet's lengths are `lengths.FLEET`.
        """

    @abstractmethod
    def needs(self, last_data_year: int) -> dict[str, int]:
        """By dataset table, the year that it must reach before a decision can be made."""

    def fit_seconds(self, years: int, regions: int) -> float:
        """A rough guess at one decision's run time for a block, with `years` of samples."""
        return 0.0

    def ready(self) -> Self:
        """As a request stores it, or a DataError with why it cannot be used as it stands."""
        return self

    @property
    def fixes_at_start(self) -> bool:
        """Whether it reads the procedure's `start_year`."""
        return False

    def targets(self) -> dict[str, float | str]:
        """The steps that it steers, each with its target: a number, or another step."""
        return {}

    def triggers(self) -> tuple[str, ...]:
        """The steps that can lift the limits on change."""
        return ()

    @abstractmethod
    def propose(self, observations: Observations, working: Working) -> Floats:
        """The TAC before limits, recorded as the step `proposed_tac`."""


class Rule(BaseRule):
    """A rule that multiplies the current TAC."""

    def triggers(self) -> tuple[str, ...]:
        return ("rule_multiplier",)

    def propose(self, observations: Observations, working: Working) -> Floats:
        factor = self.multiplier(observations, working)
        formula = f"{working.base} * rule_multiplier"
        return working.propose(working.value(working.base) * factor, formula)

    @abstractmethod
    def multiplier(self, observations: Observations, working: Working) -> Floats:
        """The factor on the TAC before limits, recorded as the step `rule_multiplier`."""
