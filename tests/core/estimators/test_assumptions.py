"""A default is serious where simulated data go against it, and seldom otherwise."""

import numpy as np
import pytest

from tacline.core.estimators.assumed import ASSUMED
from tacline.core.estimators.brownie.diagnostics import cautions, liberty_drift, residuals
from tacline.core.estimators.brownie.fit import fit_brownie
from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.estimators.brownie.uncertainty import uncertainty
from tacline.core.estimators.production.fit import fit_production
from tacline.core.estimators.production.spec import Production
from tacline.core.estimators.production.start import freed, start_cautions
from tests.support import production, tags


@pytest.mark.parametrize("process", [0, 0.05])
def test_a_production_model_that_cannot_have_started_unfished(process):
    spec = Production(
        r={"median": 0.4, "sigma": 0.5},
        carrying_capacity={"median": 10_000, "sigma": 1},
        process_sigma=process,
    )
    data, _ = production.simulate(3, 20, process=process)
    assert not freed(fit_production(spec, data))[1].any()
    later = production.without_first(data, 20)
    fit = fit_production(spec, later)
    assert freed(fit)[1].sum() >= 18
    [said] = start_cautions(fit)
    assert said.is_grave
    assert "starts unfished in 1991" in said
    stated = spec.model_copy(update={"initial_depletion": 0.3})
    assert not [*start_cautions(fit_production(stated, later))]


def test_a_fit_that_fails_from_an_unfished_start_points_to_it():
    data = production.without_first(production.simulate(3)[0], 20)
    assert "set initial_depletion" in fit_production(Production(), data).failure(0)


def test_shed_tags_show_in_the_time_at_liberty():
    truth = Brownie(natural_mortality=0.15, shedding_rate=0.15, tags_per_fish=1)
    rng = np.random.default_rng(4)
    data = tags.simulate(truth, tags.random_rates(rng, 10, 12, [0.08], 0.2), [[1]], 800, rng)
    for spec, count in ((truth, 0), (Brownie(natural_mortality=0.15), 10)):
        fit = fit_brownie(spec, data)
        found = residuals(fit, uncertainty(fit).effective_parameters)
        assert sum(liberty_drift(fit, found, at) < 0 for at in range(10)) == count
    [said] = [each for each in cautions(fit, found) if "shedding_rate" in each]
    assert said.is_grave


def test_the_defaults_that_are_named_are_fields_with_defaults():
    for kind, (_, fields) in ASSUMED.items():
        assert not any(kind.model_fields[name].is_required() for name in fields)
