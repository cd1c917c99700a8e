"""What a fit believes of recruitment and of drift, and its duty to take the catch."""

import numpy as np

from tacline.core.assessment.sources.source import Past
from tacline.core.replicates.arrays import divide
from tacline.core.replicates.drawn import batch, stacked
from tacline.core.sampling.likelihoods import Term, normal, whitened

_CATCH_CV = 0.01


def penalties(past: Past, unseen: list[float] | None) -> dict[str, Term]:
    model, found = past.world.model, {"catch": _catch(past)}
    if model.history.deviations and (values := batch(model.history.deviations.values)).size:
        first, count = model.history.deviations.first_year, values.shape[1]
        specs = [past.timeline.settled(first + at).model.stock.recruitment for at in range(count)]
        sigma = stacked([batch(spec.sigma) for spec in specs])
        correlation = stacked([batch(spec.autocorrelation) for spec in specs])[:, 1:]
        if sigma.all():
            if unseen:  # a year class of which nothing is known then lies on the curve
                values = values - np.array(unseen) * sigma**2 / 2
            shocks, narrowing = whitened(values / sigma, correlation)
            found["recruitment"] = normal(shocks, np.log(sigma) + narrowing)
    for fleet in model.fleets:
        if fleet.drift and (steps := batch(fleet.drift.steps)).size:
            sigma = batch(fleet.drift.sigma, 1)
            found[f"drift.{fleet.name}"] = normal(steps / sigma, np.log(sigma))
    return found


def _catch(past: Past) -> Term:
    """It is 0 unless the stock is too small for its catch."""
    harvests = [state.harvest for state in past.states.values()]
    missed = stacked([harvest.shortfall for harvest in harvests])
    if not missed.any():
        return normal(missed)
    taken = stacked([harvest.catch.sum(1) for harvest in harvests])
    return normal(np.log1p(divide(missed, taken + 1e-6 * missed)) / _CATCH_CV)
