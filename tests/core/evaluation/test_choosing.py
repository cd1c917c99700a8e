"""Statistics by name, their errors, and what is concluded from them."""

import numpy as np
import pytest
from pydantic import ValidationError

from tacline.core.evaluation.choosing.comparison import USUAL, compare
from tacline.core.evaluation.choosing.conclusion import Wording
from tacline.core.evaluation.choosing.goals import Aims, Goal
from tacline.core.evaluation.choosing.measures import Measure, Performance
from tacline.core.evaluation.choosing.resampling import Figure
from tacline.core.evaluation.choosing.rounding import shown
from tacline.core.evaluation.loop import decision_years
from tacline.core.evaluation.msy import Msy
from tacline.core.evaluation.statistics import StatisticsSpec, summarise
from tacline.core.replicates.streams import Streams
from tests.support import presets
from tests.support.rules import formula
from tests.support.simulation import STEADY, evaluate

MODEL = presets.model("prince-edward-like")
PERIOD = [{"from_year": 2023, "to_year": 2030}]
SPEC = StatisticsSpec.model_validate(
    {
        "limit": 0.42,
        "target": 0.5,
        "depletion_years": [2030],
        "thresholds": [{"depletion": 0.45, "year": 2030}],
        "periods": PERIOD,
        "growth_periods": PERIOD,
    }
)


def test_every_name_gives_the_figure_that_the_statistics_give():
    procedure = formula("max(700 * (mean(index('cpue', 1)) - 0.5), 0) * (tac_year != 2024)")
    run, decided = evaluate(MODEL, procedure, 60), decision_years(MODEL, procedure)
    msy = Msy.of(MODEL, Streams(1, 0))
    done, compared = Performance(MODEL, run, decided, SPEC, msy), 0

    def leaves(name, value):
        for key, inner in value.items() if isinstance(value, dict) else ():
            yield from leaves(f"{name}.{key}", inner)
        yield from [(name, value)] * isinstance(value, int | float)

    for name, found in summarise(SPEC, MODEL, run, decided, msy)[0].model_dump().items():
        for text, value in (
            () if name.startswith(("tac_p10", "two_up", "trend")) else leaves(name, found)
        ):
            measure = Measure.of(text)
            assert Figure.of(measure, [measure.sample(done)], [1]).value == pytest.approx(value), (
                text
            )
            compared += 1
    assert compared > 150


def test_fishing_at_msy_ends_at_the_kobe_plots_centre():
    model = presets.model("prince-edward-like", STEADY | {"projection_years": 100})
    msy = Msy.of(model, Streams(1, 0))
    figures = {}
    for name, tac in {"light": 200, "closed": 0}.items():
        run = evaluate(model, formula(tac), 1)
        figures[name] = summarise(StatisticsSpec(), model, run, range(2021, 2121), msy)[0]
    light, closed = figures.values()
    assert (light.kobe_green, light.closure_probability, light.lowest_tac.median) == (1, 0, 200)
    assert (closed.closure_probability, closed.closed_years.median) == (1, 100)
    assert closed.biomass_over_msy.median == pytest.approx(1 / msy.depletion[0], rel=5e-3)

    # A history at MSY's own harvest rate needs no equilibrium sum to reach MSY's biomass.
    history = {"first_year": 1860, "harvest_rate": float(msy.harvest_rate[0])}
    steady = presets.model(
        "prince-edward-like", STEADY | {"history": history, "sampling": {}, "scenarios": {}}
    )
    run = evaluate(steady, formula(0), 1)
    assert run.depletion[0, 160] / msy.depletion[0] == pytest.approx(1, rel=2e-3)


def test_a_target_that_is_never_reached_has_no_year():
    run = evaluate(MODEL, formula(0), 20)
    for target, reached in ((0.6, True), (1.9, False)):
        found = summarise(StatisticsSpec(target=target), MODEL, run, range(2021, 2041))[0]
        assert found.probability_of_target == reached
        if reached:
            at = found.year_of_target.median - MODEL.years.start
            assert (
                np.sort(run.depletion[:, at - 1])[10] < target <= np.sort(run.depletion[:, at])[10]
            )
        else:
            assert found.year_of_target.median is None


@pytest.mark.parametrize("name", ["mean_catch", "mean_catch.p10", "mean_catch.mean"])
def test_errors_are_those_between_fresh_samples(name):
    random, measure, own, paired = np.random.default_rng(1), Measure.of(name), [], []
    for _ in range(100):
        luck = random.lognormal(size=200)
        one, other = (Figure.of(measure, [luck + random.normal(0, 0.05, 200)], [1]) for _ in "ab")
        own.append((one.value, one.error))
        paired.append((one.less(other).value, one.less(other).error))
    for values, errors in (np.transpose(own), np.transpose(paired)):
        # Resampling errs high for a difference of percentiles, which is the safe side.
        assert 0.8 < errors.mean() / values.std() < 1.5
        assert (abs(values - values.mean()) > 1.96 * errors).mean() < 0.1
    assert np.mean(paired, 0)[1] < 0.7 * np.mean(own, 0)[1]


def test_weights_pool_replicates_and_not_medians():
    low, high = np.linspace(0, 1, 1001), np.linspace(10, 11, 1001)
    assert Figure.of(Measure.of("mean_tac"), [low, high], [3, 1]).value == pytest.approx(
        2 / 3, abs=1e-3
    )
    assert Figure.of(Measure.of("risk"), [0 * low, 0 * low + 1], [3, 1]).value == 0.25


@pytest.mark.parametrize(
    ("value", "error", "unit", "bound", "text"),
    [
        (512.34, 2.1, "tonnes", None, "512 t"),
        (51234, 210, "tonnes", None, "51,200 t"),
        (0.4871, 0.011, "share", None, "49%"),
        (0.4871, 0.001, "share", None, "48.7%"),
        (0.4987, 0.011, "share", 0.5, "49.9%"),
        (0.001, 0.01, "chance", None, "<1%"),
        (1.2345, 0.02, "ratio", None, "1.23"),
        (2031, 0.6, "year", None, "2031"),
        (0, 0, "tonnes", None, "0 t"),
        (450, 0, "tonnes", None, "450 t"),
    ],
)
def test_rounding(value, error, unit, bound, text):
    assert shown(value, error, unit, bound) == text


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ({"statistic": "risks", "at_most": 0.1}, "Did you mean risk"),
        ({"statistic": "risk", "at_most": 10}, "write 10% as 0.1"),
        ({"statistic": "risk.p05", "at_most": 0.1}, "Write 'risk.p05' as risk"),
        ({"statistic": "risk.20", "at_most": 0.1}, "is a share"),
        ({"statistic": "depletion_by_year", "at_least": 0.1}, "depletion_by_year.2040"),
        ({"statistic": "year_of_target.0.6.mean", "at_most": 2040}, "has no mean"),
        ({"statistic": "aav"}, "either at_least or at_most"),
    ],
)
def test_an_objective_in_doubt_is_refused(goal, words):
    with pytest.raises(ValidationError, match=words):
        Goal.model_validate(goal)


def compared(catches, risks, goals, **aims):
    """By procedure: its catch, and its risk in the scenarios base and poor."""
    random, samples = np.random.default_rng(2), {}
    luck = random.normal(0, 50, 400)
    for label, catch in catches.items():
        for scenario, risk in zip(("base", "poor"), risks[label], strict=True):
            values = {
                "mean_catch": catch + luck + random.normal(0, 1, 400),
                "risk": 1.0 * (np.arange(400) < 400 * risk),
            }
            samples[label, scenario] = dict.fromkeys(USUAL, luck * 0) | values
    goals = [Goal.model_validate({"statistic": "risk", "at_most": 0.1} | goal) for goal in goals]
    found = compare(samples, goals, Aims(**aims), {name: name for name in USUAL}, 2040)
    return found, " ".join(Wording(found, 2040).finding())


CATCHES = {"bold": 600, "even": 505, "twin": 504.9, "shy": 400}
RISKS = {"bold": (0.3, 0.6), "even": (0.02, 0.3), "twin": (0.02, 0.3), "shy": (0, 0.05)}


def test_the_best_of_those_that_meet_every_objective_is_chosen():
    found, words = compared(CATCHES, RISKS, [{}])
    assert (set(found.meeting_all[:2]), found.ranking[2:]) == ({"even", "twin"}, ["shy", "bold"])
    assert "3 of the 4 procedures" in words
    assert f"lead over {found.ranking[1]} is within Monte Carlo error" in words
    assert "misses an objective under poor" in words


def test_pairing_tells_apart_what_the_separate_errors_cannot():
    found, words = compared({"a": 503, "b": 500}, dict.fromkeys("ab", (0, 0)), [{}])
    assert found.scores[0].monte_carlo_error > 2
    assert "is beyond Monte Carlo error" in words


@pytest.mark.parametrize(
    ("goal", "aims"),
    [
        ({"scenario": "poor"}, {}),
        ({"every_scenario": True}, {}),
        ({}, {"reference_set": {"base": 1.0, "poor": 1.0}}),
    ],
)
def test_a_scenario_counts_where_it_is_asked_to(goal, aims):
    found, words = compared(CATCHES, RISKS, [goal], **aims)
    assert found.meeting_all == ["shy"]
    assert words.startswith("Only shy")


def test_when_none_will_do_and_when_nothing_is_asked():
    words = compared(CATCHES, RISKS, [{"at_most": 0.04, "scenario": "poor"}])[1]
    assert "No procedure meets every objective" in words
    assert "shy misses only by less than the Monte Carlo error" in words
    found, words = compared(CATCHES, RISKS, [])
    assert not found.meeting_all
    assert "bold has the highest mean_catch" in words


def test_a_tie_is_called_one_and_goes_to_the_lower_risk():
    found, words = compared(
        {"a": 600, "b": 500}, {"a": (0.05, 0), "b": (0, 0)}, [{}], minimise="aav"
    )
    assert found.ranking == ["b", "a"]
    assert "b and a tie on the aav" in words


def test_an_objective_for_one_scenario_is_judged_only_there():
    found = compared(CATCHES, RISKS, [{"scenario": "poor"}])[0]
    assert {verdict.scenario for verdict in found.verdicts} == {"poor"}


def test_a_target_that_is_never_reached_is_null_and_misses():
    years = {"soon": np.full(9, 2030.0), "never": np.full(9, 2041.0)}
    samples = {
        (label, "base"): dict.fromkeys([*USUAL, "year_of_target"], y) for label, y in years.items()
    }
    goal = Goal(statistic="year_of_target", at_most=2040)
    found = compare(samples, [goal], Aims(), dict.fromkeys([*USUAL, "year_of_target"], ""), 2040)
    assert [(v.value, v.met) for v in found.verdicts if v.required] == [(2030, True), (None, False)]
    assert all(each.statistic != "year_of_target" for each in found.differences)
