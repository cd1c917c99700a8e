"""From simulated observations back to tables that can be uploaded."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tacline.core.arrays import Floats, divide
from tacline.core.estimators.kin.index import KIN_TABLES
from tacline.core.evaluation.loop import Outcome
from tacline.core.model.operating_model import OperatingModel
from tacline.core.observations import NOT_AGED, Abundance, KinPairs, Series, Tags
from tacline.core.samples import ALL
from tacline.core.sampling.compositions import CompositionSample
from tacline.core.sampling.index import CPUE
from tacline.core.sampling.length_tags import LengthTagSample
from tacline.service.ingest.tables import TABLES, Rows, Tables


def simulated_tables(model: OperatingModel, outcome: Outcome, replicate: int) -> Tables:
    """One replicate's data, up to the last year of the projection."""
    last = model.final_year - 1
    seen = outcome.monitoring.observations().up_to(last)
    tacs = zip(model.years[:-1], outcome.run.tac[replicate, :-1].tolist(), strict=True)
    tables: Tables = {"tac": [{"year": year, "tac_t": tac} for year, tac in tacs]}
    if catch := seen.catch:
        rows = _rows(catch.values[replicate], "catch_t", year=catch.years, region=catch.regions)
        by_fleet = [each[replicate] for each in outcome.monitoring.fleet_catch]
        tables["catch"] = _by_fleet(rows, model, dict(zip(model.years, by_fleet, strict=False)))
    if cpue := seen.cpue:
        tables["cpue"] = _index_rows(cpue, replicate)
    others = {name: each.data().up_to(last) for name, each in outcome.monitoring.indices.items()}
    tables["indices"] = [
        row | {"series": name}
        for name, series in others.items()
        if name != CPUE
        for row in _index_rows(series, replicate)
    ]
    if seen.tags and seen.tags.years:
        tables |= _tag_tables(seen.tags, replicate)

    if genes := seen.gene_tags:
        tables["gene_tags"] = [
            dict(zip(TABLES["gene_tags"].model_fields, (year, *map(int, row)), strict=True))
            for year, row in zip(genes.years, genes.values[replicate], strict=True)
            if not np.isnan(row).any()
        ]
    for name in KIN_TABLES:
        if kin := getattr(seen, name):
            tables |= _kin_tables(name, kin, replicate)

    samples: tuple[Any, ...] = (
        *outcome.monitoring.compositions,
        *outcome.monitoring.length_tags.data(),
    )
    for sample in (each for each in samples if each.year <= last):
        convert: Any = _fish_tables if isinstance(sample, CompositionSample) else _length_tag_tables
        for name, rows in convert(model, sample, replicate).items():
            tables.setdefault(name, []).extend(rows)
    return {name: rows for name, rows in tables.items() if rows}


def _by_fleet(rows: Rows, model: OperatingModel, caught: dict[int, Floats]) -> Rows:
    """Where fleets share a region, a fit needs to know which of them took the catch."""
    regions = np.array([fleet.region for fleet in model.fleets])
    if len(set(regions)) == len(regions) and all(f.tag_reporting == 1 for f in model.fleets):
        return rows
    found = []
    for row in rows:
        own = caught.get(row["year"], np.zeros(len(regions))) * (regions == row["region"])
        shares = zip(model.fleets, divide(own, own.sum()), strict=True)
        parts = [(fleet.name, share) for fleet, share in shares if fleet.region == row["region"]]
        for name, share in parts if own.any() or not row["catch_t"] else [(ALL, 1)]:
            found.append(row | {"fleet": name, "catch_t": float(row["catch_t"] * share)})
    return found


def _fish_tables(model: OperatingModel, sample: CompositionSample, replicate: int) -> Tables:
    stock, fleet = model.stock, None if sample.fleet is None else model.fleets[sample.fleet]
    whose = {"year": sample.year} | ({"fleet": fleet.name} if fleet else {})
    labels = {
        "region": [fleet.region] if fleet else stock.region_names,
        "sex": stock.sex_names,
        "length_cm": sample.lengths.tolist(),
    }
    tables = {
        "length_frequency": _counts(sample.measured[replicate], "measured", **labels),
        "age_length": _counts(sample.aged[replicate], "aged", **labels, age=stock.ages),
    }
    if sample.aged_at_random is not None:
        ages = sample.aged_at_random[replicate]
        tables["age_frequency"] = _counts(ages, "aged", sex=stock.sex_names, age=stock.ages)
    return {name: [whose | row for row in rows] for name, rows in tables.items()}


def _length_tag_tables(model: OperatingModel, sample: LengthTagSample, replicate: int) -> Tables:
    regions, lengths = model.stock.region_names, sample.lengths.tolist()
    releases = [
        {"year": sample.year, "region": fleet.region, "fleet": fleet.name} | row
        for fleet, fish in zip(model.fleets, sample.released[replicate], strict=True)
        for row in _counts(fish, "released", length_cm=lengths)
    ]
    found = sample.recaptured[replicate]
    scanned = np.broadcast_to(sample.scanned[replicate], found.shape)
    labels = {
        "release_year": sample.release_years,
        "release_region": regions,
        "recapture_region": regions,
        "length_cm": lengths,
    }
    recaptures = [
        row
        | {"recapture_year": sample.year, "recaptured": int(found[at]), "scanned": int(scanned[at])}
        for row, at in _cells(scanned > 0, labels)
    ]
    return {"releases_at_length": releases, "recaptures_at_length": recaptures}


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
