import numpy as np
import pytest
from scipy.stats import betabinom, binom

from tacline.core.sampling.counts import concentration, draw_counts

LEVELS = np.random.default_rng(0).random(300)


@pytest.mark.parametrize("trials", [1, 7, 800, 30_000])
@pytest.mark.parametrize("chance", [1e-4, 0.03, 0.5, 0.97])
@pytest.mark.parametrize("inflation", [1, 1.9, 20])
def test_counts_are_scipys_quantiles(trials, chance, inflation):
    strength = concentration(np.array(float(trials)), np.array(inflation))
    law = binom(trials, chance)
    if inflation > 1:
        law = betabinom(trials, strength * chance, strength * (1 - chance))
    expected = np.searchsorted(np.cumsum(law.pmf(np.arange(trials + 1))), LEVELS)
    np.testing.assert_array_equal(draw_counts(LEVELS, float(trials), chance, strength), expected)
    if trials > 2 * inflation:
        assert law.var() == pytest.approx(inflation * trials * chance * (1 - chance))


def test_a_hundred_million_comparisons():
    found = draw_counts(LEVELS, 2e8, 1e-6, np.inf)
    np.testing.assert_array_equal(found, binom.ppf(LEVELS, 2e8, 1e-6))


def test_the_edges_end_and_stay_in_range():
    levels = np.array([[0], [0.5], [1 - 1e-16]])
    found = draw_counts(levels, np.array([0, 9, 9, 5000.0]), np.array([0.3, 0, 1, 0.1]), 50.0)
    assert found[:, :3].tolist() == [[0, 0, 9]] * 3
    assert 0 <= found[0, 3] < found[1, 3] < found[2, 3] <= 5000


def test_cells_of_every_kind_in_one_draw():
    rng = np.random.default_rng(1)
    trials = np.round(np.exp(rng.uniform(0, 8, 400)))
    chance = np.exp(rng.uniform(-8, 0, 400))
    strength = concentration(trials, rng.choice([1, 1.01, 1.9, 20], 400))
    counts, edges = [], []
    for n, p, s in zip(trials, chance, strength, strict=True):
        law = (binom, n, p) if s > 1e20 else (betabinom, n, s * p, s * (1 - p))
        counts.append(np.floor(n * p))
        edges.append(law[0].pmf(np.arange(counts[-1] + 1), *law[1:]).sum())
    # Either side of a step of the distribution function.
    for nudge, more in ((-1e-8, 0), (1e-8, 1)):
        found = draw_counts(np.array(edges) + nudge, trials, chance, strength)
        np.testing.assert_array_equal(found, np.array(counts) + more)
