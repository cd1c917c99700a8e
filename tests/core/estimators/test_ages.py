import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import approx_fprime, minimize
from scipy.special import softmax
from scipy.stats import norm

from tacline.core.estimators.ages.key import age_length_key
from tacline.core.estimators.ages.mixture import fit_mixture
from tacline.core.estimators.ages.sample import AgeSample, Bins, effective_numbers
from tacline.core.specs.base import DataError
from tests.support.ages import GROWTH, MEAN, SD, TRUTH, simulated_sample

METHODS = {
    "key": lambda sample, _: age_length_key(sample),
    "known": lambda sample, by_length: fit_mixture(sample, GROWTH, by_length).composition,
    "unknown": lambda sample, by_length: fit_mixture(sample, None, by_length).composition,
}


@pytest.mark.parametrize(
    ("method", "by_length"),
    [
        ("key", True),
        *(
            pytest.param(m, b, marks=pytest.mark.long)
            for m in ("known", "unknown")
            for b in (False, True)
        ),
    ],
)
def test_the_truth_is_recovered_with_the_stated_errors(method, by_length):
    fits = [
        METHODS[method](simulated_sample(seed, by_length=by_length), by_length)
        for seed in range(200)
    ]
    found = np.array([fit.proportion for fit in fits])
    errors = np.sqrt(np.mean([np.diag(fit.covariance) for fit in fits], axis=0))
    np.testing.assert_allclose(found.mean(0), TRUTH, atol=0.004)
    np.testing.assert_allclose(found.std(0), errors, rtol=0.15)


def test_the_fit_and_its_errors_are_those_of_the_printed_likelihood():
    sample = simulated_sample(1)

    def proportions(x):
        return softmax([0, *x[:3]])

    def plain(x):
        below = norm.cdf(sample.edges.T[..., None], x[3:7], x[7:])
        joint = proportions(x) * (below[1] - below[0]) + 1e-300
        return -sample.measured @ np.log(joint.sum(1)) - (sample.aged * np.log(joint)).sum()

    best = minimize(plain, [0, -1, -2, *MEAN, *SD], method="BFGS", jac="3-point").x
    fit = fit_mixture(sample, None, by_length=False)
    np.testing.assert_allclose(fit.composition.proportion, proportions(best), rtol=1e-4)
    np.testing.assert_allclose([*fit.mean_cm, *fit.sd_cm], best[3:], rtol=1e-4)
    hessian = approx_fprime(best, lambda x: approx_fprime(x, plain, 1e-3), 1e-3)
    slopes = approx_fprime(best, proportions)
    expected = np.diag(slopes @ np.linalg.inv(hessian) @ slopes.T)
    np.testing.assert_allclose(np.diag(fit.composition.covariance), expected, rtol=0.02)


def test_the_key_by_hand_leaves_out_a_bin_with_no_aged_fish():
    edges, _ = Bins().assign(np.array([10.0, 12, 14]))
    assert edges.tolist() == [[9, 11], [11, 13], [13, 15]]
    aged = np.array([[4.0, 1], [1, 1], [0, 0]])
    found = age_length_key(AgeSample(edges, np.array([1, 2]), np.array([60.0, 40, 50]), aged))
    assert found.proportion == pytest.approx([0.68, 0.32])
    within, between = 0.36 * 0.16 / 4 + 0.16 * 0.25, (0.6 * 0.12**2 + 0.4 * 0.18**2) / 100
    assert found.covariance[0, 0] == pytest.approx(within + between)


def test_effective_numbers_from_tow_cages():
    measured = np.array([[30.0, 10], [50, 50]])
    variance = 0.75**2 / 40 + 0.25**2 / 100
    expected = np.array([0.75 * 0.75 + 0.25 * 0.5, 0.75 * 0.25 + 0.25 * 0.5]) / variance
    np.testing.assert_allclose(effective_numbers(measured, np.array([9000.0, 3000])), expected)
    np.testing.assert_allclose(effective_numbers(measured, np.array([400.0, 1000])), [80, 60])


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    arrays(float, 6, elements=st.integers(0, 500)),
    arrays(float, (6, 3), elements=st.integers(0, 9)),
    st.booleans(),
)
def test_any_counts_give_proportions_or_a_reason(measured, aged, by_length):
    edges, seen = Bins().assign(np.arange(80.0, 140, 10))[0], aged.any(0)
    sample = AgeSample(edges, np.array([2, 3, 4])[seen], measured, aged[:, seen])
    for method in METHODS.values():
        try:
            found = method(sample, by_length)
        except DataError:
            continue
        assert found.proportion.sum() == pytest.approx(1)
        assert np.isfinite(found.covariance).all()
