"""The toothfish assessment beside TMB's, on one core each, and its posterior through the service.

TMB needs Debian's r-base-dev, r-cran-tmb, r-cran-rcppeigen and r-cran-jsonlite.
"""

import json
import os
import shutil
import subprocess
import tomllib
from statistics import median
from tempfile import TemporaryDirectory

import psutil
from threadpoolctl import threadpool_limits

from benchmarks.common import SHARED, cpu_seconds, need_shared, peak_memory, print_table, production
from tacline.core.assessment.estimates import Estimates
from tacline.core.assessment.fit import Fit
from tests.support import assessments
from tests.support.files import ROOT

DATA = SHARED / "data/toothfish-assessment"


def beside_tmb() -> None:
    """Both times are for the fit with its standard errors. They take turns, as the machine drifts."""
    problem, pairs = assessments.example("toothfish", DATA), []
    one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with TemporaryDirectory() as folder, threadpool_limits(1):
        shutil.copytree(SHARED / "peers/tmb", folder, dirs_exist_ok=True)
        for _ in range(5):
            command = ["Rscript", "assessment.R"]
            done = subprocess.run(
                command, cwd=folder, env=one_core, check=True, capture_output=True
            )
            ours = cpu_seconds(lambda: Estimates(Fit.of(problem)).stock(), 1)
            pairs.append((json.loads(done.stdout.splitlines()[-1])["cpu_seconds"], ours))
    theirs, ours = map(median, zip(*pairs, strict=True))
    print_table(
        ["TMB", "Ours", "Ratio"], [[f"{theirs:.2f} s", f"{ours:.2f} s", f"{ours / theirs:.2f}"]]
    )


def posterior() -> None:
    request = tomllib.loads((ROOT / "examples/assessment/toothfish.toml").read_text())
    with production() as running:
        running.api.wait = 3600
        request |= {"dataset": running.api.upload(DATA)["id"], "draws": 1000}
        job = running.api.submit(**request)
        seconds, peak = peak_memory(running.worker.pid, lambda: running.api.result(job))
        used = sum(
            sum(each.cpu_times()[:2]) for each in psutil.Process(running.worker.pid).children()
        )
        found = running.api.result(job)
    size = found["parameters"][assessments.BIOMASS]
    row = {
        "CPU": f"{used:.0f} s",
        "On two workers": f"{seconds:.0f} s",
        "Largest worker": f"{peak / 1e6:.0f} MB",
        "Greatest R-hat": f"{found['mcmc']['greatest_rhat']:.3f}",
        "Effective sample: least, biomass": f"{found['mcmc']['least_ess']:,.0f}, {size['ess']:,.0f}",
        "Unfished biomass (90%)": "{median:,.0f} ({p05:,.0f} to {p95:,.0f})".format(**size),
    }
    print_table([*row], [row.values()])


need_shared()
if shutil.which("Rscript"):
    beside_tmb()
else:
    print(__doc__)
posterior()
