"""The hockey-stick rule that Hillary and Bessell-Browne (2024, 2.3) sketch."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from tacline.core.data.observations import Observations
from tacline.core.estimators.brownie.fit import BrownieFit
from tacline.core.procedures.tag_rule import TagRule
from tacline.core.procedures.thresholds import difference
from tacline.core.procedures.working import Estimate, Working
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.specs.base import PositiveTonnes, Tonnes


class HockeyStick(TagRule):
    """A harvest-rate target that falls to zero as exploitable biomass falls to a limit."""

    type: Literal["hockey_stick"] = "hockey_stick"
    trigger_biomass_t: PositiveTonnes
    """The exploitable biomass at and above which the full target applies. Unit: tonnes."""
    limit_biomass_t: Tonnes = 0.0
    """The exploitable biomass at and below which the target is zero. Unit: tonnes."""

    @model_validator(mode="after")
    def _limit_under_trigger(self) -> Self:
        if self.limit_biomass_t >= self.trigger_biomass_t:
            raise ValueError("limit_biomass_t must be below trigger_biomass_t")
        return self

    def sources(self) -> tuple[str, ...]:
        return ("tags", "catch")

    def triggers(self) -> tuple[str, ...]:
        return (*super().triggers(), "biomass")

    def targets(self) -> dict[str, float | str]:
        return {"mean_harvest_rate": "scaled_target", "biomass": self.trigger_biomass_t}

    def multiplier(self, observations: Observations, working: Working) -> Floats:
        fit = self.fit(observations, working)
        mean = self.mean_harvest_rate(observations, fit, working)
        biomass = self._biomass(self.catch(observations, fit, working), fit, working)
        limit, trigger = self.limit_biomass_t, self.trigger_biomass_t
        target = working.add(
            "scaled_target",
            "The target harvest rate, reduced between the trigger and the limit biomass",
            self.target * np.clip(difference(biomass, limit) / (trigger - limit), 0, 1),
            "target * min(max((biomass - limit) / (trigger - limit), 0), 1)",
            target=self.target,
            limit=limit,
            trigger=trigger,
        )
        return self.respond(target, mean, working)

    def _biomass(self, catch: Floats, fit: BrownieFit, working: Working) -> Floats:
        """Catch over harvest rate: each region's mean over the years it was fished, summed."""
        years = self.years(working)
        # A closed year adds 0 / 1 to the sum, and is not counted.
        rate = np.where(catch > 0, fit.harvest_rate[:, -self.window :], 1)
        fished = (catch > 0).sum(1)
        returns = fit.cohorts.recaptured.sum(1).reshape(fit.harvest_rate.shape).sum(1)
        names = [f"biomass_{index + 1}" for index in range(len(fit.regions))]
        for index, region in enumerate(fit.regions):
            working.fail(
                (fished[:, index] > 0) & (returns[:, index] == 0),
                f"No tag was recaptured in {region}, so its biomass cannot be estimated.",
            )
            terms = " + ".join(f"catch_{year} / rate_{year}" for year in years)
            working.add(
                names[index],
                f"Exploitable biomass in region {region} (t): catch over harvest rate, averaged "
                "over the years fished; 0 if it was never fished",
                divide(catch[..., index], rate[..., index]).sum(1)
                / np.maximum(fished[:, index], 1),
                f"({terms}) / max(years_fished, 1)",
                years_fished=fished[:, index],
                **{f"catch_{year}": catch[:, at, index] for at, year in enumerate(years)},
                **{f"rate_{year}": rate[:, at, index] for at, year in enumerate(years)},
            )
        total = np.sum([working.steps[name].value for name in names], axis=0)
        working.estimates.append(Estimate("brownie", "exploitable_biomass", total, years))
        return working.add("biomass", "Exploitable biomass (t)", total, " + ".join(names))
