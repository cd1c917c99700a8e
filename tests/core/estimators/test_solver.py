import numpy as np
from scipy.optimize import rosen, rosen_der, rosen_hess

from tacline.core.estimators.solver import Local, Status, minimise


def rosenbrock(rows, points):
    return Local(*(np.array([f(p) for p in points]) for f in (rosen, rosen_der, rosen_hess)))


def test_finds_the_minimum_from_convex_and_other_starts():
    found = minimise(rosenbrock, np.array([[-1.2, 1.0], [0.0, 3.0], [1.0, 1.0]]))
    assert (found.status == Status.CONVERGED).all()
    np.testing.assert_allclose(found.point, 1, atol=1e-5)


def test_stops_on_a_bound():
    found = minimise(rosenbrock, np.zeros((1, 2)), upper=np.array([0.5, 9]))
    np.testing.assert_allclose(found.point, [[0.5, 0.25]], atol=1e-7)
    assert found.on_bound.tolist() == [[True, False]]


def test_each_replicate_has_its_own_status_and_finished_ones_are_dropped():
    calls = []

    def objective(rows, points):
        calls.append(rows.tolist())
        local = rosenbrock(rows, points)
        local.value[rows == 1] = np.nan
        local.gradient[rows == 3] *= -1
        return local

    start = np.array([[1.0, 1.0], [0.0, 0.0], [-30.0, 5.0], [0.0, 0.0]])
    found = minimise(objective, start, max_iterations=30)
    assert found.status.tolist() == [
        Status.CONVERGED,
        Status.NOT_FINITE,
        Status.ITERATION_LIMIT,
        Status.NO_PROGRESS,
    ]
    assert calls[1] == [2, 3]
