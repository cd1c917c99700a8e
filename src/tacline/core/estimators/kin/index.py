"""Empirical kin indices: a cohort's comparisons over its pairs, which rises with the adults."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.observations import KinPairs, Series
from tacline.core.spec import Spec

KIN_TABLES = ("parent_offspring", "half_siblings")


class KinIndex(Spec):
    """Half-siblings count towards the younger cohort."""

    type: Literal["kin_index"] = "kin_index"
    first_age: Annotated[int, Field(ge=1, le=100)] = 1
    """Adults that were younger at a cohort's birth are not counted against it."""


def informative(table: KinPairs, first_age: int = 1) -> KinPairs:
    """Without siblings of one cohort, which shared luck as larvae makes too common, or adults
    that cannot be parents: caught by the year of the birth, or then under `first_age`.
    """
    cohort, later, *age = table.labels.T
    usable = later > cohort
    if age:
        usable &= age[0] - (later - cohort) >= first_age
    return table if usable.all() else table.rows(usable)


def by_cohort(table: KinPairs) -> Series | None:
    """[replicate, cohort, 2]: pairs and comparisons. None if there are no rows to count."""
    if not table.years:
        return None
    first, last = int(table.cohort.min()), int(table.cohort.max())
    return Series(first, np.stack(table.totals(table.cohort - first, last - first + 1), axis=2))
