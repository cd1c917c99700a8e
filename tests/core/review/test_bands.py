import numpy as np
import pytest

from tacline.core.evaluation.loop import closed_loop
from tacline.core.evaluation.record import Record
from tacline.core.review.bands import compare, detection
from tacline.core.review.checks import ReviewSettings
from tacline.core.streams import Streams
from tests.support import presets

SETTINGS, YEARS = ReviewSettings(), range(20, 31)
MODEL = presets.model(changes={"projection_years": 10})


def simulate(seed, count, scenario=None):
    model = MODEL.under(MODEL.scenarios[scenario].all_changes()) if scenario else MODEL
    return closed_loop(model, presets.procedure(), Record(), Streams(seed, 0, count)).indicators


@pytest.fixture(scope="module")
def tested():
    return simulate(1, 800)


def test_alarms_are_as_rare_as_stated_and_common_when_reporting_halves(tested):
    fresh = detection(tested, simulate(2, 800), YEARS, SETTINGS)
    halved = detection(tested, simulate(2, 100, "reporting_halved"), YEARS, SETTINGS)
    assert 0.03 < fresh.false_alarm_rate[-1] < 0.05
    assert fresh.alarm_rate[-1] == pytest.approx(fresh.false_alarm_rate[-1], abs=0.02)
    assert fresh.median_year is None
    assert halved.alarm_rate[-1] > 0.95
    assert halved.median_year <= 23


def test_a_flagged_year_is_a_review_and_a_rare_pattern_is_exceptional(tested):
    def status(years):
        observed = {name: np.median(values, axis=0)[None] for name, values in tested.items()}
        for name in ("recaptures", "cumulative_recaptures"):
            observed[name][0, 1 : 1 + years] = 0
        checks, pattern = compare(observed, tested, YEARS, SETTINGS)
        assert (pattern.flags, pattern.comparisons) == (2 * years, 22)
        return checks[-1].status

    assert [status(years) for years in (0, 1, 10)] == ["ok", "review", "exceptional"]
