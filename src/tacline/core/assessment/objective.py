"""What a fit minimises. Points ride on the replicate axis of the same model that is simulated."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tacline.core.assessment.assumptions import assumption_notes
from tacline.core.assessment.parameters import Parameters
from tacline.core.assessment.penalties import penalties
from tacline.core.assessment.sources.compositions import (
    COMPOSITIONS,
    component_names,
    composition_sources,
)
from tacline.core.assessment.sources.genetics import genetic_sources
from tacline.core.assessment.sources.indices import index_sources
from tacline.core.assessment.sources.source import Fitted, Past, Source
from tacline.core.assessment.sources.tags import tag_sources
from tacline.core.assessment.spec import Estimated, Problem
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.timeline import Timeline
from tacline.core.model.world import World
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.steps import step
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.likelihoods import Term
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import with_changes

STEP = 1e-6
DEVIATIONS = "history.deviations.values"
_BATCH = 64


@dataclass(frozen=True)
class Local:
    """The objective near a point."""

    value: float
    gradient: Floats
    information: Floats  # Fisher's, with the priors'


class Objective:
    def __init__(self, problem: Problem) -> None:
        if not problem.years:
            raise DataError("The model has no history to fit: first_tac_year is its first year.")
        self.model, free = _with_deviations(problem)
        self.problem = problem = replace(problem, model=self.model)
        self.parameters = Parameters(self.model, free | problem.fitting.estimate)
        notes = list(assumption_notes(problem))
        kinds = (index_sources, composition_sources, tag_sources, genetic_sources)
        every: list[Source] = [source for kind in kinds for source in kind(problem, notes)]
        given, self.notes = problem.fitting.weights, list(dict.fromkeys(notes))
        self.weights = {s.name: given.get(s.name, given.get(s.table, 1.0)) for s in every}
        self.sources = [source for source in every if self.weights[source.name]]
        self._timeline = Timeline(self.model)

    def check_weights(self, weights: Mapping[str, float]) -> None:
        """A weight of 0 keeps a component from being built, so the record must vouch for its name."""
        record = self.problem.record
        known = {*self.weights, *record.known, *["indices"] * bool(record.series)}
        known -= {"catch", "tac", "cpue", "sets", "releases", "releases_at_length"}
        known |= {name for table in COMPOSITIONS for name in component_names(table, record)}
        for name in weights.keys() - known:
            raise DataError(f"There are no data named {name!r}. Use {', '.join(sorted(known))}.")

    def past(self, points: Floats) -> Past:
        timeline = self._timeline.redrawn(self.parameters.draws(points))
        world = World(self.model, self.problem.record, Streams(0, 0, len(points)), timeline)
        return Past(world, {year: world.fish_history() for year in self.problem.years})

    def terms(self, points: Floats) -> dict[str, Term]:
        past = self.past(points)
        data = {each.name: each.term(past).times(self.weights[each.name]) for each in self.sources}
        return (
            data | penalties(past, self.problem.unseen) | {"priors": self.parameters.priors(points)}
        )

    def __call__(self, points: Floats) -> Floats:
        """[point]. It is infinite where the model cannot be built."""
        return step(self._at, points)

    def local(self, point: Floats) -> Local:
        value, gradient, information = np.split(step(self._local, point), [1, 1 + len(point)])
        return Local(value.item(), gradient, information.reshape(len(point), len(point)))

    def _at(self, points: Floats) -> Floats:
        values = np.full(len(points), np.inf)
        allowed = np.flatnonzero(self.parameters.allowed(points))
        for start in range(0, len(allowed), _BATCH):
            at = allowed[start : start + _BATCH]
            values[at] = self._values(points[at])
        return np.where(np.isnan(values), np.inf, values)

    def _local(self, point: Floats) -> Floats:
        slopes: list[Floats] = []
        scores: list[Floats] = []
        for points, steps in self.beside(point):
            with np.errstate(all="ignore"):
                terms = self.terms(points).values()
                values = sum((term.value for term in terms), np.zeros(len(points)))
                parts = [each for term in terms if len(each := term.scores()) == len(points)]
            slopes.append((values[1:] - values[0]) / steps)
            scores.append(np.hstack([part[1:] - part[0] for part in parts]) / steps[:, None])
        jacobian = np.vstack(scores)
        information = jacobian @ jacobian.T
        # A one-sided difference is out by half its step times the curvature.
        gradient = np.concatenate(slopes) - self._steps(point) / 2 * np.diag(information)
        return np.concatenate([values[:1], gradient, information.ravel()])

    def beside(self, point: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Batches of the point and then a step in each of some parameters, with those steps."""
        steps = self._steps(point)
        for moves in np.array_split(np.diag(steps), max(-(-len(point) // (_BATCH - 1)), 1)):
            yield point + np.vstack([0 * point, moves]), moves.sum(1)

    def components(self, point: Floats) -> dict[str, float]:
        return {name: float(term.value[0]) for name, term in self.terms(point[None]).items()}

    def shown(self, point: Floats) -> list[Fitted]:
        past = self.past(point[None])
        return [source.shown(past, self.weights[source.name]) for source in self.sources]

    def _steps(self, point: Floats) -> Floats:
        return np.where(point + STEP > self.parameters.upper, -STEP, STEP)

    def _values(self, points: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                terms = self.terms(points).values()
                return sum((term.value for term in terms), np.zeros(len(points)))
        except (DataError, np.linalg.LinAlgError):  # one bad point spoils its batch
            if len(points) == 1:
                return np.array([np.inf])
            return np.concatenate([self._values(half) for half in np.array_split(points, 2)])


def _with_deviations(problem: Problem) -> tuple[OperatingModel, dict[str, Estimated]]:
    """Room in the model for the recruitment deviations and steps of drift that are estimated."""
    model, last = problem.model, problem.years[-1]
    changes: dict[str, object] = {}
    free: list[str] = []
    if (years := problem.fitting.recruitment_years) and (
        span := years.span[: max(len(years.span) - problem.peeled, 0)]
    ):
        if not model.stock.recruitment.sigma:
            raise DataError("recruitment_years needs a stock.recruitment.sigma above 0.")
        if years.to_year > model.first_tac_year - 1:
            raise DataError(f"recruitment_years may not run past {model.first_tac_year - 1}.")
        old = model.history.deviations
        known = dict(enumerate(old.values, old.first_year)) if old else {}
        values = [known.get(year, 0.0) for year in span]
        changes["history.deviations"] = {"first_year": span.start, "values": values}
        free.append(DEVIATIONS)
    for at, fleet in enumerate(model.fleets):
        if fleet.drift and (count := last + 1 - fleet.drift.from_year) > 0:
            path = f"fleets.{at if '.' in fleet.name else fleet.name}.drift.steps"
            changes[path] = [*fleet.drift.steps, *[0.0] * count][:count]
            free.append(path)
    return with_changes(model, changes), dict.fromkeys(free, Estimated())
