"""The search, on functions whose optimum is known."""

import numpy as np
import pytest

from tacline.core.evaluation.optimising.frontier import spread_out, unbeaten
from tacline.core.evaluation.optimising.search import Search, Tried
from tacline.core.evaluation.optimising.space import Space


def best(function, low, high, whole=(), sound=lambda _: True, effort=1):
    """Trials with few replicates are made to see each constraint as tighter than it is."""
    space = Space(
        np.array(low, float), np.array(high, float), [at in whole for at in range(len(low))]
    )
    search, tried = Search(space, sound, effort), []

    def run(trials, full):
        for values in trials:
            assert sound(values)
            gain, *excess = function(np.array(values)) or [None]
            bias = 0.02 * (not full)
            tried.append(
                Tried(values, full, [gain] * (gain is not None), [x + bias for x in excess])
            )

    run(search.first(None), False)
    for full in [False] * search.screening_rounds + [True] * search.full_rounds:
        run(search.next(tried, full=full), full)
    assert len(tried) <= sum(search.trials())
    return search.ranked(tried)[0]


@pytest.mark.parametrize(("count", "effort"), [(2, 1), (8, 0.5)])
def test_the_largest_sum_within_a_sphere(count, effort):
    found = best(lambda x: (x.sum(), (x**2).mean() - 1), [0] * count, [3] * count, effort=effort)
    assert found.excess[0] <= 0
    assert found.gain[0] == pytest.approx(count, rel=0.01)


def test_a_whole_number_among_the_parameters():
    found = best(
        lambda x: (x[0] - (x[1] - 4) ** 2 / 20, x[0] * (1 + x[1] / 50) - 1), [0, 1], [3, 9], [1]
    )
    assert found.values == pytest.approx([1 / 1.08, 4], rel=0.01)


def test_values_that_do_not_go_together_or_cannot_be_run():
    found = best(
        lambda x: None if x[1] > 0.8 else (-((x - [0.5, 0.6]) ** 2).sum(),),
        [0, 0],
        [1, 1],
        sound=lambda values: values[0] < values[1],
    )
    assert found.values == pytest.approx([0.5, 0.6], abs=0.01)


def test_the_nearest_point_when_none_is_feasible():
    assert best(lambda x: (x[0], 1 + (x[0] - 40) ** 2 / 1e3), [1], [500]).values[
        0
    ] == pytest.approx(40, rel=0.05)


def test_the_frontier_is_that_of_a_plain_search():
    gains = np.random.default_rng(1).integers(0, 6, (60, 3)).astype(float)
    plain = {tuple(a) for a in gains if not any((b >= a).all() and (b > a).any() for b in gains)}
    assert sorted(map(tuple, gains[unbeaten(gains)])) == sorted(plain)
    line = np.array([[x, -x, 0] for x in range(11)], dtype=float)
    assert sorted(spread_out(line, 3)) == [0, 5, 10]
