"""From checked tables to the arrays that a procedure sees."""

from collections.abc import Iterable

import numpy as np

from tacline.core.evaluation.record import Record
from tacline.core.observations import Catch, Observations, Series, Tags
from tacline.service.ingest.tables import Rows, Tables


def tables_of(sources: Iterable[str]) -> list[str]:
    """The tables behind fields of `Observations`."""
    both = {"tags": ["releases", "recaptures"]}
    return [table for source in sources for table in both.get(source, [source])]


def to_record(tables: Tables) -> Record:
    catch = {(r["year"], r["region"], r["fleet"]): r["catch_t"] for r in tables.get("catch", ())}
    tac = {row["year"]: row["tac_t"] for row in tables.get("tac", ())}
    return Record(to_observations(tables), catch, tac)


def to_observations(tables: Tables) -> Observations:
    """One replicate."""
    has_tags = "releases" in tables and "recaptures" in tables
    return Observations(
        tags=_tags(tables["releases"], tables["recaptures"]) if has_tags else None,
        catch=catch_series(tables["catch"]) if "catch" in tables else None,
        cpue=yearly_series(tables["cpue"], "index") if "cpue" in tables else None,
    )


def yearly_series(rows: Rows, column: str) -> Series:
    values = {row["year"]: row[column] for row in rows}
    years = range(min(values), max(values) + 1)
    return Series(years.start, np.array([[values.get(year, np.nan) for year in years]], float))


def catch_series(rows: Rows, column: str = "catch_t") -> Catch:
    first, last = min(row["year"] for row in rows), max(row["year"] for row in rows)
    regions = tuple(sorted({row["region"] for row in rows}))
    values = np.full((1, last - first + 1, len(regions)), np.nan)
    for row in rows:
        cell = 0, row["year"] - first, regions.index(row["region"])
        values[cell] = row[column] + (0 if np.isnan(values[cell]) else values[cell])
    return Catch(first, values, regions)


def _tags(releases: Rows, recaptures: Rows) -> Tags | None:
    last = max(row["recapture_year"] for row in recaptures)
    # A row of zero only sets the last year, so that tables with one hash give one result.
    releases = [row for row in releases if row["released"] and row["year"] <= last]
    recaptures = [row for row in recaptures if row["recaptured"]]
    if not releases:
        return None
    first = min(row["year"] for row in releases)
    names = {row["region"] for row in releases} | {row["recapture_region"] for row in recaptures}
    index = {region: position for position, region in enumerate(sorted(names))}
    shape = (last - first + 1, len(index))
    released, recaptured = np.zeros((1, *shape)), np.zeros((1, *shape, *shape))
    for row in releases:
        released[0, row["year"] - first, index[row["region"]]] = row["released"]
    for row in recaptures:
        cohort = row["release_year"] - first, index[row["release_region"]]
        site = row["recapture_year"] - first, index[row["recapture_region"]]
        recaptured[0, *cohort, *site] = row["recaptured"]
    return Tags(first, tuple(index), released, recaptured)
