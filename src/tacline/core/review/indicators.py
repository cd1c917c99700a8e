"""The indicators that are held against an MSE. Real and simulated data go through the same code."""

from collections.abc import Collection, Mapping

import numpy as np

from tacline.core.data.observations import KinPairs, Observations, Series
from tacline.core.estimators.gene_tags import abundance
from tacline.core.procedures.procedure import Decision, Procedure
from tacline.core.procedures.tag_rule import TagRule
from tacline.core.replicates.arrays import Floats, divide

HARVEST_RATE = "estimated_harvest_rate"
INDICATORS = {
    # A running total stays outside its band for years by chance, so alone it is slow to convince.
    "recaptures": "Tags recaptured in the year",
    "cumulative_recaptures": "Tags recaptured since the procedure began",
    HARVEST_RATE: "The mean harvest rate that the procedure estimates at a decision",
    "cpue": "The abundance index",
    "gene_tag_abundance": "Abundance from gene tags, by the year in which they were scanned",
}
DEPLETION = "estimated_depletion"
_AT_DECISIONS = {
    "harvest_rate": HARVEST_RATE,
    "depletion": DEPLETION,
    "exploitable_depletion": DEPLETION,
}
# For a rule that reads them. By its source: the check's name and its words.
_OF_SOURCES = {
    "indices": ("index", "The index"),
    "lengths": ("mean_length_of_samples", "The mean length of the fish measured"),
    "catch": ("catch", "The catch"),
    "parent_offspring": ("parent_offspring_pairs", "Parents found per million new comparisons"),
    "half_siblings": ("half_sibling_pairs", "Half-siblings found per million new comparisons"),
    DEPLETION: (DEPLETION, "The depletion that the procedure estimates at a decision"),
}
# Kept beside them for its own check; it has no band, as a simulation holds it nearly fixed.
TAGGING_RATE = "tagging_rate"


def watched(procedure: Procedure) -> list[str]:
    """The sources that the procedure reads, beyond those that always have an indicator.

    A tag rule's catch only weighs its regions, and is held against the TAC instead.
    """
    rule = procedure.rule
    found = (source for source in rule.sources() if source.partition(".")[0] in _OF_SOURCES)
    return [source for source in found if source != "catch" or not isinstance(rule, TagRule)]


def described(indicator: str) -> tuple[str, str | None, str]:
    """Its check's name and subject, and its words."""
    if indicator in INDICATORS:
        return indicator, None, INDICATORS[indicator]
    kind, _, subject = indicator.partition(".")
    name, words = _OF_SOURCES[kind]
    return name, subject or None, f"{words} ({subject})" if subject else words


def with_bands(*found: Collection[str]) -> list[str]:
    """The usual indicators, and then any others among those found."""
    names = dict.fromkeys(name for each in (INDICATORS, *map(sorted, found)) for name in each)
    return [name for name in names if name != TAGGING_RATE]


def indicators(
    observations: Observations,
    decisions: Mapping[int, Decision],
    years: range,
    first_tac_year: int,
    count: int,
    sources: Collection[str] = (),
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
    for source in filter(observations.has, sources):
        found[source] = _of_source(source, observations, years)
    for year, decision in decisions.items():
        for estimate in reversed(decision.estimates):
            if (name := _AT_DECISIONS.get(estimate.quantity)) and year in years:
                values = found.setdefault(name, np.full((count, len(years)), np.nan))
                values[:, year - years.start] = np.where(decision.failed, np.nan, estimate.value)
    return {name: np.broadcast_to(each, (count, len(years))) for name, each in found.items()}


def _of_source(source: str, observations: Observations, years: range) -> Floats:
    kind, _, name = source.partition(".")
    if kind == "indices":
        return observations.indices[name].over(years)
    if kind == "lengths":
        return observations.require_lengths(name or None).mean(years)
    if kind == "catch":
        assert observations.catch is not None
        # To the kilogram, so that a catch which every replicate shares is seen to be shared.
        return observations.catch.total(years).round(3)
    kin: KinPairs = getattr(observations, kind)
    kin = kin.rows((kin.known >= years.start) & (kin.known < years.stop))
    return 1e6 * divide(*kin.totals(kin.known - years.start, len(years)), np.nan)
