"""The Brownie estimators against TMB's fits of real data, and against simulated truth."""

import json

import numpy as np

from benchmarks.common import SHARED, embedded, need_shared, print_table
from tacline.core.estimators.brownie.fit import fit_brownie
from tacline.core.estimators.brownie.uncertainty import uncertainty
from tests.support import tags

MIXING = [[0.9, 0.1], [0.15, 0.85]]
FIELDS = ("harvest_rate", "movement", "sigma", "harvest_rate_se")


def coverage(movement: list[list[float]], released: int, sigma: float) -> list[object]:
    rng, spec = np.random.default_rng(1), tags.brownie(spatial=True)
    truth = tags.random_rates(rng, 1000, 15, [0.04, 0.06][: len(movement)], sigma)
    fit = fit_brownie(spec, tags.simulate(spec, truth, movement, released, rng))
    errors = uncertainty(fit)
    covered = (errors.lower <= truth[:, 1:]) & (truth[:, 1:] <= errors.upper)
    return [len(movement), released, sigma, fit.converged.sum(), f"{covered.mean():.1%}"]


cases = [([[1.0]], 1500, 0.3), ([[1.0]], 1500, 0), ([[1.0]], 200, 0.3), ([[1.0]], 40, 0.3)]
print_table(
    ["Regions", "Tags a year in each", "True σ", "Converged of 1,000", "Coverage"],
    (coverage(*case) for case in [*cases, (MIXING, 750, 0.3), (MIXING, 750, 0)]),
)

need_shared()
with embedded() as api:
    rows = []
    for path in sorted(SHARED.glob("reference/*.tmb.json")):
        tmb = json.loads(path.read_text())
        dataset = api.upload(SHARED / "data" / tmb["data"])["id"]
        ours = api.run(kind="estimate", dataset=dataset, estimator=tmb["estimator"])
        gaps = (np.abs(np.divide(ours[name], tmb[name]) - 1).max() for name in FIELDS)
        rows.append([path.name.partition(".")[0], *(f"{100 * gap:.4f}%" for gap in gaps)])
print_table(["Fit", "Harvest rate", "Movement", "σ", "Standard error"], rows)
