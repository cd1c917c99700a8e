"""The chains on posteriors that are known exactly, and their measures on series that are."""

import numpy as np
import pytest
from scipy import signal, stats

from tacline.core.assessment import posterior
from tacline.core.assessment.fit import Fit
from tacline.core.assessment.mcmc.chains import Chains
from tacline.core.assessment.mcmc.convergence import effective_size, rhat
from tacline.service.ingest.arrays.observations import to_record
from tests.support.assessments import BIOMASS, histories, one_way_trip, problem

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def sampled(chains, density, rounds):
    for _ in range(rounds):
        chains = Chains.restored(
            chains.after([chains.run(density, g) for g in chains.groups]).stored()
        )
    return chains


def assert_uniform(levels, size):
    """Each draw's exact quantile level should be uniform."""
    found = (levels.ravel()[:, None] < LEVELS).mean(0)
    assert (np.abs(found - LEVELS) < 4 * np.sqrt(LEVELS * (1 - LEVELS) / size)).all(), found


@pytest.mark.long
def test_a_curved_ridge_a_bound_a_long_tail_and_two_modes():
    def density(x):
        ridge = stats.norm.logpdf(x[:, 0]) + stats.norm.logpdf(x[:, 1], x[:, 0] ** 2, 0.3)
        modes = np.logaddexp(
            stats.norm.logpdf(x[:, 4], -1.5, 0.6), stats.norm.logpdf(x[:, 4], 1.5, 0.6)
        )
        return ridge + stats.expon.logpdf(x[:, 2]) + stats.t.logpdf(x[:, 3] - x[:, 2], 4) + modes

    blocks = [np.array(each) for each in ([0, 1], [2], [3], [4])]
    chains = sampled(
        Chains.started(density, np.array([0, 0, 0.5, 0, 1.5]), np.eye(5), blocks, 64, 1),
        density,
        30,
    )
    x, size = chains.draws.T, effective_size(chains.draws).min()
    assert chains.has_converged()
    assert size > 3000
    for levels in (
        stats.norm.cdf(x[0]),
        stats.norm.cdf(x[1], x[0] ** 2, 0.3),
        stats.expon.cdf(x[2]),
        stats.t.cdf(x[3] - x[2], 4),
        (stats.norm.cdf(x[4], -1.5, 0.6) + stats.norm.cdf(x[4], 1.5, 0.6)) / 2,
    ):
        assert_uniform(levels, size)


@pytest.mark.long
def test_a_models_posterior_is_its_integral_and_a_prior_with_no_data_is_itself():
    changes = {
        "history.catch_t.trawl": [900.0] * 8,
        "first_tac_year": 1999,
        "fishing.catch_cv": 0.2,
    }
    model = one_way_trip(
        0.0, changes | {"sampling.tags": {"first_year": 1996, "tags_per_tonne": 0.05}}
    )
    [(tables, _)] = histories(model)
    estimate = {
        BIOMASS: {"prior": {"type": "uniform", "lower": 2000, "upper": 40_000}},
        "fishing.catch_cv": {"prior": {"type": "normal", "mean": 0.3, "sd": 0.2, "lower": 0.05}},
        "fishing.catch_ratio": {},
    }
    fit = Fit.of(problem(to_record(tables), model, estimate=estimate))
    chains, moving = posterior.started(fit, 48, 1)
    assert (fit.statuses[1], moving.tolist()) == ("unused", [0, 2])
    draws = sampled(chains, posterior.Posterior(fit.objective, fit.point, moving), 10).draws

    sizes, (size, cv) = np.linspace(2001, 39_999, 2000), np.exp(draws.T)
    points = np.c_[np.log(sizes), np.tile(fit.point[1:], (len(sizes), 1))]
    total = np.cumsum(np.exp(fit.minimum.local.value - fit.objective(points)))
    assert_uniform(np.interp(size, sizes, total / total[-1]), effective_size(draws)[0])
    assert_uniform(stats.truncnorm.cdf(cv, -1.25, np.inf, 0.3, 0.2), effective_size(draws)[1])


def test_effective_size_and_rhat():
    noise = np.random.default_rng(1).normal(size=(8, 4000, 1))
    series = np.concatenate(
        [signal.lfilter([1], [1, -rho], noise, axis=1) for rho in (0, 0.8)], axis=2
    )
    assert effective_size(np.exp(series)) == pytest.approx([32_000, 32_000 / 9], rel=0.15)
    assert rhat(series).max() < 1.005
    shifted, wider = noise.copy(), noise.copy()
    shifted[0] += 1.5
    wider[:2] *= 4
    assert min(rhat(shifted), rhat(wider), rhat(np.ones((4, 100, 1)))) > 1.05
