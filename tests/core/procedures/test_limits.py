import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from tacline.core.procedures.limits import Limits
from tacline.core.procedures.working import Working


def limited(proposed, **limits):
    working = Working(2020, 2019, np.array([1000.0]))
    working.add("proposed", "", np.array([float(proposed)]))
    last, limited_by = Limits(**limits).apply("current_tac", "proposed", working)
    return working.steps[last].value[0], limited_by[0]


@pytest.mark.parametrize(
    ("proposed", "limits", "expected"),
    [
        (1500, {}, (1500, "")),
        (1500, {"max_change": 0.2}, (1200, "max_change")),
        (100, {"max_change": 0.2}, (800, "max_change")),
        (1100, {"max_change": 0.2}, (1100, "")),
        (1500, {"max_change": 0.2, "max_change_t": 50}, (1050, "max_change_t")),
        (500, {"max_change": 0.2, "max_change_t": 300}, (800, "max_change")),
        (1040, {"min_change": 0.05}, (1000, "min_change")),
        (1050, {"min_change": 0.05}, (1050, "")),
        (910, {"min_change_t": 100}, (1000, "min_change_t")),
        (1000, {"max_change": 0.1, "max_tac_t": 700}, (700, "max_tac_t")),
    ],
)
def test_limits(proposed, limits, expected):
    assert limited(proposed, **limits) == expected


@settings(derandomize=True, deadline=None)
@given(st.floats(0, 5000), st.floats(0, 5000), st.floats(0.06, 1), st.floats(1, 900))
def test_limits_hold_and_keep_the_order_of_proposals(one, other, share, tonnes):
    limits = {"max_change": share, "max_change_t": tonnes, "min_change": 0.05}
    low, high = (limited(proposed, **limits)[0] for proposed in sorted([one, other]))
    assert low <= high
    assert max(1000 - low, high - 1000) <= min(1000 * share, tonnes) + 1e-9


def test_a_minimum_above_the_maximum_is_refused():
    with pytest.raises(ValidationError, match="min_change must be below max_change"):
        Limits(max_change=0.1, min_change=0.2)
