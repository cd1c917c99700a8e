"""The indicators that are held against an MSE. Real and simulated data go through the same code."""

from collections.abc import Mapping

import numpy as np

from tacline.core.arrays import Floats, divide
from tacline.core.estimators.gene_tags import abundance
from tacline.core.observations import Observations, Series
from tacline.core.procedures.procedure import Decision

HARVEST_RATE = "estimated_harvest_rate"
INDICATORS = {
    # A running total stays outside its band for years by chance, so alone it is slow to convince.
    "recaptures": "Tags recaptured in the year",
    "cumulative_recaptures": "Tags recaptured since the procedure began",
    HARVEST_RATE: "The mean harvest rate that the procedure estimates at a decision",
    "cpue": "The abundance index",
    "gene_tag_abundance": "Abundance from gene tags, by the year in which they were scanned",
}
# Kept beside them for its own check; it has no band, as a simulation holds it nearly fixed.
TAGGING_RATE = "tagging_rate"


def indicators(
    observations: Observations,
    decisions: Mapping[int, Decision],
    years: range,
    first_tac_year: int,
    count: int,
) -> dict[str, Floats]:
    """[replicate, year], NaN where there is no value. `decisions` go by their last data year."""
    found = {}
    if observations.recaptures:
        returns = observations.recaptures.over(years)
        since = np.array(years) >= first_tac_year
        total = np.cumsum(np.where(since, returns, 0), axis=1)
        found["recaptures"] = np.where(since, returns, np.nan)
        found["cumulative_recaptures"] = np.where(since, total, np.nan)
    if (tags := observations.tags) and (catch := observations.catch):
        released = Series(tags.first_year, tags.released.sum(2)).over(years)
        found[TAGGING_RATE] = divide(released, catch.total(years), np.nan)
    if observations.cpue:
        found["cpue"] = observations.cpue.over(years)
    if observations.gene_tags:
        released_in = range(years.start - 1, years.stop - 1)
        found["gene_tag_abundance"] = abundance(observations.gene_tags).over(released_in)
    for year, decision in decisions.items():
        for step in decision.steps:
            if step.name == "mean_harvest_rate" and year in years:
                rates = found.setdefault(HARVEST_RATE, np.full((count, len(years)), np.nan))
                rates[:, year - years.start] = np.where(decision.failed, np.nan, step.value)
    return found
