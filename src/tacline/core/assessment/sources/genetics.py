"""Gene tags, which are beta-binomial, and kin pairs, which are binomial."""

from collections.abc import Iterator

import numpy as np

from tacline.core.assessment.sources.source import (
    Fitted,
    Past,
    columns,
    counts_shown,
    not_fitted,
    outside,
)
from tacline.core.assessment.spec import Problem
from tacline.core.data.observations import KinPairs
from tacline.core.estimators.kin.index import KIN_TABLES, informative, never_aged_notes
from tacline.core.findings.warned import Warned
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.drawn import batch, stacked
from tacline.core.sampling.gene_tags import GeneTagging
from tacline.core.sampling.likelihoods import Binomial, Multinomial, Term
from tacline.core.sampling.parentage import Parentage
from tacline.core.specs.base import DataError


class GeneTagSource:
    name = table = "gene_tags"

    def __init__(self, rows: dict[int, Floats]) -> None:
        self.cells, self._years = len(rows), [*rows]
        self._released, self._scanned, self._matches = np.array([*rows.values()]).T
        self._likelihood = Multinomial(np.c_[self._matches, self._scanned - self._matches])

    def term(self, past: Past) -> Term:
        chance, inflation = self._chances(past), self._inflation(past)
        return self._likelihood.term(np.stack([chance, 1 - chance], axis=2), inflation)

    def shown(self, past: Past, weight: float) -> Fitted:
        counts = self._matches, self._chances(past)[0] * self._scanned
        labels, dispersion = columns(year=self._years), self._inflation(past)[0, -1]
        return counts_shown(
            self, "matches", labels, np.array(self._years), counts, dispersion, weight
        )

    def _specs(self, past: Past) -> Iterator[tuple[int, GeneTagging]]:
        return ((year, spec) for year in self._years if (spec := past.sampling(year).gene_tags))

    def _inflation(self, past: Past) -> Floats:
        return stacked([batch(spec.overdispersion) for _, spec in self._specs(past)])

    def _chances(self, past: Past) -> Floats:
        fish = stacked([spec.abundance(past.states[year]) for year, spec in self._specs(past)])
        return np.minimum(divide(self._released, fish, 1.0), 1)


class KinSource:
    def __init__(self, table: str, rows: KinPairs) -> None:
        self.name = self.table = table
        self.cells = len(rows.known)
        self._rows, self._likelihood = rows, Binomial(rows.pairs[0], rows.comparisons[0])

    def term(self, past: Past) -> Term:
        return self._likelihood.term(self._chances(past))

    def shown(self, past: Past, weight: float) -> Fitted:
        rows = self._rows
        of_parents = ["cohort", "capture_year", "capture_age"]
        names = ["cohort1", "cohort2"] if rows.of_siblings else of_parents
        labels = columns(**dict(zip(names, rows.labels.T, strict=True)))
        counts = rows.pairs[0], self._chances(past)[0] * rows.comparisons[0]
        return counts_shown(self, "pairs", labels, rows.cohort, counts, 1, weight)

    def _chances(self, past: Past) -> Floats:
        rows, last = self._rows, int(self._rows.cohort.max())
        parentage, spec = Parentage(int(rows.labels[:, 0].min())), past.sampling(last).kin
        assert spec
        for state in past.between(parentage.first_cohort, last):
            parentage.follow(state)
        return spec.seen(rows, parentage.chances(rows, past.world.model.stock.first_age))


class KinByLength(KinSource):
    """Pooled by cohort, as a sparse key can give a row with a true pair no chance at all."""

    def __init__(self, rows: KinPairs) -> None:
        self.table, self.name, self._rows = "parent_offspring", "parent_offspring_by_length", rows
        self._cohorts, index = np.unique(rows.cohort, return_inverse=True)
        self.cells = len(rows.known)
        self._pairs, self._compared = (each[0] for each in rows.totals(index, len(self._cohorts)))
        self._share = np.eye(len(self._cohorts))[index] * rows.comparisons.T / self._compared
        self._likelihood = Binomial(self._pairs, self._compared)

    def shown(self, past: Past, weight: float) -> Fitted:
        counts = self._pairs, self._chances(past)[0] * self._compared
        return counts_shown(
            self, "pairs", columns(cohort=self._cohorts), self._cohorts, counts, 1, weight
        )

    def _chances(self, past: Past) -> Floats:
        return super()._chances(past) @ self._share


def genetic_sources(problem: Problem, notes: list[Warned]) -> Iterator[GeneTagSource | KinSource]:
    real, sampling = problem.record.observations, problem.model.sampling
    known, years = real.up_to(problem.years[-1]), problem.model.history_years
    if real.gene_tags and known.gene_tags:
        notes += outside(
            "gene_tags", np.array([real.gene_tags.years[0], real.gene_tags.years.stop]), years
        )
        given = zip(known.gene_tags.years, known.gene_tags.values[0], strict=True)
        rows = {year: row for year, row in given if year in years and row[:2].min() > 0}
        if not sampling.gene_tags:
            why = "The gene tags are not used, as the model has none."
            notes.append(not_fitted(problem, "gene_tags", why))
        yield from [GeneTagSource(rows)] if rows and sampling.gene_tags else ()
    if "adult_ages" in problem.fitting.weights:
        raise DataError("adult_ages is taken as known. Weight parent_offspring_by_length instead.")
    for table in KIN_TABLES:
        if not (pairs := getattr(real, table)):
            continue
        notes += outside(table, np.r_[pairs.labels[:, 0], pairs.known], years)
        pairs = informative(getattr(known, table))
        if not sampling.kin:
            why = f"The rows of {table} are not used, as the model has no sampling.kin."
            notes.append(not_fitted(problem, table, why))
            continue
        notes += never_aged_notes(getattr(known, table))
        pairs = pairs.rows(pairs.labels[:, 0] >= years.start)
        if (aged := pairs.rows(~pairs.by_length)).years:
            yield KinSource(table, aged)
        if (measured := pairs.rows(pairs.by_length)).years:
            yield KinByLength(measured)
