"""The cheap searches that start the fits must save work and change no estimate."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from tacline.core.data.observations import Observations
from tacline.core.estimators.brownie import first_guess as tag_start
from tacline.core.estimators.brownie.fit import fit_brownie
from tacline.core.estimators.brownie.laplace import SIGMA_BOUNDS, Laplace
from tacline.core.estimators.kin import fit as kin_fit
from tacline.core.estimators.kin.first_guess import PoissonKin
from tacline.core.estimators.kin.likelihood import KinLikelihood
from tacline.core.estimators.kin.spec import CloseKin, CloseKinEstimator
from tacline.core.estimators.quasi_newton import approach
from tacline.core.replicates.arrays import inverse_and_log_determinant
from tests.support import kin_trials, tags

COUNT = 12
# The mean harvest rate, its σ, the tags released a year and region, and settings.
TAG_CASES = {
    "usual": (0.05, 0.3, 500, {}),
    "sigma on its bound": (0.1, 0.0, 300, {}),
    "collapse": (0.6, 1.0, 100, {}),
    "mixing": (0.1, 0.3, 300, {"mixing_years": 1, "max_liberty": 5, "shedding_rate": 0.1}),
    "few tags": (0.03, 0.5, 8, {}),
}


def tag_case(name, regions):
    rate, sigma, released, settings = TAG_CASES[name]
    rng = np.random.default_rng(regions)
    rates = tags.random_rates(rng, COUNT, 8, [rate] * regions, sigma)
    movement = 0.1 + np.eye(regions) * (1 - 0.1 * regions)
    data = tags.simulate(tags.brownie(), rates, movement, released, rng)
    return tags.brownie(spatial=True, **settings), data


def count_rows(monkeypatch, objective):
    counts, call = [], objective.__call__

    def counted(self, rows, point):
        counts.append(len(rows))
        return call(self, rows, point)

    monkeypatch.setattr(objective, "__call__", counted)
    return counts


@pytest.mark.parametrize("regions", [1, 2])
@pytest.mark.parametrize("name", TAG_CASES)
def test_a_tag_fit_is_the_same_alone_and_without_the_sketch(name, regions, monkeypatch):
    spec, data = tag_case(name, regions)
    fit = fit_brownie(spec, data)
    one = replace(data.tags, released=data.tags.released[[5]], recaptured=data.tags.recaptured[[5]])
    alone = fit_brownie(spec, Observations(tags=one))
    np.testing.assert_allclose(alone.harvest_rate[0], fit.harvest_rate[5], rtol=1e-9)

    monkeypatch.setattr(tag_start, "_MOST_SKETCHES", 0)
    plain = fit_brownie(spec, data)
    assert fit.status.tolist() == plain.status.tolist()
    # Thin data can have several optima, so they must take the very same path.
    rtol = 0 if name == "few tags" else 1e-5
    np.testing.assert_allclose(fit.harvest_rate, plain.harvest_rate, rtol=rtol)
    if name == "sigma on its bound":
        assert np.isclose(fit.sigma, SIGMA_BOUNDS[0]).any()


@pytest.mark.parametrize("regions", [1, 2, 3])
def test_a_tag_fit_takes_about_two_exact_evaluations(regions, monkeypatch):
    counts = count_rows(monkeypatch, Laplace)
    assert fit_brownie(*tag_case("usual", regions)).converged.all()
    assert sum(counts) <= 2.25 * COUNT


@pytest.fixture(scope="module")
def kin():
    collapsing = replace(kin_trials.STOCKS["declining"], tac=40_000)
    return kin_trials.simulate(collapsing, 6, seed=1, until=2025)[1]


@pytest.mark.parametrize("spec", [CloseKin(), CloseKinEstimator()])
def test_the_poisson_likelihood_has_an_exact_gradient_close_to_the_binomials(kin, spec):
    model, row = KinLikelihood(spec, kin), np.array([0])
    point = model.start(row) + np.random.default_rng(1).normal(0, 0.2, len(model.prior_mean))
    rough, steps, rows = PoissonKin(model), 1e-5 * np.eye(point.size), row.repeat(point.size)
    numerical = (rough(rows, point + steps)[0] - rough(rows, point - steps)[0]) / 2e-5
    np.testing.assert_allclose(rough(row, point)[1][0], numerical, atol=1e-5)
    np.testing.assert_allclose(model(row, point).gradient[0], numerical, atol=1e-2)
    information = model(row, model.start(row)).curvature
    np.testing.assert_allclose(rough.first_information(row), information, rtol=1e-4, atol=1e-4)


def test_a_kin_fit_takes_one_exact_evaluation_and_outlives_a_useless_start(kin, monkeypatch):
    counts = count_rows(monkeypatch, KinLikelihood)
    fit = kin_fit.fit_close_kin(CloseKin(), kin)
    assert sum(counts) == 6

    monkeypatch.setattr(kin_fit, "near_optimum", lambda model, start, _: start - 50)
    plain = kin_fit.fit_close_kin(CloseKin(), kin)
    assert plain.converged.all()
    np.testing.assert_allclose(fit.output.values, plain.output.values, rtol=1e-5)


def test_bfgs_finds_each_minimum_whatever_the_others_do():
    def objective(rows, points):
        outside = np.where(points[:, 0] > 1.6, np.nan, 0)
        return rosen(points.T) + outside, rosen_der(points.T).T + outside[:, None]

    start = np.array([[0.5, 0.5], [0.9, 1.5], [1.0, 1.0], [2.0, 0.0], [0.0, 0.0]])
    covariance = np.tile(0.01 * np.eye(2), (5, 1, 1))
    found = approach(objective, start, covariance)
    np.testing.assert_allclose(found[[0, 1, 2, 4]], 1, atol=1e-3)
    assert found[3].tolist() == [2, 0]
    np.testing.assert_allclose(approach(objective, start[:1], covariance[:1]), found[:1], rtol=1e-9)


def test_the_inverse_marks_a_matrix_that_is_not_positive_definite():
    roots = np.random.default_rng(0).normal(size=(4, 5, 5))
    matrices = roots @ roots.swapaxes(1, 2) + np.eye(5)
    matrices[1, 2, 2], matrices[2, 3, 3] = -1, np.nan
    given = matrices.copy()
    inverse, log_det = inverse_and_log_determinant(matrices)
    np.testing.assert_array_equal(matrices, given)
    np.testing.assert_allclose(inverse[[0, 3]], np.linalg.inv(matrices[[0, 3]]))
    np.testing.assert_allclose(log_det[[0, 3]], np.linalg.slogdet(matrices[[0, 3]])[1])
    assert np.isnan(log_det[1:3]).all()
    assert (inverse[1:3] == np.eye(5)).all()
