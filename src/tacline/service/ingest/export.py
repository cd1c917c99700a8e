"""From simulated observations back to tables that can be uploaded."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tacline.core.estimators.kin.index import KIN_TABLES
from tacline.core.evaluation.loop import Outcome
from tacline.core.model.operating_model import OperatingModel
from tacline.core.observations import Tags
from tacline.service.ingest.tables import TABLES, Rows, Tables


def simulated_tables(model: OperatingModel, outcome: Outcome, replicate: int) -> Tables:
    """One replicate's data, up to the last year of the projection."""
    last = model.final_year - 1
    seen = outcome.monitoring.observations().up_to(last)
    tacs = zip(model.years[:-1], outcome.run.tac[replicate, :-1].tolist(), strict=True)
    tables: Tables = {"tac": [{"year": year, "tac_t": tac} for year, tac in tacs]}
    if catch := seen.catch:
        tables["catch"] = _rows(
            catch.values[replicate], "catch_t", year=catch.years, region=catch.regions
        )
    if cpue := seen.cpue:
        tables["cpue"] = _rows(cpue.values[replicate], "index", year=cpue.years)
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
            counts = np.column_stack([kin.labels, kin.comparisons[replicate], kin.pairs[replicate]])
            rows = counts[kin.comparisons[replicate] > 0].astype(int).tolist()
            tables[name] = [dict(zip(TABLES[name].model_fields, row, strict=True)) for row in rows]

    stock = model.stock
    for sample in outcome.monitoring.compositions:
        labels = {
            "year": [sample.year] * (sample.year <= last),
            "region": stock.region_names,
            "sex": [sex.name for sex in stock.biology.sexes],
            "length_cm": sample.lengths.tolist(),
        }
        if labels["year"]:
            measured, aged = sample.measured[[replicate]], sample.aged[[replicate]]
            tables.setdefault("length_frequency", []).extend(
                _counts(measured, "measured", **labels)
            )
            tables.setdefault("age_length", []).extend(
                _counts(aged, "aged", **labels, age=stock.ages)
            )
    return {name: rows for name, rows in tables.items() if rows}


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
    return {"releases": releases, "recaptures": recaptures}


def _cells(wanted: Any, labels: dict[str, Any]) -> Iterator[tuple[dict[str, Any], tuple[int, ...]]]:
    for cell in np.argwhere(wanted).tolist():
        yield {n: axis[at] for (n, axis), at in zip(labels.items(), cell, strict=True)}, tuple(cell)


def _rows(values: Any, column: str, **labels: Any) -> Rows:
    return [row | {column: float(values[at])} for row, at in _cells(~np.isnan(values), labels)]


def _counts(values: Any, column: str, **labels: Any) -> Rows:
    return [row | {column: int(values[at])} for row, at in _cells(values > 0, labels)]
