"""Abundance from gene tagging: the Petersen estimator (Preece and others 2019)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.data.observations import GeneTags, Series
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.specs.base import Spec


class GeneTagAbundance(Spec):
    """Released × scanned / matches, for the age that was tagged."""

    type: Literal["gene_tag"] = "gene_tag"
    window: Annotated[int, Field(ge=1, le=30)] = 5
    """How many of the latest years go into the mean. Unit: years."""


def abundance(data: GeneTags) -> Series:
    """By year of release. It is NaN in a year with no match."""
    released, scanned, matches = np.moveaxis(data.values, 2, 0)
    return Series(data.first_year, divide(released * scanned, matches, np.nan))


def mean_abundance(data: GeneTags, years: range) -> Floats:
    """[replicate], with the matches as weights; NaN if there are none."""
    weights = np.nan_to_num(data.over(years)[..., 2])
    return divide(np.nansum(weights * abundance(data).over(years), 1), weights.sum(1), np.nan)
