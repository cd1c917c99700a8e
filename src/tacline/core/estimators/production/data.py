"""The catch and the indices on the model's years."""

from dataclasses import dataclass

import numpy as np

from tacline.core.data.checks import listed
from tacline.core.data.observations import CPUE, Abundance, Observations
from tacline.core.estimators.production.spec import Production, ProductionIndex
from tacline.core.replicates.arrays import Bools, Floats, any_along
from tacline.core.specs.base import DataError


@dataclass(frozen=True)
class History:
    """The years are those of the catch, and the next one too if an index has a value for it."""

    years: range
    names: tuple[str, ...]  # of the indices
    catch: Floats  # [replicate, year]; NaN only in a last year that an index added
    index: Floats  # [replicate, index, year]; NaN in a gap
    stated_variance: Floats  # [replicate, index, year], of the log index; 0 unless CVs are used

    @property
    def seen(self) -> Bools:
        return ~np.isnan(self.index)

    @property
    def largest_catch(self) -> Floats:
        return np.nanmax(self.catch, 1)


def history(spec: Production, observations: Observations) -> History:
    years = _catch_years(observations)
    names = tuple(_name(each, observations) for each in spec.indices)
    series = [observations.require_index(name) for name in names]
    if any(np.isfinite(each.over(range(years.stop, years.stop + 1))).any() for each in series):
        years = range(years.start, years.stop + 1)
    assert observations.catch is not None
    catch, *values = np.broadcast_arrays(
        observations.catch.total(years), *(each.over(years) for each in series)
    )
    if spec.catch_unit and (count := np.isfinite(catch[0]).sum()) < spec.catch_unit.largest:
        raise DataError(
            f"catch_unit needs {spec.catch_unit.largest} years of catch, but there are {count}."
        )
    index = np.stack(values, 1)
    variance = np.zeros_like(index)
    for at, (setting, name, each) in enumerate(zip(spec.indices, names, series, strict=True)):
        if setting.use_cv:
            cv = each.cv.over(years) if isinstance(each, Abundance) else np.array(np.nan)
            if (lacking := any_along(np.isfinite(index[:, at]) & ~(cv > 0), 0)).any():
                raise DataError(
                    f"use_cv is set, but the index {name!r} has no CV for {listed(years, lacking)}."
                )
            variance[:, at] = np.log1p(np.nan_to_num(cv) ** 2)
    return History(years, names, catch, index, variance)


def _catch_years(observations: Observations) -> range:
    catch = observations.catch
    if catch is None or np.isnan(catch.values).all():
        raise DataError("A production model needs a catch table, with the catch by weight.")
    absent = np.isnan(catch.total(catch.years))
    given = np.flatnonzero(~absent.all(0))
    span = slice(given[0], given[-1] + 1)
    if (gaps := any_along(absent[:, span], 0)).any():
        raise DataError(
            f"A production model needs every year's catch, but there is none for "
            f"{listed(catch.years[span], gaps)}. If nothing was caught, give a catch of 0."
        )
    return catch.years[span]


def _name(index: ProductionIndex, observations: Observations) -> str:
    names = list(observations.series)
    if index.series or CPUE in names:
        return index.series or CPUE
    if not names:
        raise DataError("A production model needs an index, in a cpue or indices table.")
    if len(names) > 1:
        have = ", ".join(map(repr, names))
        raise DataError(f"The data have the indices {have}. Name those to fit in `indices`.")
    return names[0]
