import numpy as np
import pytest

from tacline.core.evaluation.loop import closed_loop
from tacline.core.model.record import Record
from tacline.core.replicates.streams import Streams
from tacline.core.review.bands import Limits, compare, detection
from tacline.core.review.checks import ReviewSettings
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


@pytest.mark.parametrize("band", [0.5, 0.9, 0.99])
def test_each_replicate_is_judged_by_limits_set_without_it(band):
    rng = np.random.default_rng(3)
    values = np.hstack([rng.normal(size=(45, 4)), rng.poisson(3, (45, 4)), np.ones((45, 2))])
    values[rng.random(values.shape) < 0.1] = np.nan
    values[:, -1] = np.nan
    plain = [Limits.of(np.delete(values, at, 0), band) for at in range(45)]
    found = Limits.of_others(values, band)
    np.testing.assert_allclose(found.lower, [limits.lower for limits in plain])
    np.testing.assert_allclose(found.upper, [limits.upper for limits in plain])


def test_the_unchanged_models_own_alarms_are_the_false_ones(tested):
    base = {name: values[:40] for name, values in tested.items()}
    found = detection(base, base, YEARS, SETTINGS)
    assert found.alarm_rate == found.false_alarm_rate
    assert found.detected_by[-1] == found.false_alarm_by[-1] > 0


@pytest.mark.parametrize(("replicates", "repeats"), [(40, 300), (100, 150), (1000, 20)])
def test_the_stated_rates_are_those_of_fresh_replicates(replicates, repeats):
    rng, found = np.random.default_rng(4), []

    def drawn(count):
        return {"cpue": rng.normal(size=(count, 11)) + rng.normal(size=(count, 1)) / 2}

    for _ in range(repeats):
        base, fresh = drawn(replicates), drawn(400)
        _, pattern = compare(drawn(1), base, YEARS, SETTINGS)
        alarms = detection(base, fresh, YEARS, SETTINGS)
        assert pattern.false_alarm_rate == alarms.false_alarm_rate[-1]
        flagged = Limits.of(base["cpue"], SETTINGS.band).outside(fresh["cpue"]).any(1).mean()
        found.append(
            [
                (pattern.false_alarm_rate, alarms.alarm_rate[-1]),
                (alarms.false_alarm_by[-1], alarms.detected_by[-1]),
                (pattern.review_rate, flagged),
            ]
        )
    stated, true = np.mean(found, axis=0).T
    np.testing.assert_allclose(stated, true, atol=0.01)
