"""The age-length key beside fishmethods, and each method on simulated catches."""

import numpy as np

from benchmarks.common import SHARED, embedded, need_shared, print_table
from tacline.core.estimators.ages.key import age_length_key
from tacline.core.estimators.ages.mixture import fit_mixture
from tests.support.ages import GROWTH, TRUTH, simulated_sample


def recovery(method: str, picked_by_length: bool, option: bool) -> list[object]:
    samples = (simulated_sample(seed, by_length=picked_by_length) for seed in range(1000))
    growth = GROWTH if method == "known_growth" else None
    fits = [
        age_length_key(s) if method == "key" else fit_mixture(s, growth, option).composition
        for s in samples
    ]
    errors = np.array([fit.proportion - TRUTH for fit in fits])
    covered = np.abs(errors) < 1.96 * np.sqrt([np.diag(fit.covariance) for fit in fits])
    how = "by length" if picked_by_length else "at random"
    return [method, how, option, f"{np.abs(errors.mean(0)).max():.4f}", f"{covered.mean():.1%}"]


cases = [(False, False), (True, True), (True, False)]
print_table(
    ["Method", "Otoliths", "aged_by_length", "Largest bias", "Coverage"],
    [
        recovery("key", True, False),
        *(recovery(m, *c) for m in ("known_growth", "unknown_growth") for c in cases),
    ],
)
need_shared()
reference = np.genfromtxt(
    SHARED / "reference/snapper-ages.fishmethods.csv", delimiter=",", names=True
)
with embedded() as api:
    found = api.run(kind="age_composition", dataset=api.upload(SHARED / "data/snapper-ages")["id"])
for name in ("proportion", "se"):
    gap = np.abs(found[name] / reference[name] - 1).max()
    print(f"Snapper, largest relative difference in {name}: {gap:.1e}")
