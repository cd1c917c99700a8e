"""A procedure's estimates against the simulated truth, which the procedure itself never sees."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from tacline.core.arrays import Floats, divide
from tacline.core.model.operating_model import OperatingModel
from tacline.core.observations import Series
from tacline.core.procedures.procedure import Decision
from tacline.core.procedures.working import Estimate, Quantity
from tacline.core.sampling.sampler import FishedYear
from tacline.core.spec import Output
from tacline.core.summaries import Distribution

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


class Truth:
    def __init__(self, first_year: int) -> None:
        self._first_year, self._ages = first_year, np.zeros(0)
        self._selected: tuple[Floats, Floats] | None = None
        self._yearly = defaultdict[str, list[Floats]](list)

    def observe(self, model: OperatingModel, state: FishedYear) -> None:
        schedules, harvest = state.schedules, state.harvest
        at_age, self._ages = state.numbers.sum((1, 2)), np.array(model.stock.ages, dtype=float)
        rate = harvest.reported_rate @ schedules.in_region
        found = {
            "harvest_rate": harvest.overall_rate(schedules),
            "exploitable_biomass": divide(state.regional_catch, rate, np.nan),
            "reproductive_output": at_age,
            "rebuilding": (at_age * schedules.output).sum(1),
        }
        if self._selected is None:
            self._selected = state.schedules.takes_tac * 1.0, harvest.exploitable
        fleets, first = self._selected
        found["exploitable_depletion"] = divide(
            (harvest.exploitable * fleets).sum(1), (first * fleets).sum(1), np.nan
        )
        if genes := model.sampling.gene_tags:
            found["gene_tag_abundance"] = at_age[:, genes.age - model.stock.first_age]
        for name, values in found.items():
            self._yearly[name].append(values)

    def errors(self, decisions: Sequence[Decision], depletion: Floats) -> dict[str, Floats]:
        """By "estimator quantity": estimate / truth − 1, [replicate, decision]; NaN for none."""
        series = {n: Series(self._first_year, np.stack(v, axis=1)) for n, v in self._yearly.items()}
        series["depletion"] = Series(self._first_year, depletion)
        found: dict[str, Floats] = {}
        for at, decision in enumerate(decisions):
            for estimate in decision.estimates:
                truth = self._value(series[estimate.quantity], estimate)
                name = f"{estimate.estimator} {estimate.quantity}"
                errors = found.setdefault(name, np.full((len(truth), len(decisions)), np.nan))
                error = divide(estimate.value, truth, np.nan) - 1
                errors[:, at] = np.where(decision.failed, np.nan, error)
        return found

    def _value(self, series: Series, estimate: Estimate) -> Floats:
        values = series.over(estimate.years)
        if estimate.quantity == "exploitable_biomass":  # each region over the years it was fished
            return divide(np.nansum(values, 1), np.isfinite(values).sum(1)).sum(1)
        if estimate.output_at:
            values = values @ estimate.output_at(self._ages)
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
