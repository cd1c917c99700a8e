"""The outlying rows of the gene-tag and kin tables."""

from dataclasses import replace
from typing import Any

import numpy as np

from tacline.core.data.checks import outlying_years
from tacline.core.data.observations import GeneTags
from tacline.core.estimators.kin.fit import CloseKinFit, fit_close_kin
from tacline.core.estimators.outliers import times, wild_counts
from tacline.service.ingest.arrays.export import kin_row
from tacline.service.results.outliers import Outlier

_HARDLY_ANY = 1e-6


def gene_tag_outliers(data: GeneTags) -> list[Outlier]:
    found = []
    for year, ratio in outlying_years(data).items():
        counts = map(int, data.values[0, year - data.first_year])
        values = dict(zip(("year", "released", "scanned", "matches"), (year, *counts), strict=True))
        reason = f"its abundance is {times(ratio)} the median of the nearest years"
        found.append(Outlier(table="gene_tags", row=None, values=values, reason=reason))
    return found


def kin_outliers(fit: CloseKinFit) -> tuple[list[Outlier], str]:
    """Of the first replicate, and what they do to the estimate."""
    found, sound = [], dict[str, Any]()
    for name, (table, expected) in fit.model.expected_by_row(fit.point).items():
        kept = np.ones(len(table.known), dtype=bool)
        # Pairs by length are fitted even where the key expects none, so they must be judged too.
        due = np.maximum(expected[0], _HARDLY_ANY * table.by_length)
        for wild in wild_counts(table.pairs[0], due, table.cohort):
            values = kin_row(name, table, 0, wild.at)
            reason = f"the rest of its cohort suggests {wild.expected:,.2f} pairs"
            found.append(Outlier(table=name, row=None, values=values, reason=reason))
            kept[wild.at] = False
        sound[name] = table.rows(kept)
    if not found:
        return [], ""
    other = fit_close_kin(fit.spec, replace(fit.model.observations, **sound))
    years = range(fit.output.first_year, fit.model.last_cohort + 1)
    ratio = other.output.over(years)[0] / fit.output.over(years)[0]
    them = "them" if found[1:] else "it"
    if np.isnan(ratio).all():
        return found, f"Without {them} there is no estimate."
    at = np.nanargmax(np.abs(np.log(ratio)))
    return found, f"Without {them}, output moves most in {years[at]}, by {ratio[at] - 1:+.0%}."
