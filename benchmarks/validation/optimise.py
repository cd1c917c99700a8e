"""`optimise` on MP1 beside a grid of ten times its cost, and both on replicates that neither met."""

import resource
from itertools import product
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import print_table
from tacline import run
from tacline.core.evaluation.choosing.goals import Goal
from tacline.core.evaluation.choosing.measures import Measure, Performance
from tacline.core.evaluation.choosing.resampling import Figure
from tacline.core.evaluation.statistics import StatisticsSpec
from tests.support import presets
from tests.support.simulation import evaluate

BOUNDS = {"rule.target": [0.02, 0.05], "rule.response": [0.2, 2], "limits.max_change": [0.05, 0.5]}
GOALS = [
    {"statistic": "depletion_final", "at_least": 0.5},
    {"statistic": "risk.0.45", "at_most": 0.1},
    {"statistic": "aav", "at_most": 0.05},
]
NAMES, REPLICATES = ["mean_catch", *(goal["statistic"] for goal in GOALS)], 300


def figures(values: list[float], seed: int = 1, replicates: int = REPLICATES) -> list[Figure]:
    model, procedure = (
        presets.model(),
        presets.procedure(changes=dict(zip(BOUNDS, values, strict=True))),
    )
    with threadpool_limits(1):
        done = Performance(
            model, evaluate(model, procedure, replicates, seed), range(0), StatisticsSpec()
        )
    return [Figure.of(m, [m.sample(done)], [1]) for m in map(Measure.of, NAMES)]


def row(name: str, values: list[float], seed: int, replicates: int) -> list[str]:
    found = (f"{each.value:.4g} ± {each.error:.2g}" for each in figures(values, seed, replicates))
    return [name, ", ".join(f"{x:.4g}" for x in values), f"{seed}", f"{replicates}", *found]


if __name__ == "__main__":
    request = {
        "kind": "optimise",
        "operating_model": {"preset": "macquarie-example"},
        "procedure": {"preset": "macquarie-mp1"},
        "parameters": BOUNDS,
        "maximise": "mean_catch",
        "subject_to": GOALS,
        "replicates": REPLICATES,
    }
    start = resource.getrusage(resource.RUSAGE_SELF).ru_utime
    found = run(request, processes=1)
    seconds = resource.getrusage(resource.RUSAGE_SELF).ru_utime - start
    cost = sum(trial["replicates"] for trial in found["trials"])
    # Catch turns mostly on the target, so the grid is given most of its levels there.
    levels = [-(-10 * cost // (16 * REPLICATES)), 4, 4]
    axes = (
        np.linspace(*ends, count).tolist()
        for ends, count in zip(BOUNDS.values(), levels, strict=True)
    )
    grid = [list(values) for values in product(*axes)]
    with get_context("spawn").Pool(2) as pool:
        scored = pool.map(figures, grid)
    goals = [Goal.model_validate(goal) for goal in GOALS]
    _, of_grid = max(
        (catch.value, values)
        for values, (catch, *rest) in zip(grid, scored, strict=True)
        if all(goal.excess(each.value) <= 0 for goal, each in zip(goals, rest, strict=True))
    )
    print(f"The job took {seconds:.0f} CPU s. Its search ran {cost:,} replicates.")
    print(f"The grid, of {levels} levels, ran {len(grid) * REPLICATES:,}.")
    winners = {"optimise": [*found["values"].values()], "grid": of_grid}
    print_table(
        ["Search", "Values", "Seed", "Replicates", *NAMES],
        (
            row(name, values, *on)
            for on in ((1, REPLICATES), (77, 2000))
            for name, values in winners.items()
        ),
    )
