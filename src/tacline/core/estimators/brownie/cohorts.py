"""Tag data arranged for the likelihood, as a table of cohorts by sites.

A cohort is a release year and region. A site is a recapture year and region; the first site
year follows the first cohort year. Both axes run year by year, with regions within a year.
"""

from dataclasses import dataclass

import numpy as np

from tacline.core.arrays import Bools, Floats
from tacline.core.estimators.brownie.spec import Brownie, retention
from tacline.core.observations import Observations
from tacline.core.spec import DataError


@dataclass(frozen=True)
class Cohorts:
    years: range  # of the sites
    regions: tuple[str, ...]
    released: Floats  # [replicate, cohort], less same-season recaptures
    recaptured: Floats  # [replicate, cohort, site], within max_liberty
    fished: Bools  # [replicate, site]
    liberty: Floats  # [cohort, site], in years
    weight: Floats  # [cohort, site]: survival, retention and reporting; 0 outside the window
    same_season: Floats  # [replicate]: recaptures taken out of the releases
    past_liberty: Floats  # [replicate]: recaptures counted as never recaptured


def arrange(spec: Brownie, observations: Observations) -> Cohorts:
    tags = observations.require_tags()
    by_region = tags.regions
    if len(tags.years) < 2:
        raise DataError("There is no recapture year after the first release year.")
    if not spec.spatial:
        tags = tags.pooled()
    years, regions = tags.years[1:], tags.regions
    replicates, size = len(tags.released), len(years) * len(regions)

    year_of = np.repeat(np.arange(len(years), dtype=float), len(regions))
    liberty = 1 + year_of[None, :] - year_of[:, None]
    counted = (liberty >= 1) & (liberty <= (spec.max_liberty or np.inf))
    elapsed = np.maximum(liberty, 0)
    weight = (
        counted
        * spec.tag_survival
        * np.exp(-spec.natural_mortality * elapsed)
        * retention(elapsed, spec.shedding_rate, spec.tags_per_fish)
        * spec.reporting(years, regions).ravel()
    )

    same_season = np.einsum("btrts->btr", tags.recaptured)
    later = tags.recaptured[:, :-1, :, 1:].reshape(replicates, size, size)
    closed = np.zeros((replicates, len(years), len(regions)), dtype=bool)
    if catch := observations.catch:
        closed = catch.closed(years, by_region)
        if not spec.spatial:
            closed = closed.all(-1) & (catch.total(years) == 0)
    return Cohorts(
        years=years,
        regions=regions,
        released=(tags.released - same_season)[:, :-1].reshape(replicates, size),
        recaptured=later * counted,
        fished=~closed.reshape(replicates, size),
        liberty=liberty,
        weight=weight,
        same_season=same_season.sum((1, 2)),
        past_liberty=np.einsum("bcj,cj->b", later, (liberty >= 1) & ~counted),
    )
