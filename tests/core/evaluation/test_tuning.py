import numpy as np
import pytest
from scipy.special import ndtri

from tacline.core.evaluation.tuning import Objective, Trial, best_trial, next_value
from tacline.core.specs.base import DataError

OBJECTIVE = Objective(depletion=0.4, year=30, probability=0.7)
NOISE = 0.05 * ndtri((np.arange(2000) + 0.5) / 2000)


def tune(median, bounds, whole=False):
    trace, values = [], list(bounds)
    while values[0] is not None:
        trace += [Trial.of(OBJECTIVE, value, median(value) + NOISE, 0) for value in values]
        values = [next_value(OBJECTIVE, trace, 0.001, whole=whole)]
    return best_trial(OBJECTIVE, trace), trace


@pytest.mark.parametrize("median", [lambda x: np.exp(-x), lambda x: np.clip(x - 2, 0.1, 0.9)])
def test_the_search_finds_the_root_of_a_falling_or_a_mostly_flat_response(median):
    best, trace = tune(median, (0, 5))
    assert median(best.value) == pytest.approx(0.4 + 0.05 * ndtri(0.7), abs=3e-4)
    assert len(trace) <= 10


def test_an_integer_parameter_ends_at_its_nearest_value():
    best, trace = tune(lambda x: x / 20, (1, 18), whole=True)
    assert best.value == 9
    assert len({trial.value for trial in trace}) == len(trace)


def test_bounds_that_do_not_bracket_the_objective_are_named():
    with pytest.raises(DataError, match=r"do not bracket.*0\.000 at 3 and 0\.000 at 5"):
        tune(lambda x: np.exp(-x), (3, 5))
