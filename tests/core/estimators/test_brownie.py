import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tacline.core.data.observations import Observations, Tags
from tacline.core.estimators.brownie.diagnostics import cautions, residuals
from tacline.core.estimators.brownie.fit import fit_brownie
from tacline.core.estimators.brownie.uncertainty import uncertainty
from tacline.core.estimators.solver import Status
from tests.support import tags

MIXING = [[0.9, 0.1], [0.15, 0.85]]


def one(observations, index):
    data = observations.tags
    return Observations(
        Tags(data.first_year, data.regions, data.released[[index]], data.recaptured[[index]])
    )


def notes(fit):
    return " ".join(cautions(fit, residuals(fit, uncertainty(fit).effective_parameters)))


@pytest.mark.parametrize("movement", [[[1.0]], MIXING], ids=["pooled", "spatial"])
def test_the_fit_is_the_optimum_of_a_plain_laplace_approximation(movement):
    rng, regions = np.random.default_rng(3), len(movement)
    spec = tags.brownie(spatial=True, shedding_rate=0.05, overdispersion=1.3)
    data = tags.simulate(
        spec, tags.random_rates(rng, 1, 5, [0.1] * regions, 0.6), movement, 600, rng
    )
    fit = fit_brownie(spec, data)
    mean, sigma, moves = fit.mean_logit[0], fit.sigma[0], fit.movement[0]

    value, rate = tags.slow_laplace(spec, data.tags, mean, sigma, moves)
    assert value == pytest.approx(fit.negative_log_likelihood[0], abs=1e-4)
    np.testing.assert_allclose(fit.harvest_rate[0], rate, rtol=1e-4)
    for sign in (-1, 1):
        others = [(mean + sign * 0.03, sigma, moves), (mean, sigma * (1 + sign * 0.03), moves)]
        if regions > 1:
            others.append((mean, sigma, moves + sign * np.array([[-0.002, 0.002], [0, 0]])))
        assert all(tags.slow_laplace(spec, data.tags, *other)[0] > value for other in others)


@pytest.mark.parametrize("movement", [[[1.0]], MIXING], ids=["pooled", "spatial"])
def test_intervals_cover_the_truth_95_times_in_100(movement):
    rng, spec = np.random.default_rng(11), tags.brownie(spatial=True)
    truth = tags.random_rates(rng, 300, 14, [0.04, 0.06][: len(movement)], 0.3)
    fit = fit_brownie(spec, tags.simulate(spec, truth, movement, 700, rng))
    errors = uncertainty(fit)
    assert fit.converged.all()
    covered = (errors.lower <= truth[:, 1:]) & (truth[:, 1:] <= errors.upper)
    assert 0.93 < covered.mean() < 0.97
    dispersion = residuals(fit, errors.effective_parameters).dispersion
    assert dispersion.mean() == pytest.approx(1, abs=0.04)
    if len(movement) > 1:
        score = (fit.movement - movement) / errors.movement_se
        assert 0.92 < (np.abs(score) < 1.96).mean() < 0.98


def test_a_constant_harvest_rate_converges_with_sigma_on_its_bound():
    rng, spec = np.random.default_rng(1), tags.brownie()
    fit = fit_brownie(spec, tags.simulate(spec, np.full((200, 11, 1), 0.04), [[1]], 1500, rng))
    assert fit.converged.all()
    assert 0.4 < np.isclose(fit.sigma, 0.01).mean() < 0.8
    assert fit.harvest_rate.mean() == pytest.approx(0.04, rel=0.01)
    assert np.isfinite(uncertainty(fit).harvest_rate_se).all()


@pytest.mark.parametrize("movement", [[[1.0]], MIXING], ids=["pooled", "spatial"])
def test_forty_tags_a_year(movement):
    rng, spec = np.random.default_rng(2), tags.brownie(spatial=True)
    truth = tags.random_rates(rng, 200, 12, [0.05] * len(movement), 0.3)
    fit = fit_brownie(spec, tags.simulate(spec, truth, movement, 40 // len(movement), rng))
    assert fit.converged.all()
    assert np.median(fit.harvest_rate) == pytest.approx(0.05, rel=0.1)
    assert np.isfinite(uncertainty(fit).harvest_rate_se).all()
    assert "intervals are too narrow" in notes(fit)


def test_a_closed_season_has_a_rate_of_zero_and_does_not_drag_the_others_down():
    rng, spec = np.random.default_rng(4), tags.brownie(spatial=True)
    data = tags.simulate(spec, np.full((40, 9, 2), 0.06), MIXING, 800, rng, closed=[(4, 1)])
    fit = fit_brownie(spec, data)
    assert (fit.harvest_rate[:, 3, 1] == 0).all()
    assert (uncertainty(fit).upper[:, 3, 1] == 0).all()
    assert fit.harvest_rate[fit.harvest_rate > 0].mean() == pytest.approx(0.06, rel=0.02)
    assert (fit_brownie(tags.brownie(), data).harvest_rate > 0).all()


def test_movement_in_one_direction_only():
    rng, spec = np.random.default_rng(5), tags.brownie(spatial=True)
    truth = tags.random_rates(rng, 40, 10, [0.05, 0.05], 0.3)
    fit = fit_brownie(spec, tags.simulate(spec, truth, [[0.85, 0.15], [0, 1]], 800, rng))
    assert fit.converged.all()
    assert fit.movement[:, 1, 0].max() < 1e-6
    assert fit.movement[:, 0, 1].mean() == pytest.approx(0.15, rel=0.05)
    assert np.isfinite(uncertainty(fit).harvest_rate_se).all()


def test_a_region_with_no_returns_fits_and_says_so():
    rng, spec = np.random.default_rng(6), tags.brownie(spatial=True)
    truth = tags.random_rates(rng, 30, 10, [0.05, 0.05], 0.3) * [1, 0]
    fit = fit_brownie(spec, tags.simulate(spec, truth, MIXING, 800, rng))
    assert fit.converged.all()
    assert fit.harvest_rate[..., 1].max() < 1e-5
    assert uncertainty(fit).upper[..., 1].min() > 0.05
    assert "No tag was recaptured in B" in notes(fit)


def test_no_recaptures_fails_that_replicate_alone():
    rng, spec = np.random.default_rng(7), tags.brownie()
    data = tags.simulate(spec, np.full((3, 6, 1), 0.05), [[1]], 500, rng)
    data.tags.recaptured[1] = 0
    fit = fit_brownie(spec, data)
    assert fit.status.tolist() == [Status.CONVERGED, Status.NO_DATA, Status.CONVERGED]
    assert np.isnan(fit.harvest_rate[1]).all()
    assert "no tag was recaptured in 2001 to 2005" in fit.failure(1)


def test_a_table_cut_at_some_liberty_is_noticed():
    rng = np.random.default_rng(8)
    data = tags.simulate(tags.brownie(max_liberty=3), np.full((1, 12, 1), 0.05), [[1]], 900, rng)
    assert "set max_liberty to 3" in notes(fit_brownie(tags.brownie(), data))
    assert notes(fit_brownie(tags.brownie(max_liberty=3), data)) == ""


def test_reporting_may_vary_by_year_and_region():
    rng = np.random.default_rng(9)
    reporting = np.full((10, 2), 0.9)
    reporting[4:7, 1] = 0.3
    data = tags.simulate(
        tags.brownie(), np.full((30, 10, 2), 0.08), MIXING, 3000, rng, reporting=reporting
    )
    change = {"rate": 0.3, "from_year": 2004, "to_year": 2006, "region": "B"}
    spec = tags.brownie(spatial=True, reporting_rate={"default": 0.9, "changes": [change]})
    np.testing.assert_allclose(fit_brownie(spec, data).harvest_rate.mean(0), 0.08, rtol=0.02)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 2**31),
    regions=st.integers(1, 3),
    years=st.integers(2, 9),
    released=st.sampled_from([15, 200, 20_000]),
    mean=st.sampled_from([0.01, 0.1, 0.4]),
    sigma=st.sampled_from([0, 0.3, 1]),
)
def test_any_table_with_returns_fits_alike_alone_and_in_a_batch(
    seed, regions, years, released, mean, sigma
):
    rng, spec = np.random.default_rng(seed), tags.brownie(spatial=True)
    movement = 0.7 * np.eye(regions) + 0.3 * rng.dirichlet(np.ones(regions), regions)
    truth = tags.random_rates(rng, 3, years, [mean] * regions, sigma)
    data = tags.simulate(spec, truth, movement, released, rng)
    fit = fit_brownie(spec, data)
    assert (fit.converged == data.tags.recaptured.any((1, 2, 3, 4))).all()
    np.testing.assert_allclose(fit.movement[fit.converged].sum(2), 1)
    alone = fit_brownie(spec, one(data, 1))
    np.testing.assert_allclose(alone.harvest_rate[0], fit.harvest_rate[1], rtol=1e-6, atol=1e-9)
