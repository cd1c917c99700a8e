"""An MSE over HTTP on PostgreSQL and Redis: overhead, a second worker, and ten times the size."""

import json
import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import peak_memory, print_table, production
from tests.support import presets
from tests.support.service import Deployment
from tests.support.simulation import evaluate

SMALL, LARGE, ROUNDS = 1000, 10_000, 5


def timed(running: Deployment, replicates: int) -> tuple[float, float]:
    """Seconds from submission to the result, and the largest worker process in MB."""
    request = {
        "kind": "mse",
        "operating_model": {"preset": "macquarie-example"},
        "procedures": {"MP1": {"preset": "macquarie-mp1"}},
        "replicates": replicates,
    }
    seconds, peak = peak_memory(running.worker.pid, lambda: running.api.run(**request))
    return seconds, peak / 1e6


def overhead(running: Deployment) -> float:
    """A job's time over that spent simulating within it, which no drift in speed can move."""
    before = len(running.log.read_text().splitlines())
    seconds, _ = timed(running, LARGE)
    logged = map(json.loads, running.log.read_text().splitlines()[before:])
    shards = (line for line in logged if line["message"] == "Ran a shard")
    return seconds / sum(line["seconds"] for line in shards if not line["shard"].endswith("-1")) - 1


def bare() -> tuple[float, float]:
    with threadpool_limits(1):
        start = time.perf_counter()
        evaluate(presets.model(), presets.procedure(), LARGE)
    return time.perf_counter() - start, 0


with production(processes=1) as single, production(processes=2) as double:
    timed(single, 100)
    timed(double, 600)
    # The cases take turns, as a shared machine's speed drifts from minute to minute.
    rounds = [
        (timed(single, SMALL), bare(), timed(single, LARGE), timed(double, LARGE))
        for _ in range(ROUNDS)
    ]
    within = overhead(single)
small, core, one, two = np.median(rounds, axis=0)
print("Seconds in each round:", np.array(rounds)[..., 0].round(1).tolist())

print_table(
    ["Run", "Seconds", "Largest worker"],
    [
        [f"{LARGE} replicates, no service", f"{core[0]:.1f}", ""],
        [f"{SMALL} replicates, 1 worker", f"{small[0]:.1f}", f"{small[1]:.0f} MB"],
        [f"{LARGE} replicates, 1 worker", f"{one[0]:.1f}", f"{one[1]:.0f} MB"],
        [f"{LARGE} replicates, 2 workers", f"{two[0]:.1f}", f"{two[1]:.0f} MB"],
    ],
)
print(
    f"\nThe service adds {one[0] / core[0] - 1:.1%}. Two workers are {one[0] / two[0]:.2f} times as "
    f"fast as one. Ten times the replicates take {one[0] / small[0]:.1f} times as long."
)
print(f"Within one job, the time outside its simulating shards adds {within:.1%}.")
