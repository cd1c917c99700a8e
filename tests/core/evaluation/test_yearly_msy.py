"""Each year is scored against the MSY of the lasting conditions in force by then."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from tacline.core.evaluation.msy import Msy
from tacline.core.evaluation.statistics import on_status
from tacline.core.model.changes import Change
from tacline.core.replicates.streams import Streams
from tacline.core.specs.paths import with_changes
from tacline.service.work.mse_shards import stored_msy
from tacline.service.work.simulation import joined
from tests.support import presets
from tests.support.assessments import one_way_trip
from tests.support.simulation import evaluate

AGES = np.arange(1, 9)
WEIGHT, MATURE = 0.5 * AGES, 1.0 * (AGES >= 3)
SELECTED = 1.0 * (AGES >= 2)
MODEL = one_way_trip(
    0.3,
    {
        "stock.last_age": 8,
        "stock.biology": {
            "type": "age_based",
            "sexes": [{"name": "both", "weight_kg": WEIGHT.tolist()}],
            "spawning_output": (WEIGHT * MATURE / 1000).tolist(),
        },
        "fleets.trawl.selectivity": {"type": "at_age", "values": SELECTED.tolist()},
    },
)
FEWER, DEADLIER = "stock.recruitment.multiplier", "stock.natural_mortality"
LASTING = [Change(from_year=2024, scale={FEWER: 0.6}), Change(from_year=2027, set={DEADLIER: 0.3})]
PASSING = [Change(from_year=year, years=2, scale={FEWER: 0.2}) for year in (2010, 2022, 2030)]
CATCH = presets.procedure("constant-catch", {"rule.tac_t": 500})


def plain_msy(multiplier=1.0, mortality=0.2, steepness=0.75):
    """Depletion and harvest rate, from the per-recruit sums."""

    def per_recruit(rate, m):
        survival = np.exp(-m) * (1 - rate * SELECTED)
        numbers = np.cumprod([1, *survival[:-1]])
        numbers[-1] /= 1 - survival[-1]
        return numbers @ (WEIGHT * MATURE), rate * numbers @ (WEIGHT * SELECTED)

    def state(rate):
        spawners, caught = per_recruit(rate, mortality)
        ratio = multiplier * spawners / per_recruit(0, 0.2)[0]
        depletion = (4 * steepness * ratio - 1 + steepness) / (5 * steepness - 1)
        return depletion, caught * depletion / spawners

    rate = minimize_scalar(lambda u: -state(u)[1], bounds=(0, 0.9), options={"xatol": 1e-9}).x
    return state(rate)[0], rate


def plain_years(steepness=0.75):
    return np.transpose(
        [
            plain_msy(0.6 if year >= 2024 else 1, 0.3 if year >= 2027 else 0.2, steepness)
            for year in MODEL.years
        ]
    )


def test_the_statistics_are_those_of_a_plain_version():
    model = MODEL.under([*PASSING, *LASTING])
    run, (depletion, rate) = evaluate(model, CATCH, 20), plain_years()
    values, events = on_status(model, run, None, Msy.of(model, Streams(1, 0)))
    green = ((run.depletion >= depletion) & (run.harvest_rate <= rate))[:, 30:40]
    assert 0.05 < green.mean() < 0.95
    assert (events["kobe_green"] == green).all()
    assert values["biomass_over_msy"] == pytest.approx(run.depletion[:, -1] / depletion[-1], 1e-5)
    assert values["harvest_rate_over_msy"] == pytest.approx(
        run.harvest_rate[:, -2] / rate[-2], 1e-5
    )
    for path, year in zip(run.depletion, values["year_of_target"], strict=True):
        assert year == next((1991 + at for at in range(30, 41) if path[at] >= depletion[at]), 2032)


def test_each_draw_has_its_own():
    draws = [{"stock.steepness": 0.6}, {"stock.steepness": 0.9}]
    model = MODEL.model_validate(MODEL.model_dump() | {"uncertainty": {"draws": draws}})
    found = np.array(Msy.of(model.under([*LASTING, *PASSING]), Streams(1, 0, 2)).yearly)
    for at, steepness in enumerate((0.6, 0.9)):
        np.testing.assert_allclose(found[:, at], plain_years(steepness), 2e-3)


@pytest.mark.parametrize(("years", "lasts"), [(1, False), (19, False), (20, True), (None, True)])
def test_only_a_regime_moves_it(years, lasts):
    model = MODEL.under([Change(from_year=2030, years=years, scale={FEWER: 0.6})])
    depletion = Msy.of(model, Streams(1, 0)).yearly[0][0]
    assert depletion[:-2] == pytest.approx(plain_msy()[0], 1e-5)
    assert depletion[-2:] == pytest.approx(plain_msy(0.6 if lasts else 1)[0], 1e-5)


def test_shards_with_one_msy_for_all_years_still_open():
    new = vars(Msy.of(MODEL, Streams(1, 0)))
    old, run = (
        {name: new[name] for name in ("depletion", "harvest_rate")},
        evaluate(MODEL, CATCH, 2),
    )

    class Outputs(list):
        def each(self, msy):
            return self

    wanted = on_status(MODEL, run, None, Msy(**joined([new], new)))
    for parts in ([old], [new, old], [old, new]):
        np.testing.assert_equal(on_status(MODEL, run, None, stored_msy(Outputs(parts), "")), wanted)


def test_a_later_cap_and_the_end_of_a_regime_with_the_projection_leave_it():
    capped = MODEL.under([Change(from_year=2021, set={"fishing.max_harvest_rate": 0.05})])
    assert Msy.of(capped, Streams(1, 0)).harvest_rate == pytest.approx(plain_msy()[1], 1e-5)
    ending = MODEL.under([Change(from_year=2011, to_year=2030, scale={FEWER: 0.6})])
    assert Msy.of(ending, Streams(1, 0)).yearly[0][0, -1] == pytest.approx(plain_msy(0.6)[0], 1e-5)


@pytest.mark.parametrize(("most", "capped"), [(0.05, True), (0.9, False)])
def test_an_msy_at_the_models_own_cap_is_known_to_be(most, capped):
    model = with_changes(MODEL, {"fishing.max_harvest_rate": most})
    assert Msy.of(model, Streams(1, 0)).is_capped(model) is capped
