"""Fleets that report unequally, single tags and slow mixing: a plain simulator and likelihood."""

from dataclasses import dataclass, replace

import numpy as np

from tacline.core.data.observations import Catch, FleetCatch, Observations, Series, Tags
from tests.support.tags import FIRST_YEAR, brownie

RATES = {"keen": 0.95, "lax": 0.4}
SHEDDING = 0.15


@dataclass(frozen=True)
class Faults:
    fleets: bool = False  # the lax fleet's share of the catch rises from about 10% to 70%
    single: bool = False  # the share with one tag rises from 10% to 80%
    early: tuple = ()  # factors on the harvest rate in the region of release

    def heeded(self, **more):
        reporting = {"fleets": RATES} if self.fleets else RATES["keen"]
        return self.ignored(reporting_rate=reporting, mixing_years=len(self.early), **more)

    def ignored(self, **more):
        """Without fleets, the best that one rate can do is their mean over all the years."""
        usual = 0.6 * RATES["keen"] + 0.4 * RATES["lax"] if self.fleets else RATES["keen"]
        return brownie(**{"reporting_rate": usual, "shedding_rate": SHEDDING, **more})


def without_singles(seen):
    return replace(seen, tags=replace(seen.tags, single_tagged=None))


def simulate(faults, rate, movement, released, rng):
    """Counts of fish, year by year: they die, move, lose tags one by one, and are caught."""
    count, years, regions = rate.shape
    lax = np.linspace(0.1, 0.7, years)[:, None] + rng.uniform(-0.1, 0.1, rate.shape)
    lax *= faults.fleets
    share = np.linspace(0.1, 0.8, years)[:, None] * rng.uniform(0.8, 1.2, rate.shape)
    single = np.round(released * share * faults.single).astype(int)
    recaptured = np.zeros((count, years, regions, years, regions))
    for t, r in np.ndindex(years, regions):
        fish = np.zeros((2, count, regions), dtype=int)  # with one tag, and with two
        fish[:, :, r] = single[:, t, r], released - single[:, t, r]
        for year in range(t + 1, years):
            fish = rng.multinomial(rng.binomial(fish, np.exp(-0.13)), movement).sum(2)
            kept = np.exp(-SHEDDING)
            two = rng.multinomial(fish[1], [2 * kept * (1 - kept), kept**2, (1 - kept) ** 2])
            fish = np.stack([rng.binomial(fish[0], kept) + two[..., 0], two[..., 1]])
            met = rate[:, year].copy()
            if year - t <= len(faults.early):
                met[:, r] = np.minimum(met[:, r] * faults.early[year - t - 1], 0.9)
            caught = rng.binomial(fish, met)
            fish -= caught
            by_lax = rng.binomial(caught.sum(0), lax[:, year])
            recaptured[:, t, r, year] = rng.binomial(by_lax, RATES["lax"]) + rng.binomial(
                caught.sum(0) - by_lax, RATES["keen"]
            )
    names = tuple("ABCDEF"[:regions])
    keys = [(FIRST_YEAR + y, r, f) for y in range(years) for r in names for f in RATES]
    year, region, fleet = np.array(keys, dtype=object).T
    tonnes = 100 * np.stack([1 - lax, lax], axis=3)
    rows = FleetCatch(year.astype(int), region, fleet, tonnes.reshape(count, -1))
    releases = np.full(rate.shape, float(released))
    return Observations(
        tags=Tags(
            FIRST_YEAR,
            names,
            releases,
            recaptured,
            Series(FIRST_YEAR, single * 1.0) if faults.single else None,
        ),
        catch=Catch(FIRST_YEAR, tonnes.sum(3), names, rows),
    )


def negative_log_likelihood(spec, seen, replicate, rate, movement):
    """`rate` [year, region] starts with the first year in which a cohort is mixed."""
    tags, mixing = seen.tags, spec.mixing_years
    years, regions = tags.released.shape[1:]
    reporting = (
        spec.reporting_rate * np.ones((years, regions)) if not spec.reports_by_fleet else None
    )
    if reporting is None:
        tonnes = seen.catch.by_fleet.tonnes[replicate].reshape(years, regions, 2)
        reporting = tonnes @ [*RATES.values()] / tonnes.sum(2)
    total = 0.0
    for t, r in np.ndindex(years - 1 - mixing, regions):
        found, released = tags.recaptured[replicate, t, r], tags.released[replicate, t, r]
        single = (
            0
            if tags.single_tagged is None
            else tags.single_tagged.values[replicate, t, r] / released
        )
        trials = released - found[t].sum()
        fish, counts, expected = np.eye(regions)[r] * trials * spec.tag_survival, [], []
        for year in range(t + 1, min(years, t + 1 + (spec.max_liberty or years))):
            fish = fish @ movement * np.exp(-spec.natural_mortality)
            lost = 1 - np.exp(-spec.shedding_rate * (year - t))
            noticed = reporting[year] * (single * (1 - lost) + (1 - single) * (1 - lost**2))
            if year - t <= mixing:
                taken = found[year] / noticed
                fish = (fish**8 + taken**8) ** (1 / 8) - taken
                trials -= found[year].sum()
            else:
                counts += [*found[year]]
                expected += [*(fish * rate[year - 1 - mixing] * noticed)]
                fish = fish * (1 - rate[year - 1 - mixing])
        chance = np.array(expected) / trials
        total -= counts @ np.log(chance) + (trials - sum(counts)) * np.log(1 - chance.sum())
    return total / spec.overdispersion
