import numpy as np
import pytest

from tacline.core.observations import Catch, Tags
from tacline.core.review import implementation
from tacline.core.review.checks import ReviewSettings
from tacline.core.review.series import Monitored, against_history, movement_index, petersen_index

SETTINGS = ReviewSettings()


@pytest.fixture
def tables():
    recaptured = np.zeros((1, 3, 2, 3, 2))
    recaptured[0, 0, :, 2] = [[8, 2], [2, 3]]
    recaptured[0, 1, :, 2] = [[6, 6], [0, 4]]
    released = np.array([[[100, 50], [200, 40], [0, 0.0]]])
    catch = np.array([[[1, 1], [1, 1], [100, 300.0]]])
    return Tags(2000, ("N", "S"), released, recaptured), Catch(2000, catch, ("N", "S"))


def test_the_petersen_index_by_hand(tables):
    north, south = petersen_index(*tables, lag=2)
    assert north.values == {2002: pytest.approx((150 * 100 / 10 + 240 * 100 / 6) / 2)}
    assert south.values == {2002: pytest.approx((150 * 300 / 5 + 240 * 300 / 10) / 2)}


def test_the_movement_index_divides_by_sampling_effort(tables):
    north_to_south, _ = movement_index(*tables, lag=2)
    assert north_to_south.values == {2002: pytest.approx((2 / (8 * 3 + 2) + 6 / (6 * 3 + 6)) / 2)}


def test_no_recaptures_give_a_missing_value_with_its_reason(tables):
    tables[0].recaptured[0, 1] = 0
    for index in (petersen_index, movement_index):
        check = against_history(next(index(*tables, lag=2)), 2002, SETTINGS)
        assert check.status == "not_checked"
        assert "2001 was recaptured" in check.reason


def test_a_steady_series_is_seldom_flagged_and_a_lasting_collapse_stays_flagged():
    rng = np.random.default_rng(0)

    def flagged(factor, year):
        values = np.exp(0.15 * rng.normal(size=20)) * np.where(np.arange(20) >= 18, factor, 1)
        series = Monitored("x", None, dict(enumerate(values.tolist())))
        return against_history(series, year, SETTINGS).status == "review"

    assert np.mean([flagged(1, 19) for _ in range(600)]) < 0.03
    assert all(flagged(0.2, year) for year in (18, 19) * 10)


def test_catch_is_held_against_the_tac_by_year_and_by_block():
    catch, tac = {2010: 90, 2011: 120, 2012: 110, 2013: 91}, dict.fromkeys(range(2010, 2014), 100)
    yearly, block = implementation.catch_against_tac(catch, tac, range(2014, 2016), 2013, 0.03)
    assert (yearly.status, block.status) == ("review", "ok")
    assert [(p.year, p.value, p.flagged) for p in block.series] == [
        (2011, 1.05, True),
        (2013, 1.005, False),
    ]


def test_reviews_fall_due():
    settings = ReviewSettings(last_assessment_year=2020, last_procedure_review_year=2020)
    assert [c.status for c in implementation.reviews_due(2022, settings)] == ["review", "ok"]
