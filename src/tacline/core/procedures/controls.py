"""From a fitted assessment to a TAC: the CCAMLR rule, or a harvest rule."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.assessment.outlook import Mirrored, Outlook, catch_at, constant_catches, msy_rate
from tacline.core.procedures.signals.assessment import StockFit
from tacline.core.procedures.working import Working
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.streams import BLOCK_SIZE
from tacline.core.specs.base import DataError, Proportion, Spec

Fraction = Annotated[float, Field(gt=0, lt=1)]


class CcamlrControl(Spec):
    """The lower of two constant catches, in a stochastic projection from the fit."""

    type: Literal["ccamlr"] = "ccamlr"
    years: Annotated[int, Field(ge=1, le=100)] = 35
    """For how long the constant catch is projected, from the TAC year on. Unit: years."""
    target: Fraction = 0.5
    """The median depletion that is wanted at the end of the projection. Unit: share of unfished."""
    limit: Fraction = 0.2
    """The depletion that the stock should stay above throughout. Unit: share of unfished."""
    risk: Fraction = 0.1
    """The allowed chance that depletion ever falls under `limit`. Unit: probability."""
    projections: Annotated[int, Field(ge=20, le=2000, multiple_of=2)] = 100
    """How many projections to run. Half of them mirror the random numbers of the rest. Unit: count."""
    parameter_uncertainty: bool = True
    """Each projection draws the estimated parameters from the normal that fits their standard
    errors and correlations. Otherwise only recruitment varies."""
    seed: Annotated[int, Field(ge=0, le=2**53)] = 1
    """The seed of the projections' random numbers. The same data always give the same TAC.
    Unit: none."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.limit >= self.target:
            raise ValueError("limit must be below target")
        return self

    def seconds(self, cells: int) -> float:
        """Of a block, for a stock with that many regions, sexes and ages together."""
        return BLOCK_SIZE * 14 * (self.years + 3) * (2e-4 + 1.5e-8 * self.projections * cells)

    def propose(self, fit: StockFit, working: Working) -> Floats:
        year, streams = working.tac_year, Mirrored(self.seed, 0, self.projections)

        def project(outlook: Outlook, catch: float) -> list[float]:
            world = outlook.drawn(year, catch, streams, parameters=self.parameter_uncertainty)
            *found, most = constant_catches(world, self.years, self.target, self.limit, self.risk)
            if found == [None, None]:
                raise DataError(
                    "No catch takes the fitted stock to the target or the limit: too much of it is "
                    "out of the fleets' reach."
                )
            now = outlook.expected(year, catch).depletion[0]
            return [now, *(most if each is None else each for each in found)]

        depletion, by_target, by_limit = _for_each(fit, working, project, 3)
        _depletion(depletion, working)
        varied = "the estimated parameters and " * self.parameter_uncertainty
        working.add(
            "target_catch",
            f"The constant catch (t) that leaves median depletion at {self.target:g} in "
            f"{year + self.years}, in {self.projections} projections that vary {varied}recruitment",
            by_target,
        )
        working.add(
            "limit_catch",
            f"The constant catch (t) with a chance of {self.risk:g} that depletion falls under "
            f"{self.limit:g} by then",
            by_limit,
        )
        return working.propose(np.minimum(by_target, by_limit), "min(target_catch, limit_catch)")


class HarvestControl(Spec):
    """A harvest rate on the fitted stock, which falls to 0 as depletion falls to a limit."""

    type: Literal["harvest_rate"] = "harvest_rate"
    rate: Fraction | None = None
    """The target harvest rate on fully selected fish. Give this or `msy_multiple`.
    Unit: share per year."""
    msy_multiple: Annotated[float, Field(gt=0, le=5)] | None = None
    """The target harvest rate over the fitted stock's harvest rate at MSY. Give this or `rate`.
    Unit: ratio."""
    trigger: Annotated[float, Field(gt=0, le=1)] = 0.4
    """The depletion at and above which the full target applies. Unit: share of unfished."""
    limit: Proportion = 0.2
    """The depletion at and below which the TAC is 0. Unit: share of unfished."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.rate is None) == (self.msy_multiple is None):
            raise ValueError("give rate or msy_multiple, but not both")
        if self.limit >= self.trigger:
            raise ValueError("limit must be below trigger")
        return self

    def seconds(self, cells: int) -> float:
        return BLOCK_SIZE * (0.02 + (0.05 + 2e-4 * cells) * bool(self.msy_multiple))

    def propose(self, fit: StockFit, working: Working) -> Floats:
        year, span = working.tac_year, self.trigger - self.limit

        def project(outlook: Outlook, catch: float) -> list[float]:
            world = outlook.expected(year, catch)
            at_msy = msy_rate(world) if self.msy_multiple else np.nan
            target = self.rate or (self.msy_multiple or 0) * at_msy
            # A closed fishery still shows its biomass, at the full rate.
            rate = target * (np.clip((world.depletion[0] - self.limit) / span, 0, 1) or 1)
            if (tonnes := catch_at(world, rate)) is None:
                raise DataError("The fleets cannot reach the target rate within max_harvest_rate.")
            return [world.depletion[0], at_msy, tonnes / rate]

        depletion, at_msy, biomass = _for_each(fit, working, project, 3)
        _depletion(depletion, working)
        words = "The target harvest rate"
        if multiple := self.msy_multiple:
            working.add("msy_rate", "The fitted stock's harvest rate at MSY", at_msy)
            formula = "msy_multiple * msy_rate"
            target = working.add("target", words, multiple * at_msy, formula, msy_multiple=multiple)
        else:
            target = working.add("target", words, self.rate or 0, "rate", rate=self.rate or 0)
        rate = working.add(
            "scaled_target",
            "The target harvest rate, reduced between the trigger and the limit",
            target * np.clip((depletion - self.limit) / span, 0, 1),
            "target * min(max((depletion - limit) / (trigger - limit), 0), 1)",
            trigger=self.trigger,
            limit=self.limit,
        )
        words = f"The fitted exploitable biomass in {year} (t): a catch over its harvest rate"
        working.add("biomass", words, biomass)
        return working.propose(rate * biomass, "scaled_target * biomass")


def _for_each(
    fit: StockFit, working: Working, project: Callable[[Outlook, float], list[float]], size: int
) -> Floats:
    """[size, replicate]: what `project` makes of each fit, given the catch since its data."""
    gap = range(working.last_data_year + 1, working.tac_year)
    catches = working.current_tac * bool(gap)
    if gap:
        years = f"{gap[0]} to {gap[-1]}" if gap[1:] else gap[0]
        words = f"The yearly catch that is assumed for {years}, after the data (t)"
        working.add("assumed_catch", words, catches, "current_tac")
    found = np.full((len(catches), size), np.nan)
    done: dict[tuple[int, float], list[float]] = {}  # real data give all the replicates one fit
    for at, catch in enumerate(catches.tolist()):
        if (outlook := fit.at(at).outlook) is None:
            continue
        try:
            if (key := (id(outlook), catch)) not in done:
                done[key] = project(outlook, catch)
            found[at] = done[key]
        except DataError as error:
            working.fail(np.arange(len(catches)) == at, str(error))
    return found.T


def _depletion(depletion: Floats, working: Working) -> None:
    working.add("depletion", f"The fitted depletion, carried on to {working.tac_year}", depletion)
