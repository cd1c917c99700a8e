"""A report's fleets and surveys in a yearly step.

A year's selectivity is that of the fish that died, over all seasons and growth patterns. Its weights
are those at which one yearly step takes the same tonnes.
"""

from functools import cache, cached_property

import numpy as np
from scipy.special import ndtr

from tacline.core.imported.source import Gear
from tacline.core.replicates.arrays import Floats, divide
from tacline.service.imports.ss3.population import BENCHMARK, START, Fleet, Population
from tacline.service.imports.ss3.report import Table

_YEARS = slice(START, -1)
_BARANOV_STEPS = 300


class Gears:
    def __init__(self, population: Population, first_age: int) -> None:
        self.stock, self.report, self._ages = population, population.report, slice(first_age, None)
        self.series, self._dead = cache(self._series), cache(self._read_dead)
        names = population.series.names
        self.popes = any(name.startswith("hrate:") for name in names)
        self.at_once = self.popes and population.shape[1] == 1
        self.fishing = [
            fleet
            for fleet in population.fleets
            if f"dead(b):_{fleet.number}" in names and self.series("dead(b)", fleet)[_YEARS].any()
        ]
        if not self.fishing:
            raise self.report.file.fault(population.series.line, "No fleet catches anything.")

    def _series(self, column: str, fleet: Fleet) -> Floats:
        """[year, season]"""
        return self.stock.time_series(f"{column}:_{fleet.number}").sum(2)

    def discarded(self) -> float:
        """The share of the last three years' dead catch that was not landed."""
        dead, landed = (
            sum(self.series(column, fleet)[_YEARS][-3:].sum() for fleet in self.fishing)
            for column in ("dead(b)", "retain(b)")
        )
        return 1 - landed / dead if dead else 0.0

    def _read_dead(self, fleet: Fleet) -> Floats:
        """[year, season, morph, age], in thousands."""
        stock, table = self.stock, self._catch_at_age.where("fleet", str(fleet.number))
        found = np.zeros((*stock.shape, stock.morphs, stock.ages))
        found[(*stock.when(table), table.places("morph", stock.morphs))] = table.by_age(stock.ages)
        return found

    @cached_property
    def _catch_at_age(self) -> Table:
        table = self.stock.dated(
            self.report.table("CATCH_AT_AGE", "fleet", "morph", "yr", "seas", "0")
        )
        return table.where("type", "dead") if "type" in table.names else table

    @cached_property
    def _per_fish(self) -> tuple[Floats, Floats]:
        """The yearly rate that each dead fish stands for [year, season, area, sex, age], and the
        share of a year's first fish that such rates meet [year, area, sex, age]."""
        stock = self.stock
        present, natural = stock.by_sex(stock.numbers), stock.dying[:, :, None]
        dead = np.zeros_like(present)
        for fleet in self.fishing:
            dead[:, :, fleet.area] += stock.by_sex(self._dead(fleet))
        taken = divide(dead, present)
        if self.popes:
            lost = taken * np.exp(natural / 2)
        else:
            rate = taken
            for _ in range(_BARANOV_STEPS):
                rate, before = (
                    (taken * (total := natural + rate) / -np.expm1(-total)).clip(0, 20),
                    rate,
                )
                if np.abs(rate - before).max() < 1e-9:
                    break
            lost = -np.expm1(-rate)
        lost = divide(lost * present * stock.as_at_start, stock.first_numbers[:, None])
        share, natural = lost.sum(1), natural.sum(1)
        if self.at_once:
            return divide(lost, dead), np.exp(-natural / 2) + 0 * share
        rate = -np.log1p(-share.clip(0, 1 - 1e-9))
        met = -np.expm1(-natural - rate) / (natural + rate)
        return divide(lost, dead) * divide(rate, share)[:, None], met

    def fleet(self, fleet: Fleet) -> Gear:
        stock, dead, tonnes = self.stock, self._dead(fleet), self.series("dead(b)", fleet)
        per_fish, met = self._per_fish
        rate = (per_fish[:, :, fleet.area] * stock.by_sex(dead)).sum(1)
        weighed = stock.by_sex(dead * stock.needed("bodywt", fleet.number)).sum(1)
        if (
            self._ages.start
            or (self.series("sel(b)", fleet) != self.series("retain(b)", fleet)).any()
        ):
            # The printed weights are those of all the fish met, whether or not they die.
            weighed *= divide(tonnes.sum(1), weighed[..., self._ages].sum((1, 2)))[:, None, None]
        weight = divide(weighed, rate * (met * stock.first_numbers)[:, fleet.area])

        effort = self._effort(fleet)
        future, future_weight = self._future(fleet, effort)
        fished = (effort.sum(1) > 0) & (tonnes.sum(1) > 0)
        fished[:START] = fished[-1] = False
        selectivity = np.where(
            fished[:, None, None], divide(rate, effort.sum(1)[:, None, None]), future
        )
        weight = np.where(fished[:, None, None] & (weight > 0), weight, future_weight)
        spent = np.clip((stock.spawning_time - stock.starts) / stock.durations, 0, 1)
        early = np.average(spent, weights=effort[_YEARS].sum(0) + 1e-30)
        return Gear(
            name=fleet.name,
            region=fleet.area,
            catch=tonnes[None, _YEARS].sum(2),
            selectivity=self._laid_out(selectivity),
            weight_kg=self._laid_out(weight),
            share=effort[None, BENCHMARK].sum(1),
            before_spawning=np.array([early]) if stock.spawning_time and len(spent) > 1 else None,
        )

    def _effort(self, fleet: Fleet) -> Floats:
        """[year, season]: each season's part of the year's rate, with the benchmark's."""
        found = self._printed_effort(fleet)
        if self._benchmark_efforts:
            found[BENCHMARK] = self._benchmark_efforts[fleet]
        else:
            fished = sum(self._printed_effort(each)[_YEARS].sum(1) for each in self.fishing)
            found[BENCHMARK] = found[_YEARS][np.flatnonzero(fished).max(initial=0)]
        return found

    def _printed_effort(self, fleet: Fleet) -> Floats:
        if self.popes:
            return self.series("hrate", fleet).copy()
        return self.series("f", fleet) * self.stock.durations

    @cached_property
    def _benchmark_efforts(self) -> dict[Fleet, Floats]:
        """Only 3.30 prints them."""
        found = {}
        for fleet in self.fishing:
            if (rates := self.stock.factor("F", fleet.number)) is None:
                return {}
            selected = self.stock.needed("Asel2", fleet.number)
            effort = divide(*(each[BENCHMARK].max((1, 2)) for each in (rates, selected)))
            found[fleet] = effort * (1 if self.popes else self.stock.durations)
        return found if np.any([*found.values()]) else {}

    def _future(self, fleet: Fleet, effort: Floats) -> tuple[Floats, Floats]:
        """Selectivity and weights [sex, age], as the source's benchmarks have them."""
        stock = self.stock

        def last(name: str) -> Floats:
            found = stock.factor(name, fleet.number)
            return np.ones(1) if found is None else found[-1]

        selected, weight = (
            stock.needed(name, fleet.number)[BENCHMARK] for name in ("Asel2", "bodywt")
        )
        dying = divide(last("dead_nums"), last("sel_nums"), 1.0)
        by_weight = divide(last("dead*wt"), last("sel*wt"), 1.0)
        seasons = effort[BENCHMARK] if effort[BENCHMARK].any() else effort[_YEARS].sum(0) + 1e-30
        seasons = (seasons / seasons.sum())[:, None, None]
        present = stock.numbers[BENCHMARK, :, fleet.area]
        # A fish that is caught early in the year would partly have died by the middle of it.
        natural = stock.dying[BENCHMARK]
        earlier = np.exp(natural.sum(0) / 2 - natural.cumsum(0) + natural / 2)
        numbers = (seasons * stock.mean_by_sex(selected * dying, present)).sum(0)
        tonnes = (
            seasons * earlier * stock.mean_by_sex(selected * weight * by_weight, present)
        ).sum(0)
        plain = (seasons * stock.mean_by_sex(weight, present)).sum(0)
        return numbers, np.where(numbers > 0, divide(tonnes, numbers), plain)

    def survey(self, fleet: Fleet, season: int, *, of_spawners: bool = False) -> Gear | None:
        """None where the report does not say what it selects."""
        stock = self.stock
        selected, weight = (stock.factor(name, fleet.number) for name in ("Asel2", "bodywt"))
        if of_spawners:
            selected = np.broadcast_to(
                (stock.sex == 0)[:, None] * 1.0, stock.numbers[:, :, 0].shape
            )
            weight = selected * stock.needed("Fecund", "NA", seasonal=False)
        elif selected is None or weight is None:
            if not (found := self._older_survey(fleet)):
                return None
            selected, weight = found
        present = stock.numbers[:, season, fleet.area]
        numbers = stock.mean_by_sex(selected[:, season], present)
        tonnes = stock.mean_by_sex((selected * weight)[:, season], present)
        weight = np.where(
            numbers > 0, divide(tonnes, numbers), stock.mean_by_sex(weight[:, season], present)
        )
        if not numbers[..., self._ages].any():
            return None
        for each in (numbers, weight):
            each[BENCHMARK] = each[-2]  # a survey goes on as it last was
        nothing = np.zeros((1, len(stock.years)))
        selectivity, weight = map(self._laid_out, (numbers, weight))
        return Gear(fleet.name, fleet.area, nothing, selectivity, weight, np.zeros(1))

    def _older_survey(self, fleet: Fleet) -> tuple[Floats, Floats] | None:
        """3.24 prints a survey's selectivity by length and by age, but not their product."""
        stock, report = self.stock, self.report
        by_age = stock.factor("Asel", fleet.number, seasonal=False)
        sizes = report.optional(
            "Biology_at_age_in_endyr_with_CV", "morph", "age", "len_mid", "sd_mid"
        )
        curves = report.optional("LEN_SELEX", "factor", "fleet", "sex", "label")
        if by_age is None or not (sizes and curves):
            return None
        mean, spread, weight = found = np.ones((3, stock.shape[1], stock.morphs, stock.ages))
        axes = ("seas", stock.shape[1]), ("morph", stock.morphs), ("age", stock.ages, 0)
        places = tuple(sizes.places(*axis) for axis in axes)
        for each, column in zip(
            found, ("len_mid", "sd_mid", f"selwt:_{fleet.number}"), strict=True
        ):
            each[places] = sizes.numbers(column)
        start = curves.names.index("label") + 1
        lengths = report.file.numbers(curves.line, curves.names[start:])
        curves = curves.where("factor", "Lsel").where("fleet", str(fleet.number))
        latest = np.ones((stock.sexes, len(lengths)))
        latest[curves.places("sex", stock.sexes)] = curves.after(start, len(lengths))
        below = ndtr(
            ((lengths[1:] + lengths[:-1]) / 2 - mean[..., None]) / spread[..., None].clip(1e-6)
        )
        by_length = (np.diff(below, prepend=0, append=1) * latest[stock.sex, None]).sum(-1)
        selected = by_age * by_length
        body = report.optional("MEAN_BODY_WT(begin)", "morph", "yr", "seas", "0")
        if body and "wtatage" in report.lines[body.line - 1]:
            year, season = stock.when(body := stock.dated(body))
            morphs = body.places("morph", stock.morphs)
            return selected, stock.by_year(body, year, (season, morphs), mean.shape[:2])
        return selected, np.broadcast_to(weight, selected.shape)

    def _laid_out(self, values: Floats) -> Floats:
        return self.stock.in_periods(values)[None, ..., self._ages]
