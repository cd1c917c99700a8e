"""From the length and age tables to a sample for each year."""

from collections import defaultdict

import numpy as np

from tacline.core.estimators.ages.sample import AgeSample, Bins, effective_numbers
from tacline.service.ingest.tables import Rows, cage_of


def by_year(rows: Rows) -> dict[int | None, Rows]:
    found = defaultdict(list)
    for row in rows:
        found[row.get("year")].append(row)
    return dict(found)


def age_sample(lengths: Rows, ages: Rows, bins: Bins) -> AgeSample:
    """Pools whatever regions and sexes the rows hold."""
    ages = [row for row in ages if row["aged"]]
    edges, index = bins.assign(np.array([row["length_cm"] for row in (*lengths, *ages)]))
    in_cage = {cage_of(row): row.get("cage_count", 0) for row in lengths}
    cages = {cage: at for at, cage in enumerate(in_cage)}
    seen, position = np.unique([row["age"] for row in ages], return_inverse=True)
    measured, aged = np.zeros((len(cages), len(edges))), np.zeros((len(edges), len(seen)))
    for row, at in zip(lengths, index, strict=False):
        measured[cages[cage_of(row)], at] += row["measured"]
    np.add.at(aged, (index[len(lengths) :], position), [row["aged"] for row in ages])
    counts = np.array(list(in_cage.values()), dtype=float)
    numbers = effective_numbers(measured, counts) if counts.any() else measured.sum(0)
    return AgeSample(edges, seen.astype(np.int64), numbers, aged)
