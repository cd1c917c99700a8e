"""From simulated observations back to tables that can be uploaded."""

from collections.abc import Iterator
from math import isnan
from typing import Any

import numpy as np

from tacline.core.data.observations import CPUE, NOT_AGED, Abundance, KinPairs, Series, Tags
from tacline.core.data.samples import ALL, NO_YEAR, CatchRows, Fish, Scans
from tacline.core.estimators.kin.index import KIN_TABLES
from tacline.core.evaluation.loop import Outcome
from tacline.core.model.operating_model import OperatingModel
from tacline.core.replicates.arrays import Bools
from tacline.service.ingest.schema.rows import TABLES, Rows, Tables


def _named(columns: str) -> dict[str, str]:
    """Each column of a table, with the field of its samples that holds it."""
    fields = dict.fromkeys(("measured", "aged", "released"), "count") | {"recapture_year": "year"}
    return {name: fields.get(name, name) for name in columns.split()}


_COLUMNS = {
    "length_frequency": _named(
        "year fleet region sex length_cm measured sample_size cage cage_count"
    ),
    "age_length": _named("year fleet region sex length_cm age aged sample_size"),
    "age_frequency": _named("year fleet sex age aged sample_size"),
    "releases_at_length": _named("year region fleet length_cm released"),
    "recaptures_at_length": _named(
        "release_year release_region recapture_region length_cm recapture_year recaptured scanned"
    ),
}
_WHOLE = {"age", "measured", "aged", "released", "recaptured", "scanned", "cage_count"}


def simulated_tables(model: OperatingModel, outcome: Outcome, replicate: int) -> Tables:
    """One replicate's data, up to the last year of the projection. Real rows stay real."""
    last = model.final_year - 1
    seen = outcome.monitoring.observations().up_to(last)
    tacs = zip(model.years[:-1], outcome.run.tac[replicate, :-1].tolist(), strict=True)
    tables: Tables = {"tac": [{"year": year, "tac_t": tac} for year, tac in tacs]}
    monitoring, real = outcome.monitoring, outcome.monitoring.real
    samples = monitoring.samples().up_to(last).of(replicate)
    tables["catch"] = _catch_rows(samples.catch)

    def own(table: str) -> tuple[Any, int]:
        """With its replicate. A real table that the model does not go on with has only one."""
        return (found, replicate) if (found := getattr(seen, table)) else (getattr(real, table), 0)

    if (cpue := own(CPUE))[0]:
        tables["cpue"] = _index_rows(*cpue)
    others = {name: (series, 0) for name, series in real.indices.items()}
    others |= {n: (each.data().up_to(last), replicate) for n, each in monitoring.indices.items()}
    tables["indices"] = [
        row | {"series": name}
        for name, series in others.items()
        if name != CPUE
        for row in _index_rows(*series)
    ]
    tags, at = own("tags")
    if tags and tags.years:
        tables |= _tag_tables(tags, at)

    genes, at = own("gene_tags")
    if genes:
        tables["gene_tags"] = [
            dict(zip(TABLES["gene_tags"].model_fields, (year, *map(int, row)), strict=True))
            for year, row in zip(genes.years, genes.values[at], strict=True)
            if not np.isnan(row).any()
        ]
    for name in KIN_TABLES:
        if (kin := own(name))[0]:
            tables |= _kin_tables(name, *kin)

    for name, rows in samples.tables.items():
        tables[name] = _sample_rows(name, rows, names_all=ALL in model.sampling.by_fleet)
    return {name: rows for name, rows in tables.items() if rows}


def _catch_rows(catch: CatchRows) -> Rows:
    regions = {region for _, region, _ in catch}
    if ALL in regions and len(regions) > 1:  # a table names its regions throughout, or not at all
        pooled: CatchRows = {}
        for (year, _, fleet), tonnes in catch.items():
            pooled[year, ALL, fleet] = pooled.get((year, ALL, fleet), 0) + tonnes
        catch = pooled
    named = any(fleet != ALL for _, _, fleet in catch)
    return [
        {"year": year, "region": region, "catch_t": tonnes} | ({"fleet": fleet} if named else {})
        for (year, region, fleet), tonnes in catch.items()
    ]


def _sample_rows(table: str, samples: Fish | Scans, *, names_all: bool) -> Rows:
    """With `names_all`, a fleet of the model is itself called `all`."""
    columns = {name: getattr(samples, field).tolist() for name, field in _COLUMNS[table].items()}
    if isinstance(samples, Fish) and "measured" in columns and _is_raised(samples).any():
        # A table has one or the other, so the fish that were measured go in with their number.
        keys = [*zip(columns["year"], columns["fleet"], columns["region"], strict=True)]
        totals = {
            key: own.count.sum() for key, own in samples.by("year", "fleet", "region").items()
        }
        counted = np.isnan(samples.sample_size)
        columns["sample_size"] = np.where(
            counted, [totals[key] for key in keys], samples.sample_size
        ).tolist()
        columns["raised"] = columns.pop("measured")
    no_fleet = ALL if table in ("length_frequency", "age_length") and not names_all else None
    blank = {"year": NO_YEAR, "cage": "", "fleet": no_fleet, "sample_size": 0}
    return [
        {
            name: int(value) if name in _WHOLE and value == int(value) else value
            for name, value in zip(columns, row, strict=True)
            if value != blank.get(name) and not (isinstance(value, float) and isnan(value))
        }
        for row in zip(*columns.values(), strict=True)
    ]


def _is_raised(fish: Fish) -> Bools:
    return (fish.sample_size == 0) | (fish.count % 1 > 0)


def _index_rows(series: Series, replicate: int) -> Rows:
    rows = _rows(series.values[replicate], "index", year=series.years)
    if not isinstance(series, Abundance):
        return rows
    cvs = series.cv.over(series.years)
    stated = dict(zip(series.years, cvs[replicate % len(cvs)].tolist(), strict=True))
    return [row | {"cv": cv} if (cv := stated[row["year"]]) > 0 else row for row in rows]


def kin_row(table: str, kin: KinPairs, replicate: int, at: int) -> dict[str, Any]:
    counts = (int(each[replicate, at]) for each in (kin.comparisons, kin.pairs))
    row = dict(zip(TABLES[table].model_fields, (*kin.labels[at].tolist(), *counts), strict=False))
    if kin.length_class is not None and row["capture_age"] == NOT_AGED:
        del row["capture_age"]
        row["length_class"] = float(kin.length_class[at])
    return row


def _kin_tables(table: str, kin: KinPairs, replicate: int) -> Tables:
    compared = np.flatnonzero(kin.comparisons[replicate] > 0).tolist()
    tables = {table: [kin_row(table, kin, replicate, at) for at in compared]}
    if key := kin.adult_ages:
        tables["adult_ages"] = [
            {
                "year": int(key.year[at]),
                "length_class": float(key.length_class[at]),
                "age": age,
                "aged": float(key.aged[replicate, at, age]),
            }
            for at, age in np.argwhere(key.aged[replicate]).tolist()
        ]
    return tables


def _tag_tables(tags: Tags, replicate: int) -> Tables:
    years, regions = tags.years, tags.regions
    labels: dict[str, Any] = {
        "release_year": years,
        "release_region": regions,
        "recapture_year": years,
        "recapture_region": regions,
    }
    recaptures = _counts(tags.recaptured[replicate], "recaptured", **labels)
    if all(row["recapture_year"] < years[-1] for row in recaptures):
        # Without this row the table would seem to end earlier.
        ends = (years[0], regions[0], years[-1], regions[0])
        recaptures.append({**dict(zip(labels, ends, strict=True)), "recaptured": 0})
    releases = _counts(tags.released[replicate], "released", year=years, region=regions)
    if tags.single_tagged and tags.single_tagged.values[replicate].any():
        single = tags.single_tagged.values[replicate][tags.released[replicate] > 0]
        releases = [
            row | {"single_tagged": int(n)} for row, n in zip(releases, single, strict=True)
        ]
    return {"releases": releases, "recaptures": recaptures}


def _cells(wanted: Any, labels: dict[str, Any]) -> Iterator[tuple[dict[str, Any], tuple[int, ...]]]:
    for cell in np.argwhere(wanted).tolist():
        yield {n: axis[at] for (n, axis), at in zip(labels.items(), cell, strict=True)}, tuple(cell)


def _rows(values: Any, column: str, **labels: Any) -> Rows:
    return [row | {column: float(values[at])} for row, at in _cells(~np.isnan(values), labels)]


def _counts(values: Any, column: str, **labels: Any) -> Rows:
    return [row | {column: int(values[at])} for row, at in _cells(values > 0, labels)]
