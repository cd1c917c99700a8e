from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from tacline.core.data.observations import KinPairs, Observations
from tacline.core.estimators.kin.fit import fit_close_kin
from tacline.core.estimators.kin.likelihood import KinLikelihood
from tacline.core.estimators.kin.spec import CloseKin, CloseKinEstimator
from tacline.core.estimators.solver import Status
from tests.support import presets
from tests.support.kin import PlainFit, PlainWideFit
from tests.support.simulation import constant_catch

SPEC, MODEL = CloseKin(), presets.model("bluefin-like", {"projection_years": 20})
WIDE = CloseKinEstimator()


@pytest.fixture(scope="module")
def simulated():
    yearly, monitoring = constant_catch(MODEL, 17647, 40, ["kin"])
    return yearly["depletion"] * MODEL.stock.unfished_spawning_biomass, monitoring.observations()


@pytest.fixture(scope="module")
def early(simulated):
    return simulated[1].up_to(2019)


@pytest.mark.parametrize("replicate", [0, 1])
def test_the_batched_fit_is_that_of_a_plain_scipy_fit(early, replicate):
    fit, plain = fit_close_kin(SPEC, early), PlainFit(SPEC, early, replicate)
    best = plain.solve()
    assert fit.objective[replicate] == pytest.approx(best.fun, abs=1e-4)
    np.testing.assert_allclose(fit.output.values[replicate], plain.output(best.x), rtol=1e-3)


def test_the_wide_fit_and_its_errors_are_those_of_a_plain_scipy_fit(simulated):
    data = simulated[1].up_to(2013)
    spec = CloseKinEstimator(senescence_age=12, last_age=15)  # few ages, as SciPy is slow
    fit, plain = fit_close_kin(spec, data), PlainWideFit(spec, data)
    best = plain.solve()
    assert fit.objective[0] == pytest.approx(best.fun, abs=1e-4)
    np.testing.assert_allclose(fit.output.values[0], plain.output(best.x), rtol=1e-3)
    # On the pairs that the fit expects, the Hessian is the expected information.
    rows = fit.model.expected_by_row(fit.point)
    plain = PlainWideFit(
        spec, Observations(**{n: replace(t, pairs=e) for n, (t, e) in rows.items()})
    )
    curvature = approx_fprime(best.x, lambda x: approx_fprime(x, plain.objective, 1e-4), 1e-4)
    slopes = approx_fprime(best.x, lambda x: np.log(plain.output(x)))
    expected = np.sqrt(np.diag(slopes @ np.linalg.inv(curvature) @ slopes.T))
    np.testing.assert_allclose(fit.errors().log_output[0], expected, rtol=0.01)


@pytest.mark.parametrize("spec", [SPEC, WIDE])
def test_the_gradient_is_exact(early, spec):
    model, row = KinLikelihood(spec, early), np.array([0])
    point = model.start(row) + np.random.default_rng(1).normal(0, 0.2, len(model.prior_mean))
    steps = 1e-5 * np.eye(point.size)
    rows = row.repeat(point.size)
    numerical = (model(rows, point + steps).value - model(rows, point - steps).value) / 2e-5
    np.testing.assert_allclose(model(row, point).gradient[0], numerical, atol=1e-5)


def test_standard_errors_are_close_to_those_of_the_plain_models_hessian(simulated):
    data = simulated[1].up_to(2013)
    plain = PlainFit(SPEC, data)
    best = plain.solve().x
    curvature = approx_fprime(best, lambda x: approx_fprime(x, plain.objective, 1e-4), 1e-4)
    slopes = approx_fprime(best, lambda x: np.log(plain.output(x)))
    expected = np.sqrt(np.diag(slopes @ np.linalg.inv(curvature) @ slopes.T))
    np.testing.assert_allclose(
        fit_close_kin(SPEC, data).errors().log_output[0], expected, rtol=0.05
    )


def test_estimates_track_the_simulated_truth(simulated):
    truth, seen = simulated
    fit = fit_close_kin(SPEC, seen.up_to(2040))
    found, true = fit.output.over(range(2002, 2038)), truth[:, 2:38]
    assert np.median([np.corrcoef(pair)[0, 1] for pair in zip(found, true, strict=True)]) > 0.95
    assert np.median(found / true) == pytest.approx(1, abs=0.05)


def test_each_replicate_has_its_own_status_and_ignores_the_others(early):
    def changed(change):
        tables = {name: getattr(early, name) for name in ("parent_offspring", "half_siblings")}
        return Observations(**{name: change(table) for name, table in tables.items()})

    others = (np.arange(40) > 0)[:, None]
    fit = fit_close_kin(SPEC, changed(lambda t: replace(t, pairs=t.pairs * others)))
    assert fit.status.tolist() == [Status.NO_DATA] + [Status.CONVERGED] * 39
    assert np.isnan(fit.output.values[0]).all()
    alone = changed(lambda t: replace(t, pairs=t.pairs[[7]], comparisons=t.comparisons[[7]]))
    np.testing.assert_allclose(fit_close_kin(SPEC, alone).output.values[0], fit.output.values[7])


def test_pairs_that_the_model_cannot_use_are_counted_and_change_nothing(early):
    def with_row(table, labels):
        counts = (
            np.insert(c, 0, n, axis=1) for c, n in ((table.pairs, 3), (table.comparisons, 1e6))
        )
        return KinPairs(np.vstack([labels, table.labels]), np.r_[2005, table.known], *counts)

    more = Observations(
        parent_offspring=with_row(early.parent_offspring, [2002, 2005, 7]),
        half_siblings=with_row(early.half_siblings, [2002, 2002]),
    )
    fit = fit_close_kin(SPEC, more)
    assert (fit.model.impossible_pairs[0], fit.model.same_cohort_pairs[0]) == (3, 3)
    np.testing.assert_allclose(fit.output.values, fit_close_kin(SPEC, early).output.values)


@pytest.mark.parametrize("table", ["parent_offspring", "half_siblings"])
def test_either_table_alone_gives_a_fit(simulated, early, table):
    fit = fit_close_kin(SPEC, Observations(**{table: getattr(early, table)}))
    assert fit.converged.all()
    ratio = fit.output.over(range(2005, 2015)) / simulated[0][:, 5:15]
    assert np.median(ratio) == pytest.approx(1, abs=0.2)
