from dataclasses import replace

import numpy as np
import pytest

from tacline.core.estimators.kin.fit import fit_close_kin
from tacline.core.estimators.kin.spec import CloseKin, CloseKinEstimator
from tacline.core.specs.base import applied_defaults
from tacline.service.presets import presets as shipped
from tests.support import presets
from tests.support.kin_trials import STOCKS, simulate, trial

WIDE = CloseKinEstimator()


@pytest.mark.parametrize(
    ("stock", "until"), [("rebuilding", 2019), ("rebuilding", 2030), ("declining", 2019)]
)
def test_intervals_hold_the_truth_and_only_the_newest_years_are_marked(stock, until):
    found = trial(WIDE, *simulate(STOCKS[stock], 120, seed=21, until=until))
    assert found.converged.all()
    assert not found.uninformed[:, found.years <= until - 6].any()
    assert found.uninformed[:, found.years > until - 3].all()
    assert found.held.mean(0)[~found.uninformed.all(0)].min() >= 0.85


def test_the_papers_priors_flatten_a_rebuilding_stock():
    found = trial(CloseKin(), *simulate(STOCKS["rebuilding"], 60, seed=21, until=2019))
    assert found.held.mean(0)[found.years == 2016] < 0.6
    assert found.error.mean(0)[found.years == 2016] < -0.2


def test_years_far_from_any_sampled_cohort_are_marked():
    _, seen = simulate(STOCKS["rebuilding"], 1, seed=21, until=2035)
    tables = {name: getattr(seen, name) for name in ("parent_offspring", "half_siblings")}
    gap = range(2008, 2026)
    kept = {
        name: table.rows(~np.isin(table.cohort, gap) & ~np.isin(table.labels[:, 0], gap))
        for name, table in tables.items()
    }
    fit = fit_close_kin(WIDE, replace(seen, **kept))
    marked = set(np.array(fit.output.years)[fit.uninformed(fit.errors())[0]])
    assert marked >= {2015, 2016, 2017}
    assert not marked & {2005, 2028}


@pytest.mark.parametrize("from_priors", [False, True])
def test_a_fit_that_bounces_across_its_optimum_is_finished(from_priors, monkeypatch):
    if from_priors:  # from the usual start, few take a step that could bounce
        monkeypatch.setattr(
            "tacline.core.estimators.kin.fit.near_optimum", lambda model, start, _: start
        )
    steady = replace(STOCKS["rebuilding"], changes={"history.recruits": [3e6] * 17}, tac=12_000)
    _, seen = simulate(steady, 100, seed=1, until=2019)
    fit = fit_close_kin(WIDE, seen)
    assert fit.converged.all()
    assert np.abs(fit.model(np.arange(100), fit.point).gradient).max() < 0.01


def test_a_setting_that_is_given_acts_and_survives_storage():
    given = CloseKinEstimator(first_logit_sd=0.15)
    stored = CloseKinEstimator.model_validate(given.model_dump(mode="json"))
    assert (stored.first_logit_sd, stored.mortality_sigma) == (0.15, 0.3)
    assert "mortality_sigma" in applied_defaults(given)
    paper = CloseKinEstimator(priors="paper").model_dump(exclude={"priors"})
    assert paper == CloseKin().model_dump()


def test_every_preset_keeps_the_papers_estimator():
    names = [n for n, p in shipped().items() if p.kind == "procedure" and p.spec["rule"].get("kin")]
    assert "bluefin-rh13" in names
    for name in names:
        assert presets.procedure(name).rule.kin.estimator.has_papers_form
    assert presets.procedure("bluefin-rh13").rule.kin.estimator == CloseKin(
        first_logit_sd=0.15, mortality_sigma=0.1
    )
