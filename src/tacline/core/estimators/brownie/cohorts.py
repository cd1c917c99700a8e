"""Tag data arranged for the likelihood, as a table of cohorts by sites.

A cohort is a release year and region. A site is a recapture year and region; the first site
year is the first in which the first cohort is mixed. Both axes run year by year, with regions
within a year.
"""

from dataclasses import dataclass

import numpy as np

from tacline.core.data.observations import Observations, Tags
from tacline.core.estimators.brownie.mixing import left_after_mixing
from tacline.core.estimators.brownie.reporting import reporting_rates
from tacline.core.estimators.brownie.spec import Brownie, retention
from tacline.core.replicates.arrays import Bools, Floats, divide
from tacline.core.specs.base import DataError


@dataclass(frozen=True)
class Cohorts:
    years: range  # of the sites
    regions: tuple[str, ...]
    released: Floats  # [replicate, cohort], less recaptures in the same season or while mixing
    recaptured: Floats  # [replicate, cohort, site], within max_liberty
    fished: Bools  # [replicate, site]
    liberty: Floats  # [cohort, site], in years
    # [cohort, site]: survival, retention and reporting; 0 outside the window. Where the data bear
    # on it, a replicate axis comes first.
    weight: Floats
    same_season: Floats  # [replicate]: recaptures taken out of the releases
    past_liberty: Floats  # [replicate]: recaptures counted as never recaptured
    reporting: Floats  # [year after the first release, region], perhaps after a replicate axis
    single_tagged: Floats | None = None  # [replicate]: fish released with one tag
    # Both [replicate, year at liberty, release year, its region, region], of the mixing period:
    unmixed: Floats | None = None  # its recaptures, also those of cohorts that are not yet mixed
    taken: Floats | None = None  # the share of each fitted cohort that they stand for

    def at_risk(self) -> Floats:
        """[replicate, site]: the recaptures that a harvest rate of 1 would give, were it the first."""
        return (self.released[:, None] @ self.weight)[:, 0]


def arrange(spec: Brownie, observations: Observations) -> Cohorts:
    tags, mixing = observations.require_tags(), spec.mixing_years
    by_region = tags.regions
    if len(tags.years) < 2 + mixing:
        after = " and its mixing_years" * bool(mixing)
        raise DataError(f"There is no recapture year after the first release year{after}.")
    if not spec.spatial:
        tags = tags.pooled()
    years, regions = tags.years[1 + mixing :], tags.regions
    replicates, size, skipped = len(tags.released), len(years) * len(regions), mixing * len(regions)

    # Until they are cut below, the sites include the years in which no cohort is mixed.
    year_of = np.repeat(np.arange(len(years) + mixing, dtype=float), len(regions))
    liberty = 1 + year_of[None, :] - year_of[:size, None]
    counted = (liberty >= 1) & (liberty <= (spec.max_liberty or np.inf))
    elapsed = np.maximum(liberty, 0)
    reporting = reporting_rates(spec, observations.catch, tags.years[1:], regions)
    alive = counted * spec.tag_survival * np.exp(-spec.natural_mortality * elapsed)
    still_tagged = alive * _retention(spec, tags, elapsed)
    weight = still_tagged * reporting.reshape(*reporting.shape[:-2], 1, -1)

    same_season = np.einsum("btrts->btr", tags.recaptured)
    released = (tags.released - same_season)[:, : len(years)].reshape(replicates, size)
    later = tags.recaptured[:, : len(years), :, 1 + mixing :].reshape(replicates, size, size)
    unmixed = taken = None
    if mixing:
        unmixed = _while_mixing(tags.recaptured[:, :, :, 1:], mixing)
        early = unmixed[:, :, : len(years)]
        whole = (released[..., None] * weight).reshape(
            replicates, len(years), len(regions), -1, len(regions)
        )
        taken = divide(early, _while_mixing(whole, mixing))
        liberty = liberty[:, skipped:]
        counted = counted[:, skipped:] & (liberty > mixing)
        # The rest of the cohort's fates are multinomial among the tags that did not come back early.
        rest = released - early.sum((1, 4)).reshape(replicates, size)
        scale, released = divide(released, rest), rest
        if len(regions) == 1:  # with more, what is left depends on their movement
            scale *= left_after_mixing(taken, np.ones((1, 1, 1)))[..., 0, 0]
        weight = weight[..., skipped:] * counted * scale[..., None]
    elif weight.ndim == 3:
        weight = np.broadcast_to(weight, later.shape)

    closed = np.zeros((replicates, len(years), len(regions)), dtype=bool)
    if catch := observations.catch:
        closed = catch.closed(years, by_region)
        if not spec.spatial:
            closed = closed.all(-1) & (catch.total(years) == 0)
    return Cohorts(
        years=years,
        regions=regions,
        released=released,
        recaptured=later * counted,
        fished=~closed.reshape(replicates, size),
        liberty=liberty,
        weight=weight,
        same_season=same_season.sum((1, 2)),
        past_liberty=np.einsum("bcj,cj->b", later, (liberty > mixing) & ~counted),
        reporting=reporting,
        single_tagged=tags.single_tagged.values.sum((1, 2)) if tags.single_tagged else None,
        unmixed=unmixed,
        taken=taken,
    )


def _retention(spec: Brownie, tags: Tags, elapsed: Floats) -> Floats:
    """A recapture does not say how many tags its fish was given, so a cohort has their mean."""
    usual = retention(elapsed, spec.shedding_rate, spec.tags_per_fish)
    if not (tags.single_tagged and tags.single_tagged.values.any()):
        return usual
    share = divide(tags.single_tagged.values, tags.released).reshape(len(tags.released), -1, 1)
    return usual + share[:, : len(elapsed)] * (retention(elapsed, spec.shedding_rate, 1) - usual)


def _while_mixing(table: Floats, mixing: int) -> Floats:
    """From [replicate, release year, its region, year after the first, region]."""
    count, cohorts, regions, years, _ = table.shape
    found = np.zeros((count, mixing, cohorts, regions, regions))
    for lag in range(mixing):
        at = np.arange(min(cohorts, years - lag))
        found[:, lag, at] = table[:, at, :, at + lag].swapaxes(0, 1)
    return found
