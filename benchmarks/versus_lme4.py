"""CPUE standardisation beside lme4, on the same data and one core each; then 100,000 sets.

Needs R with Debian's r-cran-lme4 and r-cran-jsonlite.
"""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import SHARED, cpu_seconds, need_shared, peak_memory, print_table, production
from tacline.core.estimators.cpue.fit import standardise
from tacline.core.estimators.cpue.spec import Standardisation
from tacline.service.ingest.arrays.observations import to_sets
from tacline.service.ingest.layout.sources import from_files
from tacline.service.ingest.schema.options import ReadOptions
from tacline.service.ingest.tables.assembly import check_dataset
from tests.support.sets import simulated_sets

MODELS = {
    "simulated-trotline": Standardisation(),
    "chatham-cpue": Standardisation(fixed=["year", "vessel", "area"], random=["year:area"]),
}


def lme4_seconds() -> dict[str, float]:
    """The peer script writes reference fits, so it runs on a copy of the data."""
    with TemporaryDirectory() as folder:
        Path(folder, "reference").mkdir()
        shutil.copytree(SHARED / "data", Path(folder, "data"))
        one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        command = ["Rscript", SHARED / "peers/lme4.R"]
        done = subprocess.run(
            command, cwd=folder, env=one_core, capture_output=True, text=True, check=True
        )
    return {name: float(value) for name, value in re.findall(r"(\S+): ([\d.]+) s", done.stderr)}


def compare(name: str, theirs: float) -> list[object]:
    files = {"sets": (SHARED / f"data/{name}/sets.csv").read_bytes()}
    rows = check_dataset(from_files(files, ReadOptions()), ReadOptions(), {}).tables["sets"]
    ours = cpu_seconds(lambda: standardise(MODELS[name], to_sets(rows)))
    fit = standardise(MODELS[name], to_sets(rows))
    reference = json.loads((SHARED / f"reference/{name}.lme4.json").read_text())
    sd = [*fit.model.random_sd, fit.model.residual_sd]
    gaps = (
        fit.index / reference["index"],
        fit.log_se[1:] / reference["log_se"][1:],
        np.divide(sd, [reference["sd"][term] for term in (*fit.spec.random, "Residual")]),
    )
    times = [f"{1000 * theirs:.0f} ms", f"{1000 * ours:.0f} ms", f"{theirs / ours:.1f}"]
    return [name, *times, *(f"{np.abs(gap - 1).max():.4%}" for gap in gaps)]


def large(years: int, areas: int) -> list[object]:
    rows, _ = simulated_sets(100_000, range(2021 - years, 2021), areas)
    with production(processes=1) as running:
        dataset = running.api.upload({"sets": rows})["id"]
        seconds, peak = peak_memory(
            running.worker.pid, lambda: running.api.run(kind="standardise_cpue", dataset=dataset)
        )
    return [f"{years} years, {areas} areas", f"{seconds:.1f}", f"{peak / 1e6:.0f} MB"]


need_shared()
with threadpool_limits(1):
    runs = [lme4_seconds() for _ in range(3)]
    print_table(
        ["Data", "lme4", "Ours", "Times as fast", "Index", "Standard error", "Standard deviation"],
        (compare(name, median(run[name] for run in runs)) for name in MODELS),
    )
print_table(["100,000 sets", "Seconds", "Worker"], (large(*size) for size in [(11, 18), (30, 80)]))
