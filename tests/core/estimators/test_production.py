"""Production models against plain versions written from the equations, and against simulated truth."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.optimize import minimize

from tacline.core.data.observations import Abundance, Catch, Series
from tacline.core.estimators.production.data import history
from tacline.core.estimators.production.diagnostics import cautions, predictions
from tacline.core.estimators.production.fit import fit_production
from tacline.core.estimators.production.laplace import ProcessError
from tacline.core.estimators.production.observation_error import ObservationError
from tacline.core.estimators.production.parameters import Parameters
from tacline.core.estimators.production.spec import Production
from tacline.core.estimators.production.tridiagonal import Tridiagonal
from tacline.core.specs.base import DataError
from tests.support.production import BIGEYE, FIRST_YEAR, effort, observed, simulate, surplus

ROW = np.array([0])
TWO = [{"series": "cpue"}, {"series": "survey", "use_cv": True}]


def fit(data, **settings):
    return fit_production(Production.model_validate(settings), data)


def said(found):
    return " ".join(cautions(found, predictions(found)))


def arrays(seed=1, **options):
    data, _ = simulate(seed, **options)
    return data.catch.values[..., 0].copy(), data.cpue.values.copy()


def with_survey(years=12):
    """A second index, with gaps and stated CVs."""
    data, biomass = simulate(2, years=years, process=0.05)
    random = np.random.default_rng(3)
    values, cv = 5 * biomass * random.lognormal(0, 0.2, years), random.uniform(0.1, 0.3, (1, years))
    values[0, ::3] = np.nan
    return replace(data, indices={"survey": Abundance(FIRST_YEAR, values, Series(FIRST_YEAR, cv))})


def plain_path(r, k, p, first, catch):
    biomass = [first * k]
    for taken in catch[:-1]:
        biomass.append(biomass[-1] + surplus(biomass[-1], r, k, p) - taken)
    return np.array(biomass)


def differences(function, point, step):
    return np.array(
        [
            (function(point + h) - function(point - h)) / (2 * step)
            for h in step * np.eye(len(point))
        ]
    )


@pytest.mark.parametrize(("model", "p"), [("schaefer", 1), ("fox", 0)])
def test_the_fit_is_that_of_plain_least_squares(model, p):
    catch, index = arrays(p=p, r=0.3)
    index[0, [3, 17]] = np.nan

    def squares(logs):
        with np.errstate(all="ignore"):
            gaps = np.log(index[0] / plain_path(*np.exp(logs), p, 1, catch[0]))
        return np.nan_to_num(gaps[~np.isnan(index[0])].var(ddof=1), nan=1e9)

    plain = minimize(squares, np.log([0.4, 2e4]), method="Nelder-Mead", tol=1e-9)
    found, (r, k) = fit(observed(catch, index), model=model), np.exp(plain.x)
    assert [found.r[0], found.carrying_capacity[0]] == pytest.approx([r, k], rel=1e-5)
    assert found.index_sigma[0, 0] == pytest.approx(plain.fun**0.5, rel=1e-5)
    assert found.biomass.values[0] == pytest.approx(plain_path(r, k, p, 1, catch[0]), rel=1e-5)


@pytest.mark.parametrize("p", [-0.5, 0, 1, 2.5])
def test_exact_data_give_back_the_stock_and_its_reference_points(p):
    data, biomass = simulate(1, p=p, r=0.25, sigma=0, first=0.7)
    found = fit(data, model="pella_tomlinson", initial_depletion={}, indices=[{"sigma": 0.01}])
    assert found.biomass.values == pytest.approx(biomass, rel=1e-5)
    assert found.shape[0] == pytest.approx(p, abs=1e-4)
    sizes = np.linspace(1, 10_000, 100_000)
    yields = surplus(sizes, 0.25, 10_000, p)
    best = [yields.max(), sizes[yields.argmax()], yields.max() / sizes[yields.argmax()]]
    assert [*found.msy, *found.bmsy, *found.harvest_rate_at_msy] == pytest.approx(best, rel=1e-4)


def problem(**settings):
    spec = Production.model_validate({"model": "pella_tomlinson", "indices": TWO} | settings)
    data = history(spec, with_survey())
    return data, Parameters.of(spec, data)


@pytest.mark.parametrize("exponent", [0.6, 1.0, 1.0005, 2.5])
def test_derivatives_without_process_error(exponent):
    data, parameters = problem(
        initial_depletion={"median": 0.8, "sigma": 0.2},
        msy={"median": 300, "sigma": 0.3},
        carrying_capacity={"soft_lower": 5000, "soft_upper": 15_000},
    )
    model, point = ObservationError(data, parameters), np.log([0.4, 13e3, exponent, 0.9, 0.2, 0.1])

    def at(point):
        return model.evaluate(ROW, parameters.whole(ROW, point))[1]

    slopes = differences(lambda x: at(x).value[0], point, 1e-5)
    assert at(point).gradient[0] == pytest.approx(slopes, rel=1e-6, abs=1e-6)
    bends = differences(lambda x: at(x).gradient[0], point, 1e-5)
    assert at(point).curvature[0] == pytest.approx(bends, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("exponent", [0.6, 1.0, 2.5])
def test_laplace_matches_a_dense_plain_version_and_its_own_differences(exponent):
    data, parameters = problem(process_sigma={}, initial_depletion={"median": 0.9, "sigma": 0.1})
    model, years = ProcessError(data, parameters, 0.1), len(data.years)
    point = np.log([0.4, 12e3, exponent, 0.1, 0.2, 0.1])

    def at(point):
        theta = parameters.whole(ROW, point)
        return model.evaluate(ROW, theta, model.mode(ROW, theta, np.zeros((1, years))))

    def joint(latent):
        biomass, log_q = np.exp(latent[:years]), latent[years:]
        ahead = biomass + surplus(biomass, 0.4, 12e3, exponent - 1) - data.catch[0]
        variance = np.array([[0.2], [0.1]]) ** 2 + data.stated_variance[0]
        gaps = np.log(data.index[0] / biomass) - log_q[:, None]
        return (
            np.nansum(gaps**2 / variance + np.log(variance)) / 2
            + (np.log(biomass[1:] / ahead[:-1]) ** 2 / 0.1**2 + np.log(0.1**2)).sum() / 2
            + np.log(biomass[0] / 12e3 / 0.9) ** 2 / 0.1**2 / 2
        )

    mode = minimize(joint, [9.0] * years + [-7, 1.6], tol=1e-9).x
    hessian = differences(lambda x: differences(joint, x, 1e-4), mode, 1e-4)
    found = at(point)
    assert found.value[0] == pytest.approx(
        joint(mode) + np.linalg.slogdet(hessian)[1] / 2, abs=1e-4
    )
    assert found.states[0] == pytest.approx(mode[:years] - np.log(12e3), abs=1e-5)
    assert found.variance[0] == pytest.approx(np.diag(np.linalg.inv(hessian))[:years], rel=1e-4)
    slopes = differences(lambda x: at(x).value[0], point, 1e-4)
    assert found.gradient[0] == pytest.approx(slopes, abs=1e-5)
    moves = differences(lambda x: at(x).states[0], point, 1e-4)
    assert found.sensitivity[0] == pytest.approx(moves, abs=1e-5)


def test_slight_process_error_gives_the_fit_and_the_errors_of_none():
    settings = {"indices": TWO, "initial_depletion": 0.9}
    none, slight = (fit(with_survey(30), process_sigma=s, **settings) for s in (0, 0.001))
    assert slight.biomass.values == pytest.approx(none.biomass.values, rel=2e-3)
    assert slight.biomass_se.values == pytest.approx(none.biomass_se.values, rel=1e-2)
    assert slight.depletion.values[0, 0] == pytest.approx(0.9, abs=1e-12)


@pytest.mark.parametrize("process", [0, 0.08])
def test_simulated_truth_is_recovered_within_its_intervals(process):
    data, biomass = simulate(4, 100, process=process)
    found = fit(data, process_sigma=process)
    assert found.converged.all()
    for error, se in (
        (np.log(found.msy / 1000), found.log_msy_se),
        (np.log(found.biomass.values / biomass)[:, -1], found.log_biomass_se[:, -1]),
        (found.log_depletion[:, -1] - np.log(biomass[:, -1] / 1e4), found.log_depletion_se[:, -1]),
    ):
        assert abs(np.mean(error)) < 3 * np.std(error) / len(error) ** 0.5
        assert 0.8 < np.std(error / se) < 1.3


def test_a_long_series_tells_the_two_errors_apart():
    # The catch follows the index. One that followed the true biomass would be data that the model ignores.
    random, biomass = np.random.default_rng(5), np.full(20, 1e4)
    catch, index = np.empty((2, 20, 300))
    for year, rate in enumerate(0.2 * effort(300)):
        index[:, year] = biomass * random.lognormal(0, 0.15, 20)
        catch[:, year] = rate * index[:, year]
        biomass += surplus(biomass, 0.4, 1e4, 1) - catch[:, year]
        biomass *= random.lognormal(0, 0.1, 20)
    found = fit(observed(catch, index), process_sigma={})
    error = np.log(found.r / 0.4)
    assert abs(error.mean()) < 3 * error.std() / 20**0.5
    assert np.median(found.process_sigma) == pytest.approx(0.1, rel=0.1)
    assert np.median(found.index_sigma) == pytest.approx(0.15, rel=0.1)


def test_a_long_depleted_stock_is_fitted_although_its_path_is_unstable():
    found = fit(simulate(1, 30, years=60, process=0.15)[0])
    assert found.converged.sum() >= 29


@pytest.mark.parametrize("settings", [{}, BIGEYE, {"process_sigma": {}}])
def test_a_replicate_depends_on_neither_its_batch_nor_the_units(settings):
    catch, index = arrays(count=5, years=25, process=0.08)
    index[1, 4], catch[3], index[4, 7:12] = 0, 0, np.nan
    together = fit(observed(catch, index), **settings)
    assert together.converged.tolist() == [True, False, True, False, True]
    assert np.isnan(together.msy[[1, 3]]).all()
    assert "not a positive number in 1975" in together.failure(1)
    assert "nothing was caught" in together.failure(3)
    alone = fit(observed(catch[4], index[4]), **settings)
    assert alone.biomass.values[0] == pytest.approx(together.biomass.values[4], rel=1e-12)
    scaled = fit(observed(1e3 * catch[4], 1e-5 * index[4]), **settings)
    assert scaled.biomass.values == pytest.approx(1e3 * alone.biomass.values, rel=1e-5)


def test_a_bad_row_of_a_tridiagonal_system_spoils_no_other():
    own, beside = np.full((4, 3), 2.0), np.full((4, 2), -1.0)
    own[0, 1], own[2, 0] = -1, np.nan
    system = Tridiagonal(own, beside)
    assert system.sound.tolist() == [False, True, False, True]
    solved = system.solve(np.ones((4, 1, 3)))[:, 0]
    assert np.isnan(solved[[0, 2]]).all()
    assert solved[[1, 3]] == pytest.approx(np.tile([1.5, 2, 1.5], (2, 1)))


def test_priors_in_a_catch_unit_are_those_in_tonnes():
    catch, index = arrays(process=0.08)
    unit = 0.8 * np.sort(catch[0])[-5:].mean()
    in_tonnes = BIGEYE | {
        "catch_unit": None,
        "msy": {"median": unit, "sigma": 0.25},
        "carrying_capacity": {"soft_lower": 5 * unit, "soft_upper": 40 * unit},
    }
    one, other = (fit(observed(catch, index), **each) for each in (BIGEYE, in_tonnes))
    assert one.biomass.values == pytest.approx(other.biomass.values, rel=1e-6)
    held = fit(observed(catch, index), msy={"median": 1500, "sigma": 0.001})
    assert held.msy[0] == pytest.approx(1500, rel=1e-3)


def test_an_index_that_ignores_the_catch_fails_unless_the_bound_is_ones_own():
    catch, _ = arrays()
    data = observed(catch, catch**0.1)
    assert "K ran to its upper limit" in fit(data, r=0.3).failure(0)
    assert not fit(data).converged[0]
    bounded = fit(data, r=0.3, carrying_capacity={"upper": 50_000})
    assert bounded.carrying_capacity[0] == pytest.approx(50_000)
    assert "carrying capacity is on its upper bound, 50,000" in said(bounded)
    assert "no stock within the bounds" in fit(
        data, r=0.05, carrying_capacity={"upper": 5000}
    ).failure(0)
    assert "Check the unit" in fit(data, carrying_capacity={"upper": 50}).failure(0)


def test_an_index_whose_cvs_explain_its_scatter_is_not_said_to_be_taken_as_exact():
    data = observed(*arrays())
    cv = Series(data.cpue.first_year, np.full_like(data.cpue.values, 0.5))
    data = replace(data, cpue=Abundance(cv.first_year, data.cpue.values, cv))
    words = said(fit(data, indices=[{"use_cv": True}], process_sigma=0.05))
    assert "CVs explain all of its scatter" in words
    assert "as exact" not in words


def test_a_catch_that_the_stock_could_not_bear_is_named():
    catch, index = arrays()
    catch[0, -1] = 100_000
    assert "which is the catch of 2010" in fit(observed(catch, index)).failure(0)
    catch[0, -1] = 8000
    assert "catch of 2010 is more than the fitted biomass" in said(fit(observed(catch, index)))
    catch[0, -3], index[0, -3:] = 9000, np.nan
    assert "emptied by the catch of 200" in fit(observed(catch, index)).failure(0)


def test_index_years_outside_the_catch():
    catch, index = arrays()
    catch[0, :2] = catch[0, -4:] = np.nan
    found = fit(observed(catch, index))
    assert found.years == range(1973, 2008)
    assert np.isnan(found.harvest_rate.values[0]).tolist() == [False] * 34 + [True]
    assert "not used for 1971 to 1972" in said(found)
    assert "not used for 2008 to 2010" in said(found)


def test_regions_are_summed():
    catch, index = arrays()
    parts = np.stack([0.25 * catch, 0.75 * catch], -1)
    parts[0, 5] = np.nan, catch[0, 5]
    whole = observed(catch, index)
    found = fit(replace(whole, catch=Catch(FIRST_YEAR, parts, ("north", "south"))))
    assert found.msy == pytest.approx(fit(whole).msy)


def test_doubtful_fits_are_warned_of():
    assert said(fit(simulate(1)[0])) == ""
    assert "come in runs" in said(fit(simulate(1, process=0.12, sigma=0.05)[0]))
    assert "times as widely" in said(fit(simulate(1)[0], indices=[{"sigma": 0.03}]))
    assert "one-way trip" in said(fit(simulate(1, one_way=True, sigma=0.03)[0]))
    assert "r lies outside" in said(
        fit(simulate(1, sigma=0.02)[0], r={"median": 0.1, "sigma": 0.3})
    )
    assert "To fit 'survey' too" in said(fit(with_survey(30)))
    found = fit(simulate(1)[0])
    rival = replace(found, ends=found.ends + 0.3, end_values=found.end_values + 1)
    assert "Another optimum fits nearly as well, 1.00 behind" in said(rival)


def test_which_index_is_read():
    catch, index = arrays()
    assert fit(observed(catch, survey=index)).data.names == ("survey",)
    assert Production().sources() == ("catch", "cpue")
    assert Production.model_validate({"indices": TWO}).sources() == (
        "catch",
        "cpue",
        "indices.survey",
    )
    with pytest.raises(DataError, match=r"'a', 'b'\. Name those"):
        fit(observed(catch, a=index, b=index))
    with pytest.raises(DataError, match="no CV for 1971 to 2010"):
        fit(observed(catch, index), indices=[{"use_cv": True}])
    assert "only 4 index values" in fit(observed(catch, index[:, :4])).failure(0)
    catch[0, [4, 5, 9]] = np.nan
    with pytest.raises(DataError, match="none for 1975 to 1976, 1980"):
        fit(observed(catch, index))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"model": "fox", "shape": 0.5}, "its own shape"),
        ({"r": {"median": 0.3}}, "go together"),
        ({"r": {"lower": 3}}, "give both"),
        ({"r": {"median": 30, "sigma": 1}}, "within its bounds"),
        ({"msy": {"upper": 5}}, "Extra inputs"),
        ({"catch_unit": {}}, "to act on"),
        ({"indices": [{}, {"series": "a"}]}, "each needs its series"),
        ({"indices": [{"series": "a"}] * 2}, "given twice"),
        ({"indices": [{"sigma": 0}]}, "unless use_cv"),
        ({"process_sigma": {}, "initial_depletion": {}}, "median and sigma alone"),
    ],
)
def test_settings_that_cannot_act_are_refused(settings, words):
    with pytest.raises(ValidationError, match=words):
        Production.model_validate(settings)
