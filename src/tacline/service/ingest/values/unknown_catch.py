"""Catches that are marked as unknown, and are stored as none."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from tacline.core.data.checks import MATTERS, fleet_name, listed
from tacline.core.data.samples import ALL
from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.ingest.layout import vocabulary
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.ingest.schema.rows import Rows

_NEAREST, _MOST_NAMED = 3, 5


def check(rows: Rows, unknown: Rows, options: TableOptions) -> Iterator[Warned]:
    """A year with no catch at all is left to its readers, which do not take it for none."""
    known: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    caught: dict[int, float] = defaultdict(float)
    for row in rows if unknown else ():
        known[row["fleet"], row["region"]][row["year"]] = row["catch_t"]
        caught[row["year"]] += row["catch_t"]
    # A total that was kept for want of its parts is the year's whole catch.
    whole = {
        year
        for key, own in known.items()
        if all(map(vocabulary.is_plain_total, key))
        for year in own
    }
    lacking: dict[tuple[str, str], set[int]] = defaultdict(set)
    for row in unknown:
        if row.get("year") in caught and row["year"] not in whole:
            region = row.get("region") or ALL
            lacking[row.get("fleet") or ALL, options.regions.get(region, region)].add(row["year"])
    if not lacking:
        return
    lost: dict[int, float] = defaultdict(float)
    for key, years in lacking.items():
        for year in years if key in known else ():
            nearest = sorted((abs(other - year), tonnes) for other, tonnes in known[key].items())
            lost[year] += fmean(tonnes for _, tonnes in nearest[:_NEAREST])
    share, year = max(((t / (t + caught[y]), y) for y, t in lost.items() if t), default=(0, 0))
    span = range(min(caught), max(caught) + 1)
    order = sorted(lacking, key=lambda key: (key in known, -sum(known.get(key, {}).values())))
    named = [
        f"{fleet_name(key)} in {listed(span, np.isin(span, [*lacking[key]]))}"
        for key in order[:_MOST_NAMED]
    ]
    more = f"; and {len(order) - len(named)} more" * (len(order) > len(named))
    size = f" That may leave out {share:.0%} of the catch of {year}." * (share >= 0.01)
    yield on_tables.CATCH_UNKNOWN(
        f"The catch is marked as unknown for {'; '.join(named)}{more}, and counts as none.{size} "
        "Give an estimate, or 0 if nothing was caught."
    ).serious_if(share >= MATTERS or not lacking.keys() <= known.keys())
