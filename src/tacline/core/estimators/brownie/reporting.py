"""The reporting rate of each year and region, from those of the fleets that fished there."""

import numpy as np

from tacline.core.data.observations import ALL_REGIONS, Catch, FleetCatch
from tacline.core.estimators.brownie.spec import Brownie, FleetReporting, yearly_rates
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.specs.base import DataError


def reporting_rates(
    spec: Brownie, catch: Catch | None, years: range, regions: tuple[str, ...]
) -> Floats:
    """[year, region], after a replicate axis if the rates are by fleet."""
    if not isinstance(given := spec.reporting_rate, FleetReporting):
        return spec.reporting(years, regions)
    rows = _fleet_catch(catch)
    pooled = _is_pooled(rows, regions)
    rows = rows.rows(np.isin(rows.year, years) & (pooled | np.isin(rows.region, regions)))
    year = rows.year - years.start
    region = np.array([0 if pooled else regions.index(name) for name in rows.region], dtype=int)
    present = np.zeros((len(years), len(regions)))
    np.add.at(present, (year, region), 1)
    for at, place in np.argwhere(present == 0):
        where = f" in region {regions[place]!r}" * (not pooled)
        raise DataError(
            f"Reporting by fleet needs the catch of {years[at]}{where}, which is missing. If "
            "nothing was caught, add a row with a zero."
        )

    rate = np.ones(len(year))
    for name in dict.fromkeys(rows.fleet):
        own = rows.fleet == name
        if name in given.fleets:
            rate[own] = yearly_rates(given.fleets[name], years, regions)[year[own], region[own]]
        elif (caught := own & rows.tonnes.any(0)).any():
            raise DataError(
                f"reporting_rate.fleets has no rate for {name!r}, which has catch in "
                f"{rows.year[caught].min()}."
            )
    reported, total = np.zeros((2, *present.shape, len(rows.tonnes)))
    np.add.at(reported, (year, region), (rows.tonnes * rate).T)
    np.add.at(total, (year, region), rows.tonnes.T)
    # Where nothing was caught there are no recaptures, so any rate will do.
    return divide(reported, total, 1.0).transpose(2, 0, 1)


def fleet_parts(
    spec: Brownie, catch: Catch | None, year: int, region: str, regions: tuple[str, ...]
) -> dict[str, tuple[Floats, float]]:
    """The catch [replicate] and the rate of each fleet that fished in a year and one of `regions`."""
    assert isinstance(spec.reporting_rate, FleetReporting)
    rows, rates = _fleet_catch(catch), spec.reporting_rate.fleets
    here = _is_pooled(rows, regions) | (rows.region == region)
    rows = rows.rows((rows.year == year) & here & rows.tonnes.any(0))
    return {
        name: (
            rows.tonnes[:, rows.fleet == name].sum(1),
            yearly_rates(rates[name], range(year, year + 1), (region,)).item(),
        )
        for name in sorted(set(rows.fleet))
    }


def _is_pooled(rows: FleetCatch, regions: tuple[str, ...]) -> bool:
    return len(regions) == 1 and (ALL_REGIONS in regions or ALL_REGIONS in rows.region)


def _fleet_catch(catch: Catch | None) -> FleetCatch:
    if catch is None or catch.by_fleet is None:
        raise DataError("Reporting by fleet needs a catch table that names the fleets.")
    return catch.by_fleet


def check_fleets(spec: Brownie, catch: Catch | None) -> None:
    """Refuse a rate for a fleet that the whole table lacks. A table cut at a year may lack one."""
    if isinstance(given := spec.reporting_rate, FleetReporting):
        have = set(_fleet_catch(catch).fleet)
        for name in sorted(given.fleets.keys() - have):
            raise DataError(
                f"reporting_rate names the fleet {name!r}, but the catch table has "
                f"{', '.join(sorted(have)[:30])}."
            )
