"""Fishing, spawning, discards and movement within a year, beside a plain model of one fish at a time."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import root

from tacline.core.model.record import Record
from tacline.core.model.timeline import Timeline
from tacline.core.model.world import World
from tacline.core.replicates.streams import Streams
from tacline.core.stock import equilibrium
from tests.support import assessments
from tests.support.simulation import constant_catch

M, AGES, CATCH = np.array([0.2, 0.3]), np.arange(1, 7), [200.0, 300.0, 250.0]
WEIGHT = np.array([[1, 2, 3, 4, 5, 6], [1, 1.5, 2, 2.5, 3, 3.5]])
OUTPUT = np.array([0, 0, 1, 2, 3, 4]) / 1000
SELECTED = np.array([[0.1, 0.5, 1, 1, 1, 1], [0, 0.2, 0.6, 1, 0.7, 0.4], [0, 0, 0.5, 1, 1, 1]])
KEPT, HOMES = np.array([0, 0.3, 0.8, 1, 1, 1]), [0, 0, 1]


def at_age(values):
    return {"type": "at_age", "values": list(map(float, values))}


def model(timing, spawning_time=0.6, **changes):
    sexes = [{"name": n, "weight_kg": w} for n, w in zip("fm", WEIGHT.tolist(), strict=True)]
    sexes[1]["mortality_factor"] = 1.5
    fleets = [
        {
            "name": str(at),
            "region": "ab"[HOMES[at]],
            "selectivity": at_age(each),
            "share": CATCH[at],
        }
        for at, each in enumerate(SELECTED)
    ]
    fleets[0] |= {"retention": at_age(KEPT), "discard_mortality": 0.4}
    fleets[2] |= {"weight_kg": (1.2 * WEIGHT).tolist()}
    both = {sex: at_age(SELECTED[1]) for sex in "mf"}
    fleets[1]["selectivity"] = {"type": "by_sex", "sexes": both, "heights": {"f": 2}}
    own = {
        "stock.last_age": 6,
        "stock.biology": {"type": "age_based", "sexes": sexes, "spawning_output": OUTPUT.tolist()},
        "stock.regions": [{"name": "a"}, {"name": "b"}],
        "stock.movement": [{"origin": "a", "destination": "b", "rate": 0.2, "sex": "m"}],
        "stock.spawning_time": spawning_time,
        "stock.spawning_sexes": "both",
        "fleets": fleets,
        "fishing.timing": timing,
        "history.catch_t": {str(at): [tonnes] * 30 for at, tonnes in enumerate(CATCH)},
    }
    return assessments.one_way_trip(0.0, own | changes)


def plain_year(numbers, timing, spawning_time):
    """Spawning biomass, and next year's fish but for the recruits. Numbers are [region, sex, age]."""
    cells = list(product(range(3), range(2), range(6)))
    met = {(f, s, a): SELECTED[f, a] * (0.5 if (f, s) == (1, 1) else 1) for f, s, a in cells}
    landed = {(f, s, a): met[f, s, a] * (KEPT[a] if f == 0 else 1) for f, s, a in cells}

    def killing(rates):
        total = np.zeros((2, 2, 6))
        for f, s, a in cells:
            total[HOMES[f], s, a] += rates[f] * (
                landed[f, s, a] + 0.4 * (met[f, s, a] - landed[f, s, a])
            )
        return total

    def catches(rates):
        total, deaths = np.zeros(3), M[:, None] + killing(rates)
        for f, s, a in cells:
            z = deaths[HOMES[f], s, a]
            present = (1 - np.exp(-z)) / z if timing == "continuous" else np.exp(-timing * M[s])
            tonnes = WEIGHT[s, a] / 1000 * (1.2 if f == 2 else 1)
            total[f] += rates[f] * numbers[HOMES[f], s, a] * present * landed[f, s, a] * tonnes
        return total

    killed = killing(
        root(lambda rates: catches(rates) - CATCH, np.zeros(3), method="lm", tol=1e-14).x
    )

    def alive(time):
        spared = np.exp(-time * killed) if timing == "continuous" else 1 - killed * (timing < time)
        return numbers * np.exp(-time * M[:, None]) * spared

    left = alive(1)
    left[1, 1] += 0.2 * left[0, 1]
    left[0, 1] *= 0.8
    older = np.roll(left, 1, axis=2)
    older[..., -1] += left[..., -1]
    return (alive(spawning_time) * OUTPUT).sum(), older[..., 1:]


@pytest.mark.parametrize(
    ("timing", "spawning"), [*product([0.0, 0.5, "continuous"], [0.0, 0.25, 0.75])]
)
def test_each_year_is_that_of_the_plain_model(timing, spawning):
    world = World(model(timing, spawning), Record(), Streams(1, 0, 1))
    for at in range(8):
        biomass, older = plain_year(world.numbers[0], timing, spawning)
        np.testing.assert_allclose(world.fish_history().harvest.catch[0], CATCH, 1e-11)
        np.testing.assert_allclose(world.numbers[0, ..., 1:], older, 1e-9)
        assert world.depletion_path[at][0] == pytest.approx(biomass / 10_000, rel=1e-9)


@pytest.mark.parametrize("timing", [0.5, "continuous"])
def test_a_start_in_equilibrium_stays_there_and_its_yield_is_the_catch(timing):
    steady = model(timing, **{"history.start_rate": "first_year"})
    yearly, _ = constant_catch(steady, sum(CATCH))
    assert np.ptp(yearly["depletion"]) < 1e-9
    assert yearly["depletion"][0, 0] < 0.8

    schedules = Timeline(steady).base.schedules
    found = equilibrium.at_depletion(
        yearly["depletion"][:, 0], schedules, equilibrium.unfished(schedules)
    )
    np.testing.assert_allclose(found.harvest.catch[0], CATCH, 1e-6)
    rate = float(found.harvest.regional_rate(schedules).max())
    by_rate, _ = constant_catch(model(timing, **{"history.start_rate": rate}), sum(CATCH))
    np.testing.assert_allclose(by_rate["depletion"], yearly["depletion"], 1e-6)


def test_year_classes_that_were_spawned_before_the_model_starts_had_unfished_parents():
    changes = {"stock.first_age": 3, "stock.spawning_time": 0.75, "history.catch_t.trawl.0": 3000}
    recruits = constant_catch(assessments.one_way_trip(0.0, changes), 0)[0]["recruits"][0]
    assert recruits[:3] == pytest.approx([recruits[0]] * 3, rel=1e-6)
    assert recruits[3] < 0.99 * recruits[0]


def test_continuous_fishing_stops_at_the_cap_and_reports_what_it_missed():
    world = World(
        model("continuous", **{"fishing.max_harvest_rate": 0.5}), Record(), Streams(1, 0, 1)
    )
    state = world.fish(np.array([1e5]))
    np.testing.assert_allclose(state.harvest.regional_rate(state.schedules), 0.5)
    assert state.harvest.catch.sum() + state.harvest.shortfall[0] == pytest.approx(1e5)


def test_each_draws_msy_is_that_of_a_model_with_its_values():
    values = [0.4, 0.6, 0.95]
    drawn = Timeline(model(0.5), {"stock.steepness": np.array(values)}).base.schedules
    found = equilibrium.maximum_yields(drawn, equilibrium.unfished(drawn)).harvest.catch.sum(1)
    for value, msy in zip(values, found, strict=True):
        own = Timeline(model(0.5, **{"stock.steepness": value})).base.schedules
        best = equilibrium.maximum_yield(own, equilibrium.unfished(own))
        assert msy == pytest.approx(best.harvest.catch.sum(), rel=1e-4)


def test_blocks_and_drift_hold_in_their_years_and_end_at_the_fleets_own_curve():
    def selected(year, changes):
        return Timeline(assessments.one_way_trip(0.0, changes)).at(year).schedules.selectivity

    def curve(factor):
        return {"type": "logistic", "at_50": 45 * factor, "at_95": 55 * factor}

    varying = {
        "fleets.trawl.blocks": [{"from_year": 1993, "to_year": 1995, "selectivity": curve(0.5)}],
        "fleets.trawl.drift": {"from_year": 2000, "sigma": 0.1, "steps": [np.log(2), np.log(1.25)]},
    }
    for year, factor in {
        1992: 0.4,
        1993: 0.2,
        1995: 0.2,
        1999: 0.4,
        2000: 0.8,
        2001: 1,
        2030: 1,
    }.items():
        plain = selected(year, {"fleets.trawl.selectivity": curve(factor)})
        np.testing.assert_allclose(selected(year, varying), plain, 1e-9)


@pytest.mark.parametrize("corrected", [True, False])
def test_assessed_deviations_are_kept_and_later_years_are_drawn_in_full(corrected):
    changes = {"stock.steepness": 1, "stock.recruitment.bias_correction": corrected}
    changes["history.deviations"] = {"first_year": 1995, "values": [0.3, -0.5]}
    recruits = constant_catch(assessments.one_way_trip(0.4, changes), 0, 100)[0]["recruits"]
    logs = np.log(recruits / recruits[:, :1]) + 0.08 * corrected * (np.arange(41) > 3)
    np.testing.assert_allclose(logs[:, :6], np.tile([0, 0, 0, 0, 0.3, -0.5], (100, 1)), atol=1e-6)
    assert (logs[:, 6:].mean(), logs[:, 6:].std()) == pytest.approx((0, 0.4), abs=0.02)
