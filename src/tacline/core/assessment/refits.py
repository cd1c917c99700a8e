"""The problems that diagnostics fit again, and the summary of one such fit."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, JsonValue

from tacline.core.assessment.estimates import quantities
from tacline.core.assessment.fit import Fit
from tacline.core.assessment.objective import Objective
from tacline.core.assessment.optimiser import minimise
from tacline.core.assessment.parameters import Parameters, partner_of
from tacline.core.assessment.spec import Estimated, Problem, Weights, Years
from tacline.core.model.effects import same
from tacline.core.model.record import Record
from tacline.core.replicates.drawn import batch
from tacline.core.replicates.streams import Streams
from tacline.core.specs.base import DataError, Output, Spec
from tacline.core.specs.paths import covers, expanded, has_paths, locate, with_changes

_SCATTER = 0.5
# The fields of a record, or of its observations, that each step of a bridge replaces.
_BRIDGED = {
    "indices": ("cpue", "indices"),
    "age_frequency": ("age_frequency",),
    "length_frequency": ("length_frequency",),
    "age_length": ("age_length",),
    "releases and recaptures": ("tags", "recaptures"),
    "tags by length": ("releases_at_length", "recaptures_at_length"),
    "gene_tags": ("gene_tags",),
    "kin pairs": ("parent_offspring", "half_siblings"),
}


class Sensitivity(Spec):
    """A refit with other assumptions."""

    set: dict[str, JsonValue] = {}
    """New values for the model, by dotted path. A parameter that is set is no longer estimated."""
    estimate: dict[str, Estimated] = {}
    """More parameters to estimate, or other bounds and priors, by dotted path."""
    weights: Weights = {}
    """Factors on the base fit's weights, by table or by the name of a component. Unit: none."""
    recruitment_years: Years | None = None
    """The years whose recruitment is estimated. By default, those of the base fit."""
    description: Annotated[str, Field(max_length=2000)] = ""
    """Your own note on what this refit tests."""

    def applied(self, objective: Objective) -> Problem:
        problem = held(objective.problem, self.set)
        fitting, weights = problem.fitting, dict(problem.fitting.weights)
        objective.check_weights(self.weights)
        for source in objective.sources:
            factor = self.weights.get(source.name, self.weights.get(source.table, 1))
            weights[source.name] = objective.weights[source.name] * factor
        document = problem.model.model_dump(mode="json")
        patterns = sorted(self.estimate, key=lambda pattern: -pattern.count("*"))
        more = {path: self.estimate[p] for p in patterns for path in expanded(document, p)}
        changes = {"estimate": fitting.estimate | more, "weights": weights}
        years = {"recruitment_years": self.recruitment_years or fitting.recruitment_years}
        return replace(problem, fitting=fitting.model_copy(update=changes | years))


class Refit(Output):
    """The summary of one more fit, made for a diagnostic."""

    label: str
    """The name of this refit."""
    converged: bool
    """Whether the search reached a minimum."""
    error: str | None = None
    """Why its figures, if it has any, cannot be used."""
    objective: float | None = None
    """The negative log-likelihood plus penalties, at the best fit. Unit: log-likelihood."""
    components: dict[str, float] = {}
    """The parts of the objective, by source of data or penalty, as they are weighted.
    Unit: log-likelihood."""
    unfished_spawning_biomass: float | None = None
    """The fitted unfished spawning biomass. Unit: tonnes or spawning output."""
    years: list[int] = []
    """The years that were fitted. Unit: year."""
    spawning_biomass: list[float] = []
    """Spawning biomass in each of `years`. Unit: tonnes or spawning output."""
    depletion: list[float] = []
    """Spawning biomass over its unfished level, in each of `years`. Unit: share of unfished."""
    recruits: list[float] = []
    """The fish of the stock's first age, in each of `years`. Unit: fish."""
    regional_depletion: dict[str, float] = {}
    """The last year's depletion, by region. Unit: share of unfished."""
    parameters: dict[str, float] = {}
    """The estimates, by dotted path into the model. Unit: the quantity's."""

    @classmethod
    def of(cls, label: str, fit: Fit) -> Self:
        past = fit.objective.past(fit.point[None])
        found, stock = quantities(past), past.world.model.stock
        by_region = found["regional depletion"][0, -1].tolist()
        return cls(
            label=label,
            converged=fit.minimum.converged,
            error=fit.fault(),
            objective=fit.minimum.local.value,
            components=fit.objective.components(fit.point),
            unfished_spawning_biomass=batch(stock.unfished_spawning_biomass)[0],
            years=list(past.states),
            **{
                name: found[name][0].tolist()
                for name in ("spawning_biomass", "depletion", "recruits")
            },
            regional_depletion=dict(zip(stock.region_names, by_region, strict=True)),
            parameters=fit.values,
        )


def held(problem: Problem, values: Mapping[str, Any]) -> Problem:
    """With these values set, and no longer estimated. A `*` in a path is any name."""
    model, document = problem.model, problem.model.model_dump(mode="json")
    values = {path: v for pattern, v in values.items() for path in expanded(document, pattern)}
    fixed = [locate(document, path)[0] for path in values if has_paths(document, [path])]
    for keys in fixed:
        is_deviation = keys[:2] == ("history", "deviations") and problem.fitting.recruitment_years
        if is_deviation or keys[2:4] == ("drift", "steps"):
            raise DataError(
                "Recruitment deviations and steps of drift are estimated, and cannot be set."
            )
    free = Parameters(model, problem.fitting.estimate).each
    estimate = {p.path: p.given for p in free if not any(covers(keys, p.keys) for keys in fixed)}
    for each in (p for p in free if p.path in estimate):
        # The other end of a curve starts in proportion, so that the two stay in order.
        for path, value in list(values.items()):
            if isinstance(value, float | int) and has_paths(document, [path]):
                keys, old = locate(document, path)
                if keys == partner_of(each.keys) and old:
                    values[each.path] = each.start * value / old
    changed = with_changes(model, values)
    return replace(
        problem, model=changed, fitting=problem.fitting.model_copy(update={"estimate": estimate})
    )


def restart(objective: Objective, seed: int, number: int) -> Fit:
    """From the model's own values, scattered by about a half on the fitted scale."""
    parameters, rng = objective.parameters, Streams(seed, number).generator("restart")
    spread = np.minimum((parameters.upper - parameters.lower) / 4, _SCATTER)
    spread = spread * [0.2 if each.is_deviation else 1 for each in parameters.each]
    points = parameters.start + spread * rng.standard_normal((2000, len(parameters)))
    points = np.clip(points, parameters.lower, parameters.upper)
    points = np.vstack([points[parameters.allowed(points)][:8], parameters.start])
    return Fit(objective, minimise(objective, points[np.isfinite(objective(points)).argmax()]))


def mohns_rho(base: Refit, peels: list[Refit]) -> dict[str, float | None]:
    """The mean relative gap between each peel's last year and the full fit's value for that year."""
    sound = [peel for peel in peels if not peel.error]

    def rho(name: str) -> float | None:
        ends = ((getattr(p, name)[-1], getattr(base, name)[len(p.years) - 1]) for p in sound)
        gaps = [then / now - 1 for then, now in ends if now]
        return float(np.mean(gaps)) if gaps else None

    return {name: rho(name) for name in ("spawning_biomass", "depletion", "recruits")}


def bridge(problem: Problem, old: Record, old_end: int) -> Iterator[tuple[str, Problem]]:
    """From today's model on earlier data, which ended before `old_end`, to today's data."""
    new, peeled = problem.record, problem.model.first_tac_year - old_end
    if peeled < 0:
        raise DataError("The earlier assessment runs to a later year than this one.")
    later = {key: tonnes for key, tonnes in new.catch.items() if key[0] >= old_end}
    earlier = {key: tonnes for key, tonnes in old.catch.items() if key[0] < old_end}
    record = replace(old.up_to(old_end - 1), catch=earlier | later)
    yield "This model, on the earlier data", replace(problem, record=record, peeled=peeled)
    record = replace(record, catch=new.catch)
    if peeled or earlier | later != new.catch:
        yield "With this catch", replace(problem, record=record)
    for words, names in _BRIDGED.items():
        before, record = record, _with(record, new, names)
        if not same(before, record):
            yield f"And these {words}", replace(problem, record=record)


def _with(record: Record, new: Record, names: tuple[str, ...]) -> Record:
    observed = {each.name for each in fields(new.observations)}
    seen = {name: getattr(new.observations, name) for name in names if name in observed}
    own = {name: getattr(new, name) for name in names if name not in observed}
    return replace(record, observations=replace(record.observations, **seen), **own)
