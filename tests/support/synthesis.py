"""A made-up stock, followed fish by fish in plain loops and printed as Stock Synthesis would."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np

AGES, YEARS = np.arange(9), range(2001, 2015)
VIRGIN, BENCHMARK = YEARS[0] - 2, YEARS[0] - 3
HEADER_AGES = " ".join(map(str, AGES))


def row(*cells):
    flat = (each for cell in cells for each in (cell if isinstance(cell, np.ndarray) else [cell]))
    return " ".join(f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in flat)


@dataclass(frozen=True)
class Stock:
    version: str = "3.30.22"
    seasons: tuple = (1.0,)
    sexes: int = 2
    areas: int = 1
    popes: bool = False
    spawning_season: int = 0
    recruiting_season: int = 0
    females: float = 0.5
    halved: bool = False  # one sex, of which only the females spawn
    kept: float = 1.0  # of the fish met; half of the rest die
    shrinking: float = 0.0  # a year, in weight
    mortality: float = 0.3
    r0: float = 1000.0
    seed: int = 0

    def natural(self, sex):
        return self.mortality * (1 + (0.3 + 0.4 * sex) / (1 + AGES))

    def weight(self, year, sex):
        scale = (1 - self.shrinking) ** np.clip(year - YEARS[0], 0, len(YEARS) - 1)
        return scale * (3 - sex) * (1 - np.exp(-0.4 * (AGES + 1))) ** 3

    def fecundity(self, year):
        return self.weight(year, 0) * np.clip((AGES - 1) / 3, 0, 1)

    def selected(self, year, fleet):
        half = 1.5 + fleet % 2 + (YEARS[0] <= year < 2006)
        return 0.9 / (1 + np.exp(-2 * (AGES - half)))

    def rate(self, year, season):
        """Each fleet fishes only in the last season."""
        fished = year in YEARS and season == len(self.seasons) - 1
        return (
            fished
            * (0.04 + 0.012 * (year - YEARS[0]))
            / (1 if self.popes else self.seasons[season])
        )

    def history(self):
        """By (year, season): numbers [area, sex, age], and the fish met by each area's fleet."""
        shares = np.array([self.females, 1 - self.females] if self.sexes == 2 else [1.0])
        settle = np.array([0.7, 0.3] if self.areas == 2 else [1.0])
        strength = np.exp(np.random.default_rng(self.seed).normal(0, 0.4, len(YEARS) + 1))
        numbers, found, recruits = np.zeros((self.areas, self.sexes, len(AGES))), {}, {}
        for year in [VIRGIN] * 120 + [*YEARS, YEARS.stop]:
            recruits[year] = self.r0 * (strength[year - YEARS[0]] if year > VIRGIN else 1)
            for season, length in enumerate(self.seasons):
                if season == self.recruiting_season:
                    numbers[..., 0] = recruits[year] * np.outer(settle, shares)
                met, start = np.zeros_like(numbers), numbers.copy()
                for area, sex in product(range(self.areas), range(self.sexes)):
                    natural = self.natural(sex) * length
                    meeting = self.rate(year, season) * self.selected(year, area)
                    if self.popes:
                        met[area, sex] = start[area, sex] * np.exp(-natural / 2) * meeting
                        numbers[area, sex] *= np.exp(-natural) * (1 - meeting * self.dying)
                    else:
                        total = natural + meeting * length * self.dying
                        met[area, sex] = (
                            start[area, sex] * meeting * length * (1 - np.exp(-total)) / total
                        )
                        numbers[area, sex] *= np.exp(-total)
                found[year, season] = start, met
                if self.areas == 2:
                    moved = numbers[0] * 0.05 * (AGES > 1)
                    numbers += np.array([-moved, moved])
            numbers = np.concatenate(
                [0 * numbers[..., :1], numbers[..., :-2], numbers[..., -2:].sum(-1, keepdims=True)],
                -1,
            )
        return found, recruits

    @property
    def dying(self):
        return self.kept + (1 - self.kept) / 2

    def spawners(self, year, numbers):
        """By area."""
        return numbers[:, 0] @ self.fecundity(year) * (0.5 if self.halved else 1)

    def derived(self):
        found, recruits = self.history()
        names = {VIRGIN: "Virgin"}
        values = {}
        for year in recruits:
            biomass = self.spawners(year, found[year, self.spawning_season][0]).sum()
            values[f"{'SPB' if self.old else 'SSB'}_{names.get(year, year)}"] = biomass
            values[f"Recr_{names.get(year, year)}"] = recruits[year]
        return values

    @property
    def old(self):
        return self.version.startswith("3.24")

    def report(self):
        tables = self._tables()
        fleets = [(f"Line{area + 1}", area + 1) for area in range(self.areas)] + [("Survey", 1)]
        if self.old:
            listed = [
                row("fleet_names:", *(n for n, _ in fleets)),
                row("fleet_area:", *(a for _, a in fleets)),
            ]
        else:
            listed = ["Fleet fleet_type area Fleet_name"]
            listed += [row(at, 1, area, name) for at, (name, area) in enumerate(fleets, 1)]
        sex, rate = ("Gender" if self.old else "Sex"), "Hrate" if self.popes else "F"
        columns = (
            f"sel(B):_{f} dead(B):_{f} retain(B):_{f} {rate}:_{f}" for f in range(1, self.areas + 1)
        )
        parameters = {"NatM_p_1_Fem_GP_1": self.mortality, "SR_BH_steep": 0.75, "SR_sigmaR": 0.4}
        sections = {
            "DEFINITIONS": [row("Season_Durations:", *self.seasons), *listed],
            "PARAMETERS": [
                "Num Label Value",
                *(row(1, *each) for each in parameters.items()),
                "#",
                "Active_count: 9",
            ],
            "DERIVED_QUANTITIES": [
                "Label Value StdDev",
                *(row(*each, 0) for each in self.derived().items()),
            ],
            "MOVEMENT": [f"Seas GP Source_area Dest_area {HEADER_AGES}", *tables["moves"]],
            "TIME_SERIES": [row("Area Yr Era Seas SpawnBio", *columns), *tables["series"]],
            "SPAWN_RECRUIT Function: 3": [],
            "INDEX_2": ["Fleet Yr Seas Time Obs Exp Calc_Q SE Like", *tables["index"]],
            "INDEX_1": ["Fleet Num=0/Bio=1 Err_type", row(self.areas + 1, 1, 0)],
            "AGE_SELEX": [
                f"Factor Fleet Yr Seas {sex} Morph Label {HEADER_AGES}",
                *tables["factors"],
            ],
            "NUMBERS_AT_AGE": [
                f"Area Bio_Pattern {sex} Morph Yr Seas Beg/Mid {HEADER_AGES}",
                *tables["numbers"],
            ],
            "CATCH_AT_AGE": [f"Area Fleet {sex} Morph Yr Seas {HEADER_AGES}", *tables["dead"]],
            "Natural_Mortality": [f"Bio_Pattern {sex} Seas {HEADER_AGES}", *tables["natural"]],
        }
        lines = [f"#V{self.version};_Stock_Synthesis", "Convergence_Level: 2e-05 is_final_gradient"]
        lines += [line for name, rows in sections.items() for line in ("", name, *rows)]
        return "\n".join([*lines, "", "The_end", ""])

    def _tables(self):
        tables, (found, _) = defaultdict(list), self.history()
        noise = iter(np.exp(np.random.default_rng(1).normal(0, 0.2, 100)))
        for (year, season), (numbers, met) in found.items():
            era, when = {VIRGIN: "VIRG", YEARS.stop: "FORE"}.get(year, "TIME"), (year, season + 1)
            weights = np.array([self.weight(year, sex) for sex in range(self.sexes)])
            for area in range(self.areas):
                tonnes, cells = (met[area] * weights).sum(), np.zeros((self.areas, 4))
                cells[area] = (
                    tonnes,
                    tonnes * self.dying,
                    tonnes * self.kept,
                    self.rate(year, season),
                )
                spawners = (
                    self.spawners(year, numbers)[area] if season == self.spawning_season else "_"
                )
                tables["series"].append(
                    row(area + 1, year, era, season + 1, spawners, cells.ravel())
                )
                for sex in range(1, self.sexes + 1):
                    tables["numbers"].append(
                        row(area + 1, 1, sex, sex, *when, "B", numbers[area, sex - 1])
                    )
                    tables["dead"].append(
                        row(area + 1, area + 1, sex, sex, *when, met[area, sex - 1] * self.dying)
                    )
            if year in YEARS and season == 0:
                fit = 0.01 * (numbers[0] * weights * self.selected(year, self.areas)).sum()
                tables["index"].append(
                    row(self.areas + 1, *when, year, fit * next(noise), fit, 0.01, 0.2, 0.5)
                )
        for year, season, sex in product(
            [BENCHMARK, *YEARS, YEARS.stop], range(len(self.seasons)), range(self.sexes)
        ):
            like, place = (
                YEARS[-1] if year == BENCHMARK else year,
                (year, season + 1, sex + 1, sex + 1, "x"),
            )
            if not (sex or season):
                tables["factors"].append(row("Fecund NA", *place, self.fecundity(like)))
            for fleet in range(self.areas + 1):
                curve, weight = self.selected(like, fleet), self.weight(like, sex)
                factors = {"Asel2": curve, "bodywt": weight}
                if year == YEARS.stop and fleet < self.areas:
                    factors |= {"sel_nums": curve, "dead_nums": curve * self.dying}
                    factors |= {"sel*wt": curve * weight, "dead*wt": curve * weight * self.dying}
                tables["factors"] += [
                    row(name, fleet + 1, *place, values) for name, values in factors.items()
                ]
        for season in range(1, len(self.seasons) + 1):
            tables["natural"] += [
                row(1, sex + 1, season, self.natural(sex)) for sex in range(self.sexes)
            ]
            tables["moves"] += [row(season, 1, 1, 2, 0.05 * (AGES > 1))] * (self.areas - 1)
        return tables


def posteriors(stocks):
    """The two files of an MCMC whose draws are those stocks."""

    def table(rows):
        lines = (row(at, 1.0, *each.values()) for at, each in enumerate(rows, 1))
        return "\n".join([row("Iter Objective_function", *rows[0]), *lines, ""])

    return {
        "mcmc/posteriors.sso": table([{"NatM_p_1_Fem_GP_1": each.mortality} for each in stocks]),
        "mcmc/derived_posteriors.sso": table([each.derived() for each in stocks]),
    }


def covariance(stock, cv):
    """In which only the stock's size is uncertain."""
    values = stock.derived()
    lines = ["active-i active-j all-i all-j Par?-i Par?-j label-i label-j corr"]
    for at, (name, value) in enumerate(values.items()):
        lines.append(row("1 0 1 1 Der Std", name, "_", cv * value))
        lines += [row("1 1 1 1 Der Der", name, other, 1) for other in [*values][:at]]
    return "\n".join([*lines, ""])


def compositions():
    head = [
        "Size_Bins_pop",
        "Composition_Database",
        "Yr Fleet Sexes Kind Part Sex Lbin_lo Lbin_hi Bin Obs N Like",
    ]
    ages = [
        row(2005, 1, 3, "AGE", 0, sex, 10, 90, age, 0.25, 40, 0.1)
        for sex in (1, 2)
        for age in (2, 3)
    ]
    lengths = [
        row(2005, 1, 0, "LEN", 0, 1, 1, 1, cm, share, 50, 0.1)
        for cm, share in ((20, 0.4), (24, 0.6))
    ]
    at_length = [row(2006, 1, 0, "AGE", 0, 1, 20, 22, 2, 1.0, 5, 0.1)]
    return "\n".join([*head, *ages, "2005 1 3 AGE", *lengths, *at_length, "End_comp_data", ""])
