"""Assessments beside reference fits, and against simulated truth."""

import csv
import json
from dataclasses import replace

import numpy as np

from benchmarks.common import SHARED, need_shared, print_table
from tacline.core.assessment import verdict
from tacline.core.assessment.estimates import Estimates
from tacline.core.assessment.fit import Fit
from tacline.core.assessment.spec import Problem, Years
from tacline.service.ingest.arrays.observations import to_record
from tests.support import assessments
from tests.support.assessments import BIOMASS


def gap(ours: object, theirs: object) -> str:
    return f"{np.abs(np.divide(ours, theirs) - 1).max():.2%}"  # type: ignore[call-overload]


def toothfish() -> None:
    reference = json.loads((SHARED / "reference/toothfish-assessment.tmb.json").read_text())
    found = Estimates(
        Fit.of(assessments.example("toothfish", SHARED / "data/toothfish-assessment"))
    )
    size, path = found.parameters()[BIOMASS], found.stock().spawning_biomass
    row = [f"{size.value:,.0f}", gap(size.value, reference["unfished_spawning_biomass"])]
    row += [
        gap(path.value, reference["spawning_biomass"]),
        gap(path.se, reference["spawning_biomass_se"]),
    ]
    print_table(
        ["Toothfish: unfished biomass", "From TMB's", "Any year's", "Any standard error"], [row]
    )


def li(first: int) -> list[object]:
    rows = csv.DictReader(
        (SHARED / "reference/li2021-spawning-biomass.csv").read_text().splitlines()
    )
    mean = [np.mean([float(row[n]) for n in ("ss3", "bam", "asap", "amak")]) for row in rows]
    problem = assessments.example("li2021", SHARED / "data/li2021")
    years = {"recruitment_years": Years(from_year=first, to_year=2020)}
    found = Estimates(Fit.of(replace(problem, fitting=problem.fitting.model_copy(update=years))))
    msy = found.yields().msy.value
    return [
        first,
        gap(found.stock().spawning_biomass.value, mean),
        f"{msy:,.0f} t ({msy / 1050 - 1:+.1%})",
    ]


def recovered(name: str, cases: list[tuple[Problem, float, float]]) -> list[object]:
    """Each case has its true unfished biomass and last depletion. Intervals are on the log scale."""
    errors, warned = [], 0
    for problem, *truth in cases:
        if verdict.failure(fit := Fit.of(problem))[0]:
            continue
        found = Estimates(fit)
        size, path = found.parameters()[BIOMASS], found.stock().depletion
        values, se = np.array([[size.value, path.value[-1]], [size.se, path.se[-1]]])
        errors.append([np.log(values / truth), se / values])
        shown = fit.objective.shown(fit.point)
        warned += any(each for fitted in shown for each in verdict.misfit_warnings(fitted))
    error, se = np.array(errors).swapaxes(0, 1)
    bias, covered = np.expm1(np.median(error, 0)), (np.abs(error) < 1.96 * se).mean(0)
    figures = [f"{bias[at]:+.1%}, {covered[at]:.0%}" for at in range(2)]
    return [name, f"{len(errors)} of {len(cases)}", *figures, f"{warned / len(errors):.0%}"]


def index_alone(sigma: float, **request: object) -> list[tuple[Problem, float, float]]:
    model = assessments.one_way_trip(sigma)
    return [
        (assessments.problem(to_record(tables), model, **request), 10_000, depletion[-1])
        for tables, depletion in assessments.histories(model, 100)
    ]


design = [
    (each, 3618.0, depletion[-1]) for each, depletion in assessments.macquarie_problems(100, 1)
]
trials = {
    "Macquarie design": design,
    "Catch and one index, steady recruitment": index_alone(0),
    "The same with a recruitment sigma of 0.4": index_alone(0.4),
    "The same, estimating only the biomass": index_alone(0.4, estimate={BIOMASS: {}}),
}
print_table(
    [
        "Simulated data",
        "Usable fits",
        "Unfished biomass: bias, coverage",
        "Last depletion",
        "Warned of misfit",
    ],
    (recovered(*each) for each in trials.items()),
)
need_shared()
toothfish()
print_table(
    ["Li and others: deviations from", "Largest gap in biomass", "MSY"], map(li, (1981, 1991))
)
