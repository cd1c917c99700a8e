"""The closed-form derivatives against the plain likelihood and finite differences."""

import numpy as np
import pytest
from scipy.special import expit

from tacline.core.estimators.brownie.cohorts import arrange
from tacline.core.estimators.brownie.laplace import Laplace
from tacline.core.estimators.brownie.likelihood import movement_matrix
from tacline.core.estimators.brownie.pooled import PooledLikelihood
from tacline.core.estimators.brownie.spatial import SpatialLikelihood
from tests.support import tags
from tests.support.tags import close

ROW = np.array([0])


@pytest.fixture(params=[(1, None), (1, 3), (2, None), (3, 2)], ids=str)
def case(request):
    regions, max_liberty = request.param
    rng = np.random.default_rng(regions)
    settings = {"tag_survival": 0.9, "shedding_rate": 0.1, "overdispersion": 1.5}
    log_odds = rng.normal(-1.5, 0.4, regions * (regions - 1))
    observations = tags.simulate(
        tags.brownie(**settings),
        tags.random_rates(rng, 1, 6, [0.2] * regions, 0.4),
        movement_matrix(log_odds[None], regions)[0],
        120,
        rng,
        closed=[(3, 0)],
    )
    observations.tags.recaptured[0, 1, 0, 1, 0] = 4  # same season
    spec = tags.brownie(spatial=True, max_liberty=max_liberty, **settings)
    kind = PooledLikelihood if regions == 1 else SpatialLikelihood
    model = kind(arrange(spec, observations), spec.overdispersion)
    return spec, observations, model, rng.normal(-1.4, 0.4, 5 * regions), log_odds


def test_value_equals_the_plain_likelihood(case):
    spec, observations, model, logit, log_odds = case
    rate = (expit(logit) * model.fished[0]).reshape(5, -1)
    movement = movement_matrix(log_odds[None], model.regions)[0]
    expected = tags.negative_log_likelihood(spec, observations.tags, rate, movement)
    close(model.expand(ROW, logit[None], log_odds[None]).value[0], expected)


def test_derivatives_up_to_the_third(case):
    _, _, model, logit, log_odds = case
    tags.check_derivatives(model, ROW, logit, log_odds, np.random.default_rng(0))


def test_a_sketch_has_the_exact_gradient_and_nearly_the_diagonal(case):
    _, _, model, logit, log_odds = case
    exact, sketch = (at(ROW, logit[None], log_odds[None]) for at in (model.expand, model.sketch))
    close(sketch.gradient, exact.gradient)
    close(
        sketch.sensitivity(np.ones_like(exact.gradient)).move_gradient,
        exact.sensitivity(np.ones_like(exact.hessian)).move_gradient,
    )
    np.testing.assert_allclose(sketch.information[0], np.diag(exact.hessian[0]), rtol=0.01)


def test_gradient_of_the_laplace_approximation(case):
    _, _, model, logit, log_odds = case
    laplace = Laplace(model, np.array([0.05]), logit[None])
    point = laplace.pack(np.full((1, model.regions), -1.2), np.array([0.2]), log_odds[None])[0]

    def at(point):
        return laplace.evaluate(ROW, point[None], near=0)

    close(at(point).gradient[0], tags.differences(lambda p: at(p).value[0], point))
    close(at(point).mode_slope[0], tags.differences(lambda p: at(p).mode[0], point))
