"""An MSE over HTTP on PostgreSQL and Redis: overhead, a second worker, and ten times the size."""

import time

from threadpoolctl import threadpool_limits

from benchmarks.common import peak_memory, print_table, production
from tests.support import presets
from tests.support.service import Deployment
from tests.support.simulation import evaluate

SMALL, LARGE = 1000, 10_000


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


with threadpool_limits(1):
    start = time.perf_counter()
    evaluate(presets.model(), presets.procedure(), LARGE)
    bare = time.perf_counter() - start
with production(processes=1) as running:
    timed(running, 100)
    small, one = timed(running, SMALL), timed(running, LARGE)
with production(processes=2) as running:
    timed(running, 600)
    two = timed(running, LARGE)

print_table(
    ["Run", "Seconds", "Largest worker"],
    [
        [f"{LARGE} replicates, no service", f"{bare:.1f}", ""],
        [f"{SMALL} replicates, 1 worker", f"{small[0]:.1f}", f"{small[1]:.0f} MB"],
        [f"{LARGE} replicates, 1 worker", f"{one[0]:.1f}", f"{one[1]:.0f} MB"],
        [f"{LARGE} replicates, 2 workers", f"{two[0]:.1f}", f"{two[1]:.0f} MB"],
    ],
)
print(
    f"\nThe service adds {one[0] / bare - 1:.1%}. Two workers are {one[0] / two[0]:.2f} times as "
    f"fast as one. Ten times the replicates take {one[0] / small[0]:.1f} times as long."
)
