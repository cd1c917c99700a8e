"""The stock in a Report.sso: its frame, and its biology summed over seasons and growth patterns."""

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from tacline.core.model.operating_model import MAX_YEARS
from tacline.core.replicates.arrays import Floats, Ints, divide
from tacline.service import limits
from tacline.service.imports.files import CUT, label
from tacline.service.imports.ss3.report import Report, Table

# The report's years start three early, with these and the initial equilibrium.
BENCHMARK, VIRGIN, START = 0, 1, 3
_MOST_SEASONS, _MOST_AREAS, _MOST_MORPHS, _MOST_AGES, _MOST_FLEETS = 24, 12, 400, 151, 200


@dataclass(frozen=True)
class Fleet:
    number: int  # from 1
    name: str
    area: int  # from 0


class Population:
    """An axis of years runs from three before the first to one after the last."""

    def __init__(self, report: Report) -> None:
        self.report, file = report, report.file
        self.series = report.table("TIME_SERIES", "area", "yr", "era", "seas", "spawnbio")
        fitted = self.series.where("era", "TIME")
        years = fitted.places("yr", 2200, 1) + 1
        if not len(years) or not 2 <= np.ptp(years) + 1 < MAX_YEARS - 1 or years.min() < 1:
            raise file.fault(
                self.series.line,
                f"A run needs 2 to {MAX_YEARS - 2} years, and may not count its quarters as years.",
            )
        self.years = range(int(years.min()), int(years.max()) + 1)
        self.durations = report.values("Season_Durations")
        if (
            len(self.durations) > _MOST_SEASONS
            or self.durations.min() <= 0
            or abs(self.durations.sum() - 1) > 1e-3
        ):
            raise file.fault(
                report.line_of("Season_Durations"),
                "The seasons do not add up to a year. A run that counts seasons as years cannot be imported.",
            )
        self.starts = self.durations.cumsum() - self.durations
        self.areas = int(fitted.places("area", _MOST_AREAS).max()) + 1
        self.shape = (len(self.years) + START + 1, len(self.durations))

        table = report.table("NUMBERS_AT_AGE", "area", "sex", "morph", "yr", "beg/mid", "0")
        self.ages = len(table.names) - table.names.index("0")
        table = self.dated(table.where("beg/mid", "B"))
        morph = table.places("morph", _MOST_MORPHS)
        self.morphs = int(morph.max(initial=0)) + 1
        size = prod(self.shape) * self.areas * self.morphs * self.ages
        if not 3 <= self.ages <= _MOST_AGES or size > limits.MAX_IMPORT_CELLS:
            raise file.fault(
                table.line, "There are too many ages, seasons, areas or morphs. Simplify the run."
            )
        self.sex, self.pattern = np.zeros((2, self.morphs), dtype=int)
        self.sex[morph], self.pattern[morph] = (
            table.places("sex", 2),
            table.places("gp", _MOST_MORPHS),
        )
        self.sexes = int(self.sex.max()) + 1
        # [year, season, area, morph, age], in thousands
        self.numbers = np.zeros((*self.shape, self.areas, self.morphs, self.ages))
        year, season = self.when(table)
        self.numbers[year, season, table.places("area", self.areas), morph] = table.by_age(
            self.ages
        )
        if not self.numbers[[VIRGIN, *range(START, self.shape[0] - 1)]].any((2, 3, 4)).all():
            raise file.fault(table.line, f"Some year or season has no numbers at age. {CUT}")
        self.numbers[[BENCHMARK, -1]] = self.numbers[VIRGIN]  # they only weigh the morphs

    def dated(self, table: Table) -> Table:
        years = table.loosely("yr")
        return table.only((years >= self.years.start - START) & (years <= self.years.stop))

    def when(self, table: Table) -> tuple[Ints, Ints]:
        first = self.years.start - START
        return table.places("yr", self.shape[0], first), table.places("seas", self.shape[1])

    def in_periods(self, values: Floats) -> Floats:
        """[period, ...] from [year, ...]"""
        return values[[VIRGIN, *range(START, self.shape[0] - 1), BENCHMARK]]

    def by_sex(self, values: Floats) -> Floats:
        """Sums over [..., morph, age]."""
        return np.stack([values[..., self.sex == sex, :].sum(-2) for sex in range(self.sexes)], -2)

    def mean_by_sex(self, values: Floats, weights: Floats) -> Floats:
        weights = weights + 1e-30
        return self.by_sex(values * weights) / self.by_sex(weights)

    def time_series(self, column: str) -> Floats:
        """[year, season, area], and 0 where there is none."""
        table, found = self._dated_series, np.zeros((*self.shape, self.areas))
        table = table.only(np.array(table.text(column)) != "_")
        values = table.numbers(column)
        table.require(values > -1e-6, f"Its {column} is below zero.")
        found[(*self.when(table), table.places("area", self.areas))] = values.clip(0)
        return found

    @cached_property
    def _dated_series(self) -> Table:
        return self.dated(self.series)

    def by_year(
        self,
        table: Table,
        year: Ints,
        places: tuple[Ints, ...],
        shape: tuple[int, ...],
        *,
        may_be_zero: bool = False,
    ) -> Floats:
        """[year, *shape, age]. A year that is not printed is as the one before it."""
        found = np.full((self.shape[0], *shape, self.ages), np.nan)
        found[(year, *places)] = table.by_age(self.ages)
        if not may_be_zero:  # a run with no benchmarks or forecast prints zeros for them
            for at in (BENCHMARK, -1):
                found[at][~found[at].any(-1)] = np.nan
        order = [(at, at - 1) for at in range(START + 1, len(found))]
        order += [(at, at + 1) for at in range(len(found) - 2, VIRGIN - 1, -1)]
        for at, like in [*order, (BENCHMARK, -2)]:
            found[at] = np.where(np.isnan(found[at]), found[like], found[at])
        return np.nan_to_num(found)

    @cached_property
    def _factors(self) -> dict[tuple[str, str], Table]:
        table = self.dated(self.report.table("AGE_SELEX", "factor", "fleet", "yr", "morph", "0"))
        groups: dict[tuple[str, str], Table] = {}
        for row, *key in zip(table.rows, table.text("factor"), table.text("fleet"), strict=True):
            empty = Table(table.file, table.line, table.names, [])
            groups.setdefault((key[0], key[1]), empty).rows.append(row)
        return groups

    def factor(self, name: str, fleet: int | str, *, seasonal: bool = True) -> Floats | None:
        """[year, season, morph, age], from AGE_SELEX."""
        if (table := self._factors.get((name, str(fleet)))) is None:
            return None
        year, season = self.when(table)
        places = season * seasonal, table.places("morph", self.morphs)
        shape = self.shape[1] if seasonal else 1, self.morphs
        return self.by_year(table, year, places, shape, may_be_zero=name == "F")

    def needed(self, name: str, fleet: int | str, *, seasonal: bool = True) -> Floats:
        if (found := self.factor(name, fleet, seasonal=seasonal)) is None:
            raise self.report.file.fault(
                self.report.line_of("AGE_SELEX"), f"The table has no {name} of fleet {fleet}. {CUT}"
            )
        return found

    @cached_property
    def seasonal_mortality(self) -> Floats:
        """[year, season, sex, age], as yearly rates. Older reports give only the last year's."""
        table = self.report.table("Natural_Mortality", "gp", "sex", "seas", "0")
        if "yr" in table.names:
            year = self.when(table := self.dated(table))[0]
        else:
            year = np.full(len(table), START)
        patterns = int(self.pattern.max()) + 1
        axes = {"seas": self.shape[1], "gp": patterns, "sex": self.sexes}
        places = tuple(table.places(*axis) for axis in axes.items())
        rates = self.by_year(table, year, places, (*axes.values(),))[:, :, self.pattern, self.sex]
        found = self.mean_by_sex(rates, self.numbers.sum(2))
        if not (found[..., 1:] > 0).all() or found.max() > 50:
            raise table.file.fault(
                table.line, f"Some natural mortality is missing or absurd. {CUT}"
            )
        return found.clip(1e-6)

    @cached_property
    def dying(self) -> Floats:
        """[year, season, sex, age]: each season's part of the year's natural mortality."""
        return self.seasonal_mortality * self.durations[:, None, None]

    @cached_property
    def as_at_start(self) -> Floats:
        """[year, season, 1, sex, age]: the fish at the year's start for each at a season's."""
        return np.exp(self.dying.cumsum(1) - self.dying)[:, :, None]

    @cached_property
    def first_numbers(self) -> Floats:
        """[year, area, sex, age]. Recruits of later seasons are counted back to the year's start."""
        found = self.numbers[:, 0].copy()
        young = self.numbers[..., 0] * self.as_at_start[..., self.sex, 0]
        arrival = (young.sum(2, keepdims=True) > 0).argmax(1)[:, None]
        found[..., 0] = np.take_along_axis(young, arrival, 1)[:, 0]
        return self.by_sex(found)

    @cached_property
    def spawning_season(self) -> int:
        return int(self.time_series("spawnbio")[VIRGIN].sum(1).argmax())

    @cached_property
    def spawning_time(self) -> float:
        name, season = "Spawn_timing_in_season", self.spawning_season
        within = self.report.values(name)[0] if self.report.words(name) else 0.0
        return float(self.starts[season] + np.clip(within, 0, 1) * self.durations[season])

    @cached_property
    def fecundity(self) -> Floats:
        """[year, age], of a female."""
        by_morph = self.needed("Fecund", "NA", seasonal=False)[:, 0]
        return self.mean_by_sex(by_morph, self.numbers[:, self.spawning_season].sum(1))[:, 0]

    def movement(self) -> Floats:
        """[from, to, age]: the last year's, over all its seasons."""
        stay = np.eye(self.areas)
        table = self.report.optional("MOVEMENT", "seas", "gp", "source_area", "dest_area", "0")
        if self.areas == 1 or not table:
            return stay[..., None] * np.ones(self.ages)
        patterns = int(self.pattern.max()) + 1
        axes = {
            "seas": self.shape[1],
            "gp": patterns,
            "source_area": self.areas,
            "dest_area": self.areas,
        }
        season, pattern, origin, destination = (table.places(*axis) for axis in axes.items())
        steps = np.zeros((self.shape[1], patterns, self.ages, self.areas, self.areas))
        steps[season, pattern, :, origin, destination] = table.by_age(self.ages)
        steps *= 1 - stay
        steps += stay * (1 - steps.sum(-1, keepdims=True))
        year = steps[0]
        for step in steps[1:]:
            year = year @ step
        weights = self.numbers[VIRGIN].sum(0)[:, None] + 1e-30  # [from, 1, morph, age]
        by_morph = year[self.pattern].transpose(2, 3, 0, 1)
        return divide((by_morph * weights).sum(2), weights.sum(2))

    @cached_property
    def fleets(self) -> list[Fleet]:
        report = self.report
        if table := report.optional("DEFINITIONS", "fleet", "area", "fleet_name", within=2000):
            names, areas = table.text("fleet_name"), table.places("area", self.areas).tolist()
        else:
            names = report.words("fleet_names")
            areas = (
                (report.values("fleet_area") - 1).tolist() if self.areas > 1 else [0] * len(names)
            )
        if (
            not names
            or len(names) != len(areas)
            or len(names) > _MOST_FLEETS
            or not set(areas) <= {*range(self.areas)}
        ):
            raise report.file.fault(
                report.line_of("DEFINITIONS"), f"The fleets are not all listed. {CUT}"
            )
        names = [*map(label, names)]
        return [
            Fleet(at, name if names.count(name) == 1 else f"{name} {at}", int(area))
            for at, (name, area) in enumerate(zip(names, areas, strict=True), 1)
        ]
