"""The best fit of a model to its data, and how well each parameter is known."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from tacline.core.assessment.objective import DEVIATIONS, Objective
from tacline.core.assessment.optimiser import RIDGE, Minimum, best_scale, minimise
from tacline.core.assessment.parameters import BIOMASS_KEYS
from tacline.core.assessment.sources.compositions import Composition
from tacline.core.assessment.spec import Problem
from tacline.core.replicates.arrays import Bools, Floats

Status = Literal["estimated", "on_bound", "prior", "undetermined", "unused"]
FEWEST_YEARS = 3  # for a variance among years
REMEDY = "Give it a lognormal prior, or add data that show the effect of fishing."
MOST_WEIGHT = 1000.0  # from Francis's method: each fish would count as so many
_REWEIGHTINGS, _SETTLED = 12, 0.02
_SHORTFALL = 0.005


@dataclass(frozen=True)
class Fit:
    objective: Objective
    minimum: Minimum

    @classmethod
    def of(cls, problem: Problem, near: Mapping[str, float] | None = None) -> Self:
        """From the model's values, or from those `near` the answer, by path."""
        return cls.minimising(Objective(problem), near)

    @classmethod
    def minimising(cls, objective: Objective, near: Mapping[str, float] | None = None) -> Self:
        problem, start = objective.problem, objective.parameters.near(near or {})
        fit = cls(objective, minimise(objective, best_scale(objective, start)))
        if problem.unseen is not None or not (problem.fitting.bias_ramp and fit.unseen):
            return fit
        if not objective.model.stock.recruitment.bias_correction:
            return fit
        objective = Objective(replace(problem, unseen=fit.unseen))
        return cls(objective, minimise(objective, fit.point))

    @classmethod
    def at(cls, problem: Problem, point: Floats, *, converged: bool, steps: int) -> Self:
        """One that was made earlier."""
        objective = Objective(problem)
        return cls(objective, Minimum(point, objective.local(point), converged, steps))

    @property
    def point(self) -> Floats:
        return self.minimum.point

    @property
    def values(self) -> dict[str, float]:
        parameters = self.objective.parameters
        return dict(zip(parameters.paths, parameters.values(self.point).tolist(), strict=True))

    @cached_property
    def on_bound(self) -> Bools:
        parameters = self.objective.parameters
        return np.minimum(self.point - parameters.lower, parameters.upper - self.point) < 1e-7

    @cached_property
    def covariance(self) -> Floats:
        """On the fitted scale, with the parameters on a bound held there."""
        information, free = self.minimum.local.information, np.ix_(~self.on_bound, ~self.on_bound)
        strength, axes = np.linalg.eigh(np.nan_to_num(information[free], posinf=0, neginf=0))
        found = np.zeros_like(information)
        found[free] = axes / np.maximum(strength, RIDGE) @ axes.T
        return found

    @cached_property
    def unseen(self) -> list[float]:
        """Each recruitment deviation's variance over its prior's (Methot and Taylor 2011)."""
        own = [each.whole == DEVIATIONS for each in self.objective.parameters.each]
        sigma = self.values.get(
            "stock.recruitment.sigma", self.objective.model.stock.recruitment.sigma
        )
        return np.minimum(np.diag(self.covariance)[own] / (sigma or 1) ** 2, 1).tolist()

    @cached_property
    def statuses(self) -> list[Status]:
        parameters, errors = self.objective.parameters, np.sqrt(np.diag(self.covariance))
        known = np.diag(self.minimum.local.information)
        reach = (parameters.upper - parameters.lower) / 4

        def status(at: int) -> Status:
            each = parameters.each[at]
            if not known[at] and not each.given.prior:
                return "unused"
            if self.on_bound[at]:
                return "on_bound"
            if errors[at] > 0.9 * each.prior_sd:
                return "prior"
            widest = min(reach[at], 1 if each.positive else np.inf)
            return (
                "undetermined" if errors[at] > widest and each.prior_sd == np.inf else "estimated"
            )

        return [status(at) for at in range(len(parameters))]

    def fault(self) -> str | None:
        """Why its figures cannot be used."""
        if not self.minimum.converged:
            return (
                f"It did not converge in {self.minimum.steps + 1} steps. Try other starting values."
            )
        for year, state in self.objective.past(self.point[None]).states.items():
            missed, taken = state.harvest.shortfall[0], state.harvest.catch.sum()
            if missed > _SHORTFALL * taken:
                return (
                    f"The fitted stock is too small for the catch of {year}: {missed:,.0f} t could not be "
                    "taken within fishing.max_harvest_rate."
                )
        if (at := self.objective.parameters.position(BIOMASS_KEYS)) is None:
            return None
        size, status = self.objective.parameters.each[at], self.statuses[at]
        held_up = (
            status == "on_bound" and self.point[at] < self.objective.parameters.upper[at] - 1e-6
        )
        if status in ("estimated", "prior") or (held_up and (size.given.lower or size.given.prior)):
            return None
        return f"The data cannot fix the size of the stock. {REMEDY}"

    def francis_factors(self) -> dict[str, float]:
        """What each composition's weight should be multiplied by (Francis 2011, method TA1.8)."""
        past, weights = self.objective.past(self.point[None]), self.objective.weights
        sources = (each for each in self.objective.sources if isinstance(each, Composition))
        residuals = {s.name: s.shown(past, weights[s.name]).by_year.residual for s in sources}
        variances = {n: np.var(r, ddof=1) for n, r in residuals.items() if len(r) >= FEWEST_YEARS}
        # A lone age or length has no scatter at all, and one that cannot occur has no finite one.
        return {name: float(1 / each) for name, each in variances.items() if 0 < each < np.inf}

    def reweighted(self) -> tuple[Self, bool]:
        """Refitted with Francis's weights until they settle, and whether they did."""
        fit = self
        for _ in range(_REWEIGHTINGS):
            old, problem = fit.objective.weights, fit.objective.problem
            new = {n: min(old[n] * each, MOST_WEIGHT) for n, each in fit.francis_factors().items()}
            if all(abs(weight / old[name] - 1) < _SETTLED for name, weight in new.items()):
                return fit, True
            fitting = problem.fitting.model_copy(update={"weights": problem.fitting.weights | new})
            fit = self.of(replace(problem, fitting=fitting, unseen=None), fit.values)
        return fit, False
