"""A procedure's estimates against the simulated truth, which the procedure itself never sees."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from tacline.core.data.observations import Series
from tacline.core.model.operating_model import OperatingModel
from tacline.core.procedures.procedure import Decision
from tacline.core.procedures.working import Estimate, Quantity
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.drawn import by_year
from tacline.core.replicates.summaries import Distribution
from tacline.core.sampling.sampler import FishedYear
from tacline.core.specs.base import Output
from tacline.core.stock.dynamics import Harvest
from tacline.core.stock.schedules import Schedules

TRUTHS: dict[Quantity, str] = {
    "harvest_rate": "The rate on fully selected fish, reported or not, with regions weighted by catch",
    "exploitable_biomass": "The biomass that the fleets select, in the regions that were fished",
    "gene_tag_abundance": "The number of fish of the tagged age",
    "reproductive_output": "Adults, weighted by the estimator's own output at age",
    "rebuilding": "Reproductive output over that of the reference period",
    "depletion": "Spawning biomass over its unfished level",
    "exploitable_depletion": "The biomass that the fleets select, over that of the first year",
}


class EstimatorBias(Output):
    """The error in an estimate that the rule reads, averaged over the rule's own years."""

    estimator: str
    """The estimator that the rule reads, such as `brownie`."""
    quantity: str
    """What it estimates, such as `harvest_rate`."""
    truth: str
    """What the estimate is held against."""
    bias: float
    """The median of estimate / truth − 1, over replicates and decisions. Unit: share."""
    relative_error: Distribution
    """The distribution of estimate / truth − 1, over replicates and decisions. Unit: share."""
    by_decision: list[float | None]
    """The median of estimate / truth − 1 at each decision; null where there is no estimate.
    Unit: share."""


@dataclass(frozen=True)
class _Year:
    """The little that is kept of a year. A truth is worked out only if a rule estimates it."""

    harvest: Harvest
    at_age: Floats  # [replicate, age]
    output: Floats  # [replicate, age]
    tagged_age: int | None  # its position, where there are gene tags


class Truth:
    def __init__(self, first_year: int) -> None:
        self._first_year, self._years = first_year, list[_Year]()
        self._first: Schedules | None = None

    def fork(self) -> Self:
        other = copy(self)
        other._years = [*self._years]
        return other

    def observe(self, model: OperatingModel, state: FishedYear) -> None:
        self._first, genes = self._first or state.schedules, model.sampling.gene_tags
        at_age = np.einsum("brsa->ba", state.numbers)
        tagged = genes.age - model.stock.first_age if genes else None
        self._years.append(_Year(state.harvest, at_age, state.schedules.output, tagged))

    def errors(
        self, decisions: Sequence[Decision], depletion: Floats, harvest_rate: Floats
    ) -> dict[str, Floats]:
        """By "estimator quantity": estimate / truth − 1, [replicate, decision]; NaN for none."""
        true = {"depletion": depletion, "harvest_rate": harvest_rate}
        found: dict[str, Floats] = {}
        for at, decision in enumerate(decisions):
            for estimate in decision.estimates:
                if (quantity := estimate.quantity) not in true:
                    true[quantity] = by_year([self._of(quantity, year) for year in self._years])
                truth = self._value(Series(self._first_year, true[quantity]), estimate)
                name = f"{estimate.estimator} {quantity}"
                errors = found.setdefault(name, np.full((len(truth), len(decisions)), np.nan))
                error = divide(estimate.value, truth, np.nan) - 1
                errors[:, at] = np.where(decision.failed, np.nan, error)
        return found

    def _of(self, quantity: Quantity, year: _Year) -> Floats:
        assert self._first
        harvest, in_region, fleets = year.harvest, self._first.in_region, self._first.takes_tac
        match quantity:
            case "exploitable_biomass":
                return divide(harvest.catch @ in_region, harvest.reported_rate @ in_region, np.nan)
            case "exploitable_depletion":
                first = self._years[0].harvest.exploitable
                return divide(
                    (harvest.exploitable * fleets).sum(1), (first * fleets).sum(1), np.nan
                )
            case "rebuilding":
                return (year.at_age * year.output).sum(1)
            case "gene_tag_abundance":
                assert year.tagged_age is not None
                return year.at_age[:, year.tagged_age]
        return year.at_age

    def _value(self, series: Series, estimate: Estimate) -> Floats:
        values = series.over(estimate.years)
        if estimate.quantity == "exploitable_biomass":  # each region over the years it was fished
            return divide(np.nansum(values, 1), np.isfinite(values).sum(1)).sum(1)
        if estimate.output_at:
            assert self._first
            values = values @ estimate.output_at(np.array(self._first.stock.ages, dtype=float))
        weights = np.ones(values.shape) if estimate.weights is None else estimate.weights
        mean = divide(np.where(weights > 0, weights * values, 0).sum(1), weights.sum(1), np.nan)
        return divide(mean, series.over(estimate.over).mean(1), np.nan) if estimate.over else mean


def estimator_bias(errors: Mapping[str, Floats]) -> list[EstimatorBias]:
    found = []
    for quantity, truth in TRUTHS.items():
        for name, values in errors.items():
            estimator, _, its_quantity = name.partition(" ")
            if its_quantity != quantity or not (known := np.isfinite(values)).any():
                continue
            spread = Distribution.of(values[known])
            columns = (column[np.isfinite(column)] for column in values.T)
            found.append(
                EstimatorBias(
                    estimator=estimator,
                    quantity=quantity,
                    truth=truth,
                    bias=spread.median,
                    relative_error=spread,
                    by_decision=[np.median(each) if each.size else None for each in columns],
                )
            )
    return found
