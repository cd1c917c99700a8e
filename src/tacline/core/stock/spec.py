"""The stock of an operating model."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.data.observations import ALL_REGIONS
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.drawn import batch, with_all_drawn
from tacline.core.specs.base import Age, Label, Proportion, Spec, require_distinct
from tacline.core.stock.biology import AgeBased, BySexAndAge, Growing, LengthBased, SexBased
from tacline.core.stock.curves import ByAge, BySex, Selectivity, parts
from tacline.core.stock.periods import MOST_PERIODS, Period, holding, require_apart

Mortality = Annotated[float, Field(gt=0, le=5)]


class Region(Spec):
    """One area of the stock."""

    name: Label
    """The region's name, as the data tables have it."""
    recruit_share: Annotated[float, Field(ge=0, le=1e6)] = 1.0
    """The region's part of the recruits, relative to the other regions'. Unit: relative weight."""


class Move(Spec):
    """The yearly share of fish in an age range that move. Moves that overlap add up."""

    origin: Label
    """The region that the fish leave."""
    destination: Label
    """The region that the fish go to."""
    rate: Proportion
    """The share of the fish in `origin` that move. Unit: share per year."""
    from_age: Age = 0
    """The youngest age that moves. Unit: years."""
    to_age: Age = 150
    """The oldest age that moves, inclusive. Unit: years."""
    sex: Label | None = None
    """The sex that moves. By default both do."""


class Recruitment(Spec):
    """Lognormal variation around the Beverton-Holt curve."""

    sigma: Annotated[float, Field(ge=0, le=3)] = 0.0
    """The standard deviation of recruitment about the curve, σR. Unit: log scale."""
    autocorrelation: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    """The correlation between one year's recruitment deviation and the next's. Unit: none."""
    multiplier: Annotated[float, Field(ge=0, le=100)] = 1.0
    """Scales recruitment, but not the unfished state that depletion refers to. Unit: none."""
    bias_correction: bool = True
    """The curve gives the mean of recruitment. Without it, the curve gives the median."""


class StockBlock(Period):
    """Years in which the stock differed. The year before the model starts is its unfished state."""

    natural_mortality: (
        Annotated[list[list[Mortality]], Field(min_length=1, max_length=2)] | None
    ) = None
    """The instantaneous natural mortality in these years, as [sex][age]. It replaces the stock's
    rate and its factors. Unit: per year."""
    spawning_output: BySexAndAge | None = None
    """The spawning output of a fish in these years, as [sex][age], for an `age_based` biology.
    Unit: tonnes or relative output."""
    recruit_shares: list[Annotated[float, Field(ge=0, le=1e6)]] | None = None
    """Each region's part of the recruits in these years, in the order of `regions`.
    Unit: relative weight."""


class Stock(Spec):
    """A population by sex, age and region."""

    first_age: Annotated[int, Field(ge=0, le=20)] = 1
    """The age of recruits. Unit: years."""
    last_age: Age
    """The oldest age, which is a plus group. Unit: years."""
    natural_mortality: Mortality | list[Mortality]
    """The instantaneous rate of natural mortality, M: one rate, or one for each age. Unit: per year."""
    steepness: Annotated[float, Field(gt=0.2, le=1)]
    """The Beverton-Holt steepness: the share of unfished recruitment at 20% of unfished spawning
    biomass. Unit: share."""
    unfished_spawning_biomass: Annotated[float, Field(gt=0, le=1e12)]
    """The spawning biomass with no fishing, B0, of the sexes that `spawning_sexes` counts.
    Unit: tonnes or spawning output."""
    recruitment: Recruitment = Recruitment()
    """How recruitment varies about the stock-recruit curve."""
    biology: Annotated[LengthBased | AgeBased | SexBased, Field(discriminator="type")]
    """Growth, weight and maturity."""
    regions: Annotated[list[Region], Field(min_length=1, max_length=12)] = [Region(name="all")]
    """The areas of the stock. By default there is one, named `all`."""
    movement: Annotated[list[Move], Field(max_length=2000)] = []
    """The yearly moves between regions."""
    spawning_time: Proportion = 0.0
    """The share of the year after which spawning biomass is measured, with any fishing before it.
    Unit: share."""
    spawning_sexes: Literal["first", "both"] = "first"
    """Whether the `first` sex alone, or `both`, count in spawning biomass."""
    blocks: Annotated[list[StockBlock], Field(max_length=MOST_PERIODS)] = []
    """Spans of years in which mortality, spawning output or the recruits' regions differed."""

    @property
    def ages(self) -> range:
        return range(self.first_age, self.last_age + 1)

    @property
    def region_names(self) -> tuple[str, ...]:
        return tuple(region.name for region in self.regions)

    @property
    def sex_names(self) -> tuple[str, ...]:
        return tuple(sex.name for sex in self.biology.sexes)

    def in_year(self, year: int) -> Self:
        if not (block := holding(self.blocks, year)):
            return self
        past: dict[tuple[str | int, ...], Floats] = {}
        for keys, name, values in (
            (("biology", "sexes"), "mortality_factor_at_age", block.natural_mortality),
            (("biology", "sexes"), "spawning_output", block.spawning_output),
            (("regions",), "recruit_share", block.recruit_shares),
        ):
            each = batch(values).swapaxes(0, 1) if values else ()
            past |= {(*keys, at, name): value for at, value in enumerate(each)}
        if block.natural_mortality:  # the factors at age now hold the whole rate
            own = (
                ("biology", "sexes", at, "mortality_factor") for at in range(len(self.sex_names))
            )
            past |= dict.fromkeys([("natural_mortality",), *own], np.ones(1))
        return with_all_drawn(self, past)

    def check_by_sex(self, name: str, values: list[list[float]] | None) -> None:
        if values and len(values) != len(self.sex_names):
            raise ValueError(f"{name} needs a list for each sex")
        for by_age in values or ():
            self.check_by_age(name, by_age)

    def check_curve(self, name: str, curve: Selectivity) -> None:
        if isinstance(curve, BySex) and curve.sexes.keys() != set(self.sex_names):
            raise ValueError(f"{name} must name the stock's sexes: {', '.join(self.sex_names)}")
        for part in parts(curve):
            if isinstance(part, ByAge):
                self.check_by_age(name, part.values)
            if part.by == "length" and not isinstance(self.biology, Growing):
                raise ValueError(f"{name} is by length, but there is no growth")

    def check_by_age(self, name: str, values: object) -> None:
        if isinstance(values, list) and len(values) != len(self.ages):
            raise ValueError(
                f"{name} has {len(values)} values, but ages {self.first_age} to {self.last_age} "
                f"need {len(self.ages)}"
            )

    def _check_blocks(self) -> None:
        require_apart(self.blocks)
        for block in self.blocks:
            self.check_by_sex("a block's natural_mortality", block.natural_mortality)
            self.check_by_sex("a block's spawning_output", block.spawning_output)
            if block.spawning_output and not isinstance(self.biology, AgeBased):
                raise ValueError("a block's spawning_output needs an age_based biology")
            shares = block.recruit_shares
            if shares is not None and not (len(shares) == len(self.regions) and any(shares)):
                raise ValueError(
                    "a block's recruit_shares needs one for each region, and not all 0"
                )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.ages) < 2:
            raise ValueError("last_age must be above first_age")
        self.check_by_age("natural_mortality", self.natural_mortality)
        for one in self.biology.sexes:
            self.check_by_age("mortality_factor_at_age", one.mortality_factor_at_age)
        self._check_blocks()
        if isinstance(self.biology, AgeBased):
            outputs = [self.biology.spawning_output]
            for sex in self.biology.sexes:
                self.check_by_age("weight_kg", sex.weight_kg)
                outputs += [sex.spawning_output] if sex.spawning_output else []
            for output in outputs + [o for b in self.blocks for o in b.spawning_output or ()]:
                self.check_by_age("spawning_output", output)
                if self.first_age == 0 and output[0]:
                    raise ValueError("spawning_output must be 0 at age 0")
            if self.spawning_sexes == "first" and any(
                s.spawning_output for s in self.biology.sexes[1:]
            ):
                raise ValueError("the second sex's spawning_output needs spawning_sexes to be both")
        if isinstance(self.biology, SexBased):
            for each in self.biology.sexes:
                self.check_curve(f"{each.name}'s maturity", each.maturity)
        if self.first_age == 0 and self.spawning_time:
            raise ValueError(
                "recruits of age 0 come at the start of the year, so spawning must too"
            )
        require_distinct("region", self.region_names)
        if len(self.regions) > 1 and ALL_REGIONS in self.region_names:
            raise ValueError(f"only a lone region may be named {ALL_REGIONS!r}")
        require_distinct("sex", [sex.name for sex in self.biology.sexes])
        if not any(region.recruit_share for region in self.regions):
            raise ValueError("some region needs a recruit_share above 0")
        for move in self.movement:
            if move.origin == move.destination or move.to_age < move.from_age:
                raise ValueError("a move needs two different regions, and ages in order")
            for name in {move.origin, move.destination} - set(self.region_names):
                raise ValueError(f"movement names {name!r}, which is not a region")
            if move.sex not in (None, *self.sex_names):
                raise ValueError(f"movement names {move.sex!r}, which is not a sex")
        return self
