"""Performance statistics. Each field's description is its definition in a result."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy.special import betaincinv

from tacline.core.evaluation.loop import Run
from tacline.core.evaluation.msy import Msy
from tacline.core.evaluation.status import TargetYear, against_msy, in_green, year_reached
from tacline.core.model.operating_model import OperatingModel
from tacline.core.replicates.arrays import Bools, Floats, divide
from tacline.core.replicates.summaries import Band, Distribution, share
from tacline.core.specs.base import DataError, Output, Spec, Year

Depletion = Annotated[float, Field(gt=0, le=2)]
_NO_CHANGE = 1e-9


class Period(Spec):
    """A span of years. Both ends count."""

    from_year: Year
    """The first year of the period. Unit: year."""
    to_year: Year
    """The last year of the period, inclusive. Unit: year."""

    @property
    def label(self) -> str:
        return f"{self.from_year}-{self.to_year}"

    def holds(self, years: range) -> Bools:
        return (self.from_year <= np.array(years)) & (np.array(years) <= self.to_year)


class Threshold(Spec):
    """A level of the spawning stock in one year."""

    depletion: Depletion
    """The level of spawning biomass to be above. Unit: share of unfished."""
    year: Year
    """The year in which depletion is measured. Unit: year."""


class StatisticsSpec(Spec):
    """The limit, the target, and the years and periods for which statistics are given."""

    limit: Depletion = 0.2
    """The depletion that `risk` refers to. Unit: share of unfished."""
    target: Depletion | None = None
    """The depletion that `year_of_target` refers to. By default it is that at each year's MSY.
    Unit: share of unfished."""
    depletion_years: Annotated[list[Year], Field(max_length=50)] = []
    """The years for which `depletion_by_year` is given. Unit: year."""
    thresholds: Annotated[list[Threshold], Field(max_length=50)] = []
    """The levels and years for which `probability_above` is given."""
    periods: Annotated[list[Period], Field(max_length=20)] = []
    """The periods, within the projection, for the statistics of TAC and catch rate by period."""
    growth_periods: Annotated[list[Period], Field(max_length=20)] = []
    """The periods over which to measure the growth of the spawning stock. They may start in the
    history."""

    def check(self, model: OperatingModel) -> None:
        if any(period.to_year <= period.from_year for period in self.growth_periods):
            raise DataError("A growth period must end after it starts.")
        ends = (year for period in self.growth_periods for _, year in period)
        for year in (*self.depletion_years, *(each.year for each in self.thresholds), *ends):
            if year not in model.years:
                raise DataError(
                    f"The model runs from {model.years[0]} to {model.final_year}, not {year}."
                )
        for period in self.periods:
            if not model.first_tac_year <= period.from_year <= period.to_year < model.final_year:
                raise DataError(
                    f"A period must run forwards within {model.first_tac_year} to {model.final_year - 1}."
                )


class UpThenDown(Output):
    """How often two rises of the TAC are followed by a cut."""

    two_up: int
    """The replicates whose first two decisions were rises. Unit: count."""
    then_down: int
    """The replicates whose first two decisions were rises, and whose third was a cut. Unit: count."""
    probability: float | None
    """`then_down` over `two_up`; null if no replicate rose twice. Unit: probability."""
    posterior_median: float
    """The median of the Beta posterior of `probability`. Unit: probability."""
    posterior_p05: float
    """The 5th percentile of the Beta posterior of `probability`. Unit: probability."""
    posterior_p95: float
    """The 95th percentile of the Beta posterior of `probability`. Unit: probability."""


class Statistics(Output):
    """How one procedure performed under one scenario. A distribution is over replicates."""

    depletion_mid: Distribution
    """Spawning biomass over its unfished level, in the projection's middle year.
    Unit: share of unfished."""
    depletion_final: Distribution
    """Spawning biomass over its unfished level, in the year after the projection.
    Unit: share of unfished."""
    depletion_by_year: dict[str, Distribution]
    """Spawning biomass over its unfished level, in each requested year. Unit: share of unfished."""
    lowest_depletion: Distribution
    """The lowest depletion after the first TAC year. Unit: share of unfished."""
    risk: float
    """The chance that depletion is ever under the limit after the first TAC year. Unit: probability."""
    probability_above: dict[str, float]
    """For each requested threshold, the chance that depletion is above it in its year.
    Unit: probability."""
    growth_by_period: dict[str, Distribution]
    """For each requested growth period, depletion in its last year over that in its first.
    Unit: ratio."""
    probability_of_growth: dict[str, float]
    """For each requested growth period, the chance that depletion is higher in its last year than
    in its first. Unit: probability."""
    trend_by_period: dict[str, Distribution]
    """The log-linear trend of depletion over each growth period. Unit: per year."""
    lowest_depletion_by_period: dict[str, Distribution]
    """The lowest depletion in each growth period. Unit: share of unfished."""
    mean_tac: Distribution
    """The mean TAC over the projection. Unit: tonnes."""
    mean_tac_by_period: dict[str, Distribution]
    """The mean TAC over each requested period. Unit: tonnes."""
    mean_catch: Distribution
    """The mean yearly reported catch over the projection. Unit: tonnes."""
    tac_p10: float
    """The lower 10th percentile of the TAC in each year of the projection, averaged over years.
    Unit: tonnes."""
    tac_p10_by_period: dict[str, float]
    """The lower 10th percentile of the TAC in each year, averaged over each requested period.
    Unit: tonnes."""
    aav: Distribution
    """The mean over decisions of |new TAC / old TAC − 1|. Unit: share."""
    aav_by_period: dict[str, Distribution]
    """The mean of |new TAC / old TAC − 1| over the decisions in each requested period that has any.
    Unit: share."""
    max_change_probability: float
    """The share of decisions that a limit on the largest change held back. Unit: share."""
    largest_cut: Distribution
    """The largest fall of the TAC at one decision, as a share of the old TAC; 0 if none fell.
    Unit: share."""
    largest_cut_t: Distribution
    """The largest fall of the TAC at one decision. Unit: tonnes."""
    largest_cut_t_by_period: dict[str, Distribution]
    """The largest fall of the TAC at one decision, in each requested period that has any.
    Unit: tonnes."""
    two_up_then_down: UpThenDown | None
    """Among the replicates whose first two decisions were rises, the share whose third was a cut,
    with its Beta(0.5 + then_down, 0.5 + two_up − then_down) posterior. Null under three
    decisions."""
    relative_cpue: Distribution
    """The mean over the projection of the fishing fleets' exploitable biomass, over that of the
    same fleets just before it. Unit: ratio."""
    relative_cpue_by_period: dict[str, Distribution]
    """The mean over each requested period of the fishing fleets' exploitable biomass, over that
    just before the projection. Unit: ratio."""
    failed_fit_share: float
    """The share of decisions that gave no TAC, so that the old one was kept. Unit: share."""
    catch_shortfall: Distribution
    """The share of the projection's intended catch that the cap on the harvest rate prevented.
    Unit: share."""
    # The rest are null in a result that 0.1.0 stored, and those on MSY in a model that has none.
    lowest_tac: Distribution | None = None
    """The lowest TAC of the projection. Unit: tonnes."""
    closure_probability: float | None = None
    """The chance that the TAC is zero in some year. Unit: probability."""
    closed_years: Distribution | None = None
    """The number of years of the projection in which the TAC is zero. Unit: years."""
    biomass_over_msy: Distribution | None = None
    """Spawning biomass in the year after the projection, over that at MSY. MSY is each replicate's
    own, under the lasting conditions in force in that year. Unit: ratio."""
    harvest_rate_over_msy: Distribution | None = None
    """The harvest rate in the projection's last year, over that at MSY. Unit: ratio."""
    kobe_green: float | None = None
    """The share of the projection's years in the Kobe plot's green quadrant: with biomass at or
    above that at the year's MSY, and the harvest rate at or below. Unit: share."""
    kobe_green_final: float | None = None
    """The chance of being in the Kobe plot's green quadrant in the projection's last year.
    Unit: probability."""
    probability_of_target: float | None = None
    """The chance that depletion is at or above the target in some year, from the first TAC year on.
    Unit: probability."""
    year_of_target: TargetYear | None = None
    """The first year, from the first TAC year on, in which depletion is at or above the target."""


class RegionalPaths(Output):
    """One region's spawning stock, year by year."""

    spawning_biomass: Band
    """The region's spawning biomass. Unit: tonnes or spawning output."""
    depletion: Band
    """The region's spawning biomass over its own unfished level. Unit: share of unfished."""


class Trajectories(Output):
    """The simulations, year by year. The last year lies after the projection, and is fished under
    the last TAC."""

    years: list[int]
    """The years of the history and the projection, and the one after. Unit: year."""
    depletion: Band
    """Spawning biomass over its unfished level, in each year. Unit: share of unfished."""
    tac: Band
    """The TAC in each year. In the history it is the dataset's TAC, or else the catch. Unit: tonnes."""
    catch: Band
    """The reported catch in each year. Unit: tonnes."""
    harvest_rate: Band
    """The harvest rate on fully selected fish, reported or not, with regions weighted by catch.
    Unit: share per year."""
    spawning_biomass: Band | None = None
    """Spawning biomass in each year, with no single runs. Null in a result that 0.1.0 stored.
    Unit: tonnes or spawning output."""
    regions: dict[str, RegionalPaths] = {}
    """The spawning stock by region, with no single runs."""
    biomass_over_msy: Band | None = None
    """Spawning biomass over that at each year's MSY. Only an MSE has it. Unit: ratio."""
    harvest_rate_over_msy: Band | None = None
    """The harvest rate over that at each year's MSY. Only an MSE has it. Unit: ratio."""

    @classmethod
    def of(cls, model: OperatingModel, yearly: dict[str, Floats], runs: int) -> "Trajectories":
        names = ("depletion", "tac", "catch", "harvest_rate")
        found = cls(years=list(model.years), **{n: Band.of(yearly[n], runs) for n in names})
        if (biomass := yearly.get("spawning_biomass")) is not None:
            found.spawning_biomass = Band.of(biomass.sum(2, dtype=float), 0)
            for at, region in enumerate(model.stock.region_names):
                own = biomass[..., at].astype(float)
                depletion = Band.of(divide(own, yearly["unfished"][:, [at]]), 0)
                found.regions[region] = RegionalPaths(
                    spawning_biomass=Band.of(own, 0), depletion=depletion
                )
        return found


def definitions() -> dict[str, str]:
    return {n: " ".join((f.description or "").split()) for n, f in Statistics.model_fields.items()}


def per_replicate(model: OperatingModel, run: Run) -> dict[str, Floats]:
    """The statistics that are distributions, [replicate]."""
    start = len(model.history_years)
    ahead = slice(start, -1)
    tac, catch, missed = run.tac[:, ahead], run.catch[:, ahead], run.shortfall[:, ahead].sum(1)
    return {
        "depletion_mid": run.depletion[:, start + model.projection_years // 2],
        "depletion_final": run.depletion[:, -1],
        "lowest_depletion": run.depletion[:, start + 1 :].min(1),
        "mean_tac": tac.mean(1),
        "mean_catch": catch.mean(1),
        "aav": np.abs(run.change).mean(1),
        "largest_cut": np.maximum(-run.change.min(1), 0),
        "largest_cut_t": np.maximum(-run.change_t.min(1), 0),
        "relative_cpue": relative_cpue(model, run)[:, ahead].mean(1),
        "catch_shortfall": divide(missed, missed + catch.sum(1)),
    }


def on_status(
    model: OperatingModel, run: Run, target: float | None, msy: Msy | None
) -> tuple[dict[str, Floats], dict[str, Bools]]:
    """The values [replicate] and the events [replicate, ...] that there are of the later statistics."""
    tac = run.tac[:, len(model.history_years) : -1]
    values = {"lowest_tac": tac.min(1), "closed_years": (tac == 0).sum(1, dtype=float)}
    events = {"closure_probability": values["lowest_tac"] == 0}
    aim: Floats | float | None = target
    if msy and msy.exists:
        (biomass, rate), green = against_msy(run, msy), in_green(model, run, msy)
        values |= {"biomass_over_msy": biomass[:, -1], "harvest_rate_over_msy": rate[:, -2]}
        events |= {"kobe_green": green, "kobe_green_final": green[:, -1]}
        aim = target or msy.yearly[0]
    if aim is not None:
        values["year_of_target"] = year_reached(model, run, aim)
        events["probability_of_target"] = values["year_of_target"] <= model.final_year
    return values, events


def summarise(
    spec: StatisticsSpec, model: OperatingModel, run: Run, decided: range, msy: Msy | None = None
) -> tuple[Statistics, dict[str, float]]:
    """The statistics, and the Monte Carlo standard error of each probability among them."""
    values, years = per_replicate(model, run), model.years
    errors: dict[str, float] = {}

    def probability(name: str, events: Bools) -> float:
        found, errors[name] = share(events)
        return found

    def by_period(
        yearly: Floats,
        labels: range = years,
        over: Any = np.mean,
        periods: list[Period] = spec.periods,
    ) -> dict[str, Distribution]:
        spans = {period.label: period.holds(labels) for period in periods}
        return {
            n: Distribution.of(over(yearly[:, at], axis=1)) for n, at in spans.items() if at.any()
        }

    def trend(logs: Floats, axis: int) -> Floats:
        return np.polyfit(np.arange(logs.shape[axis]), logs.T, 1)[0]

    tac_p10, standing = np.quantile(run.tac, 0.1, axis=0), np.maximum(run.depletion, 1e-12)
    growth = {p.label: standing[:, p.holds(years)] for p in spec.growth_periods}
    growth = {label: path[:, -1] / path[:, 0] for label, path in growth.items()}
    depletion = dict(zip(model.years, run.depletion.T, strict=True))
    above = {
        f"{t.depletion:g} in {t.year}": depletion[t.year] > t.depletion for t in spec.thresholds
    }
    later, chances = on_status(model, run, spec.target, msy)
    reached = later.pop("year_of_target", None)
    statistics = Statistics(
        **{name: Distribution.of(each) for name, each in (values | later).items()},
        depletion_by_year={str(y): Distribution.of(depletion[y]) for y in spec.depletion_years},
        risk=probability("risk", values["lowest_depletion"] < spec.limit),
        probability_above={name: probability(name, events) for name, events in above.items()},
        growth_by_period={label: Distribution.of(ratio) for label, ratio in growth.items()},
        probability_of_growth={n: probability(f"growth in {n}", r > 1) for n, r in growth.items()},
        trend_by_period=by_period(np.log(standing), years, trend, spec.growth_periods),
        lowest_depletion_by_period=by_period(run.depletion, years, np.min, spec.growth_periods),
        mean_tac_by_period=by_period(run.tac),
        tac_p10=tac_p10[len(model.history_years) : -1].mean(),
        tac_p10_by_period={p.label: tac_p10[p.holds(years)].mean() for p in spec.periods},
        aav_by_period=by_period(np.abs(run.change), decided),
        largest_cut_t_by_period=by_period(np.maximum(-run.change_t, 0), decided, np.max),
        relative_cpue_by_period=by_period(relative_cpue(model, run)),
        max_change_probability=probability("max_change_probability", run.at_limit),
        two_up_then_down=_up_then_down(run.change),
        failed_fit_share=probability("failed_fit_share", run.failed),
        **{name: probability(name, events) for name, events in chances.items()},
        year_of_target=None if reached is None else TargetYear.of(reached, model.final_year),
    )
    return statistics, errors


def relative_cpue(model: OperatingModel, run: Run) -> Floats:
    return divide(run.exploitable, run.exploitable[:, [max(len(model.history_years) - 1, 0)]])


def _up_then_down(change: Floats) -> UpThenDown | None:
    """Preece, Hillary, Davies and Farley (2019), with their posterior's misprint mended."""
    if change.shape[1] < 3:
        return None
    rose_twice = (change[:, :2] > _NO_CHANGE).all(1)
    two_up, then_down = int(rose_twice.sum()), int((change[rose_twice, 2] < -_NO_CHANGE).sum())
    median, low, high = betaincinv(0.5 + then_down, 0.5 + two_up - then_down, [0.5, 0.05, 0.95])
    return UpThenDown(
        two_up=two_up,
        then_down=then_down,
        probability=then_down / two_up if two_up else None,
        posterior_median=median,
        posterior_p05=low,
        posterior_p95=high,
    )
