"""The integrated assessment, fitted afresh at each decision."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from tacline.core.assessment import verdict
from tacline.core.assessment.fit import Fit
from tacline.core.assessment.objective import Objective
from tacline.core.assessment.outlook import Outlook, tonnes_per_rate
from tacline.core.assessment.recurring import Recurring
from tacline.core.data.observations import CPUE, Observations, Series
from tacline.core.estimators.kin.index import KIN_TABLES
from tacline.core.findings import on_rules
from tacline.core.findings.warned import Warned
from tacline.core.model.record import historical_catch
from tacline.core.model.sample_monitor import FLEET_CATCH
from tacline.core.procedures.working import Estimate, Quantity, Working
from tacline.core.replicates.arrays import Bools, Floats, divide
from tacline.core.replicates.streams import BLOCK_SIZE
from tacline.core.specs.base import DataError

_UNSETTLED = on_rules.WEIGHTS_UNSETTLED(
    "Francis's weights had not settled when the refits stopped."
)
_ESTIMATED: tuple[Quantity, ...] = ("depletion", "harvest_rate")
_USUAL_YEARS = 45  # of a history whose length the caller does not know


@dataclass(frozen=True)
class Refitted:
    """One replicate's fit. All but `failure` is empty if it has one."""

    failure: str = ""
    values: dict[str, float] | None = None  # by path
    outlook: Outlook | None = None
    yearly: Floats | None = None  # [quantity, year], in the order of StockFit's series
    # These two are kept only for real data, as a block of whole fits would fill the memory.
    fit: Fit | None = None
    doubts: tuple[Warned, ...] = ()

    @classmethod
    def of(cls, fit: Fit, doubts: list[Warned], *, whole: bool) -> Self:
        past, rows = fit.objective.past(fit.point[None]), []
        for at, state in enumerate(past.states.values()):
            harvest, schedules = state.harvest, state.schedules
            rate = harvest.overall_rate(schedules)
            usual = tonnes_per_rate(harvest.exploitable, schedules)
            biomass = np.where(harvest.catch.any(), divide(harvest.catch.sum(1), rate), usual)
            spawners, depletion = past.world.spawner_path[at].sum(1), past.world.depletion_path[at]
            rows.append(np.concatenate([spawners, depletion, biomass, rate]))
        kept = (fit, tuple(doubts)) if whole else (None, ())
        return cls("", fit.values, Outlook.of(fit), np.array(rows).T, *kept)


@dataclass(frozen=True)
class StockFit:
    """Its series run to the last data year, and are NaN where the fit failed.

    Real data give one replicate, which serves every simulated TAC.
    """

    spec: "RefittedAssessment"
    years: range
    each: tuple[Refitted, ...]

    def at(self, replicate: int) -> Refitted:
        return self.each[replicate if self.each[1:] else 0]

    @property
    def converged(self) -> Bools:
        """[replicate]: to a fit that may be used."""
        return np.array([not each.failure for each in self.each])

    def failure(self, replicate: int) -> str:
        return self.at(replicate).failure

    @property
    def spawning_biomass(self) -> Series:
        return self._series(0)

    @property
    def depletion(self) -> Series:
        return self._series(1)

    @property
    def exploitable_biomass(self) -> Series:
        """The catch over the harvest rate; in a closed year, what that would have been."""
        return self._series(2)

    @property
    def harvest_rate(self) -> Series:
        """On fully selected fish. Over several regions, their mean weighted by catch."""
        return self._series(3)

    def _series(self, at: int) -> Series:
        failed = np.full(len(self.years), np.nan)
        rows = [failed if each.yearly is None else each.yearly[at] for each in self.each]
        return Series(self.years.start, np.array(rows))


class RefittedAssessment(Recurring):
    """An integrated assessment, as an `assess` job fits it, with no posterior."""

    def sources(self) -> tuple[str, ...]:
        series = [
            name if name == CPUE else f"indices.{name}" for name in self.model.sampling.series
        ]
        named = {"indices": series, "recaptures": ["tags"]}
        return (
            "catch",
            FLEET_CATCH,
            *(s for table in self.tables for s in named.get(table, [table])),
        )

    def needs(self, last_data_year: int) -> dict[str, int]:
        found = {"catch": last_data_year}
        for table in self.tables:
            names: list[str] = [table]
            if table == "indices":
                names = [name if name == CPUE else table for name in self.model.sampling.series]
            found |= dict.fromkeys(names, max(last_data_year - self.allowed_gap.get(table, 0), 0))
        return found | ({"releases_at_length": 0} if "recaptures_at_length" in found else {})

    def fit_seconds(self, years: int, regions: int) -> float:
        """Of a block, with `years` of tags or kin samples. The regions that count are its own."""
        model, tagged = self.model, "recaptures" in self.tables
        regions, fleets = len(model.stock.regions), len(model.fleets)
        cells = len(model.stock.ages) * len(model.stock.biology.sexes)
        span = max(years, _USUAL_YEARS)
        if tagged and model.sampling.tags:
            span = years + max(model.sampling.tags.first_year - model.history.first_year, 0)
        points = 20 + len(self.estimate) + span * bool(self.recruitment_years) + 2 * fleets
        sized = len({"length_frequency", "age_length", "recaptures_at_length"} & {*self.tables})
        kin = len({*KIN_TABLES} & {*self.tables})
        yearly = 4e-4 * (1 + sized + 2 * kin) + points * 1.5e-8 * cells * (
            regions + fleets * (1 + 8 * sized)
        )
        batch = span * yearly + tagged * points * 1.5e-9 * (years * regions) ** 2 * cells
        return BLOCK_SIZE * 14 * batch * (1 + 3 * self.francis)

    def fit(self, observations: Observations, working: Working) -> StockFit:
        """Fit each replicate, and record the estimates for the last data year as steps."""
        last, samples = working.last_data_year, observations.samples
        count = samples.replicates if samples else 1
        before = [f for f in working.last_fits if isinstance(f, StockFit) and f.spec == self]
        starts = (before[0].at(at).values if before else None for at in range(count))
        each = tuple(
            self._refitted(observations, at, last, near, whole=count == 1)
            for at, near in enumerate(starts)
        )
        fit = StockFit(self, range(self.model.history.first_year, last + 1), each)
        working.fits.append(fit)
        working.fail(~fit.converged, fit.failure)
        working.notes += self._unread(observations) if count == 1 else []
        for name in _ESTIMATED:
            latest, words = getattr(fit, name).values[:, -1], name.replace("_", " ")
            value = working.add(f"fitted_{name}", f"The assessment's {words} in {last}", latest)
            working.estimates.append(Estimate("assessment", name, value, fit.years[-1:]))
        return fit

    def _refitted(
        self,
        observations: Observations,
        replicate: int,
        last_year: int,
        near: dict[str, float] | None,
        *,
        whole: bool,
    ) -> Refitted:
        """A fault in the settings or the tables' names raises, as no replicate could escape it."""
        record = self.record(observations, replicate)
        if lack := next(self.shortcomings(record, last_year), None):
            return Refitted(lack)
        objective = Objective(self.problem(record, last_year))
        objective.check_weights(self.weights)
        historical_catch(objective.model, record)
        if unfitted := set(self.tables) - {source.table for source in objective.sources}:
            words = f"The assessment can fit none of the rows of {min(unfitted)}."
            return Refitted(" ".join([words, *objective.notes]))
        if near:
            with suppress(DataError):
                return Refitted.of(*self._checked(objective, near), whole=whole)
        try:  # from the model's own values, as advice starts
            return Refitted.of(*self._checked(objective, None), whole=whole)
        except DataError as error:
            return Refitted(f"The assessment failed. {error}")

    def _checked(
        self, objective: Objective, near: dict[str, float] | None
    ) -> tuple[Fit, list[Warned]]:
        fit, settled = Fit.minimising(objective, near), True
        if self.francis:
            fit, settled = fit.reweighted()
        failure, doubts = verdict.failure(fit)
        if failure:
            raise DataError(failure)
        return fit, doubts + [_UNSETTLED] * (not settled)

    def _unread(self, observations: Observations) -> list[Warned]:
        samples = observations.samples.of(0).tables if observations.samples else {}
        held = {name: bool(rows) for name, rows in samples.items() if name != "releases_at_length"}
        held |= {n: observations.has(n) for n in ("gene_tags", *KIN_TABLES)}
        held |= {"recaptures": observations.has("recaptures")}
        left = [name for name, has in held.items() if has and name not in self.tables]
        fitted = self.model.sampling.series if "indices" in self.tables else {}
        left += [f"the index {name!r}" for name in observations.series if name not in fitted]
        return [
            on_rules.DATA_UNREAD(f"The procedure's assessment does not fit {', '.join(left)}.")
        ] * bool(left)
