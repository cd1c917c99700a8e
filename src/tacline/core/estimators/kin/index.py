"""Empirical kin indices: a cohort's comparisons over its pairs, which rises with the adults."""

from typing import Literal

import numpy as np

from tacline.core.observations import KinPairs, Series
from tacline.core.spec import Spec

KIN_TABLES = ("parent_offspring", "half_siblings")


class KinIndex(Spec):
    """Half-siblings count towards the younger cohort."""

    type: Literal["kin_index"] = "kin_index"


def between_cohorts(table: KinPairs) -> KinPairs:
    """Without siblings of one cohort, which shared luck as larvae makes too common."""
    return table.rows(table.labels[:, 0] != table.labels[:, 1]) if table.of_siblings else table


def by_cohort(table: KinPairs) -> Series | None:
    """[replicate, cohort, 2]: pairs and comparisons. None if there are no rows to count."""
    table = between_cohorts(table)
    if not table.years:
        return None
    first, last = int(table.cohort.min()), int(table.cohort.max())
    return Series(first, np.stack(table.totals(table.cohort - first, last - first + 1), axis=2))
