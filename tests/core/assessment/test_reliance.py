"""The defaults that a fit rests on, and Francis's weights where they have no bound."""

from dataclasses import replace

import numpy as np

from tacline.core.assessment import verdict
from tacline.core.assessment.fit import MOST_WEIGHT, Fit
from tacline.core.assessment.reliance import reliance_notes
from tacline.core.assessment.spec import Fitting
from tacline.service.ingest.arrays.observations import to_record
from tacline.service.results.assessment import Findings, assessed
from tests.support.assessments import histories, one_way_trip, problem

SAMPLED = {"sampling.by_fleet": {"trawl": {"aged": 300}}}
AGED = one_way_trip(0.0, SAMPLED)
[(TABLES, _)] = histories(AGED)
AGES = "age_frequency.trawl"


def fitted(tables, model=AGED, **request):
    return Fit.of(problem(to_record(tables), model, **request))


def codes(notes):
    return {each.code: each.level for each in notes}


def test_francis_stops_at_a_bound_on_ages_without_noise():
    fit = fitted(TABLES)
    [shown] = [each for each in fit.objective.shown(fit.point) if each.name == AGES]
    cells = zip(shown.labels["year"], shown.labels["age"], shown.expected, strict=True)
    row = TABLES["age_frequency"][0]
    exact = [row | {"year": year, "age": int(age), "aged": 300 * p} for year, age, p in cells]
    weighed, settled = fitted(TABLES | {"age_frequency": exact}).reweighted()
    assert settled
    assert Fitting(weights=weighed.objective.weights).weights[AGES] == MOST_WEIGHT
    assert codes(verdict.francis_notes(weighed)) == {"francis_unsettled": "serious"}
    assert verdict.francis_notes(fit.reweighted()[0]) == []


def test_francis_leaves_a_lone_age_alone():
    lone = [row for row in TABLES["age_frequency"] if row["age"] == 6]
    fit, settled = fitted(TABLES | {"age_frequency": lone}).reweighted()
    assert (settled, fit.objective.weights[AGES]) == (True, 1)
    assert codes(verdict.francis_notes(fit)) == {"francis_not_applied": "note"}


def test_a_sound_fit_has_notes_only_and_a_failed_one_is_unusable():
    fit = fitted(TABLES)
    defaults = {"catch_at_start_of_year": "note", "every_fish_counted": "note"}
    assert codes(reliance_notes(fit)) == defaults
    assert {*codes(assessed(fit, Findings(None, [])).warnings).values()} == {"note"}
    assert assessed(fit, Findings("It broke.", [])).findings[0].level == "unusable"
    record = fit.objective.problem.record
    sized = replace(record.age_frequency, sample_size=np.full(len(record.age_frequency), 50.0))
    stated = one_way_trip(0.0, SAMPLED | {"fishing.timing": 0.1})
    assert not codes(reliance_notes(Fit.of(problem(replace(record, age_frequency=sized), stated))))


def test_an_unfished_start_is_doubted_where_the_catch_or_the_year_classes_deny_it():
    late = one_way_trip(0.0, {"history": {"first_year": 2005, "harvest_rate": 0.1}})
    assert codes(reliance_notes(fitted(TABLES, late)))["fished_before_the_start"] == "serious"
    for multiplier, expected in ((0.6, "serious"), (1, None)):
        regime = [{"from_year": 1995, "scale": {"stock.recruitment.multiplier": multiplier}}]
        truth = one_way_trip(
            0.3, SAMPLED | {"changes": regime, "stock.unfished_spawning_biomass": 2e4}
        )
        [(tables, _)] = histories(truth)
        size = {"stock.unfished_spawning_biomass": {"lower": 19_000}}
        years = {"from_year": 1992, "to_year": 2017}
        fit = fitted(tables, one_way_trip(0.3, SAMPLED), estimate=size, recruitment_years=years)
        assert codes(reliance_notes(fit)).get("recruits_off_the_curve") == expected


def test_an_index_that_starts_late_is_serious_unless_ages_reach_back():
    late = {"catch": TABLES["catch"], "cpue": [row for row in TABLES["cpue"] if row["year"] > 2010]}
    assert codes(reliance_notes(fitted(late)))["index_starts_late"] == "serious"
    for tables in (late | {"cpue": TABLES["cpue"]}, TABLES | late):
        assert "index_starts_late" not in codes(reliance_notes(fitted(tables)))


def test_a_plus_group_that_is_set_is_not_advised():
    oldest = max(row["age"] for row in TABLES["age_frequency"])
    swollen = [
        row | {"aged": row["aged"] + 60 * (row["age"] == oldest)} for row in TABLES["age_frequency"]
    ]
    for is_set in (False, True):
        fit = fitted(
            TABLES | {"age_frequency": swollen},
            age_plus_group=is_set,
            estimate={"stock.unfished_spawning_biomass": {}},
        )
        [said] = (
            w for w in verdict.misfits(fit, fit.objective.shown(fit.point)) if "too many" in w
        )
        assert ("set age_plus_group" in said) is not is_set
