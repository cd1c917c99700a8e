"""A tagging design, and the equilibrium at which it is judged."""

from typing import Annotated

from pydantic import Field

from tacline.core.replicates.arrays import Floats, divide
from tacline.core.sampling.sampler import PerTonne
from tacline.core.specs.base import DataError, Label, PositiveTonnes, Spec


class Design(Spec):
    """A tagging design, and the equilibrium at which it is judged."""

    tags_per_tonne: PerTonne | dict[Label, PerTonne]
    """The fish tagged for each tonne caught: one rate, or rates by region. Unit: tags per tonne."""
    overall_tags_per_tonne: PerTonne | None = None
    """The tagging rate over all regions. Those not named in `tags_per_tonne` get the rate that
    makes it up. Unit: tags per tonne."""
    effective_lengths: Annotated[float, Field(ge=0, le=1e7)] = 100.0
    """The yearly effective sample size of lengths, shared among the fleets by their catch.
    Unit: fish."""
    years: Annotated[int, Field(ge=1, le=100)] = 1
    """For how long tags are released and lengths are sampled. Unit: years."""
    max_liberty: Annotated[int, Field(ge=1, le=50)] = 30
    """For how long each release is followed. Unit: years."""
    depletion: Annotated[float, Field(gt=0, lt=1)] = 0.5
    """The spawning biomass at which the stock is held in equilibrium. Unit: share of unfished."""
    catch_t: PositiveTonnes | None = None
    """The stock is scaled to give this yearly catch. By default it keeps the model's size.
    Unit: tonnes."""
    catch_shares: dict[Label, Annotated[float, Field(ge=0, le=1e6)]] = {}
    """The split of the catch by fleet; one that is left out gets none. By default the model splits
    it. Unit: relative weight."""

    def releases(self, regions: tuple[str, ...], catch: Floats) -> Floats:
        """[region], in one year."""
        if not isinstance(given := self.tags_per_tonne, dict):
            given = dict.fromkeys(regions, given)
        for name in given.keys() - set(regions):
            raise DataError(f"tags_per_tonne names {name!r}; the regions are {', '.join(regions)}.")
        released = catch * [given.get(region, 0) for region in regions]
        others = catch * [region not in given for region in regions]
        if self.overall_tags_per_tonne is None:
            if others.any():
                raise DataError(
                    "Give tags_per_tonne for every fished region, or overall_tags_per_tonne."
                )
            return released
        left, slack = self.overall_tags_per_tonne * catch.sum() - released.sum(), 1e-6 * catch.sum()
        if left < -slack or (left > slack and not others.any()):
            raise DataError("No rate in the other regions makes up overall_tags_per_tonne.")
        return released + divide(max(left, 0) * others, others.sum())
