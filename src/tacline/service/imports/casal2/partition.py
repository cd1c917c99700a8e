"""Casal2's own year, followed category by category, as its logs seldom hold the numbers at age.

It serves only to fold the categories of each sex into one: what a fleet selects, and what spawns,
depend on how the fish are spread among them.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from tacline.core.replicates.arrays import Bools, Floats, divide
from tacline.core.replicates.drawn import stacked
from tacline.core.stock.dynamics import beverton_holt
from tacline.service.imports.casal2.at_age import AtAge, tonnes_in
from tacline.service.imports.casal2.config import Block
from tacline.service.imports.casal2.cycle import TRANSITION, Cycle, Stage
from tacline.service.imports.casal2.log import Log
from tacline.service.imports.casal2.parameters import Parameters

_LONGEST_START = 3000  # years


@dataclass(frozen=True)
class Selected:
    """Each is [draw, sex, age]."""

    share: Floats
    weight_t: Floats


class Partition:
    """Numbers are [draw, category, age]. The lists hold the unfished state, and then each year."""

    def __init__(self, cycle: Cycle, values: Parameters, log: Log, surveys: list[Block]) -> None:
        self.cycle, self.values, self._log, self._surveys = cycle, values, log, surveys
        self._at_age = AtAge(values, log, cycle.ages, cycle.steps)
        self._tonnes = tonnes_in(cycle.model, "base_weight_units", "tonnes")
        names = cycle.categories.names
        self._growth = dict(
            zip(names, cycle.categories.block.each("age_lengths", len(names)), strict=True)
        )
        self._curves: dict[tuple[Block, str], dict[str, str]] = {}
        self.age = cycle.recruitment.wholes("age", cycle.ages.start)[0]
        if self.age not in cycle.ages[:-2]:
            raise cycle.recruitment.fault("Recruits must be among the model's younger ages.", "age")
        self.selected: dict[object, list[Selected]] = defaultdict(list)  # by method or observation
        self.output: list[Floats] = []
        self.mortality: list[Floats] = []
        self.biomass: list[Floats] = []
        self.strength: list[Floats] = []  # of each year's recruits, over the unfished level
        self.spawning_at = cycle.seen_at(cycle.spawning.word("time_step"), cycle.spawning)
        self.before_spawning: Floats = np.zeros(1)  # the share of that stage's fishing
        self.entering = self._by_category(
            cycle.recruitment, "proportions", None
        )  # [draw, category, 1]
        self._numbers: Floats = np.zeros((values.count, len(cycle.live), len(cycle.ages)))
        self._recruits: Floats = np.ones(1)  # of the unfished stock
        self._spared: Floats = np.ones((1, 1, 1))  # by fishing, since the fish last aged
        self._start()
        multipliers = self.multipliers()
        for at, year in enumerate(cycle.years):
            self._year(year, multipliers[:, at])

    def multipliers(self) -> Floats:
        """[draw, year], with a mean of 1 over the years that are standardised."""
        process, years = self.cycle.recruitment, self.cycle.years
        found = self.values.each(process, "recruitment_multipliers", len(years)).copy()
        chosen = self._standardised()
        found[:, chosen] /= found[:, chosen].sum(1, keepdims=True) / max(chosen.sum(), 1)
        return found

    def _standardised(self) -> Bools:
        """[year]. Versions differ in their default, so there the log's own values tell."""
        process, years = self.cycle.recruitment, self.cycle.years
        for key in {"standardise_ycs_years", "standardise_years"} & process.keys.keys():
            first = process.wholes("ycs_years", years.start)[0]
            return np.isin(np.arange(len(years)) + first, process.wholes(key))
        if report := self._log.one("process", process.label):
            given = report.numbers("recruitment_multipliers")
            for key in ("standardised_recruitment_multipliers", "standardised_ycs"):
                used = report.numbers(key)
                if given is not None and used is not None and len(given) == len(used) == len(years):
                    return ~np.isclose(given, used, 1e-5, 0)
        return np.zeros(len(years), dtype=bool)

    def _start(self) -> None:
        """With one recruit a year, until the plus group settles. It is then scaled to B0 or R0."""
        process = self.cycle.recruitment
        rates = self._rates(None)
        for _ in range(_LONGEST_START):
            before = self._numbers
            for stage in self.cycle.stages:
                if stage.process is self.cycle.mortality:
                    self._numbers = self._numbers * np.exp(-stage.share * rates)
                elif stage.process:
                    self._act(stage.process, None, np.ones(1))
            if np.allclose(before, self._numbers, 1e-8, 0):
                break
        self._year(None, np.ones(1))
        if "b0" in process.keys:
            self._recruits = divide(
                self._tonnes * self.values.one(process, "b0")[:, 0], self.biomass[0]
            )
        else:
            self._recruits = self.values.one(process, "r0")[:, 0]
        self._numbers = self._numbers * self._recruits[:, None, None]
        self.biomass[0] = self.biomass[0] * self._recruits

    def _year(self, year: int | None, multiplier: Floats) -> None:
        rates = self._rates(year)
        for at, stage in enumerate(self.cycle.stages):
            if stage.process in (self.cycle.mortality, None):
                self._fish(at, stage, rates, year)
            elif stage.process is self.cycle.recruitment:
                self.strength.append(multiplier * self._curve(year))
                self._act(stage.process, year, self._recruits * self.strength[-1])
            elif stage.process:
                self._act(stage.process, year, multiplier)

    @property
    def shift(self) -> int:
        """The years from Casal2's year of recruitment to ours, which starts when the fish age."""
        ageing, recruiting = map(self.cycle.place_of, (self.cycle.ageing, self.cycle.recruitment))
        return (self.spawning_at < ageing < recruiting) - (recruiting < ageing < self.spawning_at)

    def _curve(self, year: int | None) -> Floats:
        if year is None:
            return np.ones(1)
        process = self.cycle.recruitment
        lag = process.wholes("ssb_offset", self.age - self.shift)[0]
        parents = min(max(year - lag - self.cycle.years.start + 1, 0), len(self.biomass) - 1)
        steepness = self.values.one(process, "steepness", 1)[:, 0]
        return beverton_holt(divide(self.biomass[parents], self.biomass[0]), steepness)

    def _act(self, process: Block, year: int | None, recruits: Floats) -> None:
        numbers, cycle = self._numbers.copy(), self.cycle
        if process is cycle.recruitment:
            numbers[..., self.age - cycle.ages.start] += recruits[:, None] * self.entering[..., 0]
        elif process.type == TRANSITION:
            moves = cycle.moves(process)
            shares = self.values.each(process, "proportions", len(moves), year=year)
            for at, ((origin, to), curve) in enumerate(
                zip(moves, process.each("selectivities", len(moves)), strict=True)
            ):
                if origin in cycle.live:
                    share = shares[:, [at]] * self._at_age.selectivity(curve, process, year)
                    moved = self._numbers[:, cycle.live.index(origin)] * share
                    numbers[:, cycle.live.index(origin)] -= moved
                    numbers[:, cycle.live.index(to)] += moved
        else:
            numbers = np.concatenate([0 * numbers[..., :1], numbers[..., :-1]], -1)
            numbers[..., -1] += self._numbers[..., -1]
            self._spared = np.ones((1, 1, 1))
        self._numbers = numbers

    def _fish(self, at: int, stage: Stage, rates: Floats, year: int | None) -> None:
        cycle, numbers = self.cycle, self._numbers
        weight = stacked(
            [
                self._at_age.weight_t(self._growth[n], cycle.categories.block, stage.step, year)
                for n in cycle.live
            ]
        )
        survival = np.exp(-stage.share * rates)
        pressure: Floats = np.zeros_like(numbers)
        methods = [method for method in cycle.methods if method.step == stage.step]
        for method in methods:
            curve = self._curve_by_category(method.selectivities, cycle.mortality, year)
            found = self._selected(curve, weight)
            self.selected[method.name].append(Selected(found.share * self._spared, found.weight_t))
            vulnerable = (numbers * np.sqrt(survival) * curve * weight).sum((1, 2), keepdims=True)
            pressure += curve * divide(
                np.array(self._tonnes * method.catch.get(year or 0, 0)), vulnerable
            )
        most = min((method.highest_rate for method in methods), default=1)
        pressure *= most / np.maximum(pressure.max((1, 2), keepdims=True), most)
        caught = self._mean(pressure)
        for survey in self._surveys:
            if survey.word("time_step") == stage.step:
                self.selected[survey].append(self._selected(self._of(survey, year), weight))
        if at == self.spawning_at:
            part = self.values.one(cycle.spawning, "time_step_proportion", 0.5)[..., None]
            left, mean = survival * (1 - pressure), self._mean(survival)
            share: Floats
            if cycle.spawning.word("time_step_proportion_method", "weighted_sum") == "weighted_sum":
                alive, share = 1 - part + part * left, part * mean / (1 - part + part * mean)
            else:
                alive, share = left**part, part
            if year is None:
                self.before_spawning = share[:, 0, -1]
            spawned = alive * self._of(cycle.spawning, year) * weight
            self.biomass.append((numbers * spawned).sum((1, 2)))
            ours = mean**part * (1 - self.before_spawning[:, None, None] * caught)
            self.output.append(divide(self._mean(spawned) * (cycle.by_sex(numbers) > 0), ours))
            self.mortality.append(self._mean(rates))
        self._numbers = numbers * survival * (1 - pressure)
        self._spared = self._spared * (1 - caught)

    def _mean(self, values: Floats) -> Floats:
        """Over each sex's categories, by their numbers."""
        numbers = self._numbers + 1e-100
        return self.cycle.by_sex(numbers * values) / self.cycle.by_sex(numbers)

    def _selected(self, curve: Floats, weight: Floats) -> Selected:
        share = self._mean(curve)
        tonnes = np.where(
            share > 1e-12, divide(self._mean(curve * weight), share), self._mean(weight)
        )
        return Selected(share * (self.cycle.by_sex(self._numbers) > 0), tonnes)

    def _rates(self, year: int | None) -> Floats:
        process = self.cycle.mortality
        key = "relative_m_by_age" if "relative_m_by_age" in process.keys else "selectivities"
        return self._by_category(process, "m", year) * self._of(process, year, key)

    def _by_category(self, block: Block, key: str, year: int | None) -> Floats:
        names = self.cycle.categories.listed(block, "categories")
        values = self.values.each(block, key, len(names), year=year)
        return stacked(
            [
                values[:, [names.index(n)]] if n in names else np.zeros((1, 1))
                for n in self.cycle.live
            ]
        )

    def _of(self, block: Block, year: int | None, key: str = "selectivities") -> Floats:
        if (block, key) not in self._curves:
            self._curves[block, key] = self.cycle.selectivities(block, key)
        return self._curve_by_category(self._curves[block, key], block, year)

    def _curve_by_category(self, labels: dict[str, str], by: Block, year: int | None) -> Floats:
        nothing = np.zeros((1, len(self.cycle.ages)))
        return stacked(
            [
                self._at_age.selectivity(labels[n], by, year) if n in labels else nothing
                for n in self.cycle.live
            ]
        )
