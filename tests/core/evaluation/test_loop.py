import numpy as np
import pytest

from tacline.core.evaluation.ccamlr import criterion_catch, critical_catches
from tacline.core.evaluation.loop import Run, closed_loop
from tacline.core.evaluation.mishaps import what_happened
from tacline.core.evaluation.statistics import StatisticsSpec, summarise
from tacline.core.model.record import Record
from tacline.core.model.world import World
from tacline.core.replicates.streams import Blocks, Streams, spans
from tacline.core.replicates.summaries import share
from tests.support import presets
from tests.support.simulation import constant_catch, evaluate

MODEL, MP1 = presets.model(), presets.procedure()


@pytest.fixture(scope="module")
def base():
    return evaluate(MODEL, MP1)


def test_a_replicate_is_the_same_in_a_job_of_any_size(base):
    np.testing.assert_allclose(evaluate(MODEL, MP1, 7).tac, base.tac[:7], rtol=1e-12)
    assert not np.isin(evaluate(MODEL, MP1, 7, seed=2).tac[:, -1], base.tac[:, -1]).any()


def test_a_small_change_of_procedure_meets_the_same_luck(base):
    nudged = presets.procedure(changes={"rule.target": MP1.rule.target * 1.002})
    ratio = evaluate(MODEL, nudged).tac[:, -2] / base.tac[:, -2]
    assert ratio.std() < np.log(base.tac[:, -2]).std() / 20


def test_the_tac_holds_between_decisions_and_starts_from_the_last_catch(base):
    changes = np.flatnonzero(np.diff(base.tac[0, 19:]))
    assert (changes + 21).tolist() == [21, 26, 31, 36]
    np.testing.assert_allclose(base.tac[:, 20], base.catch[:, 19] * (1 + base.change[:, 0]))


@pytest.mark.parametrize(
    ("scenario", "quantity", "direction"),
    [
        ("low_recruitment", "depletion", -1),
        ("high_recruitment", "tac", 1),
        ("slower_growth", "tac", -1),
        ("higher_mortality", "depletion", -1),
        ("reporting_halved", "tac", 1),
        ("overcatch", "depletion", -1),
    ],
)
def test_a_scenario_leaves_the_past_alone_and_pushes_the_right_way(
    base, scenario, quantity, direction
):
    run = evaluate(MODEL.under(MODEL.scenarios[scenario].all_changes()), MP1, 30)
    np.testing.assert_allclose(run.tac[:, :21], base.tac[:30, :21], rtol=1e-12)
    ratio = getattr(run, quantity)[:, -1] / getattr(base, quantity)[:30, -1]
    assert direction * (np.median(ratio) - 1) > 0.01


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"changes": [{"from_year": 21, "set": {"fishing.catch_ratio": 10}}]}, "collapsed"),
        ({"history.current_tac": 1e6}, "could not be caught in full"),
        ({"changes": [{"from_year": 24, "years": 1, "set": {"sampling.tags.reporting_rate": 0}}]},
         "no recaptures"),
        ({"history.numbers_at_age": [[[0] * 52] * 2] * 2, "history.current_tac": 5}, "collapsed"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("procedure", ["macquarie-mp1", "macquarie-mp2"])
def test_disasters_give_finite_results_that_say_what_happened(changes, words, procedure):
    model = presets.model(changes=changes)
    run = evaluate(model, presets.procedure(procedure), 8)
    assert all(np.isfinite(values).all() for values in vars(run).values())
    summarise(StatisticsSpec(), model, run, range(21, 41, 5))
    assert words in " ".join(what_happened(model, run))


def test_a_failed_fit_keeps_the_tac_and_is_counted():
    run = evaluate(presets.model(changes={"sampling.tags.tags_per_tonne": 0.004}), MP1)
    assert 0.02 < run.failed.mean() < 0.5
    assert (run.change[run.failed] == 0).all()


def test_statistics_of_a_run_made_by_hand():
    model = presets.model(changes={"first_tac_year": 2, "projection_years": 4})
    tac = np.array([[100, 110, 121, 96.8, 96.8, 96.8], [100, 120, 132, 132, 132, 132]])
    change = np.array([[0.1, 0.1, -0.2], [0.2, 0.1, 0]])
    run = Run(
        depletion=np.array([[1, 0.1, 0.5, 0.4, 0.3, 0.35], [1, 0.6, 0.5, 0.15, 0.3, 0.25]]),
        tac=tac,
        catch=tac * [[1], [0.9]],
        harvest_rate=tac / 1000,
        shortfall=tac * [[0], [0.1]],
        exploitable=np.array([[10, 8, 8, 6, 6, 0.0]] * 2),
        change=change,
        change_t=np.diff(tac)[:, :3],
        at_limit=np.abs(change) == 0.2,
        failed=change == 0,
        no_recaptures=np.zeros((2, 1), bool),
    )
    spec = StatisticsSpec(
        depletion_years=[5],
        thresholds=[{"depletion": 0.3, "year": 6}],
        periods=[{"from_year": 2, "to_year": 3}],
    )
    found, errors = summarise(spec, model, run, range(2, 5))
    means = {name: value.mean for name, value in found if hasattr(value, "mean")}
    assert means == pytest.approx(
        {
            "depletion_mid": 0.275,
            "depletion_final": 0.3,
            "lowest_depletion": 0.225,
            "mean_tac": (106.15 + 129) / 2,
            "mean_catch": (106.15 + 116.1) / 2,
            "aav": 0.7 / 6,
            "largest_cut": 0.1,
            "largest_cut_t": 12.1,
            "relative_cpue": 0.7,
            "catch_shortfall": 0.05,
            "lowest_tac": (96.8 + 120) / 2,
            "closed_years": 0,
        }
    )
    shares = (found.risk, found.max_change_probability, found.failed_fit_share)
    assert shares == pytest.approx((0.5, 1 / 3, 1 / 6))
    assert found.probability_above == {"0.3 in 6": 0.5}
    assert found.depletion_by_year["5"].median == 0.3
    assert found.mean_tac_by_period["2-3"].mean == 120.75
    assert found.tac_p10 == pytest.approx(0.9 * 106.15 + 0.1 * 129)
    assert (
        found.two_up_then_down.probability,
        found.two_up_then_down.posterior_median,
    ) == pytest.approx((0.5, 0.5))
    chances = {"risk", "max_change_probability", "failed_fit_share", "closure_probability"}
    assert set(errors) == {*chances, "0.3 in 6"}


def test_the_monte_carlo_error_counts_replicates_and_not_decisions():
    events = np.arange(1000) < 200
    assert share(events) == pytest.approx((0.2, (0.2 * 0.8 / 1000) ** 0.5), rel=0.01)
    assert share(np.tile(events[:, None], 4)) == share(events)
    assert share(np.zeros(1000, bool))[1] > 0


def test_ccamlr_catches_meet_their_criteria_when_projected():
    model = presets.model("macquarie-2017", {"projection_years": 35})
    target, limit = critical_catches(World(model, Record(), Streams(1, 0, 200)), 0.5, 0.45)
    at_target = constant_catch(model, criterion_catch(target, 0.5)[0], 200)[0]["depletion"]
    at_limit = constant_catch(model, criterion_catch(limit, 0.1)[0], 200)[0]["depletion"]
    assert np.median(at_target[:, -1]) == pytest.approx(0.5, abs=0.001)
    assert (at_limit[:, 25:].min(1) < 0.45).mean() == pytest.approx(0.1, abs=0.0051)


def test_blocks_that_share_an_array_meet_the_luck_that_they_meet_alone():
    drawn = {"stock.steepness": {"type": "uniform", "lower": 0.6, "upper": 0.9}}
    draws = [{"stock.natural_mortality": rate} for rate in (0.12, 0.13, 0.14)]
    changes = {"projection_years": 6, "uncertainty": {"distributions": drawn, "draws": draws}}
    model, procedure = presets.model(changes=changes), presets.procedure()
    together = closed_loop(model, procedure, Record(), Blocks.spanning(5, range(1, 3), 230)).run
    alone = [
        closed_loop(model, procedure, Record(), Streams.of_job(5, at, 230)).run for at in (1, 2)
    ]
    np.testing.assert_allclose(together.tac, np.concatenate([run.tac for run in alone]), rtol=1e-8)
    assert [list(part) for part in spans(range(1, 8), 3)] == [[1, 2], [3, 4], [5, 6, 7]]
