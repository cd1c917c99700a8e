"""Changes by year, scenarios and parameter uncertainty."""

import numpy as np
import pytest

from tacline.core.model.changes import Scenario
from tacline.core.model.record import Record
from tacline.core.model.scenarios import scenario_changes
from tacline.core.model.timeline import Timeline
from tacline.core.model.world import World
from tacline.core.replicates.drawn import batch
from tacline.core.replicates.streams import Streams
from tacline.core.specs.base import DataError
from tests.support import presets
from tests.support.simulation import STEADY, constant_catch

MORTALITY = "stock.natural_mortality"
UNIFORM = {"type": "uniform", "lower": 0.1, "upper": 0.2}


def test_changes_hold_in_their_years_and_build_on_each_other():
    changes = [
        {"from_year": 10, "to_year": 22, "set": {MORTALITY: 0.2}},
        {"years": 3, "scale": {MORTALITY: 2}},
    ]
    timeline = Timeline(presets.model(changes={"changes": changes}))
    found = [timeline.at(y).model.stock.natural_mortality for y in (9, 10, 21, 22, 23, 24)]
    assert found == [0.13, 0.2, 0.4, 0.4, 0.26, 0.13]


def test_draws_give_what_separate_models_give():
    draws = [
        {
            MORTALITY: [0.1 + 0.05 * at] * 20 + [0.2] * 32,
            "stock.steepness": 0.6 + 0.1 * at,
            "stock.unfished_spawning_biomass": 3000 + 500 * at,
            "stock.biology.sexes.female.k": 0.05 + 0.01 * at,
            "stock.movement.0.rate": 0.1 * at,
            "stock.regions.North.recruit_share": 0.3 + at,
            "fleets.south.selectivity.at_50": 60 + 5 * at,
            "history.equilibrium_depletion": 0.4 + 0.1 * at,
        }
        for at in range(3)
    ]
    model = presets.model(changes=STEADY | {"uncertainty.draws": draws})
    together = constant_catch(model, 300, count=4)[0]["depletion"]
    for row, draw in zip(together, [*draws, draws[0]], strict=True):
        alone = constant_catch(presets.model(changes=STEADY | draw), 300)[0]["depletion"][0]
        np.testing.assert_allclose(row, alone, rtol=1e-7)


def test_a_model_can_start_from_numbers_at_age():
    model = presets.model(changes=STEADY)
    world = World(model, Record(), Streams(1, 0, 1))
    for _ in range(20):
        world.fish_history()
    history = {"first_year": 21, "numbers_at_age": world.numbers[0].tolist(), "current_tac": 400}
    restarted = presets.model(changes=STEADY | {"history": history})
    np.testing.assert_allclose(
        constant_catch(restarted, 400)[0]["depletion"],
        constant_catch(model, 400)[0]["depletion"][:, 20:],
    )


def test_distributions_and_grids_are_sampled_by_weight_and_within_bounds():
    uncertainty = {
        "distributions": {
            MORTALITY: {"type": "lognormal", "median": 0.13, "sigma": 0.2},
            "stock.steepness": {"type": "normal", "mean": 0.9, "sd": 0.1, "upper": 0.9},
        },
        "grid": {"stock.recruitment.sigma": {"values": [0.2, 0.4, 0.6], "weights": [1, 0, 3]}},
    }
    drawn = presets.model(changes={"uncertainty": uncertainty}).uncertainty.sample(
        Streams(1, 0, 9000)
    )
    logs = np.log(drawn[MORTALITY] / 0.13)
    assert (logs.mean(), logs.std()) == pytest.approx((0, 0.2), abs=0.005)
    assert drawn["stock.steepness"].mean() == pytest.approx(
        0.9 - 0.1 * (2 / np.pi) ** 0.5, abs=0.002
    )
    shares = [(drawn["stock.recruitment.sigma"] == value).mean() for value in (0.2, 0.4, 0.6)]
    assert shares == pytest.approx([0.25, 0, 0.75], abs=0.015)


def test_a_change_scales_or_overrides_a_drawn_parameter():
    changes = [{"from_year": 5, "scale": {MORTALITY: 2}}, {"from_year": 9, "set": {MORTALITY: 0.3}}]
    model = presets.model(changes={"changes": changes})
    timeline = Timeline(model, {MORTALITY: np.array([0.1, 0.2])})
    found = [batch(timeline.at(y).model.stock.natural_mortality).tolist() for y in (4, 5, 9)]
    assert found == [[0.1, 0.2], [0.2, 0.4], [0.3]]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"changes": [{"from_year": 2030, "set": {MORTALITY: 0.2}}]}, "outside the model's years"),
        ({"changes": [{"from_year": 30, "set": {"stock.last_age": 40}}]}, "may not alter"),
        ({"changes": [{"set": {"projection_years": 5}}]}, "may not alter"),
        ({"changes": [{"from_year": 30, "scale": {"stock.steepness": 2}}]}, "stock.steepness"),
        ({"changes": [{"from_year": 30, "set": {"stock.mortality": 2}}]}, "no 'mortality'"),
        ({"uncertainty.distributions": {"stock.steepness": UNIFORM}}, "can be 0.1"),
        ({"uncertainty.grid": {"stock.last_age": {"values": [40, 50]}}}, "not a real number"),
        ({"uncertainty.grid": {MORTALITY: {"values": [0.1, "high"]}}}, "must be numbers"),
        ({"stock.natural_mortality": [0.1, 0.2]}, "need 52"),
        ({"fleets.north.region": "West"}, "not a region"),
        ({"history.harvest_rate": 0.1}, "history needs one of"),
    ],
)
def test_a_model_that_cannot_run_says_why(changes, words):
    with pytest.raises(DataError, match=words):
        Timeline(presets.model(changes=changes)).check()


def test_scenarios_cross_and_the_unchanged_model_comes_first():
    library = presets.model().scenarios
    mine = Scenario(from_year=25, set={MORTALITY: 0.2})
    found = scenario_changes({"mine": mine, "both": "mine + overcatch"}, library)
    assert {label: len(each) for label, each in found.items()} == {"base": 0, "mine": 1, "both": 2}
    assert list(scenario_changes({"mine": mine, "as is": Scenario()}, library)) == ["as is", "mine"]
    with pytest.raises(DataError, match="no scenario 'undercatch'"):
        scenario_changes(["undercatch"], library)
