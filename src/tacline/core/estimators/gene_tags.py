"""Abundance from gene tagging: the Petersen estimator (Preece and others 2019)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tacline.core.data.observations import GeneTags, Series
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.specs.base import Spec

# Year classes differ by nature, so only a year this far from its neighbours is named.
_WILD_FACTOR = 20
_FEWEST_MATCHES = 10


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


def outlying_years(data: GeneTags) -> dict[int, float]:
    """Of the first replicate: abundance over the median of the nearest years, where that is wild.

    A year with no match counts as having half of one.
    """
    sampled = data.values[0, :, 0] * data.values[0, :, 1] > 0
    years, (released, scanned, matches) = np.array(data.years)[sampled], data.values[0, sampled].T
    if len(years) < 3:
        return {}
    matches = np.maximum(matches, 0.5)
    logs, found = np.log(released * scanned / matches), {}
    for at, year in enumerate(years.tolist()):
        nearest = np.argsort(np.abs(years - year), kind="stable")[:7]  # with the year itself
        away = logs[at] - np.median(logs[nearest])
        # Were the year an ordinary one, this many matches would be due.
        due = matches[at] * np.exp(away)
        if abs(away) > np.log(_WILD_FACTOR) and max(due, matches[at]) >= _FEWEST_MATCHES:
            found[year] = float(np.exp(away))
    return found
