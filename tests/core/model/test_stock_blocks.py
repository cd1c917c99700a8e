"""A stock whose past, or whose sexes, differ."""

import numpy as np
import pytest

from tacline.core.model.operating_model import OperatingModel
from tacline.core.model.record import Record
from tacline.core.model.world import World
from tacline.core.replicates.streams import Streams
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import with_changes

SEXES = [{"name": name, "weight_kg": [1.0, 2.0, 3.0]} for name in ("female", "male")]
MODEL = OperatingModel.model_validate(
    {
        "stock": {
            "last_age": 3,
            "natural_mortality": 0.5,
            "steepness": 1.0,
            "unfished_spawning_biomass": 100.0,
            "biology": {"type": "age_based", "sexes": SEXES, "spawning_output": [0.0, 1.0, 1.0]},
        },
        "fleets": [{"name": "line", "selectivity": {"type": "at_age", "values": [1.0, 1.0, 1.0]}}],
        "history": {"first_year": 10, "harvest_rate": 0.0},
        "first_tac_year": 14,
        "projection_years": 1,
    }
)
DOUBLE = [[0.0, 2.0, 2.0], [0.0, 0.0, 0.0]]


def depletion(changes):
    world = World(with_changes(MODEL, changes), Record(), Streams(0, 0, 1))
    for _ in range(4):
        world.fish_history()
    return np.concatenate(world.depletion_path)


def test_a_block_holds_in_its_years_and_the_year_before_the_start_is_unfished():
    block = {"from_year": 11, "to_year": 12, "spawning_output": DOUBLE}
    assert depletion({"stock.blocks": [block]}) == pytest.approx([1, 2, 2, 1, 1])
    assert depletion({"stock.blocks": [block | {"from_year": 9}]}) == pytest.approx(
        [1, 1, 1, 0.5, 0.5]
    )
    deadly = {"from_year": 11, "to_year": 11, "natural_mortality": [[0.9] * 3] * 2}
    assert depletion({"stock.blocks": [deadly]})[:3] == pytest.approx([1, 1, np.exp(-0.4)])


def test_a_share_of_a_fleets_catch_comes_before_spawning():
    changes = {"history.harvest_rate": 0.2, "stock.spawning_time": 0.5}
    assert depletion(changes)[0] == pytest.approx(0.8)
    assert depletion(changes | {"fleets.line.before_spawning": 0.25})[0] == pytest.approx(0.95)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fleets.line.before_spawning": 0.5}, "needs a stock.spawning_time"),
        ({"stock.biology.sexes.male.spawning_output": [0.0, 1.0, 1.0]}, "spawning_sexes"),
        ({"stock.biology.sexes.male.mortality_factor_at_age": [1.0]}, "has 1 values"),
        (
            {"stock.blocks": [{"from_year": 9, "to_year": 9, "spawning_output": DOUBLE[:1]}]},
            "each sex",
        ),
        ({"stock.blocks": [{"from_year": 9, "to_year": 9, "recruit_shares": [0.0]}]}, "not all 0"),
    ],
)
def test_a_setting_that_cannot_act_is_refused(changes, words):
    with pytest.raises(DataError, match=words):
        with_changes(MODEL, changes)
