"""The outlying rows of the length and age tables."""

import numpy as np

from tacline.core.estimators.ages.outliers import (
    ages_apart,
    lengths_apart,
    lengths_unfit_for_age,
    samples_apart,
)
from tacline.core.replicates.arrays import Floats
from tacline.service.ingest.schema.rows import Tables
from tacline.service.results.outliers import Outlier

_COUNTS = {"age_length": "aged", "length_frequency": "measured"}
Place = tuple[str, int]  # a table, and an index into it


def age_outliers(tables: Tables, region: str | None, sex: str | None) -> list[Outlier]:
    """Years are pooled, so that a year in another unit stands out."""
    places = [
        (table, at)
        for table, count in _COUNTS.items()
        for at, row in enumerate(tables.get(table, ()))
        if row[count] and region in (None, row["region"]) and sex in (None, row["sex"])
    ]
    reasons: dict[Place, str] = {}

    def columns(chosen: list[Place], *names: str) -> list[Floats]:
        """And last, the number of fish."""
        rows = [[tables[t][at][name] for name in (*names, _COUNTS[t])] for t, at in chosen]
        return list(np.array(rows, dtype=float).T)

    if places:
        length, fish = columns(places, "length_cm")
        samples = [f"{table} {tables[table][at].get('year')}" for table, at in places]
        sample = np.unique(samples, return_inverse=True)[1]
        found = lengths_apart(length, fish) | samples_apart(length, sample, fish)
        reasons |= {places[at]: why for at, why in found.items()}
    for judge, names in ((ages_apart, ["age"]), (lengths_unfit_for_age, ["length_cm", "age"])):
        if aged := [place for place in places if place[0] == "age_length" and place not in reasons]:
            found = judge(*columns(aged, *names))
            reasons |= {aged[at]: why for at, why in found.items()}
    return [
        Outlier(table=table, row=at + 1, values=tables[table][at], reason=why)
        for (table, at), why in sorted(reasons.items())
    ]


def without(tables: Tables, outliers: list[Outlier]) -> Tables:
    named = {(outlier.table, outlier.row) for outlier in outliers}
    return {
        table: [row for at, row in enumerate(tables[table], start=1) if (table, at) not in named]
        for table in _COUNTS
        if table in tables
    }
