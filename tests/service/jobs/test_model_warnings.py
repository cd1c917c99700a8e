"""What the jobs that take a model say about it, over HTTP."""

import pytest

from tests.support.service import faults
from tests.support.sets import simulated_sets

EXAMPLE, MP1 = {"preset": "macquarie-example"}, {"preset": "macquarie-mp1"}
M, DESIGN = "stock.natural_mortality", {"designs": {"d": {"tags_per_tonne": 2}}}


def example(**values):
    return EXAMPLE | {"set": values}


def tune(model, depletion=0.5, year=41, **changes):
    objective = {"depletion": depletion, "year": year, "probability": 0.5}
    request = {"operating_model": model, "procedure": MP1, "parameter": "rule.target"}
    request |= {"bounds": [0.005, 0.2], "objective": objective, "replicates": 10, "tolerance": 0.45}
    return {"kind": "tune", **request, **changes}


def test_every_job_gives_the_same_warnings_and_checks_on_a_model(api, macquarie):
    values = {"history": {"first_year": 2005, "dataset": macquarie}, M: 0.155}
    model = {"preset": "macquarie-2017", "set": values | {"projection_years": 6}}
    jobs = [
        api.submit(**{"operating_model": model} | request)
        for request in (
            {"kind": "reference_points"},
            {"kind": "mse", "procedures": {"MP1": MP1}, "replicates": 5},
            {"kind": "ccamlr", "replicates": 5, "seed": 9},
            {"kind": "tag_design", **DESIGN},
            tune(model, 0.7, 2024, procedure=MP1 | {"set": {"limits": {}}}),
        )
    ]
    first, *others = map(api.result, jobs)
    for words in (
        "catch before 2005, 3,509 t",
        "does not fit the real tags",
        "recruitment by 1.98",
    ):
        assert sum(words in warning for warning in first["warnings"]) == 1
    for other in others:
        assert other["warnings"][: len(first["warnings"])] == first["warnings"]
        assert other["model_checks"] == first["model_checks"]
    for job in jobs:
        assert "The model against the real data" in api.get(f"/v1/jobs/{job}/report").text


def test_decisions_within_the_data_lag_are_the_advice_on_the_same_sets(api):
    sets, _ = simulated_sets(700, range(2010, 2021))
    returns = [
        {"release_year": 2010, "recapture_year": y, "recaptured": 43} for y in range(2010, 2021)
    ]
    dataset = api.upload(
        {"sets": sets, "recaptures": returns, "tac": [{"year": 2021, "tac_t": 480}]}
    )
    procedure = {"preset": "prince-edward-omp-2020", "set": {"limits": {}}}
    values = {"history.dataset": dataset["id"], "projection_years": 4}
    result = api.run(
        kind="mse",
        operating_model={"preset": "prince-edward-like", "set": values},
        procedures={"omp": procedure},
        replicates=3,
    )
    [found] = result["results"]
    tacs = dict(
        zip(*(found["trajectories"]["years"], found["trajectories"]["tac"]["p05"]), strict=True)
    )
    assert (result["tacs_already_set"], tacs[2021]) == ({"2021": 480}, 480)
    assert found["decision_years"] == [2022, 2023, 2024]
    assert {check["source"] for check in result["model_checks"]} == {"tags", "cpue"}
    for year in (2022, 2023):
        request = {"dataset": dataset["id"], "tac_year": year, "current_tac": tacs[year - 1]}
        advice = api.run(kind="advice", procedure=procedure, **request)
        assert tacs[year] == pytest.approx(advice["tac"], rel=1e-10)


def test_an_mse_names_idle_scenarios_and_gives_the_estimators_bias(api):
    scenarios = {
        "unread": {"years": 5, "set": {"sampling.cpue.sigma": 0.5}},
        "in part": {"years": 5, "scale": {"fleets.north.illegal_catch_t": 2, M: 1.1}},
        "refitted": {"set": {M: 0.155}},
    }
    job = api.submit(
        kind="mse",
        operating_model=example(**{"sampling.cpue": {"first_year": 11, "sigma": 0.2}}),
        procedures={"MP1": MP1},
        scenarios=scenarios,
        replicates=30,
        export_replicates=1,
    )
    result = api.result(job)
    in_part, refitted, unread = sorted(
        (each["message"] for each in result["findings"] if each["code"] != "estimator_defaults"),
        key=lambda message: message.removeprefix("MP1, "),
    )
    assert in_part.startswith("in part: The change to fleets.north.illegal_catch_t from 21 to 25")
    assert refitted.startswith("refitted: The biology is changed")
    assert unread.startswith("MP1, unread: The scenario has no effect")
    [bias] = result["results"][0]["estimator_bias"]
    assert (bias["estimator"], bias["bias"]) == ("brownie", pytest.approx(-0.09, abs=0.03))
    assert "Bias of the estimators" in api.get(f"/v1/jobs/{job}/report").text
    for replicate in (0, -1, 2):
        assert api.get(f"/v1/jobs/{job}/datasets/{replicate}").status_code == 404


def test_set_fixes_a_parameter_that_the_preset_draws(api):
    model = {"preset": "bluefin-like", "set": {"stock.steepness": 0.3}}
    request = {"procedures": {"rh1": {"preset": "bluefin-rh1"}}, "replicates": 10}
    [found] = api.run(kind="mse", operating_model=model, **request)["results"]
    assert found["statistics"]["depletion_final"]["median"] < 0.12


def test_a_design_names_the_scenarios_that_cannot_reach_it(api):
    scenarios = {
        "later": {"from_year": 30, "set": {M: 0.155}},
        "unread": {"set": {"fishing.catch_cv": 0.2}},
        "level": {"set": {M: 0.13}},
        "acts": {"scale": {"sampling.tags.reporting_rate": 0.5}},
    }
    result = api.run(kind="tag_design", operating_model=EXAMPLE, scenarios=scenarios, **DESIGN)
    assert [found["scenario"] for found in result["results"]] == list(scenarios)
    assert [warning.split(":")[0] for warning in result["warnings"]] == ["later", "unread"]


def test_reference_points_name_their_year_and_give_what_exists(api):
    model = example(changes=[{"from_year": 25, "set": {M: 0.16}}])
    before = api.run(kind="reference_points", operating_model=model)
    assert (before["year"], before["yield_at_target"]) == (21, pytest.approx(452, abs=1))
    assert "changes in 25" in before["warnings"][0]

    job = api.submit(kind="reference_points", operating_model=model, year=30)
    after = api.result(job)
    assert (after["year"], after["yield_at_target"]) == (30, None)
    assert 0 < max(after["curve"]["yield_t"]) <= after["msy"] < 0.6 * before["msy"]
    assert f"settles at {after['curve']['depletion'][0]:.3f}" in after["warnings"][0]
    assert "as it stands in year 30" in api.get(f"/v1/jobs/{job}/report").text
    request = {"kind": "reference_points", "operating_model": model, "year": 2030}
    assert faults(api.post("/v1/jobs", json=request))[0]["field"] == "year"


def test_a_stock_that_cannot_replace_itself_has_no_yield(api):
    model = example(changes=[{"from_year": 21, "set": {M: 0.6}}])
    job = api.submit(kind="reference_points", operating_model=model)
    assert (api.result(job)["msy"], api.get(f"/v1/jobs/{job}/report").status_code) == (0, 200)


def test_tuning_blames_a_collapsed_history_and_not_the_bounds(api):
    history = {"first_year": 1, "catch_t": {"north": [2500] * 20, "south": [2500] * 20}}
    error = api.ended(api.submit(**tune(example(history=history), year=30)))["error"]
    assert error.startswith("No procedure can meet the objective")
    assert "has collapsed by 21" in error
    assert "bracket" not in error
