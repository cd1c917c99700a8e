"""Bias and coverage of production models, on 40 years of simulated catch and index."""

from typing import Any

import numpy as np

from benchmarks.common import print_table
from tacline.core.estimators.production.fit import fit_production
from tacline.core.estimators.production.parameters import PROCESS
from tacline.core.estimators.production.spec import Production
from tests.support.production import BIGEYE, effort, observed, simulate

COUNT, YEARS = 1000, 40
FITS: dict[str, dict[str, Any]] = {
    "Schaefer": {},
    "Schaefer, process error": {"process_sigma": {}},
    "Schaefer, process error with a prior": {"process_sigma": {"median": 0.1, "sigma": 0.4}},
    "Schaefer, prior on r": {"r": {"median": 0.4, "sigma": 0.4}},
    "Pella-Tomlinson": {"model": "pella_tomlinson"},
    "Fox": {"model": "fox"},
    "Fox, process error with a prior": {
        "model": "fox",
        "process_sigma": {"median": 0.1, "sigma": 0.4},
    },
    "The bigeye model": BIGEYE,
}


def schaefer(**options: Any) -> tuple[Any, float, Any]:
    """The data, MSY and the last depletion."""
    data, biomass = simulate(11, COUNT, YEARS, **options)
    return data, 1000, biomass[:, -1] / 10_000


def age_structured() -> tuple[Any, float, Any]:
    """M 0.2, steepness 0.75 and σR 0.4. Fish mature and are caught from about age 4."""
    ages, random = np.arange(1, 41), np.random.default_rng(12)
    weight = (1 - np.exp(-0.2 * ages)) ** 3 / (1 + np.exp(-2 * (ages - 4.0)))
    caught = 1 / (1 + np.exp(-2 * (ages - 4.0)))

    def survivors(rate: float) -> Any:
        return np.cumprod([1, *(np.exp(-0.2) * (1 - rate * caught[:-1]))])

    unfished, steep = survivors(0) @ weight, (1 - 0.75) / (4 * 0.75)
    rates = np.linspace(0, 0.6, 601)
    per_recruit = np.array([survivors(rate) @ weight for rate in rates])
    yields = rates * (per_recruit - steep * unfished) / (1 - steep)
    rate = effort(YEARS) * rates[yields.argmax()]
    numbers, biomass = np.tile(survivors(0), (COUNT, 1)), np.empty((COUNT, YEARS))
    for year in range(YEARS):
        biomass[:, year] = numbers @ weight
        share = biomass[:, year] / unfished
        numbers[:, 1:] = (numbers * np.exp(-0.2) * (1 - rate[year] * caught))[:, :-1]
        numbers[:, 0] = share / (steep + (1 - steep) * share) * random.lognormal(-0.08, 0.4, COUNT)
    index = biomass * random.lognormal(0, 0.15, biomass.shape)
    return observed(rate * biomass, index), yields.max(), biomass[:, -1] / unfished


def summary(estimate: Any, truth: Any, log_se: Any, fitted: Any) -> list[str]:
    error = np.log(estimate / truth)[fitted]
    low, middle, high = np.expm1(np.quantile(error, [0.05, 0.5, 0.95]))
    covered = np.mean(np.abs(error) < 1.96 * log_se[fitted])
    return [f"{middle:+.0%} ({low:+.0%} to {high:+.0%})", f"{covered:.0%}"]


CASES = [
    ("Schaefer", schaefer(), ["Schaefer", "Schaefer, process error", "Pella-Tomlinson"]),
    (
        "Process sigma 0.08",
        schaefer(process=0.08),
        ["Schaefer", "Schaefer, process error", "Schaefer, process error with a prior"],
    ),
    (
        "The same, one-way trip",
        schaefer(process=0.08, one_way=True),
        ["Schaefer", "Schaefer, process error", "Schaefer, prior on r"],
    ),
    (
        "Age-structured",
        age_structured(),
        ["Schaefer", "Fox", "Fox, process error with a prior", "The bigeye model"],
    ),
]
rows = []
for truth, (data, msy, depletion), names in CASES:
    for name in names:
        fit = fit_production(Production.model_validate(FITS[name]), data)
        last, last_se = fit.depletion.values[:, -1], fit.log_depletion_se[:, -1]
        rows.append(
            [
                truth,
                name,
                f"{1 - fit.converged.mean():.1%}",
                f"{fit.on_bound[:, PROCESS].mean():.0%}" if fit.spec.has_process_error else "",
                *summary(fit.msy, msy, fit.log_msy_se, fit.converged),
                *summary(last, depletion, last_se, fit.converged),
            ]
        )
print_table(
    [
        "Truth",
        "Fit",
        "Failed",
        "Process sigma on a bound",
        "Error in MSY",
        "Covered",
        "Error in last B/K",
        "Covered",
    ],
    rows,
)
