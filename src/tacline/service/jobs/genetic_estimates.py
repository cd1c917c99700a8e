"""Estimates from gene tags and kin pairs as results."""

from typing import Literal

import numpy as np

from tacline.core.arrays import Floats
from tacline.core.estimators.gene_tags import GeneTagAbundance, abundance, mean_abundance
from tacline.core.estimators.kin.fit import CloseKinFit
from tacline.core.estimators.kin.index import KIN_TABLES, KinIndex, by_cohort, informative
from tacline.core.estimators.kin.spec import CloseKin
from tacline.core.observations import GeneTags, Observations
from tacline.core.procedures.working import window
from tacline.core.spec import DataError, Output
from tacline.service.jobs.kind import Result

_FEW_PAIRS = 20


class GeneTagEstimate(Result):
    """By year of release. A year with no match has no abundance."""

    type: Literal["gene_tag"] = "gene_tag"
    years: list[int]
    abundance: list[float | None]
    cv: list[float | None]
    matches: list[int]
    mean_years: list[int]
    mean_abundance: float | None
    """Over `mean_years`, with the matches as weights."""


class CohortIndex(Output):
    cohort: int
    pairs: int
    comparisons: int
    index: float | None
    """Comparisons over pairs; null with no pair."""
    cv: float | None


class KinIndices(Result):
    type: Literal["kin_index"] = "kin_index"
    parent_offspring: list[CohortIndex] = []
    half_siblings: list[CohortIndex] = []
    """By the younger cohort."""


class FittedPairs(Output):
    table: str
    cohort: int
    observed: int
    expected: float


class CloseKinEstimate(Result):
    """Years after `last_cohort` are projected."""

    type: Literal["close_kin"] = "close_kin"
    estimator: CloseKin
    converged: bool
    years: list[int]
    last_cohort: int
    reproductive_output: list[float]
    """Adults, each weighted by its relative output."""
    reproductive_output_log_se: list[float]
    recruits: list[float]
    """At the first adult age."""
    recruits_log_se: list[float]
    mortality: list[float]
    """Total mortality before senescence."""
    mortality_se: list[float]
    objective: float
    """The negative penalised log-likelihood, without its constants."""
    dispersion: float | None
    """The mean squared Pearson residual of the cohorts that expect a pair or more."""
    same_cohort_pairs: int
    impossible_pairs: int
    """Parents that were too young, or caught before the birth. Neither these nor those are fitted."""
    fitted: list[FittedPairs]


def gene_tag_estimate(spec: GeneTagAbundance, data: GeneTags) -> GeneTagEstimate:
    known = ~np.isnan(data.values[0, :, 2])
    years, matches = np.array(data.years)[known].tolist(), data.values[0, known, 2].tolist()
    recent = window(years[-1], spec.window)
    empty = ", ".join(str(year) for year, count in zip(years, matches, strict=True) if not count)
    return GeneTagEstimate(
        years=years,
        abundance=_or_null(abundance(data).values[0, known]),
        cv=[count**-0.5 if count else None for count in matches],
        matches=matches,
        mean_years=[year for year in years if year in recent],
        mean_abundance=_or_null(mean_abundance(data, recent))[0],
        warnings=[f"There is no match, and so no estimate, for {empty}."] * bool(empty),
    )


def kin_indices(spec: KinIndex, observations: Observations) -> KinIndices:
    found = KinIndices()
    for name in KIN_TABLES:
        if (table := getattr(observations, name)) is None:
            continue
        usable = informative(table, spec.first_age)
        if count := len(table.known) - len(usable.known):
            why = (
                "are within one cohort"
                if table.of_siblings
                else "are with adults that cannot be parents"
            )
            found.warnings.append(f"{count} rows of {name} {why}, and are left out.")
        if totals := by_cohort(usable):
            getattr(found, name).extend(
                CohortIndex(
                    cohort=cohort,
                    pairs=pairs,
                    comparisons=comparisons,
                    index=comparisons / pairs if pairs else None,
                    cv=pairs**-0.5 if pairs else None,
                )
                for cohort, (pairs, comparisons) in zip(totals.years, totals.values[0], strict=True)
                if comparisons
            )
    if not (found.parent_offspring or found.half_siblings):
        raise DataError("No comparison is with a possible parent, or between different cohorts.")
    return found


def close_kin_estimate(fit: CloseKinFit) -> CloseKinEstimate:
    """Of the first replicate."""
    if not fit.converged[0]:
        raise DataError(fit.failure(0))
    model, errors, fitted = fit.model, fit.errors(), _fitted(fit)
    squares = [(f.observed - f.expected) ** 2 / f.expected for f in fitted if f.expected >= 1]
    same, impossible, used = (
        int(count[0])
        for count in (model.same_cohort_pairs, model.impossible_pairs, model.total_pairs())
    )
    cautions = {
        f"{same} half-sibling pairs within one cohort are left out.": same,
        f"{impossible} parent-offspring pairs are left out: under the model's output at age the adult "
        "was too young, or it was caught no later than the year of the birth.": impossible,
        f"There are only {used} pairs, so the trend rests mostly on the priors.": used < _FEW_PAIRS,
    }
    return CloseKinEstimate(
        estimator=fit.spec,
        converged=True,
        years=list(model.years),
        last_cohort=model.last_cohort,
        reproductive_output=fit.output.values[0].tolist(),
        reproductive_output_log_se=errors.log_output[0].tolist(),
        recruits=fit.recruits[0].tolist(),
        recruits_log_se=errors.log_recruits[0].tolist(),
        mortality=fit.mortality[0].tolist(),
        mortality_se=errors.mortality[0].tolist(),
        objective=fit.objective[0],
        dispersion=np.mean(squares) if len(squares) >= 5 else None,
        same_cohort_pairs=same,
        impossible_pairs=impossible,
        fitted=fitted,
        warnings=[words for words, applies in cautions.items() if applies],
    )


def _fitted(fit: CloseKinFit) -> list[FittedPairs]:
    model = fit.model
    parents, siblings = model.expected(np.array([0]), fit.point[:1])
    younger = model.siblings.cohort - model.years.start
    tables = {
        "parent_offspring": (model.parent_pairs[0].sum(1), parents[0]),
        "half_siblings": [
            np.bincount(younger, each[0], len(model.years))
            for each in (model.siblings.pairs, siblings)
        ],
    }
    return [
        FittedPairs(table=table, cohort=cohort, observed=observed, expected=expected)
        for table, counts in tables.items()
        for cohort, observed, expected in zip(model.years, *counts, strict=True)
        if expected
    ]


def _or_null(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]
