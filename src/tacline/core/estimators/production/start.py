"""Whether a production model may start unfished, which is its default."""

from collections.abc import Iterator

import numpy as np

from tacline.core.estimators.production.fit import ProductionFit, fit_production
from tacline.core.estimators.production.spec import BoundedPrior
from tacline.core.findings import on_estimates
from tacline.core.findings.warned import Warned
from tacline.core.replicates.arrays import Bools, Floats

# A prior and not bounds, as process error allows no other form.
_FREE, _LESS_FREE = BoundedPrior(median=1, sigma=1), BoundedPrior(median=1, sigma=0.5)
_TENTH = np.log(1.1)
_NEAR, _TIGHT = 0.8, 0.3  # a share of unfished; a prior's sigma


def freed(fit: ProductionFit, prior: BoundedPrior = _FREE) -> tuple[ProductionFit, Bools]:
    """The fit with its start estimated, and [replicate] whether that casts doubt on the first.

    It must move the answer by a tenth. And either the index shows a lower start, or the catch starts
    at over half its peak, as an index that only falls cannot show one.
    """
    other = fit_production(
        fit.spec.model_copy(update={"initial_depletion": prior}), fit.observations
    )
    start, catch = other.log_depletion[:, 0], np.nan_to_num(fit.data.catch)
    shown = start < -2 * other.log_depletion_se[:, 0]
    developed = catch[:, :3].mean(1) > np.sort(catch, 1)[:, -5:].mean(1) / 2
    moved = np.abs(np.log(_answer(other) / _answer(fit))).max(0) > _TENTH
    return other, moved & (start < -_TENTH) & (shown | developed)


def start_cautions(fit: ProductionFit) -> Iterator[Warned]:
    """Of the first replicate."""
    if not _near_unfished(fit.spec.initial_depletion):
        return
    other, doubtful = freed(fit)
    if not other.converged[0]:  # with process error, so wide a prior often leaves it adrift
        other, doubtful = freed(fit, _LESS_FREE)
    if doubtful[0]:
        (was, was_t), (now, now_t) = (_answer(each)[:, 0] for each in (fit, other))
        held = "unfished" if fit.spec.initial_depletion == 1 else "near its unfished level"
        yield on_estimates.NOT_UNFISHED(
            f"The production model starts {held} in {fit.years[0]}, but the data suggest "
            f"{other.depletion.values[0, 0]:.0%} of that. With initial_depletion left free, depletion "
            f"in {fit.years[-1]} is {now:.2f} and not {was:.2f}, and the catch at MSY's harvest rate "
            f"is {now_t:,.1f} t and not {was_t:,.1f} t."
        )


def _near_unfished(start: float | BoundedPrior) -> bool:
    """A tight prior holds the start there as surely as a number does."""
    if not isinstance(start, BoundedPrior):
        return start >= _NEAR
    tight = start.median if start.sigma and start.sigma <= _TIGHT else None
    return max(tight or 0, start.lower or 0, start.soft_lower or 0) >= _NEAR


def _answer(fit: ProductionFit) -> Floats:
    """[2, replicate]: what a rule reads. The last depletion, and the catch at MSY's harvest rate."""
    catch = fit.harvest_rate_at_msy * fit.biomass.values[:, -1]
    return np.array([fit.depletion.values[:, -1], catch])
