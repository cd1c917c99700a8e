"""A tagging design checked the slow way: simulate its data, and refit them by maximum likelihood."""

import numpy as np
from scipy.optimize import approx_fprime

_CATCH_CV = 1e-4  # the catches are as good as known


def refitted(model, seed):
    """One estimate of the log of spawning biomass, and then of each of the model's parameters."""
    rng, truth = np.random.default_rng(seed), model.predict(model.point)

    def outcomes(found):
        """The chances of each cohort's fates, and of each fleet's lengths."""
        seen = found.recaptured.reshape(model.released.size, -1)
        return np.column_stack([seen, 1 - seen.sum(1)]), found.lengths

    released = [rng.multinomial(round(row.sum()), row / row.sum()) for row in model.released]
    sizes = np.ravel(released), model.measured.round().astype(int)
    counts = np.concatenate(
        [rng.multinomial(n, p).ravel() for n, p in zip(sizes, outcomes(truth), strict=True)]
    )

    def expected(point):
        found = model.predict(point)
        means = (n[:, None] * p for n, p in zip(sizes, outcomes(found), strict=True))
        return np.concatenate([*(mean.ravel() for mean in means), np.log(found.catch)])

    point, data = model.point, np.r_[counts, np.log(truth.catch)]
    for _ in range(40):  # Fisher scoring, on finite differences
        mean, slopes = expected(point), approx_fprime(point, expected, 1e-7)
        variance = np.r_[
            np.maximum(mean[: len(counts)], 1e-12), np.full(len(truth.catch), _CATCH_CV**2)
        ]
        step = np.linalg.solve(slopes.T / variance @ slopes, slopes.T @ ((data - mean) / variance))
        point = point + step / max(4 * np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-3:
            biomass = model.predict(point).spawning_biomass.sum()
            return np.r_[np.log(biomass), point[1 : 1 + len(model.parameters)]]
    raise AssertionError("the refit did not converge")
