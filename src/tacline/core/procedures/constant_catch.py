"""A constant catch, which is the mark for any other rule to beat."""

from typing import Literal

from tacline.core.data.observations import Observations
from tacline.core.procedures.rule import BaseRule
from tacline.core.procedures.working import Working
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import Tonnes


class ConstantCatch(BaseRule):
    """The same TAC every year. It reads no data."""

    type: Literal["constant_catch"] = "constant_catch"
    tac_t: Tonnes | None = None
    """The TAC to set. Without it, the TAC stays as it is. Unit: tonnes."""

    def sources(self) -> tuple[str, ...]:
        return ()

    def needs(self, last_data_year: int) -> dict[str, int]:
        return {}

    def propose(self, observations: Observations, working: Working) -> Floats:
        if self.tac_t is None:
            return working.propose(working.value(working.base), working.base)
        return working.propose(self.tac_t, "tac_t", tac_t=self.tac_t)
