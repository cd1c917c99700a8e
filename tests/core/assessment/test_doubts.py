"""A fit says what it could not use, could not fix or could not fit, and refuses what it cannot do."""

import re

import numpy as np
import pytest
from scipy import stats

from tacline.core.assessment import verdict
from tacline.core.assessment.estimates import fitted_model
from tacline.core.assessment.fit import Fit
from tacline.core.assessment.handover import handed_over
from tacline.core.assessment.objective import Objective
from tacline.core.assessment.refits import Refit
from tacline.core.specs.base import DataError
from tacline.service.ingest.arrays.observations import to_record
from tests.support.assessments import BIOMASS, histories, one_way_trip, problem
from tests.support.simulation import constant_catch

MODEL = one_way_trip()
AGED = one_way_trip(0.0, {"sampling.by_fleet": {"trawl": {"aged": 2000, "age_overdispersion": 5}}})
[(TABLES, _)], [(WITH_AGES, _)] = histories(MODEL), histories(AGED)
AT_50 = "fleets.trawl.selectivity.at_50"


def fitted(tables, model=MODEL, **request):
    return Fit.of(problem(to_record(tables), model, **request))


def said(fit):
    misfits = (w for each in fit.objective.shown(fit.point) for w in verdict.misfit_warnings(each))
    return " ".join([*fit.objective.notes, *verdict.parameter_warnings(fit), *misfits])


@pytest.mark.parametrize("trend", [0, 0.02])
def test_an_index_that_shows_no_effect_of_fishing_fixes_no_size(trend):
    noise = np.random.default_rng(1).normal(0, 0.15, 30)
    index = [
        {"year": 1991 + at, "index": np.exp(trend * at + each)} for at, each in enumerate(noise)
    ]
    assert "cannot fix the size" in verdict.failure(fitted(TABLES | {"cpue": index}))[0]
    prior = {BIOMASS: {"prior": {"type": "lognormal", "median": 20_000, "sigma": 0.3}}}
    assert verdict.failure(fitted(TABLES | {"cpue": index}, estimate=prior))[0] is None


def test_a_stock_held_too_small_for_its_catch_fails():
    assert (
        "too small for the catch"
        in verdict.failure(fitted(TABLES, estimate={BIOMASS: {"upper": 4000}}))[0]
    )


@pytest.mark.parametrize(
    ("estimate", "words"),
    [
        (
            {"stock.steepness": {}, "stock.natural_mortality": {}},
            "The data cannot fix|ended on a bound",
        ),
        ({"fishing.catch_ratio": {}}, "No data bear on these.*: fishing.catch_ratio"),
        ({BIOMASS: {"lower": 20_000}}, f"ended on a bound.*: {BIOMASS}"),
        (
            {"stock.steepness": {"prior": {"type": "normal", "mean": 0.7, "sd": 0.01}}},
            "their priors set",
        ),
    ],
)
def test_a_parameter_that_the_data_do_not_fix_is_named(estimate, words):
    assert re.search(words, said(fitted(TABLES, estimate={BIOMASS: {}} | estimate)))


def test_rows_that_cannot_be_used_are_named():
    more = [{"year": 1980, "index": 1.0}, {"year": 2025, "index": 1.0}]
    index = [TABLES["cpue"][0] | {"index": 0.0}, *TABLES["cpue"][1:], *more]
    words = said(fitted(TABLES | {"cpue": index}))
    assert all(each in words for each in ("before 1991", "from 2021", "is 0 in 1991"))


def two_fleets(tables=TABLES):
    catch = [
        r | {"fleet": name, "catch_t": r["catch_t"] / 2} for r in tables["catch"] for name in "ab"
    ]
    model = MODEL.model_dump(mode="json", include={"stock"})
    model["fleets"] = [
        {"name": n, "selectivity": MODEL.fleets[0].selectivity.model_dump()} for n in "abc"
    ]
    return catch, model


def test_shares_that_are_left_out_follow_the_last_catches():
    catch, model = two_fleets()
    catch = [r for r in catch if r["fleet"] == "a" or r["year"] not in (2000, 2018, 2019, 2020)]
    found = Objective(problem(to_record(TABLES | {"catch": catch}), model))
    assert [fleet.share for fleet in found.model.fleets] == [1, 0, 0]


def test_males_that_are_listed_first_are_pointed_out():
    sexes = [
        MODEL.stock.biology.sexes[0].model_dump() | {"name": name} for name in ("Male", "Female")
    ]
    assert "that of the males" in said(
        fitted(TABLES, one_way_trip(0.0, {"stock.biology.sexes": sexes}))
    )


def test_lengths_in_millimetres_and_a_size_on_its_upper_bound_fail():
    model = one_way_trip(
        0.0, {"sampling.by_fleet": {"trawl": {"first_year": 2018, "measured": 200}}}
    )
    [(tables, _)] = histories(model)
    tables["length_frequency"] = [
        r | {"length_cm": 10 * r["length_cm"]} for r in tables["length_frequency"]
    ]
    assert "Check their units" in verdict.failure(fitted(tables, model, estimate={BIOMASS: {}}))[0]
    capped = {BIOMASS: {"prior": {"type": "uniform", "lower": 1000, "upper": 8500}}}
    assert "cannot fix the size" in verdict.failure(fitted(TABLES, estimate=capped))[0]


def test_year_classes_that_an_index_hardly_sees_do_not_raise_the_unfished_biomass():
    [(tables, _)] = histories(one_way_trip(0.0, {"sampling.cpue.sigma": 1e-6}))
    tables["cpue"] = [row | {"cv": 0.2} for row in tables["cpue"]]
    model = one_way_trip(0.6)
    ramped, plain = (fitted(tables, model, **asked) for asked in ({}, {"bias_ramp": False}))
    assert (ramped.values[BIOMASS], said(ramped)) == (pytest.approx(10_000, rel=0.04), "")
    assert plain.values[BIOMASS] > 11_500
    assert "Set bias_ramp" in said(plain)


def test_a_plus_group_is_noticed_and_then_fitted():
    ages = [row | {"age": min(row["age"], 8)} for row in WITH_AGES["age_frequency"]]
    tables = WITH_AGES | {"age_frequency": ages}
    assert "set age_plus_group" in said(fitted(tables, AGED, estimate={BIOMASS: {}}))
    fit = fitted(tables, AGED, age_plus_group=True)
    assert said(fit) == ""
    assert fit.values[BIOMASS] == pytest.approx(10_000, rel=0.03)


def test_overweighted_ages_are_warned_of_and_francis_finds_their_weight():
    fit = fitted(WITH_AGES)
    assert "Set francis" in said(fit)
    fit, settled = fit.reweighted()
    assert (settled, said(fit)) == (True, "")
    least, most = stats.chi2.interval(0.99, 29)  # of a variance among thirty years
    assert least < 29 / (5 * fit.objective.weights["age_frequency.trawl"]) < most
    assert np.var(fit.objective.shown(fit.point)[1].by_year.residual, ddof=1) == pytest.approx(
        1, 0.02
    )


def test_a_tag_table_that_stops_short_is_noticed():
    model = one_way_trip(0.0, {"sampling": {"tags": {"first_year": 2005, "tags_per_tonne": 3}}})
    [(tables, _)] = histories(model)
    tables["recaptures"] = [
        r for r in tables["recaptures"] if r["recapture_year"] - r["release_year"] < 3
    ]
    assert "set sampling.tags.max_liberty" in said(fitted(tables, model))


def test_shares_with_a_sample_size_and_a_weight_are_the_counts_that_they_stand_for():
    shares = [
        row | {"aged": row["aged"] / 2000, "sample_size": 500} for row in WITH_AGES["age_frequency"]
    ]
    one, other = (
        fitted(WITH_AGES | {"age_frequency": shares}),
        fitted(WITH_AGES, weights={"age_frequency": 0.25}),
    )
    assert one.values == pytest.approx(other.values, rel=1e-4)


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"estimate": {"stock.last_age": {}}}, "not a real number"),
        ({"estimate": {"stock.stepness": {}}}, "has no 'stepness'"),
        ({"estimate": {"fleets.*.selectivity.peak": {}}}, "matches nothing"),
        ({"estimate": {"fleets.trawl.illegal_catch_t": {}}}, "start it above 0"),
        ({"estimate": {"sampling.cpue.q": {}}}, "no starting value"),
        ({"estimate": {"stock.steepness": {"lower": 1.5}}}, "no room"),
        ({"estimate": {AT_50: {"lower": 60}}}, "at_95 is fixed at 55"),
        ({"recruitment_years": {"from_year": 1995, "to_year": 2010}}, "sigma above 0"),
    ],
)
def test_what_cannot_be_estimated_is_refused(request_, words):
    with pytest.raises(DataError, match=words):
        Objective(problem(to_record(TABLES), MODEL, **request_))


@pytest.mark.parametrize("years", [None, {"from_year": 1995, "to_year": 2012}])
def test_the_history_that_is_projected_is_the_one_that_was_fitted(years):
    changes = {"stock.recruitment.sigma": 0.5, "fishing.timing": 0.5, "stock.spawning_time": 0.7}
    fit = fitted(
        TABLES, one_way_trip(0.0, changes), recruitment_years=years, estimate={BIOMASS: {}}
    )
    yearly, _ = constant_catch(handed_over(fit, None, []), 500, 20, record=to_record(TABLES))
    known = (years["to_year"] + 1 if years else 2017) - 1991
    expected = np.tile(Refit.of("", fit).depletion[:known], (20, 1))
    np.testing.assert_allclose(yearly["depletion"][:, :known], expected, 1e-9)
    assert yearly["recruits"][:, -5].std() > 0.2 * yearly["recruits"][:, -5].mean()
    assert fitted_model(fit).stock.unfished_spawning_biomass == fit.values[BIOMASS]
