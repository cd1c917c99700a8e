"""What every harvest control rule provides."""

from abc import abstractmethod

from tacline.core.arrays import Floats
from tacline.core.observations import Observations
from tacline.core.procedures.working import Working
from tacline.core.spec import Spec


class Rule(Spec):
    @abstractmethod
    def tables(self) -> tuple[str, ...]:
        """The dataset tables that the rule cannot do without."""

    @abstractmethod
    def multiplier(self, observations: Observations, working: Working) -> Floats:
        """The factor on the TAC before limits, recorded as the step `rule_multiplier`."""
