"""An index: its logarithm is normal about that of what its fleets select."""

from collections.abc import Iterator

import numpy as np

from tacline.core.assessment.sources.source import (
    ByYear,
    Fitted,
    Past,
    columns,
    not_fitted,
    outside,
)
from tacline.core.assessment.spec import Problem
from tacline.core.data.observations import Abundance, Series
from tacline.core.findings import on_fits
from tacline.core.findings.warned import Warned
from tacline.core.model.monitoring import survey_fleets
from tacline.core.replicates.arrays import Bools, Floats
from tacline.core.replicates.drawn import batch, stacked
from tacline.core.sampling.index import IndexPath, selected
from tacline.core.sampling.likelihoods import Term, normal, whitened
from tacline.core.specs.base import DataError


class IndexSource:
    table = "indices"

    def __init__(self, series: str, real: Series, years: list[int], surveys: Bools) -> None:
        self.name, self._series, self._years = f"indices.{series}", series, years
        self._first_year, self._surveys = real.first_year, surveys
        at = np.array(years) - real.first_year
        self.cells, self._logs = len(at), np.log(real.values[0, at])
        self._cv = real.cv.values[0, at] if isinstance(real, Abundance) else np.zeros(len(at))

    def term(self, past: Past) -> Term:
        _, _, shocks, log_sd = self._fitted(past)
        return normal(shocks, log_sd)

    def shown(self, past: Past, weight: float) -> Fitted:
        logs, spread, _, _ = (each[0] for each in self._fitted(past))
        spread, first = spread / np.sqrt(weight), self._years[0]
        residual = (self._logs - logs) / spread
        values = columns(observed=np.exp(self._logs), expected=np.exp(logs), residual=residual)
        spec = past.sampling(first).series[self._series]
        path = self._path(past, first)
        followed = selected(spec, past.states[first], path.followed)[0] ** batch(spec.power)[0]
        return Fitted(
            name=self.name,
            table=self.table,
            quantity="index",
            weight=weight,
            labels={"year": [*self._years]},
            by_year=ByYear(quantity="index", years=self._years, se=spread.tolist(), **values),
            dispersion=(residual**2).mean(),
            catchability=np.exp(logs[0]) / followed,
            **values,
        )

    def _path(self, past: Past, last: int) -> IndexPath:
        path = IndexPath(self._first_year, self._surveys)
        for state in past.between(self._first_year, last):
            path.follow(past.sampling(state.year).series[self._series], state)
        return path

    def _fitted(self, past: Past) -> tuple[Floats, Floats, Floats, Floats]:
        """The expected logs and their deviations; then the independent shocks and their log's."""
        expected = self._path(past, self._years[-1]).expected()
        logs = expected.values[:, np.array(self._years) - expected.first_year]
        specs = [past.sampling(year).series[self._series] for year in self._years]
        variances = (spec.variance(self._cv[[at]])[:, 0] for at, spec in enumerate(specs))
        spread = np.sqrt(stacked(list(variances)))
        if not spread.all():
            raise DataError(
                f"The index {self._series!r} needs a cv in every year, or a sigma above 0."
            )
        correlation = batch(specs[-1].autocorrelation, 1) ** np.diff(self._years)
        shocks, narrowing = whitened((self._logs - logs) / spread, correlation)
        if not specs[0].q:  # the best catchability has a closed form
            unit, _ = whitened(1 / spread, correlation)
            level = (shocks * unit).sum(1, keepdims=True) / (unit**2).sum(1, keepdims=True)
            logs, shocks = logs + level, shocks - level * unit
        return logs, spread, shocks, np.log(spread) + narrowing


def index_sources(problem: Problem, notes: list[Warned]) -> Iterator[IndexSource]:
    model = problem.model
    for name, real in problem.record.series.items():
        values = {y: v for y, v in zip(real.years, real.values[0], strict=True) if not np.isnan(v)}
        notes += outside(f"the index {name!r}", np.array([*values]), model.history_years)
        if zeros := [str(year) for year, value in values.items() if not value]:
            why = f"The index {name!r} is 0 in {', '.join(zeros)}, which a fit cannot use."
            notes.append(not_fitted(problem, "indices", why, f"indices.{name}"))
        years = [year for year, value in values.items() if value and year in problem.years]
        if name not in model.sampling.series:
            why = f"The index {name!r} is not used, as the model does not sample it."
            notes.append(not_fitted(problem, "indices", why, f"indices.{name}"))
        elif len(years) > (not model.sampling.series[name].q):
            yield IndexSource(name, real, years, survey_fleets(model, problem.record))
        elif years:
            why = f"The index {name!r} has one value and no `q`, so it tells nothing."
            notes.append(on_fits.DATA_NOT_FITTED(why).but(level="note"))
