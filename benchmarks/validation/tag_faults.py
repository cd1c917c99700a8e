"""The Brownie estimators with and without an allowance for fleets, single tags and slow mixing."""

import numpy as np

from benchmarks.common import print_table
from tacline.core.data.observations import Observations
from tacline.core.estimators.brownie.fit import fit_brownie
from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.estimators.brownie.uncertainty import uncertainty
from tests.support import tag_faults, tags
from tests.support.tag_faults import Faults

COUNT, YEARS, RECENT = 500, 15, 4
ONE, TWO, APART = [[1.0]], [[0.9, 0.1], [0.15, 0.85]], [[0.995, 0.005], [0.01, 0.99]]
EVERY = Faults(True, True, (3,))
FAULTS = {
    "None": Faults(),
    "Fleets": Faults(fleets=True),
    "Single tags": Faults(single=True),
    "Mixing, × 3": Faults(early=(3,)),
    "Mixing, × 0.3": Faults(early=(0.3,)),
    "Mixing, × 6 and × 3": Faults(early=(6, 3)),
    "All three": EVERY,
}
CASES = [
    *(
        (name, each, move, 1500 // len(move))
        for move in (ONE, TWO)
        for name, each in FAULTS.items()
    ),
    ("All three, little movement", EVERY, APART, 750),
    ("All three", EVERY, ONE, 200),
    ("All three", EVERY, TWO, 100),
]


def judged(spec: Brownie, seen: Observations, truth: np.ndarray) -> list[object]:
    """Over the last four years, which a rule reads."""
    fit = fit_brownie(spec, seen)
    errors, recent = uncertainty(fit), (fit.converged, slice(-RECENT, None))
    true, rate = truth[recent], fit.harvest_rate[recent]
    held = (errors.lower[recent] <= true) & (true <= errors.upper[recent])
    return [f"{rate.sum() / true.sum() - 1:+.1%}", f"{held.mean():.1%}", (~fit.converged).sum()]


def row(name: str, faults: Faults, movement: list[list[float]], released: int) -> list[object]:
    rng = np.random.default_rng(1)
    truth = tags.random_rates(rng, COUNT, YEARS, [0.04, 0.06][: len(movement)], 0.3)
    seen = tag_faults.simulate(faults, truth, movement, released, rng)
    ignored = judged(faults.ignored(spatial=True), tag_faults.without_singles(seen), truth)
    heeded = judged(faults.heeded(spatial=True), seen, truth)
    return [name, len(movement), released, *ignored[:2], *heeded]


print_table(
    [
        "Fault",
        "Regions",
        "Tags a year in each",
        "Ignored: bias",
        "Coverage",
        "Allowed for: bias",
        "Coverage",
        f"Failed of {COUNT}",
    ],
    (row(*case) for case in CASES),
)
