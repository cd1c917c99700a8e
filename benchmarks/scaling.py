"""Jobs over HTTP on PostgreSQL and Redis: ten times the size, a second worker, and overhead.

`--share 0.1` runs it at a tenth of the sizes.
"""

import json
import time
from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import peak_memory, print_table, production
from tests.support import presets
from tests.support.service import Deployment
from tests.support.sets import simulated_sets
from tests.support.simulation import evaluate

parser = ArgumentParser(description=__doc__)
parser.add_argument("--share", type=float, default=1.0)
parser.add_argument("--rounds", type=int, default=3)
options = parser.parse_args()
REPLICATES, ROWS, DRAWS = (round(options.share * usual) for usual in (1000, 10_000, 2000))
Measured = tuple[float, float]  # seconds, and the largest process in MB


def timed(running: Deployment, request: dict[str, Any]) -> Measured:
    """From submission to the result."""
    seconds, peak = peak_memory(running.worker.pid, lambda: running.api.run(**request))
    return seconds, peak / 1e6


def mse(replicates: int, draws: int = 0) -> dict[str, Any]:
    values = np.random.default_rng(0).uniform([0.12, 0.7, 3400], [0.14, 0.8, 3800], (draws, 3))
    paths = ("stock.natural_mortality", "stock.steepness", "stock.unfished_spawning_biomass")
    drawn = {"uncertainty.draws": [dict(zip(paths, row, strict=True)) for row in values.tolist()]}
    return {
        "kind": "mse",
        "operating_model": {"preset": "macquarie-example", "set": drawn},
        "procedures": {"MP1": {"preset": "macquarie-mp1"}},
        "replicates": replicates,
    }


def on_sets(running: Deployment, rows: int) -> Callable[[], Measured]:
    """To upload simulated sets and standardise them. The memory is the worker's."""
    tables = {"sets": simulated_sets(rows)[0]}

    def work() -> Measured:
        start = time.perf_counter()
        dataset = running.api.upload(tables)["id"]
        _, peak = timed(running, {"kind": "standardise_cpue", "dataset": dataset})
        return time.perf_counter() - start, peak

    return work


def bare() -> Measured:
    with threadpool_limits(1):
        start = time.perf_counter()
        evaluate(presets.model(), presets.procedure(), REPLICATES)
    return time.perf_counter() - start, 0


def with_overhead(running: Deployment, overheads: list[float]) -> Measured:
    """Notes a job's time over that spent in its shards, which no drift in speed can move."""
    before = len(running.log.read_text().splitlines())
    seconds, peak = timed(running, mse(10 * REPLICATES))
    logged = map(json.loads, running.log.read_text().splitlines()[before:])
    shards = (line for line in logged if line["message"] == "Ran a shard")
    inside = sum(line["seconds"] for line in shards if not line["shard"].endswith("-1"))
    overheads.append(seconds / inside - 1)
    return seconds, peak


def in_turns(*cases: Callable[[], Measured]) -> np.ndarray:
    """[case, 2]. The cases take turns, as a shared machine's speed drifts from minute to minute.

    A worker keeps the memory that it has once used, so the memory is that of the first round.
    """
    rounds = np.array([[case() for case in cases] for _ in range(options.rounds)])
    return np.column_stack([np.median(rounds[..., 0], axis=0), rounds[0, :, 1]])


def row(name: str, usual: int, small: np.ndarray, large: np.ndarray) -> list[str]:
    return [
        f"{usual:,} and {10 * usual:,} {name}",
        f"{small[0]:.1f} and {large[0]:.1f}",
        f"{large[0] / small[0]:.1f}",
        f"{small[1]:.0f} and {large[1]:.0f} MB",
        f"{large[1] / small[1]:.2f}",
    ]


overheads: list[float] = []
with production(processes=1) as single, production(processes=2) as double:
    timed(single, mse(100))
    timed(double, mse(min(2 * REPLICATES, 1500)))
    core, small, one, two = in_turns(
        bare,
        lambda: timed(single, mse(REPLICATES)),
        lambda: with_overhead(single, overheads),
        lambda: timed(double, mse(10 * REPLICATES)),
    )
with production(processes=1) as single:
    timed(single, mse(10))
    draws = in_turns(*(lambda n=n: timed(single, mse(200, n)) for n in (DRAWS, 10 * DRAWS)))
with production(processes=1) as single:
    on_sets(single, 500)()
    rows = in_turns(on_sets(single, ROWS), on_sets(single, 10 * ROWS))

print_table(
    ["Size", "Seconds", "Ratio", "Largest worker", "Ratio"],
    [
        row("replicates of MP1", REPLICATES, small, one),
        row("sets, uploaded and standardised", ROWS, *rows),
        row("draws, under 200 replicates", DRAWS, *draws),
    ],
)
print(
    f"\nA ratio of 10 is growth in proportion. Two workers take {two[0]:.1f} s for "
    f"{10 * REPLICATES:,} replicates, and are {one[0] / two[0]:.2f} times as fast as one."
)
print(
    f"The core alone takes {core[0]:.1f} s for {REPLICATES:,} replicates. Within the larger job, "
    f"the time outside its simulating shards adds {np.median(overheads):.1%}."
)
