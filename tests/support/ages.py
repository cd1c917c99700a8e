"""Simulated lengths and ages of a catch whose composition is known."""

import numpy as np

from tacline.core.estimators.ages.mixture import LengthAtAge
from tacline.core.estimators.ages.sample import AgeSample, Bins

AGES, TRUTH = np.array([2, 3, 4, 5]), np.array([0.45, 0.33, 0.15, 0.07])
MEAN, SD = np.array([81.9, 102.6, 114.7, 124.8]), np.array([6.3, 6.8, 7.3, 7.8])
GROWTH = [
    LengthAtAge(age=a, mean_cm=m, sd_cm=s) for a, m, s in zip(AGES.tolist(), MEAN, SD, strict=True)
]


def simulated_sample(seed, measured=3000, aged=300, by_length=False):
    """In 5 cm bins. `by_length` ages up to 25 of the measured fish in each; otherwise `aged` others."""
    rng = np.random.default_rng(seed)
    age = rng.choice(len(AGES), measured + aged, p=TRUTH)
    edges, at = Bins(bin_cm=5).assign(rng.normal(MEAN[age], SD[age]))
    chosen = np.arange(measured, measured + aged)
    if by_length:
        chosen = np.concatenate(
            [np.flatnonzero(at[:measured] == each)[:25] for each in range(len(edges))]
        )
    counts = np.zeros((len(edges), len(AGES)))
    np.add.at(counts, (at[chosen], age[chosen]), 1)
    return AgeSample(
        edges, AGES, np.bincount(at[:measured], minlength=len(edges)).astype(float), counts
    )
