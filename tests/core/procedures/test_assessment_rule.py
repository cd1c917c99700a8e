"""An assessment that is refitted at each decision, on a small made-up stock."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tacline.core.assessment.fit import Fit
from tacline.core.assessment.handover import handed_over
from tacline.core.assessment.outlook import Mirrored, constant_catches
from tacline.core.assessment.recurring_model import AssumedModel
from tacline.core.evaluation.ccamlr import critical_catches
from tacline.core.evaluation.loop import closed_loop
from tacline.core.model.record import Record
from tacline.core.model.timeline import Timeline
from tacline.core.model.world import World
from tacline.core.procedures.procedure import Procedure, decide
from tacline.core.replicates.streams import Streams
from tacline.core.review.question import answer
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import with_changes
from tacline.core.stock.equilibrium import maximum_yield
from tacline.service.ingest.arrays.export import simulated_tables
from tacline.service.ingest.arrays.observations import to_record
from tacline.service.ingest.layout.sources import from_files
from tacline.service.ingest.schema.options import ReadOptions
from tacline.service.ingest.tables.assembly import check_dataset
from tests.support import assessments
from tests.support.assessments import BIOMASS
from tests.support.simulation import constant_catch
from tests.support.steps import calculate

MODEL = assessments.one_way_trip(
    0.3,
    {
        "fleets": [
            {"name": "trawl", "selectivity": {"type": "logistic", "at_50": 45, "at_95": 55}},
            {"name": "net", "selectivity": {"type": "logistic", "at_50": 35, "at_95": 45}},
        ],
        "history": {"first_year": 2011, "catch_t": {"trawl": [600] * 10, "net": [300] * 10}},
        "projection_years": 4,
        "sampling": {
            "cpue": {"first_year": 2011, "sigma": 0.15},
            "tags": {"first_year": 2015, "tags_per_tonne": 1},
            "by_fleet": {"net": {"first_year": 2016, "aged": 200}},
        },
    },
)
EVERY_SAMPLE = {
    "sampling.compositions": {"first_year": 2018, "measured": 200, "aged_share": 0.3},
    "sampling.length_tags": {"first_year": 2017, "tags_per_tonne": 1},
    "sampling.cpue.stated_cv": 0.2,
    "sampling.gene_tags": {"first_year": 2017, "released": 5000, "scanned": 20_000},
    "sampling.kin": {"first_year": 2015, "juveniles": 2000, "adults": 2000, "adult_fleet": "trawl"},
}
HARVEST = {"type": "harvest_rate", "rate": 0.1}
CCAMLR = {"type": "ccamlr", "years": 12, "projections": 40}


def procedure(control=HARVEST, model=MODEL, changes=None, **assessment):
    settings = {
        "model": AssumedModel.parts_of(with_changes(model, {BIOMASS: 15_000})),
        "tables": ["indices", "recaptures", "age_frequency"],
        "estimate": {BIOMASS: {}},
    }
    rule = {"type": "assessment", "assessment": settings | assessment, "control": control}
    return with_changes(Procedure.model_validate({"rule": rule, "interval": 2}), changes or {})


def uploaded(tables):
    def as_csv(rows):
        lines = [rows[0], *(map(str, row.values()) for row in rows)]
        return "\n".join(map(",".join, lines)).encode()

    files, options = {name: as_csv(rows) for name, rows in tables.items()}, ReadOptions()
    return to_record(check_dataset(from_files(files, options), options, {}).tables)


@cache
def simulated():
    return closed_loop(MODEL, procedure(), Record(), Streams(1, 0, 2))


@cache
def real():
    return uploaded(simulated_tables(MODEL, simulated(), 0))


def steps(decision):
    return {step.name: step.value[0] for step in decision.steps}


def fitted(decision):
    return decision.fits[0].each[0].fit


def test_advice_on_a_replicates_tables_gives_its_tac():
    """The loop's fit starts from the last one and sees arrays; advice starts cold from uploads."""
    model = with_changes(MODEL, EVERY_SAMPLE)
    tables = ["indices", "recaptures", "length_frequency", "age_length", "age_frequency"]
    rule = procedure(
        CCAMLR,
        model,
        {"data_lag": 1, "rule.assessment.model.sampling.cpue.sigma": 0.05},
        tables=[*tables, "recaptures_at_length", "gene_tags", "parent_offspring", "half_siblings"],
    )
    outcome = closed_loop(model, rule, Record(), Streams(1, 0, 2))
    tac = outcome.run.tac[:, model.years.index(2023) - 1 :]
    advice = answer(rule, uploaded(simulated_tables(model, outcome, 1)), 2023, tac[1, 0])
    assert not outcome.failures
    assert advice.tac[0] == pytest.approx(tac[1, 1], rel=2e-4)
    assert advice.tac[0] != pytest.approx(tac[0, 1], rel=2e-3)
    assert {source.table for source in fitted(advice).objective.sources} == {
        *rule.rule.assessment.tables
    }


def test_it_fits_as_an_assess_job_does():
    rule = procedure(estimate={}, changes={"rule.assessment.tables": ["indices", "age_frequency"]})
    record, start = real().up_to(2020), with_changes(MODEL, {BIOMASS: 15_000})
    record = replace(
        record, known={t: {y for y in ys if y < 2021} for t, ys in record.known.items()}
    )
    job = Fit.of(assessments.problem(record, start, weights={"recaptures": 0}))
    decision = answer(rule, real(), 2021, 900)
    assert fitted(decision).values == pytest.approx(job.values, rel=1e-6)
    assert decision.notes == ("The procedure's assessment does not fit recaptures.",)


def test_real_rows_come_first_and_later_ones_are_not_seen():
    model = with_changes(MODEL, {"history": {"first_year": 2011, "dataset": "real"}})
    outcome = closed_loop(model, procedure(), real(), Streams(5, 0, 2))
    tac = outcome.run.tac[:, model.years.index(2021) :]
    # The dataset's own TACs would leave nothing to decide, so they are not used.
    assert tac[:, 0] == pytest.approx(answer(procedure(), real(), 2021, 900).tac[0])
    seen = outcome.monitoring.observations().up_to(2022).samples.of(1)
    ages, known = seen.age_frequency, real().age_frequency
    assert ages.up_to(2020).count.tolist() == known.up_to(2020).count.tolist()
    assert ages.count.tolist() != known.up_to(2022).count.tolist()
    assert ages.year.max() == max(year for year, _, _ in seen.catch) == 2022
    assert seen.catch[2021, "all", "net"] == pytest.approx(tac[1, 0] / 2)
    again = answer(procedure(), uploaded(simulated_tables(model, outcome, 1)), 2023, tac[1, 1])
    assert again.tac[0] == pytest.approx(tac[1, 2], rel=2e-4)


def test_real_releases_at_length_get_no_recaptures_from_simulated_ones():
    model = with_changes(MODEL, EVERY_SAMPLE)
    rows = [{"year": 2019, "length_cm": 55, "released": 5000}]
    record = uploaded({"releases_at_length": rows})
    sources = ["samples", "recaptures_at_length"]
    seen = constant_catch(model, 900, 1, sources, record)[1].observations().samples.of(0)
    assert seen.releases_at_length.up_to(2019).count.tolist() == [5000]
    assert seen.recaptures_at_length.release_year.min() == 2021


def test_what_else_is_sampled_does_not_move_the_tac():
    rule, model = procedure(tables=["recaptures"]), with_changes(MODEL, {"projection_years": 1})
    alone, more = (
        closed_loop(model, rule, Record(), Streams(1, 0, 1), also).run.tac
        for also in ((), ("cpue", "by_fleet"))
    )
    assert (alone == more).all()


def test_a_wrong_assumption_shows_as_bias():
    """The true mortality is not to be had: with precise data, only the right one gives the truth."""
    precise = {"sampling.tags.tags_per_tonne": 100, "stock.recruitment.sigma": 0}
    model = with_changes(MODEL, precise | {"projection_years": 1})

    def errors(mortality):
        changes = {"rule.assessment.model.stock.natural_mortality": mortality}
        rule = procedure(model=model, changes=changes, tables=["recaptures"])
        found = closed_loop(model, rule, Record(), Streams(1, 0, 2)).errors
        return found["assessment depletion"], found["assessment harvest_rate"]

    assert np.abs(errors(0.2)).max() < 0.015
    assert (errors(0.3)[1] > 0.1).all()  # tags that seem to have died leave a smaller stock


@pytest.mark.parametrize("timing", [0.5, "continuous"])
def test_the_harvest_rule_gives_its_rate_after_the_years_without_data(timing):
    control = {"type": "harvest_rate", "msy_multiple": 0.8, "trigger": 0.9}
    changes = {"data_lag": 2, "rule.assessment.model.fishing.timing": timing}
    decision = answer(procedure(control, changes=changes), real(), 2023, 1500)
    model = with_changes(handed_over(fitted(decision), None, []), {"projection_years": 3})
    world = World(model, real(), Streams(0, 0, 1), Timeline(model))
    for _ in range(2011, 2021):
        world.fish_history()
    for _ in (2021, 2022):
        world.fish(np.array([1500.0]))
    share, state = (world.depletion[0] - 0.2) / 0.7, world.fish(decision.tac)
    best = maximum_yield(state.schedules, world.unfished).harvest.overall_rate(state.schedules)
    assert 0 < share < 1
    assert state.harvest.overall_rate(state.schedules) == pytest.approx(0.8 * best * share)
    for step in (step for step in decision.steps if step.formula):
        assert calculate(step.arithmetic(0)) == pytest.approx(step.value[0], rel=1e-5)


@pytest.mark.parametrize("step", procedure().rule.triggers())
def test_a_low_depletion_can_lift_the_limits(step):
    def tac(value):
        limits = {"max_change": 0.1, "lifted_below": {"step": step, "value": value}}
        rule = procedure(changes={"limits": limits}, tables=["recaptures"], recruitment_years=None)
        return answer(rule, real(), 2021, 5000).tac[0]

    assert tac(0.9) < tac(0.1) == 4500


def test_a_closed_fishery_reopens():
    control = HARVEST | {"limit": 0.7, "trigger": 0.8}
    model = with_changes(MODEL, {"projection_years": 8})
    rule = procedure(control, changes={"interval": 7})
    run = closed_loop(model, rule, Record(), Streams(1, 0, 1)).run
    assert not run.failed.any()
    assert run.tac[0, model.years.index(2021)] == 0 < run.tac[0, model.years.index(2028)]


def test_the_ccamlr_catches_are_those_of_a_ccamlr_job():
    model = with_changes(MODEL, {"projection_years": 12})
    world = World(model, Record(), Streams(1, 0, 101))
    by_target, by_limit = critical_catches(world.fork(), 0.5, 0.3)
    for _ in model.history_years:
        world.fish_history()
    found = constant_catches(world, 12, 0.5, 0.3, 0.1)[:2]
    assert found == pytest.approx([np.median(by_target), np.quantile(by_limit, 0.1)], rel=1e-4)


def test_the_ccamlr_rule_takes_the_lower_catch_and_allows_for_the_fits_errors():
    control = CCAMLR | {"target": 0.4, "limit": 0.35, "projections": 200}
    weak = {"rule.assessment.weights": {"recaptures": 0.02, "age_frequency": 0.02}}
    rule = procedure(control, changes=weak)
    decision = answer(rule, real(), 2021, 900)
    found = steps(decision)
    assert found["tac"] == found["limit_catch"] < found["target_catch"]
    known = with_changes(rule, {"rule.control.parameter_uncertainty": False})
    assert steps(answer(known, real(), 2021, 900))["limit_catch"] > 1.05 * found["limit_catch"]

    fit, outlook = fitted(decision), decision.fits[0].each[0].outlook
    world = outlook.drawn(2021, 0, Mirrored(1, 0, 1000), parameters=True)
    logs = np.log(world.unfished.spawning_biomass)
    assert logs.std() == pytest.approx(fit.covariance[0, 0] ** 0.5, rel=0.1)
    assert logs[:500] + logs[500:] == pytest.approx(2 * fit.point[0])


def test_a_projection_does_not_meet_the_simulations_future():
    own, true = (kind(1, 0, 100).normal("recruitment", 2021) for kind in (Mirrored, Streams))
    assert not set(own) & set(true)


def test_one_replicates_failure_leaves_the_others():
    seen = simulated().monitoring.observations()
    none_back = seen.tags.recaptured * np.reshape([0, 1], (2, 1, 1, 1, 1))
    seen = replace(seen, tags=replace(seen.tags, recaptured=none_back))
    decision = decide(procedure(tables=["recaptures"]), seen, 2021, np.full(2, 900.0))
    assert "cannot fix the size of the stock" in decision.failure[0]
    assert np.isnan(decision.tac).tolist() == [True, False]
    assert np.isnan(decision.fits[0].spawning_biomass.values).all(1).tolist() == [True, False]


def test_data_that_fall_short_are_named():
    tables = simulated_tables(MODEL, simulated(), 0)

    def advice(rule, **replaced):
        return answer(rule, uploaded(tables | replaced), 2021, 900)

    ages = [row for row in tables["age_frequency"] if row["year"] < 2019]
    with pytest.raises(DataError, match="age_frequency up to 2020, but the data end in 2018"):
        advice(procedure(), age_frequency=ages)
    allowed = procedure(allowed_gap={"age_frequency": 2})
    assert advice(allowed, age_frequency=ages).tac > 0
    assert allowed.rule.needs(2020)["age_frequency"] == 2018
    with pytest.raises(DataError, match="catch of 2020"):
        advice(procedure(), catch=[row for row in tables["catch"] if row["year"] < 2020])
    lengths = [
        {"year": year, "length_cm": (at + 0.5) * width, "measured": 9}
        for year, width in ((2019, 10), (2020, 5))
        for at in range(2, 12)
    ]
    with pytest.raises(DataError, match="bins of length_frequency in 2019"):
        advice(procedure(tables=["length_frequency"]), length_frequency=lengths)
    with pytest.raises(DataError, match="reads age_length, so the model needs an `aged_share`"):
        closed_loop(MODEL, procedure(tables=["age_length"]), Record(), Streams(1, 0, 1))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"tables": ["gene_tags"]}, "needs model.sampling.gene_tags"),
        ({"weights": {"age_length": 2}}, "not among `tables`"),
        ({"estimate": {"stock.mortality": {}}}, "has no 'mortality'"),
        ({"tables": ["indices"], "francis": True}, "francis needs ages or lengths"),
        ({"control": {"type": "harvest_rate"}}, "rate or msy_multiple"),
    ],
)
def test_a_setting_that_cannot_act_is_refused(settings, words):
    with pytest.raises(ValueError, match=words):
        procedure(**settings)


def test_a_formula_reads_the_same_fit():
    built_in = procedure()
    fitted = {step.name: step.value[0] for step in answer(built_in, real(), 2021, 900).steps}
    steps = {"tac": "1000 * last(assessment('depletion', 1))"}
    rule = {"type": "formula", "assessment": built_in.rule.assessment, "steps": steps}
    found = answer(Procedure.model_validate({"rule": rule}), real(), 2021, 900)
    assert found.tac[0] == pytest.approx(1000 * fitted["fitted_depletion"])
