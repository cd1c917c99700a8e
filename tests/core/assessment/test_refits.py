"""Refits, and fits that start from an earlier one."""

import numpy as np
import pytest

from tacline.core.assessment.diagnostics import Diagnostics, profile_values, with_its_prior
from tacline.core.assessment.fit import Fit
from tacline.core.assessment.handover import handed_over
from tacline.core.assessment.objective import Objective
from tacline.core.assessment.refits import Refit, Sensitivity, held, mohns_rho
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import with_changes
from tacline.service.ingest.arrays.observations import to_record
from tests.support.assessments import BIOMASS, histories, one_way_trip, problem

MODEL = one_way_trip(0.3, {"sampling.by_fleet": {"trawl": {"first_year": 2010, "measured": 300}}})
RECORD = to_record(next(histories(MODEL))[0])
CURVE, SIZE = "fleets.trawl.selectivity", {BIOMASS: {}}


@pytest.mark.parametrize("estimate", [{}, SIZE])
def test_an_update_estimates_the_earlier_deviations_again_and_the_new_ones(estimate):
    earlier = with_changes(
        MODEL, {"first_tac_year": 2016, "history": {"first_year": 1991, "dataset": "x"}}
    )
    before = Fit.of(problem(RECORD, earlier))
    start = with_changes(handed_over(before, None, ["Old news."]), {"first_tac_year": 2021})
    now, then = (
        problem(RECORD, start, estimate=estimate),
        before.objective.problem.fitting.recruitment_years,
    )
    assert now.fitting.recruitment_years.span == range(then.from_year, then.to_year + 6)
    assert now.model.cautions == []


def test_an_update_with_no_deviations_moves_the_year_from_which_recruits_are_drawn():
    earlier = with_changes(
        MODEL, {"first_tac_year": 2011, "history": {"first_year": 1991, "dataset": "x"}}
    )
    first = handed_over(Fit.of(problem(RECORD, earlier, estimate=SIZE)), None, [])
    later = Fit.of(problem(RECORD, with_changes(first, {"first_tac_year": 2021}), estimate=SIZE))
    assert (
        handed_over(later, None, []).history.deviations.first_year
        == first.history.deviations.first_year + 10
    )


def test_a_refit_that_cannot_take_the_catch_says_so_and_is_not_in_mohns_rho():
    base = problem(RECORD, MODEL, estimate=SIZE)
    sound, small = (Refit.of("", Fit.of(each)) for each in (base, held(base, {BIOMASS: 3000})))
    assert (sound.error, "too small" in small.error) == (None, True)
    assert mohns_rho(sound, [sound, small])["spawning_biomass"] == 0


def test_a_sensitivitys_patterns_act_and_deviations_cannot_be_set():
    objective = Objective(problem(RECORD, MODEL))
    bounded = Sensitivity.model_validate(
        {"estimate": {"fleets.*.selectivity.at_50": {"lower": 20, "upper": 30}}}
    )
    assert Fit.of(bounded.applied(objective)).values[f"{CURVE}.at_50"] == pytest.approx(30)
    with pytest.raises(DataError, match="cannot be set"):
        held(objective.problem, {"history.deviations.values.0": 0.5})


@pytest.mark.parametrize("path", [f"{CURVE}.at_50", "stock.natural_mortality"])
def test_a_profile_is_lowest_at_the_estimate_wherever_the_fit_started(path):
    start = with_changes(MODEL, {f"{CURVE}.at_50": 30, f"{CURVE}.at_95": 38})
    prior = {"prior": {"type": "lognormal", "median": 0.15, "sigma": 0.05}}
    estimate = SIZE | {f"{CURVE}.at_50": {}, f"{CURVE}.at_95": {}, "stock.natural_mortality": prior}
    fit = Fit.of(problem(RECORD, start, estimate=estimate))

    def objective(value):
        refit = Fit.of(Diagnostics().variant(fit.objective, "profiles", path, value), fit.values)
        return with_its_prior(Refit.of("", refit), fit.objective, path, value).objective

    found = (
        np.array([objective(value) for value in profile_values(fit, path)[::2]])
        - fit.minimum.local.value
    )
    assert found[2] == pytest.approx(0, abs=1e-3)
    assert found[[0, 1, 3, 4]].min() > 0.5


def test_a_components_weight_overrides_its_tables_and_a_guess_that_stays_is_said():
    weights = {"length_frequency": 0, "length_frequency.trawl": 1}
    assert Objective(problem(RECORD, MODEL, weights=weights)).weights["length_frequency.trawl"] == 1
    biology = {"stock": MODEL.stock.model_dump(mode="json")}
    assert "only a guess" in " ".join(
        problem(RECORD, biology, weights={"length_frequency": 0}).model.cautions
    )
