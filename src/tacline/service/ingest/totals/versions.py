"""Two versions of one catch, such as the official and the estimated, that pass for two fleets."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import combinations

import numpy as np

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.ingest.files.cells import as_text
from tacline.service.ingest.layout import vocabulary
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.ingest.totals.ledger import Ledger
from tacline.service.ingest.totals.row_labels import confirmed
from tacline.service.ingest.totals.search import Totals
from tacline.service.ingest.totals.wide_columns import is_told

Catches = dict[Hashable, float]  # by the rest of the key, such as the year
_MOST_COMPARED = 40
_FEWEST_YEARS = 4
_NEAR, _FIXED = 0.15, 0.02  # how far a log ratio may be from 0, or from its median
_STEADIER = 3  # than the catches themselves, as two level series have a steady ratio by nature


def check_versions(
    layout: Layout, ledger: Ledger, totals: Totals, options: TableOptions
) -> Iterator[Warned]:
    for axis in ledger.keys if ledger.table == "catch" else ():
        if (noun := ledger.name(axis)) not in ("fleet", "region"):
            continue
        is_wide, kept = noun == layout.across, confirmed(options)
        rest = [other for other in ledger.keys if other != axis]
        series: dict[str, Catches] = defaultdict(dict)
        places: dict[str, int | None] = {}
        proven = set()
        for i, (_, at, cells) in enumerate(ledger.items):
            if i not in totals.dropped and (figure := ledger.figure(i)) and figure.value:
                label = as_text(cells[axis])
                series[label][ledger.key(i, rest)], places[label] = figure.value, at
                if i in totals.proven:
                    proven.add(label)
        names = {
            k: layout.header[at] if is_wide and at is not None else k for k, at in places.items()
        }
        told = {
            label
            for label, at in places.items()
            if (
                is_told(layout, at, options)
                if is_wide and at is not None
                else label.casefold() in kept
            )
        }
        # Fleets with fixed shares of a TAC keep step too, so figures count only against bare columns.
        bare = {
            k for k in series if is_wide and k not in proven and not vocabulary.names_a_fleet(k)
        }
        largest = sorted(series, key=lambda label: -sum(series[label].values()))[:_MOST_COMPARED]
        for a, b in combinations(largest, 2):
            if {a, b} <= told or not series[a].keys() & series[b].keys():
                continue
            why = None
            if vocabulary.words(a) != vocabulary.words(b) and (
                vocabulary.whose_catch(a) == vocabulary.whose_catch(b)
            ):
                why = "their names suggest two versions of one catch"
            elif {a, b} & bare:
                why = _in_step(series[a], series[b])
            if why:
                option = layout.name if is_wide else "keep"
                yield on_tables.CATCH_TWICE(
                    f"{names[a]!r} and {names[b]!r} are added together as two {noun}s, but {why}. "
                    f"To count only one, list it in the option {option}, with any other {noun}s. "
                    "If both count, list both."
                )
                break


def _in_step(first: Catches, second: Catches) -> str | None:
    logs = np.log([(value, second[key]) for key, value in first.items() if key in second])
    if len(logs) < _FEWEST_YEARS:
        return None
    ratios = logs[:, 0] - logs[:, 1]
    if _STEADIER * ratios.std() >= logs.std(0).min():
        return None
    if np.quantile(np.abs(ratios), 0.9) < _NEAR:
        return "their figures are nearly equal"
    if np.quantile(np.abs(ratios - np.median(ratios)), 0.9) < _FIXED:
        return f"one is always about {np.exp(abs(np.median(ratios))):.3g} times the other"
    return None
