"""Reporting by fleet, single tags and a mixing period, against a plain likelihood and the truth."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.special import expit

from tacline.core.data.observations import Catch
from tacline.core.estimators.brownie.cohorts import arrange
from tacline.core.estimators.brownie.fit import fit_brownie
from tacline.core.estimators.brownie.likelihood import movement_matrix
from tacline.core.estimators.brownie.mixing import left_after_mixing
from tacline.core.estimators.brownie.pooled import PooledLikelihood
from tacline.core.estimators.brownie.reporting import reporting_rates
from tacline.core.estimators.brownie.spatial import SpatialLikelihood
from tacline.core.specs.base import DataError
from tests.support import presets, tag_faults, tags
from tests.support.simulation import STEADY, constant_catch
from tests.support.tag_faults import Faults

SECOND = np.array([1])
FAULTS = {
    "fleets": Faults(fleets=True),
    "single": Faults(single=True),
    "mixing": Faults(early=(3,)),
    "all": Faults(True, True, (3, 2)),
}


@pytest.mark.parametrize(
    ("name", "regions"), [*((n, r) for n in FAULTS for r in (1, 2)), ("all", 3)]
)
def test_value_and_derivatives_equal_the_plain_likelihoods(name, regions):
    rng, faults = np.random.default_rng(regions), FAULTS[name]
    log_odds = rng.normal(-1.5, 0.4, regions * (regions - 1))
    movement = movement_matrix(log_odds[None], regions)[0]
    truth = tags.random_rates(rng, 2, 7, [0.2] * regions, 0.3)
    seen = tag_faults.simulate(faults, truth, movement, 150, rng)
    seen.tags.recaptured[1, 1, 0, 1, 0] = 4  # same season
    spec = faults.heeded(spatial=True, max_liberty=5, tag_survival=0.9, overdispersion=1.5)
    cohorts = arrange(spec, seen)
    model = (PooledLikelihood if regions == 1 else SpatialLikelihood)(cohorts, 1.5)
    logit = rng.normal(-1.4, 0.4, len(cohorts.years) * regions)
    rate = expit(logit).reshape(-1, regions)
    tags.close(
        model.expand(SECOND, logit[None], log_odds[None]).value[0],
        tag_faults.negative_log_likelihood(spec, seen, 1, rate, movement),
    )
    tags.check_derivatives(model, SECOND, logit, log_odds, rng)


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize("movement", [[[1.0]], [[0.9, 0.1], [0.15, 0.85]]], ids=len)
def test_heeding_a_fault_removes_the_bias_of_ignoring_it(name, movement):
    rng, faults = np.random.default_rng(1), FAULTS[name]
    truth = tags.random_rates(rng, 8, 9, [0.08, 0.12][: len(movement)], 0.2)
    seen = tag_faults.simulate(faults, truth, movement, 100_000, rng)

    def error(spec, data):
        return np.abs((fit_brownie(spec, data).harvest_rate[:, -4:] / truth[:, -4:]).mean() - 1)

    assert error(faults.heeded(spatial=True), seen) < 0.01
    assert error(faults.ignored(spatial=True), tag_faults.without_singles(seen)) > 0.05


def test_a_cohort_loses_what_was_taken_and_never_goes_below_nothing():
    taken = np.array([0.0, 0.2, 0.5, 1.0, 50.0]).reshape(1, 1, -1, 1, 1)
    left = left_after_mixing(taken, np.ones((1, 1, 1))).ravel()
    np.testing.assert_allclose(left[:3], [1, 0.8, 0.5], rtol=1e-3)
    assert (left > 0).all()
    assert (np.diff(left) < 0).all()


CATCH = Catch.summed(
    {
        (2001, "A", "x"): 30,
        (2001, "A", "y"): 10,
        (2001, "B", "y"): 60,
        (2002, "A", "x"): 5,
        (2002, "B", "idle"): 0,
    }
)


def rates(fleets, regions, years=range(2001, 2003), catch=CATCH):
    spec = tags.brownie(spatial=True, reporting_rate={"fleets": fleets})
    return reporting_rates(spec, catch, years, regions)[0]


def test_fleets_count_by_their_catch_in_the_year_and_region():
    x = {"default": 0.9, "changes": [{"from_year": 2002, "rate": 0.7}]}
    np.testing.assert_allclose(rates({"x": x, "y": 0.5}, ("A", "B")), [[0.8, 0.5], [0.7, 1]])
    np.testing.assert_allclose(rates({"x": x, "y": 0.5}, ("all",)), [[0.62], [0.7]])


def test_what_leaves_a_rate_open_is_refused():
    both = {"x": 0.9, "y": 0.5}
    with pytest.raises(DataError, match="no rate for 'y', which has catch in 2001"):
        rates({"x": 0.9}, ("A", "B"))
    with pytest.raises(DataError, match="catch of 2001 in region 'C'"):
        rates(both, ("A", "C"))
    with pytest.raises(DataError, match="catch of 2003,"):
        rates(both, ("all",), range(2001, 2004))
    with pytest.raises(DataError, match="needs a catch table"):
        rates(both, ("all",), catch=None)
    with pytest.raises(ValidationError, match="max_liberty must be above mixing_years"):
        tags.brownie(mixing_years=2, max_liberty=2)
    with pytest.raises(ValidationError) as raised:
        tags.brownie(reporting_rate={"fleets": {"x": 2}})
    assert {error["loc"][:3] for error in raised.value.errors()} == {
        ("reporting_rate", "fleets", "x")
    }


def test_the_operating_model_gives_data_that_only_the_heedful_fit_reads_as_it_does_clean_ones():
    def seen(changes):
        plenty = {"sampling.tags.tags_per_tonne": 1000, "sampling.tags.overdispersion": 1}
        shared = STEADY | plenty | {"projection_years": 1, "sampling.tags.shedding_rate": 0.15}
        return constant_catch(presets.model(changes=shared | changes), 500, 2, ["tags"])[
            1
        ].observations()

    def recent(data, **settings):
        spec = tags.brownie(
            **{"reporting_rate": 0.94, "shedding_rate": 0.15, "spatial": True} | settings
        )
        return fit_brownie(spec, data).harvest_rate[:, -4:].mean((0, 1))

    clean = seen({})
    data = seen({"fleets.south.tag_reporting": 0.5})
    by_fleet = {"fleets": {"north": 0.94, "south": 0.47}}
    np.testing.assert_allclose(recent(data, reporting_rate=by_fleet), recent(clean), rtol=0.015)
    assert recent(data)[1] < 0.6 * recent(clean)[1]

    data = seen({"sampling.tags.single_tagged_share": 0.6})
    np.testing.assert_allclose(recent(data), recent(clean), rtol=0.015)
    unrecorded = replace(data, tags=replace(data.tags, single_tagged=None))
    assert (recent(unrecorded) < 0.9 * recent(clean)).all()

    data = seen({"sampling.tags.early_catchability": [4.0, 2.0]})
    expected = recent(clean, mixing_years=2)
    np.testing.assert_allclose(recent(data, mixing_years=2), expected, rtol=0.015)
    assert (recent(data) > 1.3 * expected).all()


def test_a_fleets_reporting_also_acts_on_tags_by_length():
    def returns(changes):
        tagging = {"sampling.length_tags": {"first_year": 17, "tags_per_tonne": 1000}}
        model = presets.model(changes=STEADY | tagging | {"projection_years": 1} | changes)
        samples = constant_catch(model, 500, 1, ["length_tags"])[1].length_tags.data()
        return sum(sample.recaptured.sum((0, 1, 2, 4)) for sample in samples)

    ratio = returns({"fleets.south.tag_reporting": 0.5}) / returns({})
    np.testing.assert_allclose(ratio, [1, 0.5], rtol=0.02)
