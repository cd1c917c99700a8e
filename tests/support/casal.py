"""A made-up stock, followed in plain loops and written as a Casal2 configuration and log."""

from dataclasses import dataclass

import numpy as np

from tests.support.synthesis import row

AGES, YEARS = np.arange(2, 11), range(2001, 2016)
CATCH = {year: 40.0 * (year - 2002) for year in YEARS[2:]}
MULTIPLIERS = np.exp(np.random.default_rng(3).normal(0, 0.5, len(YEARS))).round(4)
SUMMER = {"early": "Ageing Recruit Mature Die", "late": "Recruit Mature Die", "last": "Mature Die"}
WINTER = {"early": "Die", "late": "Ageing Die", "last": "Die Ageing Recruit"}
NAMES = "parameter_transformation[logB0].log_parameter selectivity[Gear].a50"


@dataclass(frozen=True)
class Stock:
    """Fish mature into a category of their own, which alone spawns and is fished."""

    ageing: str = "late"
    b0: float = 5000.0
    a50: float = 3.5
    later_a50: float | None = None  # from 2010

    def biomass(self):
        """Unfished, and then by year."""
        weights = [
            2e-8 * (linf * (1 - np.exp(-0.3 * (AGES + 0.5)))) ** 3 * 1.01**3 for linf in (60, 50)
        ]
        weight, maturing = np.array(weights), 1 / (1 + 19 ** ((3 - AGES) / 2))
        rates = np.array([[0.2], [0.25]])
        lag, multipliers = 2 - (self.ageing == "last"), MULTIPLIERS / MULTIPLIERS.mean()
        young, mature, path, r0 = np.zeros((2, 9)), np.zeros((2, 9)), [], 1.0
        for year in [None] * 150 + [*YEARS]:
            a50 = self.later_a50 if self.later_a50 and (year or 0) >= 2010 else self.a50
            gear = 1 / (1 + 19 ** ((a50 - AGES) / 1.5))
            if year == YEARS[0]:
                r0, path = self.b0 / path[-1], [self.b0] * 3
                young, mature = young * r0, mature * r0
            for share, step in ((0.3, SUMMER), (0.7, WINTER)):
                for process in step[self.ageing].split():
                    if process == "Ageing":
                        young, mature = (
                            np.c_[np.zeros(2), n[:, :-2], n[:, -2:].sum(1)] for n in (young, mature)
                        )
                    elif process == "Recruit":
                        left = path[year - YEARS[0] + 3 - lag] / self.b0 if year else 1
                        curve = left / (1 - (5 * 0.8 - 1) / (4 * 0.8) * (1 - left))
                        young[:, 0] += (
                            r0 / 2 * curve * (multipliers[year - YEARS[0]] if year else 1)
                        )
                    elif process == "Mature":
                        young, mature = young * (1 - maturing), mature + young * maturing
                    else:
                        before, alive = (mature * weight).sum(), np.exp(-share * rates)
                        catch = CATCH.get(year, 0) * (step is SUMMER)
                        rate = catch and catch / (mature * weight * gear * alive**0.5).sum()
                        young, mature = young * alive, mature * alive * (1 - rate * gear)
                        path += [(before + (mature * weight).sum()) / 2] * (step is SUMMER)
        return path[2:]

    def files(self, covariance=None):
        catches = "\n".join(row(*each) for each in CATCH.items())
        unfished, *path = self.biomass()
        index = "\n".join(
            row(y, 0.1 * b * (1.1 if y % 2 else 0.9), 0.2) for y, b in zip(YEARS, path, strict=True)
        )
        growth = "type von_bertalanffy\nk 0.3\nt0 -0.5\ncv_first 0.1\nlength_weight Weight"
        population = f"""@model
start_year 2001
final_year 2015
min_age 2
max_age 10
initialisation_phases Start
time_steps Summer Winter
@categories
format sex.stage
names female,male.young,mature,tagged
age_lengths Female * 3 Male*3
@initialisation_phase Start
type Derived
@time_step Summer
processes {SUMMER[self.ageing]} Tag
@time_step Winter
processes {WINTER[self.ageing]}
@process Ageing
type ageing
categories *
@process Recruit  # a comment
type recruitment_beverton_holt
categories stage=young
proportions 0.5 0.5
b0 99999 /* where the
search starts */
recruitment_multipliers {row(MULTIPLIERS)}
standardise_years 2001:2015
steepness 0.8
ssb SSB
age 2
@process Mature
type transition_category
from format=*.young
to format=*.mature
selectivities Maturing
proportions 1
@process Die
type mortality_instantaneous
categories *
m 0.2*3 0.25*3
relative_m_by_age One
time_step_proportions 0.3 0.7
table catches
year Trawl
{catches}
end_table
table method
method category selectivity u_max time_step penalty
Trawl female.mature,male.mature Gear 0.9 Summer none
end_table
@process Tag
type tag_by_age
years 2010
n 300
to stage=tagged
initial_mortality 0.1
@derived_quantity SSB
type biomass
time_step Summer
categories stage=mature
selectivities One
@selectivity One
type constant
c 1
@selectivity Maturing
type logistic
a50 3
ato95 2
@selectivity Gear
type logistic
a50 5
ato95 1.5
@age_length Female
linf 60
{growth}
@age_length Male
linf 50
{growth}
@length_weight Weight
type basic
units kgs
a 2e-5
b 3"""
        config = f"""!include "parts/population.csl2"
@estimate
parameter selectivity[Gear].a50
lower_bound 1
upper_bound 8
@parameter_transformation logB0
type log
parameters process[Recruit].b0
@observation Acoustic
type biomass
time_step Summer
time_step_proportion 0
categories female.mature + male.mature
selectivities One
table obs
{index}
end_table
@observation Returns
type tag_recapture_by_age
tagged_categories stage=tagged
detection 0.9
table recaptured
2011 10 12
2012 7 8
end_table
"""
        if self.later_a50:
            config += "@time_varying Later\ntype constant\nparameter selectivity[Gear].a50\n"
            config += f"years 2010:2015\nvalues {self.later_a50}\n"
        years = "\n".join(row(*each) for each in zip(YEARS, path, strict=True))
        log = f"""Casal2
Call: casal2 -e -c model.csl2
Version: v22.09 (2022-09-12)

*estimate_value[values]
values {{dataframe}}
{NAMES}
{np.log(self.b0):.9f} {self.a50}
*end
*estimation_result[result]
Result {{string}}
Success
*end
*derived_quantity[SSB]
SSB {{list}}
initialisation_phase[1]: {unfished}
values {{vector}}
[INFO] Among the reports
{years}
{{end_list}}
*end
"""
        if covariance is not None:
            matrix = "\n".join(row(each) for each in np.array(covariance, dtype=float))
            log += f"*covariance_matrix[c]\ncovariance_matrix {{matrix}}\n{matrix}\n*end\n"
        return {"model.csl2": config, "parts/population.csl2": population, "fit.txt": log}


def chain(stocks, burn_in):
    states = (row(at, "burn_in" if at < burn_in else "mcmc", 1.0) for at in range(len(stocks)))
    samples = (row(np.log(each.b0), each.a50) for each in stocks)
    head = [
        "*mcmc_objective[o]",
        "starting_covariance_matrix {dataframe}",
        NAMES,
        "1 0",
        "0 1",
        "samples {dataframe}",
    ]
    return {
        "samples.1": "\n".join(["*mcmc_sample[s]", NAMES, *samples, ""]),
        "objectives.1": "\n".join([*head, "sample state objective_score", *states, ""]),
    }
