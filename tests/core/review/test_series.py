import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tacline.core.data.observations import Catch, Tags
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


SHARES = st.one_of(st.sampled_from([0.0, 0.004, 0.01, 0.99, 0.997, 1.0]), st.floats(0, 1))


@settings(deadline=None, derandomize=True, database=None, max_examples=200)
@given(
    history=st.lists(SHARES, min_size=5, max_size=9),
    latest=SHARES,
    unit=st.sampled_from([None, 1e-3, 1.0, 1500.0, 1e7]),
    floor=st.sampled_from([None, 0.001, 0.3]),
)
@example(history=[0.0, 0.05, 0.0, 0.1, 0.0], latest=0.0, unit=None, floor=None)
@example(history=[1.0] * 5, latest=1.0, unit=None, floor=None)
def test_the_words_the_bounds_and_the_flag_agree(history, latest, unit, floor):
    """Without a unit, the series is of shares."""
    year = len(history)

    def checked(value):
        values = dict(enumerate([*(each * (unit or 1) for each in history), value]))
        floors = dict.fromkeys(values, floor) if floor else {}
        series = Monitored("x", None, values, "log" if unit else "share", floors)
        check = against_history(series, year, SETTINGS)
        for point in check.series[5:]:
            assert point.flagged != (point.lower <= point.value <= point.upper)
        words = re.match(r"(\S+) in \d+ is (\w+) the range of (\S+) to (\S+) ", check.reason)
        shown, low, high = (float(words[at].replace(",", "")) for at in (1, 3, 4))
        assert (low <= shown <= high) == (words[2] == "within") == (check.status == "ok")
        assert (check.status == "review") == check.series[-1].flagged
        return check.series[-1]

    point = checked(latest * (unit or 1))
    for edge in (point.lower, point.upper):
        for nudge in (1 - 1e-7, 1, 1 + 1e-7):
            checked(edge * nudge if unit else min(edge * nudge, 1))


def test_a_share_of_zero_is_flagged_only_where_the_history_is_far_from_it():
    def status(history):
        series = Monitored("x", None, dict(enumerate([*history, 0.0])), "share")
        return against_history(series, 5, SETTINGS).status

    assert status([0.0, 0.05, 0.0, 0.1, 0.0]) == "ok"
    assert status([0.4, 0.45, 0.5, 0.42, 0.48]) == "review"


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
