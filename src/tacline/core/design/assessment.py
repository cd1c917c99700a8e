"""What an assessment of a stock at equilibrium would estimate, and what it would expect to see."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tacline.core.design.spec import Design
from tacline.core.estimators.brownie.spec import retention
from tacline.core.model.operating_model import OperatingModel
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.drawn import with_drawn
from tacline.core.sampling.compositions import selected_at_length
from tacline.core.sampling.sampler import FishedYear
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import Keys, with_changes
from tacline.core.stock import dynamics, equilibrium
from tacline.core.stock.biology import Growing
from tacline.core.stock.curves import shape_fields
from tacline.core.stock.equilibrium import Equilibrium
from tacline.core.stock.schedules import Schedules, schedules

_BIN_CM = 5


@dataclass(frozen=True)
class Parameter:
    group: str
    name: str
    keys: Keys  # into the operating model
    value: float


@dataclass(frozen=True)
class Prediction:
    catch: Floats  # [fished fleet], in tonnes
    spawning_biomass: Floats  # [region]
    recruit_share: Floats  # [region]
    recaptured: Floats  # [release region, release age, years at liberty, region]: one tag's chance
    lengths: Floats  # [fished fleet, bin]: shares; by age where there is no growth


class Assessment:
    """A point holds the logs of mean recruitment, of `parameters`, and of the fished fleets' rates.

    `predict` takes complex points, which gives derivatives that are exact to rounding.
    """

    def __init__(self, model: OperatingModel, design: Design) -> None:
        if model.sampling.tags is None:
            raise DataError("The model needs sampling.tags, for its reporting rate and dispersion.")
        tags = model.sampling.tags
        unequal = any(fleet.tag_reporting != 1 for fleet in model.fleets)
        if unequal or tags.single_tagged_share or tags.early_catchability:
            raise DataError(
                "A design cannot allow for a fleet's tag_reporting, or for the tags' "
                "single_tagged_share or early_catchability. Leave them out of its model."
            )
        self.tagging, self._liberty = model.sampling.tags, design.max_liberty
        self.model, self.schedules, self.steady = _conditioned(model, design)
        rate, numbers = self.steady.harvest.rate[0], self.steady.numbers
        self.fished = np.flatnonzero(rate > 0)
        self.parameters = _parameters(self.model, self.fished.tolist())
        recruits = numbers.sum() / self.steady.per_recruit.sum()
        self.point = np.log(
            [recruits, *(each.value for each in self.parameters), *rate[self.fished]]
        )

        catch = self.steady.harvest.catch[0]
        self.regional_catch = catch @ self.schedules.in_region
        self.releases = design.releases(model.stock.region_names, self.regional_catch)
        self.measured = design.years * design.effective_lengths * catch[self.fished] / catch.sum()
        # Tags have the catch's mix. Their ages are known, and their sexes are not.
        caught = (
            numbers * FishedYear(0, self.schedules, numbers, self.steady.harvest).reported_rate
        )[0]
        by_age = caught.sum(1)
        self.released = (
            design.years * self.releases[:, None] * divide(by_age, by_age.sum(1, keepdims=True))
        )
        regions, ages = by_age.shape
        fresh = np.einsum(
            "rsa,rq,ab->rqbsa", divide(caught, by_age[:, None]), np.eye(regions), np.eye(ages)
        )
        self._fresh = fresh.reshape(1, regions, regions * ages, *caught.shape[1:])

    def predict(self, point: Any) -> Prediction:
        model, values = self.model, np.exp(point)
        for parameter, value in zip(self.parameters, values[1:], strict=False):
            model = with_drawn(model, parameter.keys, np.array([value]))
        rates = np.zeros((1, len(model.fleets)), dtype=values.dtype)
        rates[0, self.fished] = values[1 + len(self.parameters) :]
        varied = schedules(model.stock, model.fleets, model.fishing)
        numbers = values[0] * equilibrium.per_recruit(rates, varied)
        reported = rates / (1 + varied.per_fleet("unaccounted_share"))
        return Prediction(
            catch=(reported * dynamics.exploitable_biomass(numbers, varied, rates))[0, self.fished],
            spawning_biomass=dynamics.spawners(numbers, varied, rates)[0],
            recruit_share=varied.recruit_share[0].sum(1),
            recaptured=self._recaptured(rates, reported, varied),
            lengths=self._lengths((numbers * dynamics.exposure(rates, varied))[0], varied),
        )

    def _recaptured(self, rates: Floats, reported: Floats, varied: Schedules) -> Floats:
        tagging, surviving = self.tagging, dynamics.survival(rates, varied)
        caught = (dynamics.rate_at_age(reported, varied) * dynamics.exposure(rates, varied))[0]
        # A tag is released after its year's fishing.
        rest_of_year = (varied.survival / varied.before_fishing)[:, None]
        alive, found = dynamics.advance(self._fresh, rest_of_year, varied.movement), []
        for _ in range(self._liberty):
            found.append(np.einsum("rgsa,rsa->gr", alive[0], caught))
            alive = dynamics.advance(alive, surviving, varied.movement)
        kept = retention(
            np.arange(1.0, self._liberty + 1), tagging.shedding_rate, tagging.tags_per_fish
        )
        seen = (
            np.stack(found, axis=1) * kept[:, None] * tagging.tag_survival * tagging.reporting_rate
        )
        return seen.reshape(*self.released.shape, *seen.shape[1:])

    def _lengths(self, numbers: Floats, varied: Schedules) -> Floats:
        here = numbers[varied.fleet_region]
        if isinstance(varied.stock.biology, Growing):
            chances = np.concatenate(selected_at_length(varied, _BIN_CM)[1])
            caught = np.einsum("fsa,fsal->fl", here, chances)[self.fished]
        else:
            caught = (here * varied.selectivity[0]).sum(1)[self.fished]
        return caught / caught.sum(1, keepdims=True)


def _conditioned(
    model: OperatingModel, design: Design
) -> tuple[OperatingModel, Schedules, Equilibrium]:
    """At the design's depletion, catch and split."""
    changes: dict[str, Any] = {}
    if design.catch_shares:
        changes = model.split_among(design.catch_shares, {})
    # Only fixed catches make the split depend on the stock's size, so this seldom repeats.
    for _ in range(50):
        model = with_changes(model, changes)
        built = schedules(model.stock, model.fleets, model.fishing)
        steady = equilibrium.at_depletion(
            np.array([design.depletion]), built, equilibrium.unfished(built)
        )
        catch = float(steady.harvest.catch.sum())
        if abs((factor := (design.catch_t or catch) / catch) - 1) < 1e-7:
            return model, built, steady
        changes = {
            "stock.unfished_spawning_biomass": model.stock.unfished_spawning_biomass * factor
        }
    raise DataError("No size of stock gives that catch with the fleets' fixed catches.")


def _parameters(model: OperatingModel, fished: list[int]) -> list[Parameter]:
    """What is zero in the model is taken as known."""
    stock = model.stock
    recruiting = [(at, region) for at, region in enumerate(stock.regions) if region.recruit_share]
    share = "recruit_share"
    found = [
        Parameter(share, region.name, ("stock", "regions", at, share), region.recruit_share)
        for at, region in recruiting[1:]
    ]
    for at, move in enumerate(stock.movement):
        ages = f", ages {move.from_age} to {move.to_age}" * (
            (move.from_age, move.to_age) != (0, 150)
        )
        name = f"{move.origin} to {move.destination}{ages}" + f", {move.sex}" * bool(move.sex)
        found.append(Parameter("movement", name, ("stock", "movement", at, "rate"), move.rate))
    for at in fished:
        fleet = model.fleets[at]
        for keys, value in shape_fields(fleet.selectivity):
            name = " ".join([fleet.name, *(key for key in keys if key != "sexes")])
            found.append(
                Parameter("selectivity", name, ("fleets", at, "selectivity", *keys), value)
            )
    return [parameter for parameter in found if parameter.value]
