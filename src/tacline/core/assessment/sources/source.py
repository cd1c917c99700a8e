"""What every source of data gives a fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from tacline.core.assessment.spec import Problem
from tacline.core.findings import on_fits
from tacline.core.findings.warned import Warned
from tacline.core.model.timeline import Timeline
from tacline.core.model.world import World
from tacline.core.replicates.arrays import Bools, Floats, Ints, divide, sums_by
from tacline.core.sampling.likelihoods import Term
from tacline.core.sampling.sampler import FishedYear
from tacline.core.sampling.spec import Sampling
from tacline.core.specs.base import Output


@dataclass(frozen=True)
class Past:
    """A model's history, for a batch of points."""

    world: World
    states: dict[int, FishedYear]

    @property
    def timeline(self) -> Timeline:
        return self.world.timeline

    def sampling(self, year: int) -> Sampling:
        return self.timeline.at(year).model.sampling

    def between(self, first: int, last: int) -> Iterator[FishedYear]:
        return (state for year, state in self.states.items() if first <= year <= last)


class ByYear(Output):
    """One source of data beside the fit, summed up for each year."""

    quantity: str
    """What is compared, such as an index, a mean age in years, a mean length in cm or a count of
    recaptures."""
    years: list[int]
    """The years that have data. Unit: year."""
    observed: list[float]
    """The value in the data, for each year. Unit: the quantity's."""
    expected: list[float]
    """The value that the fit predicts, for each year. Unit: the quantity's."""
    se: list[float]
    """The standard error of each observed value, as the data are weighted; for an index, of its
    logarithm. Unit: the quantity's."""
    residual: list[float]
    """How far each observed value is above the expected one. Unit: standard errors."""


class Fitted(Output):
    """One component's data beside the fit. `labels` and the three lists are columns of one table."""

    name: str
    """The component's name, as `weights` and `components` have it."""
    table: str
    """The table that the data came from."""
    quantity: str
    """What `observed` and `expected` hold, such as an index, a share or a count of recaptures."""
    weight: float
    """The factor on this component's log-likelihood. Unit: none."""
    labels: dict[str, list[int | float | str]]
    """The columns that say which cell each value is of, such as its year, age or length.
    Unit: the quantity's."""
    observed: list[float]
    """Each cell's value in the data. Unit: the quantity's."""
    expected: list[float]
    """Each cell's value as the fit predicts it. Unit: the quantity's."""
    residual: list[float]
    """How far each observed value is above the expected one, as the data are weighted.
    Unit: standard errors."""
    by_year: ByYear
    """The data and the predictions, summed up for each year."""
    dispersion: float | None
    """The mean squared residual, where enough is expected. It is near 1 if the weight is right.
    Unit: none."""
    catchability: float | None = None
    """For an index, its median over the biomass or numbers that it follows, in its first year;
    otherwise null. Unit: none."""


class Source(Protocol):
    name: str
    table: str
    cells: int  # how many values it predicts

    def term(self, past: Past) -> Term: ...

    def shown(self, past: Past, weight: float) -> Fitted:
        """For the first point."""


def columns(**labels: Any) -> dict[str, list[Any]]:
    return {name: np.asarray(values).tolist() for name, values in labels.items()}


def mean_square(residual: Floats, enough: Bools) -> float | None:
    return float((residual[enough] ** 2).mean()) if enough.sum() >= 5 else None


def counts_shown(
    source: Source,
    quantity: str,
    labels: dict[str, list[Any]],
    years: Ints,
    counts: tuple[Floats, Floats],
    dispersion: float,
    weight: float,
) -> Fitted:
    """For rare events, whose variance is their mean times the dispersion."""
    (observed, expected), inflation = counts, dispersion / weight
    residual = divide(observed - expected, np.sqrt(inflation * expected))
    distinct, index = np.unique(years, return_inverse=True)
    seen, usual = (sums_by(index, each) for each in counts)
    error = np.sqrt(inflation * usual)
    return Fitted(
        name=source.name,
        table=source.table,
        quantity=quantity,
        weight=weight,
        labels=labels,
        **columns(observed=observed, expected=expected, residual=residual),
        by_year=ByYear(
            quantity=quantity,
            **columns(years=distinct, observed=seen, expected=usual, se=error),
            residual=divide(seen - usual, error).tolist(),
        ),
        dispersion=mean_square(residual, expected >= 1),
    )


def outside(table: str, years: Ints, span: range) -> list[Warned]:
    """A note on the rows that a fit cannot use for their years."""
    notes = [f"The rows of {table} that have no year are not used."] * bool((years == 0).any())
    if ((years > 0) & (years < span.start)).any():
        notes.append(f"The rows of {table} before {span.start}, the first year, are not used.")
    if (years >= span.stop).any():
        notes.append(f"The rows of {table} from {span.stop}, the first TAC year, are not used.")
    return [*map(on_fits.ROWS_NOT_FITTED, notes)]


def not_fitted(problem: Problem, table: str, why: str, name: str = "") -> Warned:
    """It is only a note if the request gave those data no weight."""
    weights, said = problem.fitting.weights, on_fits.DATA_NOT_FITTED(why)
    return said if weights.get(name, weights.get(table, 1)) else said.but(level="note")
