"""The population step against a plain one, and equilibrium against running it for long."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from tacline.core.model.record import Record
from tacline.core.model.timeline import Timeline
from tacline.core.model.world import World
from tacline.core.replicates.streams import Streams
from tacline.core.stock.equilibrium import at_depletion, maximum_yield, unfished
from tests.support import presets
from tests.support.simulation import STEADY, constant_catch


def test_weight_and_selectivity_are_averaged_as_a_product():
    schedules = Timeline(presets.model()).base.schedules
    mean = 165 * (1 - np.exp(-0.057 * (10 - 0.19)))

    def averaged(at_50, at_95):
        def integrand(length):
            curve = 1 / (1 + 19 ** ((at_50 - length) / (at_95 - at_50)))
            return 4.4e-9 * length**3.14 * curve * norm.pdf(length, mean, 0.16 * mean)

        return quad(integrand, 0, 300, epsabs=1e-14)[0]

    assert schedules.selected_weight[0, 0, 0, 9] == pytest.approx(averaged(65, 80), rel=1e-4)
    assert schedules.output[0, 9] == pytest.approx(averaged(139.6, 185.8), rel=1e-3)


def test_a_year_matches_the_equations_written_out():
    changes = {
        "stock.movement.1.from_age": 8,
        "stock.biology.sexes.male.mortality_factor": 1.2,
        "fleets.NV trawl.unaccounted_share": 0.3,
        "fleets.SMR longline.illegal_catch_t": 40,
    }
    world = World(presets.model("macquarie-2017", STEADY | changes), Record(), Streams(1, 0, 1))
    for _ in range(2):
        world.fish_history()
    before, parents, schedules = world.numbers[0], world.depletion[0], world.timeline.base.schedules
    state = world.fish_history()

    killed, regions = [486.3, 500.3 * 1.3, 0, 0, 40], [1, 0, 1, 0, 1]
    rate = [
        killed[f] / (before[regions[f]] * schedules.selected_weight[0, f]).sum() for f in range(5)
    ]
    expected = np.zeros_like(before)
    for region, sex, age in np.ndindex(before.shape):
        fished = sum(
            rate[f] * schedules.selectivity[0, f, sex, age]
            for f in range(5)
            if regions[f] == region
        )
        alive = before[region, sex, age] * np.exp(-0.13 * [1, 1.2][sex]) * (1 - fished)
        leaving = [0.01, 0.05 * (age + 1 >= 8)][region]
        expected[region, sex, min(age + 1, 51)] += alive * (1 - leaving)
        expected[1 - region, sex, min(age + 1, 51)] += alive * leaving
    recruits = world.unfished.recruits[0] * 3 * parents / (0.25 + 2.75 * parents)
    expected[:, :, 0] = recruits * np.array([[0.42], [0.58]]) / 2
    np.testing.assert_allclose(world.numbers[0], expected, rtol=1e-12)
    np.testing.assert_allclose(state.harvest.catch[0], [486.3, 500.3, 0, 0, 0])


def test_the_worked_example_has_the_assessments_yields():
    schedules = Timeline(presets.model()).base.schedules
    reference = unfished(schedules)
    half = at_depletion(np.array([0.5]), schedules, reference)
    assert half.harvest.catch.sum() == pytest.approx(455, rel=0.03)
    assert maximum_yield(schedules, reference).harvest.catch.sum() == pytest.approx(588, rel=0.03)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    mortality=st.floats(0.15, 0.3),
    steepness=st.floats(0.6, 1),
    first_age=st.integers(0, 3),
    north=st.floats(0.3, 3),
    fixed=st.sampled_from([0, 100]),
    allocation=st.sampled_from(["shares", "biomass"]),
)
def test_an_equilibrium_yield_taken_for_long_ends_at_its_depletion(
    mortality, steepness, first_age, north, fixed, allocation
):
    changes = {
        "stock.natural_mortality": mortality,
        "stock.steepness": steepness,
        "stock.first_age": first_age,
        "stock.movement.0.to_age": 12,
        "fleets.north.share": north,
        "fleets.south.fixed_catch_t": fixed,
        "fleets.south.unaccounted_share": 0.1,
        "fishing.allocation": allocation,
        "history.equilibrium_depletion": 0.6,
        "first_tac_year": 99,
        "projection_years": 100,
    }
    model = presets.model(changes=STEADY | changes)
    schedules = Timeline(model).base.schedules
    steady = at_depletion(np.array([0.6]), schedules, unfished(schedules))
    yearly, _ = constant_catch(model, steady.harvest.catch.sum())
    assert yearly["depletion"][0, [0, -1]] == pytest.approx([1, 0.6], rel=1e-3)


def test_recruitment_is_bias_corrected_and_autocorrelated():
    recruitment = {"sigma": 0.6, "autocorrelation": 0.7}
    model = presets.model(changes={"stock.steepness": 1, "stock.recruitment": recruitment})
    world, recruits = World(model, Record(), Streams(1, 0, 2000)), []
    for _ in range(12):
        world.fish_history()
        recruits.append(world.numbers[..., 0].sum((1, 2)) / world.unfished.recruits)
    logs = np.log(recruits)
    assert np.mean(recruits) == pytest.approx(1, abs=0.03)
    assert logs.std() == pytest.approx(0.6, rel=0.03)
    assert np.corrcoef(logs[1:].ravel(), logs[:-1].ravel())[0, 1] == pytest.approx(0.7, abs=0.02)


def test_catch_varies_around_its_ratio_to_the_tac():
    model = presets.model(changes={"fishing.catch_ratio": 1.2, "fishing.catch_cv": 0.1})
    catch = constant_catch(model, 300, count=300)[0]["catch"][:, 20:]
    assert (catch.mean(), catch.std()) == pytest.approx((360, 36), rel=0.03)


def test_a_tac_above_the_biomass_is_capped_and_the_rest_is_a_shortfall():
    yearly, _ = constant_catch(presets.model(), 1e6)
    assert yearly["harvest_rate"][0, 20:] == pytest.approx(0.9)
    assert (yearly["catch"] + yearly["shortfall"])[0, 20:] == pytest.approx(1e6)
    assert 0 <= yearly["depletion"][0, -1] < 0.001
