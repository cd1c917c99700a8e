import numpy as np
import pytest
from scipy.optimize import minimize

from tacline.core.estimators.cpue.fit import standardise
from tacline.core.estimators.cpue.sets import select
from tacline.core.estimators.cpue.spec import Standardisation
from tacline.core.specs.base import DataError
from tacline.service.ingest.arrays.observations import to_sets
from tests.support.sets import simulated_sets


def fit(rows, last_year=None, **settings):
    return standardise(Standardisation(**settings), to_sets(rows), last_year)


def plain_reml(rows, spec):
    """The textbook criterion, on the full covariance matrix of the sets."""
    cpue = np.array([r["catch_kg"] / (r["line_length_m"] / 20 * 4) for r in rows])
    y = np.log(cpue + cpue.mean() / 10)
    columns = [np.ones(len(rows))]
    for name in spec.fixed:
        columns += [
            [r[name] == level for r in rows] for level in sorted({r[name] for r in rows})[1:]
        ]
    x = np.array(columns, dtype=float).T
    groups = (
        np.array([str([r[n] for n in term.split(":")]) for r in rows]) for term in spec.random
    )
    same = [*(g[:, None] == g for g in groups), np.eye(len(rows))]

    def solved(sd):
        precision = np.linalg.inv(sum(s**2 * k for s, k in zip(sd, same, strict=True)))
        information = x.T @ precision @ x
        effects = np.linalg.solve(information, x.T @ precision @ y)
        left = y - x @ effects
        value = left @ precision @ left - np.linalg.slogdet(precision)[1]
        return value + np.linalg.slogdet(information)[1], effects, np.linalg.inv(information)

    sd = minimize(lambda sd: solved(sd)[0], [0.2] * len(same), method="BFGS", tol=1e-6).x
    _, effects, covariance = solved(sd)
    years = slice(1, len({r["year"] for r in rows}))
    return np.exp(effects[years]), np.sqrt(np.diag(covariance))[years], np.abs(sd)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_fit_is_that_of_the_textbook_criterion(seed):
    rows, _ = simulated_sets(200, range(2010, 2015), 4, (0.3, 0.2, 0), seed)
    found = fit(rows)
    index, log_se, sd = plain_reml(rows, found.spec)
    np.testing.assert_allclose(found.index[1:], index, rtol=1e-4)
    np.testing.assert_allclose(found.log_se[1:], log_se, rtol=1e-3)
    np.testing.assert_allclose([*found.model.random_sd, found.model.residual_sd], sd, atol=1e-3)


def test_intervals_cover_the_simulated_truth():
    scores = []
    for seed in range(60):
        rows, truth = simulated_sets(600, range(2010, 2016), seed=seed)
        found = fit(rows, delta_share=0)
        scores += [*(np.log(found.index / truth)[1:] / found.log_se[1:])]
    assert 0.91 < np.mean(np.abs(scores) < 1.96) < 0.985


def test_a_variance_can_be_zero_and_the_fit_is_then_least_squares():
    rows, _ = simulated_sets(400, sd=(0, 0, 0), seed=3)
    fits = [fit(rows, random=[term]) for term in ("year:area", "year:month", "month:area")]
    at_zero = [found for found in fits if found.model.random_sd[0] == 0]
    assert at_zero
    np.testing.assert_allclose(at_zero[0].index, fit(rows, random=[]).index, rtol=1e-12)


def test_a_change_of_vessel_with_no_overlap_is_reported():
    rows, _ = simulated_sets(500)
    rows = [row | {"vessel": "AB"[row["year"] > 2017]} for row in rows]
    found = fit(rows)
    assert (found.aliased, found.confounded_years) == (["vessel B"], [2018, 2019, 2020])
    np.testing.assert_allclose(found.index, fit(rows, fixed=["month", "area"]).index, rtol=1e-6)

    by_area = fit([row | {"vessel": "AB"[row["area"] == "3"]} for row in rows])
    assert (by_area.aliased, by_area.confounded_years) == (["area 3"], [])


def test_random_terms_that_the_fixed_ones_hold_are_left_out():
    rows, _ = simulated_sets(500, areas=1)
    assert fit(rows).model.estimable.tolist() == [False, True, False]


def test_the_reference_year_only_rescales_and_later_sets_change_nothing():
    rows, _ = simulated_sets(500)
    first, other = fit(rows), fit(rows, reference_year=2014)
    np.testing.assert_allclose(other.index, first.index / first.index[4], rtol=1e-6)
    assert other.log_se[0] == pytest.approx(first.log_se[4], rel=1e-5)
    earlier = fit([row for row in rows if row["year"] <= 2017])
    assert fit(rows, 2017).index.tolist() == earlier.index.tolist()
    with pytest.raises(DataError, match="2009, the reference year"):
        fit(rows, reference_year=2009)


def test_every_set_is_used_or_counted():
    whole = {"date": "2011-11-30", "area": "10", "vessel": "A", "catch_kg": 600}
    whole |= {"line_length_m": 1000, "dropper_spacing_m": 25, "clusters_per_dropper": 3}
    rows = [whole, whole | {"date": "2011-12-01", "area": "11"}, whole | {"date": "2008-12-31"}]
    rows += [whole | {"area": "99"}, whole | {"dropper_spacing_m": 0}]
    rows += [{n: v for n, v in whole.items() if n != lost} for lost in whole]
    spec = Standardisation(drop_years=[2009], merge_areas={"11": 10}, areas=[10])
    found = select(spec, to_sets(rows))
    assert found.cpue.tolist() == [5, 5]
    assert {name: values.tolist() for name, values in found.factors.items()} == {
        "year": [2011, 2012],
        "month": [11, 12],
        "area": ["10", "10"],
        "vessel": ["A", "A"],
    }
    once = ("dropped year", "no year", "no area", "no vessel", "no catch", "zero effort")
    assert found.left_out == dict.fromkeys([*once, "outside the areas"], 1) | {"no effort": 3}


@pytest.mark.parametrize(
    ("change", "words"), [({"catch_kg": 0}, "no logarithm"), ({"catch_kg": 5}, "exactly")]
)
def test_sets_with_no_signal_are_refused(change, words):
    rows, _ = simulated_sets(100)
    with pytest.raises(DataError, match=words):
        fit([row | change | {"line_length_m": 100} for row in rows])


def test_one_empty_cell_does_not_change_the_measure_of_catch():
    rows = [row | {"catch_n": 5} for row in simulated_sets(50)[0]]
    del rows[0]["catch_kg"]
    found = select(Standardisation(), to_sets(rows))
    assert (found.catch, found.left_out) == ("catch_kg", {"no catch": 1})
    assert "both catch_kg and catch_n" in found.notes[0]


def test_a_reference_year_without_catch_sets_no_scale():
    rows = [
        row | {"catch_kg": row["catch_kg"] * (row["year"] > 2010)} for row in simulated_sets(200)[0]
    ]
    with pytest.raises(DataError, match="Nothing was caught in 2010"):
        fit(rows)
