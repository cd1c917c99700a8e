"""Empirical kin indices: a cohort's comparisons over its pairs, which rises with the adults."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.data.observations import KinPairs, Series
from tacline.core.findings import on_estimates
from tacline.core.findings.warned import Warned
from tacline.core.replicates.arrays import Bools
from tacline.core.specs.base import Spec

KIN_TABLES = ("parent_offspring", "half_siblings")


class KinIndex(Spec):
    """Indices of the adults: comparisons per kin pair. Half-siblings count towards the younger
    cohort."""

    type: Literal["kin_index"] = "kin_index"
    first_age: Annotated[int, Field(ge=1, le=100)] = 1
    """Adults that were under this age at a cohort's birth are not counted as its possible parents.
    Unit: years."""


def informative(table: KinPairs, first_age: int = 1) -> KinPairs:
    """Without siblings of one cohort, which shared luck as larvae makes too common, or adults
    that cannot be parents: caught by the year of the birth, or then under `first_age`.

    Rows by length stay whatever their adults' likely ages, unless their class was never aged.
    """
    cohort, later, *age = table.labels.T
    usable = later > cohort
    if age:
        by_length = table.by_length
        usable &= (age[0] - (later - cohort) >= first_age) | by_length
        if by_length.any() and (unknown := never_aged(table)).any():
            usable &= ~unknown.all(0)
            table = replace(
                table, pairs=table.pairs * ~unknown, comparisons=table.comparisons * ~unknown
            )
    return table if usable.all() else table.rows(usable)


def never_aged(table: KinPairs) -> Bools:
    """[replicate, row]: the rows by length whose class has no aged fish in any year."""
    unknown, key = table.by_length[None], table.adult_ages
    if key is None or table.length_class is None:
        return unknown
    classes, index = np.unique(table.length_class, return_inverse=True)
    aged = key.aged.sum(2) @ (key.length_class[:, None] == classes)
    return unknown & (aged == 0)[:, index]


def never_aged_notes(table: KinPairs) -> list[Warned]:
    """Of the first replicate."""
    rows = table.rows(never_aged(table)[0] & (table.comparisons[0] > 0))
    if rows.length_class is None or not rows.years:
        return []
    classes = ", ".join(f"{each:g}" for each in np.unique(rows.length_class)[:20])
    return [
        on_estimates.NOT_USED(
            f"{len(rows.known):,} rows of parent_offspring, with {rows.pairs[0].sum():,.0f} pairs, are "
            f"left out, as adult_ages has no fish of their length_class: {classes}."
        ).serious_if(rows.pairs[0].sum() > table.pairs[0].sum() / 10)
    ]


def by_cohort(table: KinPairs, first_age: int = 1) -> Series | None:
    """[replicate, cohort, 2]: pairs and comparisons. None if there are no rows to count.

    A comparison by length counts by the chance that its adult had reached `first_age`.
    """
    if not table.years:
        return None
    if (by_length := table.by_length).any():
        comparisons = table.comparisons.copy()
        comparisons[:, by_length] *= table.rows(by_length).mean_at_birth(
            lambda age: age >= first_age
        )
        table = replace(table, comparisons=comparisons)
    first, last = int(table.cohort.min()), int(table.cohort.max())
    return Series(first, np.stack(table.totals(table.cohort - first, last - first + 1), axis=2))
