"""From checked tables to the arrays that a procedure sees."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tacline.core.data.observations import (
    CPUE,
    NOT_AGED,
    Abundance,
    AdultAges,
    Catch,
    GeneTags,
    KinPairs,
    Observations,
    Series,
    Tags,
    lengths_by_fleet,
)
from tacline.core.data.samples import ALL, NO_YEAR, Fish, Samples, Scans
from tacline.core.estimators.cpue.sets import Sets
from tacline.core.estimators.kin.index import KIN_TABLES
from tacline.core.model.record import Record
from tacline.core.replicates.arrays import Ints
from tacline.service.ingest.schema.rows import TABLES, Rows, Set, Tables, known_in

_COUNTS = ("measured", "raised", "aged", "released", "share")


def to_record(tables: Tables) -> Record:
    catch = tables.get("catch", [])
    samples = Samples(
        catch=_by_fleet(catch, "catch_t"),
        length_frequency=to_fish(tables.get("length_frequency", [])),
        age_length=to_fish(tables.get("age_length", [])),
        age_frequency=to_fish(tables.get("age_frequency", [])),
        releases_at_length=to_fish(tables.get("releases_at_length", [])),
        recaptures_at_length=_scans(tables.get("recaptures_at_length", [])),
    )
    return Record(
        observations=replace(to_observations(tables), samples=samples),
        catch_numbers=_by_fleet(catch, "catch_n"),
        tac={row["year"]: row["tac_t"] for row in tables.get("tac", ())},
        sets=to_sets(tables["sets"]) if "sets" in tables else None,
        known={name: {known_in(name, row) for row in rows} for name, rows in tables.items()},
        **vars(samples),
    )


def to_observations(tables: Tables) -> Observations:
    """One replicate."""
    has_tags = "releases" in tables and "recaptures" in tables
    indices = _indices(tables)
    return Observations(
        tags=_tags(tables["releases"], tables["recaptures"]) if has_tags else None,
        catch=catch_series(tables["catch"]) if "catch" in tables else None,
        cpue=indices.pop(CPUE, None),
        indices=indices,
        lengths=lengths_by_fleet(to_fish(tables.get("length_frequency", []))),
        recaptures=_recaptures(tables) if "recaptures" in tables else None,
        gene_tags=_gene_tags(tables["gene_tags"]) if "gene_tags" in tables else None,
        samples=None,  # only a whole record has them
        **{name: _kin(name, tables) for name in KIN_TABLES if name in tables},
    )


def to_sets(rows: Rows) -> Sets:
    def column(name: str) -> Any:
        if name == "date":
            days = (row[name].split("-") if name in row else ["nan"] * 3 for row in rows)
            return np.array([list(map(float, day)) for day in days]).reshape(-1, 3)
        return _texts(rows, name) if Set.is_text(name) else _numbers(rows, name)

    return Sets(**{name: column(name) for name in Set.model_fields})


def to_fish(rows: Rows) -> Fish:
    return Fish(
        year=_years(rows),
        cage=_texts(rows, "cage"),
        **{name: _texts(rows, name, ALL) for name in ("region", "fleet", "sex")},
        **{name: _numbers(rows, name) for name in ("length_cm", "age", "cage_count")},
        sample_size=np.array(
            [row.get("sample_size", 0 if "raised" in row else np.nan) for row in rows], dtype=float
        ),
        count=np.array([next(row[n] for n in _COUNTS if n in row) for row in rows], dtype=float),
        plus=np.array([bool(row.get("plus_group")) for row in rows], dtype=bool),
    )


def _scans(rows: Rows) -> Scans:
    return Scans(
        year=_years(rows, "recapture_year"),
        release_year=_years(rows, "release_year"),
        **{name: _texts(rows, name) for name in ("release_region", "recapture_region")},
        **{name: _numbers(rows, name) for name in ("length_cm", "recaptured", "scanned")},
    )


def _indices(tables: Tables) -> dict[str, Abundance]:
    named: dict[str, Rows] = {}
    for row in (*tables.get("cpue", ()), *tables.get("indices", ())):
        named.setdefault(row.get("series", CPUE), []).append(row)
    found = {}
    for name, rows in named.items():
        index, cv = (
            Series.of({r["year"]: r.get(n, np.nan) for r in rows}) for n in ("index", "cv")
        )
        found[name] = Abundance(index.first_year, index.values, cv)
    return found


def _years(rows: Rows, column: str = "year") -> Ints:
    return np.array([row.get(column, NO_YEAR) for row in rows], dtype=np.int64)


def _numbers(rows: Rows, column: str) -> Any:
    return np.array([row.get(column, np.nan) for row in rows], dtype=float)


def _texts(rows: Rows, column: str, absent: str = "") -> Any:
    return np.array([row.get(column, absent) for row in rows], dtype=object)


def _gene_tags(rows: Rows) -> GeneTags:
    return GeneTags.of({r["year"]: (r["released"], r["scanned"], r["matches"]) for r in rows})


def _kin(table: str, tables: Tables) -> KinPairs:
    # A row with no comparisons must not move the model's first or last year.
    rows = sorted(
        (row for row in tables[table] if row["comparisons"]), key=partial(known_in, table)
    )
    key = TABLES[table].key[:3]
    found = KinPairs(
        np.array(
            [[row.get(name, NOT_AGED) for name in key] for row in rows], dtype=np.int64
        ).reshape(-1, len(key)),
        np.array([known_in(table, row) for row in rows], dtype=np.int64),
        _numbers(rows, "pairs")[None],
        _numbers(rows, "comparisons")[None],
    )
    if not any("length_class" in row for row in rows):
        return found
    ages = _adult_ages(tables["adult_ages"]) if "adult_ages" in tables else None
    return replace(found, length_class=_numbers(rows, "length_class"), adult_ages=ages)


def _adult_ages(rows: Rows) -> AdultAges:
    labels = np.column_stack([_years(rows), _numbers(rows, "length_class")])
    cells, cell = np.unique(labels, axis=0, return_inverse=True)
    ages = [row["age"] for row in rows]
    aged = np.zeros((1, len(cells), max(ages) + 1))
    aged[0, cell.ravel(), ages] = _numbers(rows, "aged")
    return AdultAges(cells[:, 0].astype(np.int64), cells[:, 1], aged)


def _recaptures(tables: Tables) -> Series:
    """From the first release to the table's last year."""
    counts = Counter[int]()
    for row in tables["recaptures"]:
        counts[row["recapture_year"]] += row["recaptured"]
    releases = [row["year"] for row in tables.get("releases", ()) if row["released"]]
    releases += [row["release_year"] for row in tables["recaptures"] if row["recaptured"]]
    first = min([*releases, max(counts)])
    return Series.of({year: counts[year] for year in range(first, max(counts) + 1)})


def catch_series(rows: Rows, column: str = "catch_t") -> Catch:
    return Catch.summed(_by_fleet(rows, column))


def _by_fleet(rows: Rows, column: str) -> dict[tuple[int, str, str], float]:
    return {(r["year"], r["region"], r["fleet"]): r[column] for r in rows if column in r}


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
    single = np.zeros_like(released) if "single_tagged" in releases[0] else None
    for row in releases:
        cell = 0, row["year"] - first, index[row["region"]]
        released[cell] = row["released"]
        if single is not None:
            single[cell] = row["single_tagged"]
    for row in recaptures:
        cohort = row["release_year"] - first, index[row["release_region"]]
        site = row["recapture_year"] - first, index[row["recapture_region"]]
        recaptured[0, *cohort, *site] = row["recaptured"]
    return Tags(
        first, tuple(index), released, recaptured, None if single is None else Series(first, single)
    )
