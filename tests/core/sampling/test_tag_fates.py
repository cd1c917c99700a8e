import numpy as np
import pytest

from tacline.core.model.record import Record
from tacline.core.model.world import World
from tacline.core.replicates.streams import Streams
from tacline.core.sampling.tag_fates import TagFates
from tacline.core.stock.dynamics import advance
from tests.support import presets

MORTALITY = {"stock.natural_mortality": {"type": "uniform", "lower": 0.1, "upper": 0.2}}
UNEVEN = {
    "history": {"first_year": 1, "harvest_rate": 0.1},
    "first_tac_year": 25,
    "fishing.allocation": "shares",
    "fleets.north.share": 0.4,
    "stock.movement.1.rate": 0.5,
}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"stock.last_age": 12, "fishing.timing": 0.4},
        {"stock.last_age": 4, "stock.movement.0.to_age": 2},
        {"stock.movement.0.sex": "male", "uncertainty.distributions": MORTALITY},
    ],
)
def test_cohorts_that_are_set_aside_fare_as_if_stepped_in_every_year(changes):
    model = presets.model(changes=UNEVEN | changes)
    world, fates, spec = World(model, Record(), Streams(1, 0, 3)), TagFates(), model.sampling.tags
    cohorts = []  # [replicate, region, release region, sex, age]
    for _ in model.history_years:
        state = world.fish_history()
        schedules, found = state.schedules, fates.chances(spec, state, None)
        if cohorts:
            plain = np.einsum("brcsa,brsa->bcr", np.concatenate(cohorts, 2), state.reported_rate)
            np.testing.assert_allclose(found, spec.reporting_rate * plain, rtol=1e-12)
        fates.release(spec, state)
        cohorts = [advance(each, state.surviving, schedules.movement) for each in cohorts]
        mix = state.numbers * state.reported_rate
        fresh = np.eye(2)[:, :, None, None] * (mix / mix.sum((2, 3), keepdims=True))[:, :, None]
        rest_of_year = (schedules.survival / schedules.before_fishing)[:, None]
        cohorts.append(advance(fresh, rest_of_year, schedules.movement))
