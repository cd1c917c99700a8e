"""The parameters as a vector of logarithms, with their bounds and priors."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import exprel

from tacline.core.estimators.production.data import History
from tacline.core.estimators.production.spec import (
    LIMITS,
    BoundedPrior,
    Production,
    ShapePrior,
    SoftPrior,
)
from tacline.core.estimators.solver import Local
from tacline.core.replicates.arrays import Floats, Ints

# Places in the vector: r, K, 1 + p, B[1] / K, the process sigma, and then each index's sigma.
R, K, SHAPE, FIRST, PROCESS, INDEX = range(6)
_TINY = 1e-100  # stands for a sigma of 0, which has no logarithm


@dataclass(frozen=True)
class Parameters:
    names: tuple[str, ...]
    priors: dict[int, BoundedPrior]  # by place, of those that are estimated
    msy: SoftPrior
    log_unit: Floats  # [replicate]: of the priors on K and MSY
    centre: Floats  # [replicate, place]: the fixed values, and first guesses at the others
    lower: Floats  # [replicate, place]
    upper: Floats

    @classmethod
    def of(cls, spec: Production, data: History) -> Self:
        largest = np.where(data.largest_catch > 0, data.largest_catch, 1.0)
        unit = np.ones_like(largest)
        if spec.catch_unit:
            top = np.sort(np.nan_to_num(data.catch), 1)[:, -spec.catch_unit.largest :].mean(1)
            unit = spec.catch_unit.times * np.where(top > 0, top, 1.0)
        first = spec.initial_depletion
        if spec.has_process_error and isinstance(first, BoundedPrior):
            first = first.median or 1.0  # it is integrated out, as the other years are
        # Each has its name, its setting, its key in LIMITS and a guess.
        rows = [
            ("r", spec.r, "r", 0.3),
            ("carrying capacity", spec.carrying_capacity, "carrying_capacity", 10.0),
            ("shape", _exponent(spec), "shape", 1.5),
            ("initial depletion", first, "initial_depletion", 0.9),
            ("process sigma", spec.process_sigma, "process_sigma", 0.08),
            *(
                (f"sigma of {name}", index.sigma, "index_sigma", 0.2)
                for name, index in zip(data.names, spec.indices, strict=True)
            ),
        ]
        values, priors = np.empty((3, len(unit), len(rows))), {}
        for place, (_, setting, key, guess) in enumerate(rows):
            if not isinstance(setting, BoundedPrior):
                values[..., place] = max(setting, _TINY)
                continue
            priors[place] = setting
            given, usual = (setting.median, setting.lower, setting.upper), (guess, *LIMITS[key])
            own, natural = (unit, largest) if place == K else (1.0, 1.0)
            for row, (stated, default) in enumerate(zip(given, usual, strict=True)):
                values[row, :, place] = stated * own if stated else default * natural
        centre, lower, upper = np.log(values)
        return cls(
            tuple(row[0] for row in rows), priors, spec.msy, np.log(unit), centre, lower, upper
        )

    @property
    def free(self) -> list[int]:
        return list(self.priors)

    def whole(self, rows: Ints, point: Floats) -> Floats:
        """[row, place], from the free parameters."""
        theta = self.centre[rows]
        theta[:, self.free] = point
        return theta

    def penalty(self, rows: Ints, theta: Floats) -> Local:
        """Of the priors, in the free parameters."""
        count, size = len(rows), len(self.free)
        value, gradient = np.zeros(count), np.zeros((count, size))
        curvature, unit = np.zeros((count, size, size)), self.log_unit[rows]
        for at, (place, prior) in enumerate(self.priors.items()):
            if prior.informs:
                cost, slope, bend = _penalty(prior, theta[:, place] - unit * (place == K))
                value += cost
                gradient[:, at] += slope
                curvature[:, at, at] += bend
        if self.msy.informs:
            cost, slope, bend = _penalty(self.msy, log_msy(theta) - unit)
            along = log_msy_gradient(theta)[:, self.free]
            value += cost
            gradient += slope[:, None] * along
            curvature += bend[:, None, None] * along[:, :, None] * along[:, None, :]
            if SHAPE in self.priors:
                at, nudge = self.free.index(SHAPE), 1e-2 * np.eye(theta.shape[1])[SHAPE]
                turn = log_msy(theta + nudge) - 2 * log_msy(theta) + log_msy(theta - nudge)
                curvature[:, at, at] += slope * turn / 1e-4
        return Local(value, gradient, curvature)


def log_msy(theta: Floats) -> Floats:
    """MSY = r K (1 + p)^−(1 + 1/p), in a form that holds at p = 0."""
    return theta[:, R] + theta[:, K] - 1 / exprel(-theta[:, SHAPE])


def log_msy_gradient(theta: Floats) -> Floats:
    gradient, shape = np.zeros_like(theta), theta[:, SHAPE]
    gradient[:, [R, K]] = 1.0
    small = np.abs(shape) < 1e-3
    safe = np.where(small, 1.0, shape)
    exact = (1 - 1 / exprel(safe)) / np.expm1(-safe)
    gradient[:, SHAPE] = np.where(small, -0.5 - shape / 6, exact)
    return gradient


def _exponent(spec: Production) -> float | BoundedPrior:
    if spec.model != "pella_tomlinson":
        return 2.0 if spec.model == "schaefer" else 1.0
    shape = ShapePrior() if spec.shape is None else spec.shape
    return shape.of_exponent() if isinstance(shape, ShapePrior) else 1 + shape


def _penalty(prior: SoftPrior, log_value: Floats) -> Floats:
    """[3, row]: the penalty and its first two derivatives."""
    found = np.zeros((3, len(log_value)))
    if prior.median and prior.sigma:
        z = (log_value - np.log(prior.median)) / prior.sigma
        found += z**2 / 2, z / prior.sigma, np.full_like(z, prior.sigma**-2)
    if prior.soft_lower and prior.soft_upper:
        half = np.log(prior.soft_upper / prior.soft_lower) / 2
        z = (log_value - np.log(prior.soft_lower)) / half - 1
        found += z**6, 6 * z**5 / half, 30 * z**4 / half**2
    return found
