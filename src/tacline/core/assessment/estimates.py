"""What a fit says of the stock, with standard errors and any posterior."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from tacline.core.assessment.fit import Fit, Status
from tacline.core.assessment.sources.source import Past
from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.timeline import Timeline
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.replicates.drawn import stacked
from tacline.core.specs.base import DataError, Output
from tacline.core.specs.paths import with_changes
from tacline.core.stock import equilibrium
from tacline.core.stock.dynamics import as_harvest_rate

TARGET = 0.5
_LEVELS = {"median": 0.5, "p05": 0.05, "p95": 0.95}
_BATCH, _YIELD_DRAWS = 100, 200
Quantities = dict[str, Floats]


class Value(Output):
    """An estimate, with its uncertainty."""

    value: float
    """The estimate at the best fit. Unit: the quantity's."""
    se: float | None
    """The standard error at the best fit; null where there is none. Unit: the quantity's."""
    median: float | None = None
    """The posterior median; null without draws. Unit: the quantity's."""
    p05: float | None = None
    """The posterior's 5th percentile; null without draws. Unit: the quantity's."""
    p95: float | None = None
    """The posterior's 95th percentile; null without draws. Unit: the quantity's."""


class ParameterValue(Value):
    """An estimated parameter. One that is on a bound, or that nothing bears on, has no standard
    error."""

    status: Status
    """Whether the data `estimated` it, or it is `on_bound`, rests on its `prior`, is
    `undetermined`, or is `unused` by any data."""
    rhat: float | None = None
    """R-hat, which is near 1 when the chains agree; null without draws. Unit: none."""
    ess: float | None = None
    """The effective number of independent draws; null without draws. Unit: count."""


class Trajectory(Output):
    """A series of estimates, with their uncertainty."""

    value: list[float]
    """The estimates at the best fit, one for each year, or for each age of a selectivity.
    Unit: the quantity's."""
    se: list[float]
    """The standard error of each estimate. Unit: the quantity's."""
    median: list[float] | None = None
    """The posterior medians; null without draws. Unit: the quantity's."""
    p05: list[float] | None = None
    """The posterior's 5th percentiles; null without draws. Unit: the quantity's."""
    p95: list[float] | None = None
    """The posterior's 95th percentiles; null without draws. Unit: the quantity's."""


class StockEstimate(Output):
    """The fitted stock, year by year."""

    spawning_biomass: Trajectory
    """Spawning biomass in each year. Unit: tonnes or spawning output."""
    depletion: Trajectory
    """Spawning biomass over its unfished level, in each year. Unit: share of unfished."""
    recruits: Trajectory
    """The fish of the stock's first age in each year. Unit: fish."""
    harvest_rate: Trajectory
    """The harvest rate on fully selected fish. Over several regions, their mean weighted by catch.
    Unit: share per year."""


class FleetEstimate(Output):
    """One fleet, as it was fitted."""

    harvest_rate: Trajectory
    """The fleet's harvest rate on fully selected fish, in each year. Unit: share per year."""
    selectivity: dict[str, Trajectory]
    """The last year's selectivity at each age, by sex. Unit: share."""


class FittedYields(Output):
    """Equilibrium yields, with the fleets' shares, and the model as it stands in its first TAC year."""

    msy: Value
    """The maximum sustainable yield (MSY), as reported catch. Unit: tonnes per year."""
    depletion_at_msy: float
    """The spawning biomass that gives MSY. Unit: share of unfished."""
    harvest_rate_at_msy: float
    """The harvest rate that gives MSY. Unit: share per year."""
    target: float = TARGET
    """The depletion that the yield and harvest rate at the target refer to. Unit: share of unfished."""
    yield_at_target: float | None
    """The yield that holds the stock at `target`; null if no harvest rate does.
    Unit: tonnes per year."""
    harvest_rate_at_target: float | None
    """The harvest rate that holds the stock at `target`; null if none does. Unit: share per year."""


def quantities(past: Past) -> Quantities:
    """Each is [point, year, ...], but for selectivity."""
    world, states = past.world, past.states.values()
    spawners = stacked(world.spawner_path[: len(states)])
    recruits = stacked([state.numbers[..., 0].sum(2) for state in states])
    last = [*states][-1].schedules.selectivity
    return {
        "spawning_biomass": spawners.sum(2),
        "depletion": stacked(world.depletion_path[: len(states)]),
        "recruits": recruits.sum(2),
        "harvest_rate": stacked([s.harvest.overall_rate(s.schedules) for s in states]),
        "regional spawning_biomass": spawners,
        "regional depletion": divide(spawners, world.unfished_spawners[:, None]),
        "regional recruits": recruits,
        "regional harvest_rate": stacked([s.harvest.regional_rate(s.schedules) for s in states]),
        "fleet harvest_rate": stacked(
            [as_harvest_rate(s.harvest.rate, s.schedules) for s in states]
        ),
        "selectivity": np.broadcast_to(last, (len(spawners), *last.shape[1:])),
    }


def fitted_model(fit: Fit) -> OperatingModel:
    values = fit.objective.parameters.draws(fit.point[None])
    return with_changes(fit.objective.model, {path: v[0].tolist() for path, v in values.items()})


class Estimates:
    def __init__(self, fit: Fit, draws: Floats | None = None) -> None:
        self._fit, self._draws, self._model = fit, draws, fit.objective.model
        self._best, self._errors = self._linearised(lambda at: quantities(fit.objective.past(at)))

    def parameters(self) -> dict[str, ParameterValue]:
        fit, parameters = self._fit, self._fit.objective.parameters
        values = parameters.values(fit.point)
        errors = np.sqrt(np.diag(fit.covariance)) * np.where(parameters.positive, values, 1)
        drawn = None if self._draws is None else parameters.values(self._draws)
        return {
            path: ParameterValue(
                value=values[at],
                se=None if status in ("on_bound", "unused") else errors[at],
                status=status,
                **_quantiles(None if drawn is None else drawn[:, at]),
            )
            for at, (path, status) in enumerate(zip(parameters.paths, fit.statuses, strict=True))
        }

    def stock(self) -> StockEstimate:
        return StockEstimate(
            **{name: self._trajectory(name) for name in StockEstimate.model_fields}
        )

    def regions(self) -> dict[str, StockEstimate]:
        names = StockEstimate.model_fields
        return {
            region: StockEstimate(**{n: self._trajectory(f"regional {n}", ..., at) for n in names})
            for at, region in enumerate(self._model.stock.region_names)
        }

    def fleets(self) -> dict[str, FleetEstimate]:
        sexes = list(enumerate(self._model.stock.sex_names))
        return {
            fleet.name: FleetEstimate(
                harvest_rate=self._trajectory("fleet harvest_rate", ..., at),
                selectivity={n: self._trajectory("selectivity", at, sex) for sex, n in sexes},
            )
            for at, fleet in enumerate(self._model.fleets)
        }

    def yields(self) -> FittedYields:
        year, timeline = self._model.first_tac_year, Timeline(fitted_model(self._fit))
        schedules = timeline.settled(year).schedules
        unfished = equilibrium.unfished(timeline.base.schedules)
        best = equilibrium.maximum_yield(schedules, unfished)
        intensity = best.harvest.regional_rate(schedules).max(1)

        def settled(points: Floats) -> tuple[Any, equilibrium.Unfished]:
            drawn = Timeline(self._model, self._fit.objective.parameters.draws(points))
            return drawn.settled(year).schedules, equilibrium.unfished(drawn.base.schedules)

        def at_best_rate(points: Floats) -> Quantities:
            """Yield is flat in the rate there, so the rate's own error adds nothing."""
            rates = np.broadcast_to(intensity, len(points))
            return {"msy": equilibrium.at_intensity(rates, *settled(points)).harvest.catch.sum(1)}

        drawn = None
        if self._draws is not None:
            some = self._draws[:: -(-len(self._draws) // _YIELD_DRAWS)]
            drawn = equilibrium.maximum_yields(*settled(some)).harvest.catch.sum(1)
        error = self._linearised(at_best_rate)[1]["msy"]
        try:
            target = equilibrium.at_depletion(np.array([TARGET]), schedules, unfished).harvest
        except DataError:
            target = None
        return FittedYields(
            msy=Value(value=best.harvest.catch.sum(), se=float(error), **_quantiles(drawn)),
            depletion_at_msy=max(best.depletion[0], 0),
            harvest_rate_at_msy=best.harvest.overall_rate(schedules)[0],
            yield_at_target=target.catch.sum() if target else None,
            harvest_rate_at_target=target.overall_rate(schedules)[0] if target else None,
        )

    def _linearised(
        self, function: Callable[[Floats], Quantities]
    ) -> tuple[Quantities, Quantities]:
        """Values at the best fit, and their standard errors by the delta method."""
        fit, slopes = self._fit, list[Quantities]()
        for points, steps in fit.objective.beside(fit.point):
            found = function(points)
            slopes.append({n: (v[1:] - v[0]).T / steps for n, v in found.items()})
        used = np.array([status != "unused" for status in fit.statuses], dtype=bool)
        joined = {n: np.concatenate([each[n] for each in slopes], axis=-1) * used for n in found}
        errors = {n: np.sqrt(np.abs((j @ fit.covariance * j).sum(-1))).T for n, j in joined.items()}
        return {name: values[0] for name, values in found.items()}, errors

    @cached_property
    def _drawn(self) -> Quantities:
        if self._draws is None:
            return {}
        batches = np.array_split(self._draws, -(-len(self._draws) // _BATCH))
        parts = [quantities(self._fit.objective.past(points)) for points in batches]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _trajectory(self, name: str, *at: Any) -> Trajectory:
        drawn = self._drawn[name][:, *at] if self._drawn else None
        value, se = (each[name][at].tolist() for each in (self._best, self._errors))
        return Trajectory(value=value, se=se, **_quantiles(drawn))


def _quantiles(draws: Floats | None) -> dict[str, Any]:
    if draws is None:
        return {}
    return {name: np.quantile(draws, level, axis=0).tolist() for name, level in _LEVELS.items()}
