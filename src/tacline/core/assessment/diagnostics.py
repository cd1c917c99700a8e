"""The diagnostics that refit a model: what can be asked for, and what each gives."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from tacline.core.assessment.fit import Fit
from tacline.core.assessment.objective import Objective
from tacline.core.assessment.parameters import Parameters
from tacline.core.assessment.refits import Refit, Sensitivity, held, mohns_rho
from tacline.core.assessment.spec import Estimated, Problem
from tacline.core.specs.base import DataError, Label, Output, Spec

SAME_OBJECTIVE = 0.05
_PROFILE_POINTS = 9
Values = Annotated[list[float], Field(max_length=30)]


class Diagnostics(Spec):
    francis: bool = False
    """Reweight each fleet's ages and lengths until their scatter among years is as assumed."""
    restarts: Annotated[int, Field(ge=0, le=100)] = 0
    """How many more fits to start from scattered values. The best of all is kept. Unit: count."""
    retrospective: Annotated[int, Field(ge=0, le=15)] = 0
    """Refit with up to this many years of data taken off. Unit: years."""
    profiles: Annotated[dict[str, Values] | list[str], Field(max_length=10)] = []
    """Dotted paths of parameters to profile, each with the values to hold it at. By default these
    span the estimate. Unit: the quantity's."""
    sensitivities: Annotated[dict[Label, Sensitivity], Field(max_length=50)] = {}
    """Refits with other assumptions, by your label for each."""

    @property
    def profiled(self) -> dict[str, list[float]]:
        return self.profiles if isinstance(self.profiles, dict) else {p: [] for p in self.profiles}

    @property
    def refits(self) -> int:
        points = sum(len(values) or _PROFILE_POINTS for values in self.profiled.values())
        return self.restarts + self.retrospective + points + len(self.sensitivities)

    def variants(self, fit: Fit) -> Iterator[tuple[str, str, float | None]]:
        """Each refit's field in the result, its label, and for a profile its value."""
        yield from (("retrospective", str(peel), None) for peel in range(1, self.retrospective + 1))
        for path, values in self.profiled.items():
            yield from (("profiles", path, value) for value in values or profile_values(fit, path))
        yield from (("sensitivities", label, None) for label in self.sensitivities)

    def variant(self, objective: Objective, field: str, label: str, value: float | None) -> Problem:
        if field == "retrospective":
            return replace(objective.problem, peeled=int(label), unseen=None)
        if field == "profiles":
            return held(objective.problem, {label: value})
        return replace(self.sensitivities[label].applied(objective), unseen=None)


class Restarts(Output):
    """Fits from scattered starting values."""

    objective: list[float | None]
    """The objective that each restart reached; null where it did not converge. Unit: log-likelihood."""
    unfished_spawning_biomass: list[float | None]
    """Each restart's estimate of unfished spawning biomass. Unit: tonnes or spawning output."""
    at_best: int
    """How many restarts ended within 0.05 of the best objective. Unit: count."""

    @classmethod
    def of(cls, best: Refit, tried: list[Refit]) -> "Restarts":
        ends = [fit.objective if fit.converged else None for fit in tried]
        at_best = sum(e is not None and e - (best.objective or 0) < SAME_OBJECTIVE for e in ends)
        unfished = [fit.unfished_spawning_biomass for fit in tried]
        return cls(objective=ends, unfished_spawning_biomass=unfished, at_best=at_best)


class Peels(Output):
    """A retrospective analysis: refits with the last years of data taken off."""

    peels: list[Refit]
    """The refits, with one more year taken off in each."""
    mohns_rho: dict[str, float | None]
    """By quantity, the mean of each peel's last value over the full fit's for that year, less 1.
    Unit: none."""

    @classmethod
    def of(cls, base: Refit, peels: list[Refit]) -> "Peels":
        return cls(peels=peels, mohns_rho=mohns_rho(base, peels))


class Profile(Output):
    """A likelihood profile: refits with one parameter held at each of some values."""

    values: list[float]
    """The values at which the parameter was held. Unit: the quantity's."""
    objective: list[float | None]
    """The objective at each value, above its lowest; null where the fit failed.
    Unit: log-likelihood."""
    components: dict[str, list[float | None]]
    """Each component of the objective above its own lowest, which shows the value that those data
    prefer. Unit: log-likelihood."""
    depletion: list[float | None]
    """The last year's depletion at each value. Unit: share of unfished."""

    @classmethod
    def of(cls, values: list[float], fits: list[Refit]) -> "Profile":
        def above_lowest(each: list[float | None]) -> list[float | None]:
            kept = [v if fit.converged else None for v, fit in zip(each, fits, strict=True)]
            lowest = min((v for v in kept if v is not None), default=0)
            return [None if v is None else v - lowest for v in kept]

        names = dict.fromkeys(name for fit in fits for name in fit.components)
        return cls(
            values=values,
            objective=above_lowest([fit.objective for fit in fits]),
            components={n: above_lowest([fit.components.get(n) for fit in fits]) for n in names},
            depletion=[fit.depletion[-1] if fit.converged else None for fit in fits],
        )


def profile_values(fit: Fit, path: str) -> list[float]:
    """Three standard errors either way, or about a third where it is not estimated."""
    own, at, reach = lone_parameter(fit.objective.problem, path), 0, 0.3
    point = own.start
    if (found := fit.objective.parameters.position(own.each[0].keys)) is not None:
        own, at, point = fit.objective.parameters, found, fit.point
        reach = np.clip(3 * np.sqrt(fit.covariance[at, at]), 0.05, 1.2)
    points = np.tile(point, (_PROFILE_POINTS, 1))
    low, high = max(point[at] - reach, own.lower[at]), min(point[at] + reach, own.upper[at])
    points[:, at] = np.linspace(low, high, _PROFILE_POINTS)
    return [float(f"{value:.6g}") for value in own.values(points)[:, at]]


def with_its_prior(refit: Refit, objective: Objective, path: str, value: float) -> Refit:
    """A profile holds a parameter, but it is of the objective that has that parameter's prior."""
    parameters = objective.parameters
    if (at := parameters.position(lone_parameter(objective.problem, path).each[0].keys)) is None:
        return refit
    cost = float(parameters.each[at].deviate(np.array(value)) ** 2 / 2)
    components = refit.components | {"priors": refit.components["priors"] + cost}
    return refit.model_copy(
        update={"objective": (refit.objective or 0) + cost, "components": components}
    )


def lone_parameter(problem: Problem, path: str) -> Parameters:
    if len(own := Parameters(problem.model, {path: Estimated()})) != 1:
        raise DataError(f"A profile is of one number, and {path!r} holds {len(own)}.")
    return own
