"""Simulated data for production models, and the settings of the Indian Ocean bigeye procedure."""

import numpy as np

from tacline.core.data.observations import Catch, Observations, Series

FIRST_YEAR = 1971
BIGEYE = {
    "type": "production",
    "model": "pella_tomlinson",
    "shape": -0.16,
    "indices": [{"sigma": 0.15}],
    "process_sigma": {"median": 0.15, "sigma": 0.2},
    "initial_depletion": {"median": 1, "sigma": 0.05},
    "catch_unit": {"largest": 5, "times": 0.8},
    "msy": {"median": 1, "sigma": 0.25},
    "carrying_capacity": {"soft_lower": 5, "soft_upper": 40},
}


def surplus(biomass, r, k, p):
    return r * biomass * (np.log(k / biomass) if p == 0 else (1 - (biomass / k) ** p) / p)


def effort(years, one_way=False, rates=None):
    """The harvest rate over that at MSY: up to 1.8, and unless `one_way` down again to 0.6."""
    return np.interp(
        np.linspace(0, 1, years),
        [0, 0.45, 0.7, 1],
        rates or ([0.2, 0.7, 1, 1.3] if one_way else [0.2, 1.8, 0.6, 0.7]),
    )


def simulate(
    seed,
    count=1,
    years=40,
    r=0.4,
    k=10_000,
    p=1,
    sigma=0.15,
    process=0,
    first=1,
    one_way=False,
    rates=None,
):
    """The observations, and the true biomass [replicate, year]."""
    random, biomass = np.random.default_rng(seed), np.full((count, years), float(first * k))
    rate = effort(years, one_way, rates) * r / (1 + p)
    for year in range(years - 1):
        now = biomass[:, year]
        expected = now + surplus(now, r, k, p) - rate[year] * now
        biomass[:, year + 1] = expected * random.lognormal(0, process, count)
    return observed(
        rate * biomass, 1e-3 * biomass * random.lognormal(0, sigma, biomass.shape)
    ), biomass


def observed(catch, cpue=None, **indices):
    """From arrays [replicate, year] that start in FIRST_YEAR."""
    return Observations(
        catch=Catch(FIRST_YEAR, np.atleast_2d(catch)[..., None].astype(float), ("all",)),
        cpue=None if cpue is None else Series(FIRST_YEAR, np.atleast_2d(cpue)),
        indices={name: Series(FIRST_YEAR, np.atleast_2d(each)) for name, each in indices.items()},
    )


def without_first(data, years):
    """As if nothing had been recorded in the first years of the fishery."""
    first = FIRST_YEAR + years
    return Observations(
        catch=Catch(first, data.catch.values[:, years:], ("all",)),
        cpue=Series(first, data.cpue.values[:, years:]),
    )
