"""What every harvest control rule provides."""

from abc import abstractmethod

from tacline.core.arrays import Floats
from tacline.core.observations import Observations
from tacline.core.procedures.working import Working
from tacline.core.spec import Spec


class Rule(Spec):
    @abstractmethod
    def sources(self) -> tuple[str, ...]:
        """The fields of `Observations` that the rule cannot do without."""

    @abstractmethod
    def needs(self, last_data_year: int) -> dict[str, int]:
        """By dataset table, the year that it must reach before a decision can be made."""

    def fit_seconds(self, years: int, regions: int) -> float:
        """A rough guess at one decision's run time for a block, with `years` of samples."""
        return 0.0

    @abstractmethod
    def multiplier(self, observations: Observations, working: Working) -> Floats:
        """The factor on the TAC before limits, recorded as the step `rule_multiplier`."""
