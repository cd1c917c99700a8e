"""Estimates from gene tags and kin pairs as results."""

from typing import Any, Literal

import numpy as np

from tacline.core.data.observations import JUVENILE_AGE, GeneTags, Observations
from tacline.core.estimators.gene_tags import GeneTagAbundance, abundance, mean_abundance
from tacline.core.estimators.kin.fit import CloseKinFit, KinErrors, fit_close_kin
from tacline.core.estimators.kin.index import (
    KIN_TABLES,
    KinIndex,
    by_cohort,
    informative,
    never_aged,
    never_aged_notes,
)
from tacline.core.estimators.kin.spec import CloseKin
from tacline.core.findings import on_estimates
from tacline.core.findings.warned import Warned
from tacline.core.procedures.working import window
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import DataError, Output
from tacline.service.ingest.schema.rows import Tables
from tacline.service.results.genetic_outliers import gene_tag_outliers, kin_outliers
from tacline.service.results.outliers import Outlier, outlier_warnings, placed
from tacline.service.work.kind import Payload, Result

_FEW_PAIRS = 20
_TIGHT_PRIORS = (
    "These intervals hold only if recruitment and mortality are as steady as this fit's tight "
    "priors say. Such a fit flattens a rise or a fall, and its intervals can then miss in any "
    "year. Judge the stock by the fit under wide priors."
)


class GeneTagEstimate(Result):
    """Abundance from gene tags, by year of release. A year with no match has none."""

    type: Literal["gene_tag"] = "gene_tag"
    years: list[int]
    """The years of release. Unit: year."""
    abundance: list[float | None]
    """The fish of the tagged age in each year: released × scanned / matches; null with no match.
    Unit: fish."""
    cv: list[float | None]
    """The CV of each abundance, 1 / √matches; null with no match. Unit: CV."""
    matches: list[int]
    """The matches with each year's releases. Unit: fish."""
    mean_years: list[int]
    """The years that go into `mean_abundance`. Unit: year."""
    mean_abundance: float | None
    """The mean abundance over `mean_years`, with the matches as weights. Unit: fish."""
    outliers: list[Outlier] = []
    """Years whose abundance is far from the rest. They are in the mean."""

    def summary(self) -> Payload:
        span = f"{self.mean_years[0]} to {self.mean_years[-1]}"
        mean = (
            f"Mean abundance of {self.mean_abundance:,.0f}" if self.mean_abundance else "No match"
        )
        return {"outcome": f"{mean} in {span}"}


class CohortIndex(Output):
    """One cohort's empirical kin index."""

    cohort: int
    """The juveniles' year of birth. Unit: year."""
    pairs: int
    """The kin pairs that were found. Unit: count."""
    comparisons: int
    """The comparisons that were made. One by length counts by the chance that its adult was old
    enough to be a parent. Unit: count."""
    index: float | None
    """Comparisons over pairs, which rises with the number of adults; null with no pair. Unit: ratio."""
    cv: float | None
    """The CV of the index, 1 / √pairs; null with no pair. Unit: CV."""


class KinIndices(Result):
    """Empirical indices of the adults, from kin pairs."""

    type: Literal["kin_index"] = "kin_index"
    parent_offspring: list[CohortIndex] = []
    """The index from parent-offspring pairs, by cohort."""
    half_siblings: list[CohortIndex] = []
    """The index from half-sibling pairs, by the younger cohort."""

    def summary(self) -> Payload:
        kinds = {"parent-offspring": self.parent_offspring, "half-sibling": self.half_siblings}
        pairs = (f"{sum(c.pairs for c in rows):,} {kind}" for kind, rows in kinds.items() if rows)
        return {"outcome": f"Indices from {' and '.join(pairs) or 'no'} pairs"}


class FittedPairs(Output):
    """One cohort's kin pairs beside the fit."""

    table: str
    """The table of pairs: `parent_offspring` or `half_siblings`."""
    cohort: int
    """The juveniles' year of birth; for half-siblings, the younger ones'. Unit: year."""
    observed: int
    """The pairs that were found. Unit: count."""
    expected: float
    """The pairs that the fit predicts. Unit: count."""


class WideFit(Output):
    """The same pairs and years, fitted under the wide priors."""

    reproductive_output: list[float]
    """The reproductive output in each year. Unit: weighted adults."""
    reproductive_output_lower: list[float]
    """The lower end of the 95% interval of reproductive output. Unit: weighted adults."""
    reproductive_output_upper: list[float]
    """The upper end of the 95% interval of reproductive output. Unit: weighted adults."""
    uninformed_years: list[int]
    """The years that are projected, or that lean on the priors. Do not rely on them. Unit: year."""
    disagrees_in: list[int]
    """The informed years in which this estimate is outside the interval of the tighter fit.
    Unit: year."""


class CloseKinEstimate(Result):
    """The adults, as the close-kin model fits them. Years after `last_cohort` are projected."""

    type: Literal["close_kin"] = "close_kin"
    estimator: CloseKin
    """The settings that were used."""
    converged: bool
    """Always true: a fit that does not converge fails its job."""
    years: list[int]
    """The years of the estimates, which each list follows. Unit: year."""
    last_cohort: int
    """The newest cohort in the data. Later years are projected. Unit: year."""
    reproductive_output: list[float]
    """The reproductive output in each year: adults, each weighted by its relative output.
    Unit: weighted adults."""
    reproductive_output_log_se: list[float]
    """The standard error of each year's reproductive output. Unit: log scale."""
    reproductive_output_lower: list[float] = []
    """The lower end of the 95% interval of reproductive output, which is symmetric in the log.
    Unit: weighted adults."""
    reproductive_output_upper: list[float] = []
    """The upper end of the 95% interval of reproductive output. Unit: weighted adults."""
    prior_share: list[float] = []
    """The share of the variance of log output that is owed to the priors. Unit: share."""
    uninformed_years: list[int] = []
    """The years that are projected, or whose `prior_share` is over a third. Do not rely on them.
    Unit: year."""
    interval_note: str | None = None
    """Why the intervals may be too narrow; null under the wide priors."""
    wide_fit: WideFit | None = None
    """The fit under wide priors, given where some prior is tighter than those, as in a procedure's
    fit."""
    recruits: list[float]
    """The fish that reach the first adult age in each year. Unit: fish."""
    recruits_log_se: list[float]
    """The standard error of each year's recruits. Unit: log scale."""
    mortality: list[float]
    """The adults' instantaneous total mortality, Z, before senescence, in each year. Unit: per year."""
    mortality_se: list[float]
    """The standard error of each year's mortality. Unit: per year."""
    objective: float
    """The negative penalised log-likelihood, without its constants. Unit: log-likelihood."""
    dispersion: float | None
    """The mean squared Pearson residual of the cohorts that expect a pair or more. Unit: none."""
    same_cohort_pairs: int
    """The half-sibling pairs within one cohort, which are not fitted. Unit: count."""
    impossible_pairs: int
    """The pairs whose parent was too young, or was caught no later than the birth, which are not
    fitted. Unit: count."""
    fitted: list[FittedPairs]
    """The pairs found and predicted, by table and cohort."""
    outliers: list[Outlier] = []
    """Rows whose pairs are far from the rest of their cohort. They are in the fit."""
    pairs_by_length: int = 0
    """The fitted parent-offspring pairs whose adult was measured and not aged. Unit: count."""

    def summary(self) -> Payload:
        informed = [
            y for y in self.years if y <= self.last_cohort and y not in self.uninformed_years
        ]
        if not self.converged:
            return {"outcome": "The fit failed"}
        if not informed:
            return {"outcome": "The pairs inform no year's reproductive output"}
        output = self.reproductive_output[self.years.index(informed[-1])]
        return {"outcome": f"Reproductive output of {output:,.0f} in {informed[-1]}"}


def gene_tag_estimate(
    spec: GeneTagAbundance, data: GeneTags, tables: Tables | None = None
) -> GeneTagEstimate:
    known = ~np.isnan(data.values[0, :, 2])
    years, matches = np.array(data.years)[known].tolist(), data.values[0, known, 2].tolist()
    recent = window(years[-1], spec.window)
    empty = ", ".join(str(year) for year, count in zip(years, matches, strict=True) if not count)
    outliers = placed(gene_tag_outliers(data), tables)
    return GeneTagEstimate(
        years=years,
        abundance=_or_null(abundance(data).values[0, known]),
        cv=[count**-0.5 if count else None for count in matches],
        matches=matches,
        mean_years=[year for year in years if year in recent],
        mean_abundance=_or_null(mean_abundance(data, recent))[0],
        outliers=outliers,
    ).warn(
        *[on_estimates.NO_MATCH(f"There is no match, and so no estimate, for {empty}.")]
        * bool(empty)
    )


def kin_indices(spec: KinIndex, observations: Observations) -> KinIndices:
    found = KinIndices()
    for name in KIN_TABLES:
        if (table := getattr(observations, name)) is None:
            continue
        usable = informative(table, spec.first_age)
        found.warn(*never_aged_notes(table))
        if count := len(table.known) - len(usable.known) - never_aged(table).sum():
            why = "are with adults that cannot be parents"
            if table.of_siblings:
                why = "are within one cohort"
            found.warn(on_estimates.NOT_USED(f"{count} rows of {name} {why}, and are left out."))
        if totals := by_cohort(usable, spec.first_age):
            getattr(found, name).extend(
                CohortIndex(
                    cohort=cohort,
                    pairs=pairs,
                    comparisons=round(comparisons),
                    index=comparisons / pairs if pairs else None,
                    cv=pairs**-0.5 if pairs else None,
                )
                for cohort, (pairs, comparisons) in zip(totals.years, totals.values[0], strict=True)
                if comparisons
            )
    if not (found.parent_offspring or found.half_siblings):
        raise DataError("No comparison is with a possible parent, or between different cohorts.")
    return found


def close_kin_estimate(fit: CloseKinFit, tables: Tables | None = None) -> CloseKinEstimate:
    """Of the first replicate. With `tables`, outlying records get their rows."""
    if not fit.converged[0]:
        raise DataError(fit.failure(0))
    model, errors, fitted = fit.model, fit.errors(), _fitted(fit)
    squares = [(f.observed - f.expected) ** 2 / f.expected for f in fitted if f.expected >= 1]
    same, impossible, used = (
        int(count[0])
        for count in (model.same_cohort_pairs, model.impossible_pairs, model.total_pairs())
    )
    cautions = {
        on_estimates.NOT_USED(f"{same} half-sibling pairs within one cohort are left out."): same,
        on_estimates.IMPOSSIBLE_PARENTS(
            f"{impossible} parent-offspring pairs are left out: under the model's output at age the adult "
            "was too young, or it was caught no later than the year of the birth."
        ).serious_if(impossible > (used + impossible) / 20): impossible,
        on_estimates.UNDETERMINED(
            f"There are only {used} pairs, so the trend rests mostly on the priors."
        ): used < _FEW_PAIRS,
    }
    output = _output(fit, errors)
    outliers, effect = kin_outliers(fit)
    outliers = placed(outliers, tables)
    tight = fit.spec != fit.spec.widened()
    return CloseKinEstimate(
        estimator=fit.spec,
        converged=True,
        years=list(model.years),
        last_cohort=model.last_cohort,
        **output,
        reproductive_output_log_se=errors.log_output[0].tolist(),
        prior_share=errors.prior_share[0].tolist(),
        interval_note=_TIGHT_PRIORS if tight else None,
        wide_fit=_wide_fit(fit, output) if tight else None,
        recruits=fit.recruits[0].tolist(),
        recruits_log_se=errors.log_recruits[0].tolist(),
        mortality=fit.mortality[0].tolist(),
        mortality_se=errors.mortality[0].tolist(),
        objective=fit.objective[0],
        dispersion=np.mean(squares) if len(squares) >= 5 else None,
        same_cohort_pairs=same,
        impossible_pairs=impossible,
        fitted=fitted,
        outliers=outliers,
        pairs_by_length=int(model.pairs_by_length[0]),
    ).warn(
        *(words for words, applies in cautions.items() if applies),
        *(never_aged_notes(parents) if (parents := model.observations.parent_offspring) else ()),
        *outlier_warnings(outliers, effect),
    )


def prior_cautions(found: CloseKinEstimate) -> list[Warned]:
    """For an estimate in its own right. A procedure was tested with its priors, whatever they do."""
    notes = []
    # The newest years always lean on the priors, and are marked without a warning.
    early = [year for year in found.uninformed_years if year <= found.last_cohort - JUVENILE_AGE]
    if early:
        notes.append(
            on_estimates.LEANS_ON_PRIORS(
                f"The pairs say little about {_listed(early)}, where output leans on the priors."
            )
        )
    if found.wide_fit and found.wide_fit.disagrees_in:
        notes.append(
            on_estimates.AGAINST_PRIOR(
                f"Under wide priors, output in {_listed(found.wide_fit.disagrees_in)} is outside the "
                "intervals given here, which rest on tighter ones. See wide_fit."
            )
        )
    return notes


def _output(fit: CloseKinFit, errors: KinErrors) -> dict[str, Any]:
    output, factor = fit.output.values[0], np.exp(1.96 * errors.log_output[0])
    return {
        "reproductive_output": output.tolist(),
        "reproductive_output_lower": (output / factor).tolist(),
        "reproductive_output_upper": (output * factor).tolist(),
        "uninformed_years": np.array(fit.output.years)[fit.uninformed(errors)[0]].tolist(),
    }


def _wide_fit(tight: CloseKinFit, interval: dict[str, Any]) -> WideFit | None:
    """None if it fails, which must not cost a procedure its advice."""
    fit = fit_close_kin(tight.spec.widened(), tight.model.observations)
    if not fit.converged[0]:
        return None
    errors, output = fit.errors(), fit.output.values[0]
    outside = (output < interval["reproductive_output_lower"]) | (
        output > interval["reproductive_output_upper"]
    )
    disagrees = np.array(fit.output.years)[outside & ~fit.uninformed(errors)[0]]
    return WideFit(**_output(fit, errors), disagrees_in=disagrees.tolist())


def _listed(years: list[int]) -> str:
    return ", ".join(map(str, years))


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
