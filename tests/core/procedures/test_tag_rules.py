from dataclasses import replace

import numpy as np
import pytest

from tacline.core.estimators.brownie.fit import fit_brownie
from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.procedures.procedure import Procedure, decide
from tacline.core.specs.base import DataError
from tests.support import tags
from tests.support.steps import calculate

ESTIMATOR = {"natural_mortality": 0.13, "reporting_rate": 0.9}
CURRENT = np.array([500.0])


def procedure(spatial=False, limits=None, data_lag=0, estimator=None, **rule):
    estimator = {**ESTIMATOR, "spatial": spatial, **(estimator or {})}
    rule = {"type": "harvest_rate_target", "target": 0.05, "estimator": estimator, **rule}
    return Procedure.model_validate({"rule": rule, "limits": limits or {}, "data_lag": data_lag})


def fishery(closed=(), released=900):
    rng = np.random.default_rng(0)
    truth = tags.random_rates(rng, 1, 10, [0.03, 0.08], 0.3)
    data = tags.simulate(tags.brownie(), truth, [[0.9, 0.1], [0.1, 0.9]], released, rng, closed)
    data.catch.values[:] *= rng.uniform(0.5, 3, data.catch.values.shape)
    return data


def test_the_target_rule_uses_the_mean_of_the_window():
    data = fishery()
    rate = fit_brownie(tags.brownie(), data).harvest_rate[0, -3:]
    found = decide(procedure(window=3, response=0.5), data, 2010, CURRENT)
    assert found.tac[0] == pytest.approx(500 * (0.05 / rate.mean()) ** 0.5)


def test_regions_are_weighted_by_each_years_catch():
    data = fishery()
    rate = fit_brownie(tags.brownie(spatial=True), data).harvest_rate[0]
    catch = data.catch.values[0]
    yearly = [np.average(rate[y], weights=catch[y]) for y in range(-4, 0)]
    found = decide(procedure(spatial=True), data, 2010, CURRENT)
    assert found.tac[0] == pytest.approx(500 * 0.05 / np.mean(yearly))


def test_a_closed_year_counts_as_zero_in_the_mean():
    data = fishery(closed=[(8, 0), (8, 1)])
    rate = fit_brownie(tags.brownie(), data).harvest_rate[0, :, 0]
    found = decide(procedure(), data, 2010, CURRENT)
    assert found.tac[0] == pytest.approx(500 * 0.05 / (rate[[-4, -3, -1]].sum() / 4))


@pytest.mark.parametrize("spatial", [False, True])
def test_later_rows_are_ignored_and_the_lag_moves_the_window(spatial):
    data = fishery()
    then = decide(procedure(spatial), data.up_to(2007), 2008, CURRENT).tac
    assert decide(procedure(spatial), data, 2008, CURRENT).tac == then
    assert decide(procedure(spatial, data_lag=2), data, 2010, CURRENT).tac == then
    assert decide(procedure(spatial), data, 2010, CURRENT).tac != then


@pytest.mark.parametrize(("position", "share"), [(2.0, 1.0), (0.25, 0.25), (-0.5, 0.0)])
@pytest.mark.parametrize("spatial", [False, True])
def test_the_hockey_stick_scales_the_target_with_biomass(spatial, position, share):
    data = fishery()
    rate = fit_brownie(tags.brownie(spatial=spatial), data).harvest_rate[0, -4:]
    catch = data.catch.values[0, -4:]
    biomass = ((catch if spatial else catch.sum(1, keepdims=True)) / rate).sum(1).mean()
    limit = float(biomass - 1000 * position)
    rule = procedure(
        spatial, type="hockey_stick", limit_biomass_t=limit, trigger_biomass_t=limit + 1000
    )
    full = decide(procedure(spatial), data, 2010, CURRENT).tac[0]
    assert decide(rule, data, 2010, CURRENT).tac[0] == pytest.approx(share * full)


@pytest.mark.parametrize("spatial", [False, True])
def test_every_step_can_be_redone_with_a_calculator(spatial):
    limits = {"max_change": 0.2, "max_change_t": 60, "min_change": 0.01, "min_change_t": 2}
    rule = procedure(
        spatial, {**limits, "max_tac_t": 430}, type="hockey_stick", trigger_biomass_t=9000
    )
    found = decide(rule, fishery(closed=[(7, 0), (7, 1), (8, 1)]), 2010, CURRENT)
    worked = [step for step in found.steps if step.formula]
    assert len(worked) >= 10
    for step in worked:
        assert calculate(step.arithmetic(0)) == pytest.approx(step.value[0], rel=1e-5)
    assert found.steps[-1].value == found.tac


@pytest.mark.parametrize(
    ("tac_year", "message"),
    [(2012, "stop in 2009, so 2010 is missing"), (2004, "none for 2000"), (1990, "none for 1986")],
)
def test_data_that_miss_the_window_name_the_year(tac_year, message):
    with pytest.raises(DataError, match=message):
        decide(procedure(), fishery(), tac_year, CURRENT)


def test_an_absent_catch_row_is_not_taken_for_a_zero():
    data = fishery()
    data.catch.values[0, 8, 1] = np.nan
    with pytest.raises(DataError, match="catch of 2008 in region 'B'"):
        decide(procedure(spatial=True), data, 2010, CURRENT)


def test_catch_outside_the_tagged_regions_gives_no_tac():
    data = fishery()
    values = data.catch.values[..., [0, 1, 1]]
    data = replace(data, catch=replace(data.catch, values=values, regions=("A", "B", "b")))
    assert "'b' has catch in 2006" in decide(procedure(True), data, 2010, CURRENT).failure[0]


@pytest.mark.parametrize(
    ("data", "rule", "cause"),
    [
        (fishery(closed=[(9, 0), (9, 1)]), procedure(window=1), "Nothing was caught in 2009"),
        (
            fishery(released=np.array([900] * 6 + [0] * 4)[:, None]),
            procedure(estimator={"max_liberty": 2}),
            "no tag was at liberty in 2008",
        ),
    ],
)
def test_a_window_without_information_gives_no_tac(data, rule, cause):
    found = decide(rule, data, 2010, CURRENT)
    assert cause in found.failure[0]
    assert np.isnan(found.tac[0])


def test_a_change_of_reporting_that_ended_before_the_data_is_named():
    changes = [{"rate": 0.4, "from_year": 21, "to_year": 24}, {"rate": 0.5, "from_year": 2030}]
    spec = Brownie(natural_mortality=0.1, reporting_rate={"default": 0.8, "changes": changes})
    [note] = spec.idle_changes(range(2010, 2025))
    assert "ends in 24" in note
