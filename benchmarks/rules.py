"""A formula's loop beside a built-in rule's, and a production model fitted in every year."""

from statistics import median

from threadpoolctl import threadpool_limits

from benchmarks.common import cpu_seconds, print_table
from tests.support import presets
from tests.support.rules import OMP_2020
from tests.support.simulation import evaluate

MODEL = presets.model("prince-edward-like", {"projection_years": 30})


def formula_over_built_in() -> float:
    """The two take turns, as the machine's speed drifts."""
    rules = [presets.procedure("prince-edward-omp-2020", c) for c in ({"rule": OMP_2020}, {})]

    def ratio() -> float:
        written, built_in = (cpu_seconds(lambda r=r: evaluate(MODEL, r, 300), 1) for r in rules)
        return written / built_in

    return median(ratio() for _ in range(7))


def yearly_fits(name: str) -> list[object]:
    procedure, runs = presets.procedure(name, {"interval": 1, "data_lag": 0}), []
    seconds = cpu_seconds(lambda: runs.append(evaluate(MODEL, procedure, 1000)), 1)
    return [name, f"{seconds:.0f}", f"{runs[0].failed.mean():.2%}"]


with threadpool_limits(1):
    print(f"OMP-2020's loop as a formula, over the built-in rule's: {formula_over_built_in():.2f}")
    print_table(
        ["1,000 replicates of 30 yearly fits", "CPU seconds", "Decisions that failed"],
        map(yearly_fits, ["production-hockey-stick", "bigeye"]),
    )
