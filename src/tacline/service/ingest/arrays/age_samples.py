"""From the length and age tables to a sample for each year."""

from collections import defaultdict

from tacline.core.estimators.ages.sample import AgeSample, Bins
from tacline.service.ingest.arrays.observations import to_fish
from tacline.service.ingest.schema.rows import Rows


def by_year(rows: Rows) -> dict[int | None, Rows]:
    found = defaultdict(list)
    for row in rows:
        found[row.get("year")].append(row)
    return dict(found)


def age_sample(lengths: Rows, ages: Rows, bins: Bins) -> AgeSample:
    return AgeSample.of(to_fish(lengths), to_fish(ages), bins)
