"""What every source of data gives a fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from tacline.core.arrays import Bools, Floats, Ints, divide, sums_by
from tacline.core.model.timeline import Timeline
from tacline.core.model.world import World
from tacline.core.sampling.likelihoods import Term
from tacline.core.sampling.sampler import FishedYear
from tacline.core.sampling.spec import Sampling
from tacline.core.spec import Output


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
    quantity: str
    years: list[int]
    observed: list[float]
    expected: list[float]
    se: list[float]
    """Of the observed value, as the data are weighted; for an index, of its logarithm."""
    residual: list[float]
    """In those standard errors."""


class Fitted(Output):
    """One component's data beside the fit. `labels` and the three lists are columns of one table."""

    name: str
    table: str
    quantity: str
    weight: float
    labels: dict[str, list[int | float | str]]
    observed: list[float]
    expected: list[float]
    residual: list[float]
    """In standard errors, as the data are weighted."""
    by_year: ByYear
    dispersion: float | None
    """The mean squared residual, where enough is expected. It is near 1 if the weight is right."""
    catchability: float | None = None
    """Of an index: its median over what it follows, in its first year."""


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


def outside(table: str, years: Ints, span: range) -> list[str]:
    """A note on the rows that a fit cannot use for their years."""
    notes = [f"The rows of {table} that have no year are not used."] * bool((years == 0).any())
    if ((years > 0) & (years < span.start)).any():
        notes.append(f"The rows of {table} before {span.start}, the first year, are not used.")
    if (years >= span.stop).any():
        notes.append(f"The rows of {table} from {span.stop}, the first TAC year, are not used.")
    return notes
