"""Our tag fits beside TMB's, on the same simulated data and one core each.

Every fit is cold, in the loop too: none starts from an earlier one.

Needs R with TMB: Debian's r-base-dev, r-cran-tmb, r-cran-rcppeigen and r-cran-jsonlite.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import SHARED, cpu_seconds, need_shared, print_table
from tacline.core.data.observations import Observations
from tacline.core.estimators.brownie.fit import BrownieFit, fit_brownie
from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.evaluation.loop import closed_loop, decision_years
from tacline.core.model.record import Record
from tacline.core.procedures import tag_rule
from tacline.core.procedures.procedure import Procedure
from tacline.core.replicates.streams import BLOCK_SIZE, Streams
from tests.support import presets
from tests.support.simulation import as_a_job

MODEL = presets.model("macquarie-example")


def tmb_case(spec: Brownie, data: Observations, replicate: int) -> dict[str, Any]:
    tags = data.require_tags() if spec.spatial else data.require_tags().pooled()
    return {
        "released": tags.released[replicate].tolist(),
        "recaptured": tags.recaptured[replicate].tolist(),
        "fished": np.ones_like(tags.released[0]).tolist(),
        "retention": [1.0] * len(tags.years),
        "natural_mortality": spec.natural_mortality,
        "reporting_rate": spec.reporting_rate,
        "overdispersion": spec.overdispersion,
        "max_liberty": len(tags.years),
    }


def run_tmb(cases: list[dict[str, Any]]) -> list[dict[str, Any]]:
    with TemporaryDirectory() as folder:
        given, found = Path(folder, "cases.json"), Path(folder, "fits.json")
        given.write_text(json.dumps(cases))
        command = ["Rscript", SHARED / "peers/tmb/fit.R", given, found]
        one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        subprocess.run(command, check=True, capture_output=True, env=one_core)
        return json.loads(found.read_text())


def timed_loop(procedure: Procedure, blocks: list[Streams]) -> tuple[float, float]:
    """The CPU seconds of the closed loop, and those of them that its fits took."""
    spent = []

    def timed_fit(spec: Brownie, observations: Observations) -> BrownieFit:
        start, fit = time.process_time(), fit_brownie(spec, observations)
        spent.append(time.process_time() - start)
        return fit

    with patch.object(tag_rule, "fit_brownie", timed_fit):
        whole = cpu_seconds(
            lambda: [closed_loop(MODEL, procedure, Record(), s).run for s in blocks], repeats=1
        )
    assert len(spent) == len(blocks) * len(decision_years(MODEL, procedure))
    return whole, sum(spent)


def compare(name: str, replicates: int, for_tmb: int) -> list[object]:
    """All times are CPU per replicate, which has four fits."""
    procedure = presets.procedure(name)
    spec, years = procedure.rule.estimator, decision_years(MODEL, procedure)
    blocks = as_a_job(MODEL, procedure, replicates)
    loop, in_loop = np.median([timed_loop(procedure, blocks) for _ in range(3)], axis=0)

    sampled = [closed_loop(MODEL, procedure, Record(), s).monitoring.observations() for s in blocks]
    data = [block.up_to(year - 1) for block in sampled for year in years]
    fits = cpu_seconds(lambda: [fit_brownie(spec, part).harvest_rate for part in data])

    assert for_tmb <= BLOCK_SIZE
    first = data[: len(years)]
    cases = [tmb_case(spec, part, replicate) for part in first for replicate in range(for_tmb)]
    theirs = run_tmb([cases[0], *cases])[1:]  # the first fit also pays for loading R's code
    ours = product([fit_brownie(spec, part) for part in first], range(for_tmb))
    pairs = list(zip(ours, theirs, strict=True))
    gap = max(np.abs(f.harvest_rate[r] / t["harvest_rate"] - 1).max() for (f, r), t in pairs)
    worse = max(f.negative_log_likelihood[r] - t["negative_log_likelihood"] for (f, r), t in pairs)
    tmb = sum(fit["cpu_seconds"] for fit in theirs) / for_tmb
    return [
        name,
        f"{1000 * tmb:.0f} ms",
        *(
            f"{1000 * seconds / replicates:.2f} ms: {tmb * replicates / seconds:.0f}×"
            for seconds in (in_loop, fits, loop)
        ),
        f"{100 * gap:.4f}%",
        f"{worse:.1e}",
    ]


need_shared()
if not shutil.which("Rscript"):
    sys.exit(__doc__)
with threadpool_limits(1):
    header = ["Procedure", "TMB's fits", "Our fits in the loop", "Alone", "Our whole loop"]
    print_table(
        [*header, "Largest gap in h", "Our objective above TMB's, at most"],
        (compare(*case) for case in [("macquarie-mp1", 1000, 50), ("macquarie-mp2", 200, 10)]),
    )
