"""Each likelihood beside SciPy's, and its information beside the curvature that it should have."""

import numpy as np
import pytest
from scipy import stats

from tacline.core.sampling.likelihoods import Binomial, Multinomial, normal, whitened

RNG = np.random.default_rng(1)
COUNTS = RNG.multinomial(60, [0.5, 0.3, 0.19, 0.01], 3).astype(float)
CHANCES = RNG.dirichlet([3, 3, 3, 3], (4, 3))


def assert_same_but_for_a_constant(term, log_likelihoods):
    assert np.ptp(term.value + np.ravel(log_likelihoods)) < 1e-6


def test_the_multinomial_and_binomial():
    expected = stats.multinomial.logpmf(COUNTS, 60, CHANCES).sum(1)
    assert_same_but_for_a_constant(Multinomial(COUNTS).term(CHANCES), expected)
    assert Multinomial(COUNTS).term(COUNTS[None] / 60).value == pytest.approx(0, abs=1e-6)
    expected = stats.binom.logpmf(COUNTS[:, 0], 60, CHANCES[..., 0]).sum(1)
    assert_same_but_for_a_constant(
        Binomial(COUNTS[:, 0], np.full(3, 60)).term(CHANCES[..., 0]), expected
    )


def test_the_dirichlet_multinomial_runs_smoothly_into_the_multinomial():
    inflation = np.array([[1.001], [1.05], [3], [20]]) * np.ones(3)
    strength = ((60 - inflation) / (inflation - 1))[..., None]
    expected = stats.dirichlet_multinomial.logpmf(COUNTS, strength * CHANCES, 60).sum(1)
    assert_same_but_for_a_constant(Multinomial(COUNTS).term(CHANCES, inflation), expected)
    plain, barely = (
        Multinomial(COUNTS).term(CHANCES, each).value for each in (None, 1 + 0 * inflation)
    )
    np.testing.assert_allclose(barely, plain, atol=1e-9)


def test_an_autocorrelated_series_with_gaps():
    years, values = np.array([1, 2, 5, 6, 8]), RNG.normal(size=5)
    sigma, rho = np.array([[0.2], [0.5], [1.0]]), np.array([[0.0], [0.7], [-0.4]])
    shocks, narrowing = whitened(values / sigma, rho ** np.diff(years))
    covariances = sigma[..., None] ** 2 * rho[..., None] ** np.abs(years - years[:, None])
    expected = [stats.multivariate_normal.logpdf(values, cov=each) for each in covariances]
    assert_same_but_for_a_constant(normal(shocks, np.log(sigma) + narrowing), expected)


def test_scores_give_the_information_of_a_chance():
    chance, step = np.array([[0.2], [0.2 + 1e-7]]), 1e-7
    terms = (
        Binomial(np.array([7.0]), np.array([50.0])).term(chance),
        Multinomial(np.array([[7.0, 43]])).term(np.stack([chance, 1 - chance], axis=2)),
    )
    for term in terms:
        slope = np.diff(term.times(0.5).scores(), axis=0) / step
        assert (slope**2).sum() == pytest.approx(0.5 * 50 / (0.2 * 0.8), rel=1e-5)
