"""The harvest-rate target rule (Hillary and Bessell-Browne 2024, 2.3)."""

from typing import Literal

from tacline.core.data.observations import Observations
from tacline.core.procedures.tag_rule import TagRule
from tacline.core.procedures.working import Working
from tacline.core.replicates.arrays import Floats


class HarvestRateTarget(TagRule):
    """Scale the TAC by the target over the recent mean harvest rate."""

    type: Literal["harvest_rate_target"] = "harvest_rate_target"

    def targets(self) -> dict[str, float | str]:
        return {"mean_harvest_rate": self.target}

    def multiplier(self, observations: Observations, working: Working) -> Floats:
        fit = self.fit(observations, working)
        return self.respond(
            self.target, self.mean_harvest_rate(observations, fit, working), working
        )
