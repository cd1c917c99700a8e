"""The CPU time of production fits as a rule makes them: yearly, on 31 to 60 years of simulated data."""

import time

from benchmarks.common import print_table
from tacline.core.estimators.production.fit import fit_production
from tacline.core.estimators.production.spec import Production
from tacline.core.replicates.streams import BLOCK_SIZE
from tests.support.production import BIGEYE, FIRST_YEAR, simulate

SETTINGS = {
    "Schaefer": {},
    "Fox": {"model": "fox"},
    "Pella-Tomlinson, shape estimated": {"model": "pella_tomlinson"},
    "Schaefer, process sigma fixed": {"process_sigma": 0.05},
    "The bigeye model, with process error and priors": BIGEYE,
    "Schaefer, process sigma estimated with no prior": {"process_sigma": {}},
}
data, _ = simulate(1, BLOCK_SIZE, years=60, process=0.05)
cuts = [data.up_to(FIRST_YEAR + years - 1) for years in range(31, 61)]

rows = []
for name, settings in SETTINGS.items():
    spec, start = Production.model_validate(settings), time.process_time()
    failed = sum((~fit_production(spec, cut).converged).sum() for cut in cuts)
    each = (time.process_time() - start) / len(cuts) / BLOCK_SIZE
    share = failed / len(cuts) / BLOCK_SIZE
    rows.append([name, f"{1e3 * each:.2f}", f"{30_000 * each:.0f}", f"{share:.1%}"])
print_table(["Model", "ms a fit", "CPU s for 1,000 replicates of 30 fits", "Failed"], rows)
