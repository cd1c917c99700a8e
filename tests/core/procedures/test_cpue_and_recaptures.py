"""OMP-2020, against sums worked out from the paper's equations 1 to 4."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tacline.core.data.observations import Observations, Series
from tacline.core.procedures.procedure import decide
from tests.support import presets
from tests.support.steps import calculate


def advise(year, cpue=(0.76,) * 3, returns=(44,) * 5, current=500, **changes):
    """The series end in year − 3, and are followed by two years that must be ignored."""

    def series(values):
        return Series(year - 2 - len(values), np.array([[*values, 999, 999]], dtype=float))

    seen = Observations(cpue=series(cpue), recaptures=series(returns))
    procedure = presets.procedure("prince-edward-omp-2020", changes)
    return decide(procedure, seen, year, np.array([float(current)]))


def test_both_signals():
    # Totals of 10, 40, 90, 130 and 190 have the slope (−20 − 40 + 130 + 380) / 10 = 45.
    found = advise(2035, (5, 0.7, 0.8, 0.9), (10, 30, 50, 40, 60))
    assert found.tac[0] == pytest.approx(500 * (0.8 / 0.76) * (43 / 44))
    assert [term.effect.value[0] for term in found.terms] == pytest.approx([0.8 / 0.76, 43 / 44])
    assert found.limited_by[0] == ""


@pytest.mark.parametrize(("cpue", "limited"), [(0.76, 1), (2, 1.1), (0.2, 0.9)])
@pytest.mark.parametrize(
    ("year", "before", "now"),
    [(2021, 1, 0.95), (2025, 0.95, 0.95), (2027, 0.96, 0.97), (2030, 0.99, 1), (2031, 1, 1)],
)
def test_the_limit_comes_first_and_then_the_smoothing(cpue, limited, year, before, now):
    found = advise(year, (cpue,) * 3)
    assert found.tac[0] == pytest.approx(500 / before * limited * now)
    assert found.limited_by[0] == ("" if limited == 1 else "max_change")
    compounded = advise(year, (cpue,) * 3, **{"smoothing.next_starts_from": "after"})
    assert compounded.tac[0] == pytest.approx(500 * limited * now)


def test_two_negative_brackets_do_not_raise_the_tac():
    found = advise(2035, (0.01,) * 3, (200,) * 5, **{"rule.cpue_gain": 3})
    assert found.tac[0] == pytest.approx(450)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"cpue": (0.7, np.nan, 0.7)}, "2031 is missing"),
        ({"cpue": (0.7, 0.7)}, "2030 is missing"),
        ({"returns": (40, 40, 40)}, "does not cover 2029"),
    ],
)
def test_a_gap_fails_with_its_year(data, words):
    found = advise(2035, **data)
    assert np.isnan(found.tac[0])
    assert words in found.failure[0]


def test_a_year_without_returns_is_pointed_out():
    assert "2031" in advise(2035, returns=(40, 40, 40, 0, 40)).notes[0]


@settings(derandomize=True, deadline=None)
@given(
    st.integers(2019, 2033),
    st.lists(st.floats(0, 3), min_size=3, max_size=3),
    st.lists(st.integers(0, 150), min_size=5, max_size=9),
)
def test_the_steps_can_be_redone_and_the_slope_is_a_regression(year, cpue, returns):
    steps = {step.name: step for step in advise(year, cpue, returns).steps}
    slope = np.polyfit(range(5), np.cumsum(returns)[-5:], 1)[0]
    assert steps["recapture_slope"].value[0] == pytest.approx(slope, abs=1e-9)
    for step in steps.values():
        if step.formula:
            assert calculate(step.arithmetic(0)) == pytest.approx(step.value[0], 1e-5, 1e-3)
