"""Objectives in an MSE, `optimise`, and tuning with no bounds."""

import pytest

MODEL = {
    "preset": "prince-edward-like",
    "set": {"projection_years": 10, "sampling.tags": None, "scenarios": {}},
}
POOR = {"poor": {"from_year": 2021, "set": {"stock.natural_mortality": 0.15}}}
STEADY = {"preset": "constant-catch", "set": {"rule.tac_t": 500}}
KEEP = {"statistic": "depletion_final", "at_least": 0.42}
COMMON = {"operating_model": MODEL, "replicates": 120}


def optimise(**changes):
    request = {"procedure": STEADY, "parameters": {"rule.tac_t": [50, 900]}, "effort": 0.5}
    return {"kind": "optimise", "maximise": "mean_tac", **COMMON, **request, **changes}


def test_optimise_finds_the_catch_that_tuning_finds_and_confirms_it(api):
    goal = KEEP | {"scenario": "poor"}
    found = api.run(**optimise(subject_to=[goal], scenarios=POOR, margin=0))
    known = api.run(
        kind="tune",
        procedure=STEADY,
        parameter="rule.tac_t",
        objective={"depletion": 0.42, "year": 2031, "probability": 0.5},
        **COMMON | {"operating_model": MODEL | {"set": MODEL["set"] | {"changes": [POOR["poor"]]}}},
    )
    tac = found["values"]["rule.tac_t"]
    assert tac == pytest.approx(known["value"], rel=0.01)
    assert found["procedure"]["rule"]["tac_t"] == found["achieved"]["mean_tac"] == tac
    assert {trial["replicates"] for trial in found["trials"]} == {100, 120}

    again = api.run(
        kind="mse",
        procedures={"best": found["procedure"]},
        scenarios=POOR,
        seed=found["confirmation_seed"],
        **COMMON,
    )
    fresh = again["results"][1]["statistics"]["depletion_final"]["median"]
    assert found["achieved"]["depletion_final (poor)"] == pytest.approx(fresh, rel=1e-12)
    assert all(t["statistics"]["depletion_final (poor)"] != fresh for t in found["trials"])
    catches = [point["mean_catch"] for point in found["frontier"]]
    assert catches == sorted(catches)


def test_when_nothing_is_feasible_it_says_what_is_in_the_way(api):
    goals = [{"statistic": "risk", "at_most": 0.9}, KEEP | {"at_least": 0.95}]
    found = api.run(**optimise(subject_to=goals, replicates=20, effort=0.2))
    assert (found["feasible"], found["values"], found["procedure"]) == (False, None, None)
    [obstacle] = found["in_the_way"]
    assert (obstacle["objective"], found["nearest"]) == (1, {"rule.tac_t": 50})
    assert 0.4 < obstacle["nearest"] == obstacle["best_alone"] < 0.95
    assert "stock in 2031 at least 95%" in found["warnings"][0]


def test_a_window_is_kept_whole_and_an_idle_parameter_is_named(api):
    steps = {"tac": "400 - (years - 3) ** 2 + 0 * mean(catch(years))"}
    procedure = {"rule": {"type": "formula", "parameters": {"years": None}, "steps": steps}}
    request = optimise(
        procedure=procedure, parameters={"rule.parameters.years": [1, 6]}, replicates=2
    )
    request["parameters"]["limits.max_tac_t"] = [5000, 6000]
    found = api.run(**request)
    assert found["values"]["rule.parameters.years"] == 3
    assert [note for note in found["warnings"] if "bound" in note] == [
        "limits.max_tac_t made no difference at its bounds, so its value means nothing."
    ]


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"parameters": {"rule.tac": [1, 2]}}, "parameters.rule.tac", "the choices are"),
        ({"parameters": {"rule.tac_t": [-5, 900]}}, "parameters.rule.tac_t", "greater than"),
        ({"parameters": {"interval": [1, 2.5]}}, "parameters.interval", "whole number"),
        ({"subject_to": [KEEP | {"scenario": "poor"}]}, "subject_to.0", "no scenario"),
        ({"reference_set": {"poor": 1}}, "reference_set", "no scenario"),
        ({"maximise": "mean_tac_by_period.2000-2025"}, "maximise", "must lie in"),
        ({"subject_to": {"fishery": "nowhere"}}, "subject_to", "no fishery"),
    ],
)
def test_refusals(api, changes, field, words):
    [fault] = api.post("/v1/jobs", json=optimise(**changes)).json()["errors"]
    assert fault["field"] == field
    assert words in fault["message"]


def test_an_mse_takes_its_objectives_from_a_fishery(api):
    history = [{"year": 2020, "tac_t": 500}]
    spec = {"name": "aiming", "dataset": "aiming", "procedure": STEADY, "first_tac_year": 2021}
    api.ok("POST", "/v1/fisheries", json=spec | {"tac_history": history, "objectives": [KEEP]})
    procedures = {
        f"{tac} t": {"rule": {"type": "constant_catch", "tac_t": tac}} for tac in (100, 200, 900)
    }
    drawn = {
        "uncertainty.distributions": {
            "stock.steepness": {"type": "uniform", "lower": 0.6, "upper": 0.9}
        }
    }
    model = MODEL | {"set": MODEL["set"] | drawn}
    job = api.submit(
        kind="mse",
        operating_model=model,
        procedures=procedures,
        objectives={"fishery": "aiming"},
        replicates=110,
    )
    found = api.result(job)
    assert found["comparison"]["meeting_all"] == ["200 t", "100 t"]
    assert "2 of the 3" in api.ended(job)["summary"]["outcome"]
    statistics = found["results"][0]["statistics"]
    assert statistics["kobe_green"] > found["results"][2]["statistics"]["kobe_green"]
    # Each replicate has its own MSY, so the ratio spreads more than the stock does.
    spreads = [
        statistics[n]["p95"] / statistics[n]["p05"] for n in ("depletion_final", "biomass_over_msy")
    ]
    assert spreads[1] > 1.1 * spreads[0]


def test_tuning_with_no_bounds_says_how_far_it_went(api):
    job = api.submit(
        kind="tune",
        procedure=STEADY | {"set": {"rule.tac_t": 900, "limits.max_change": 0.5}},
        parameter="limits.max_change",
        objective={"depletion": 0.55, "year": 2031, "probability": 0.5},
        **COMMON | {"replicates": 5},
    )
    assert "The values tried do not bracket" in api.ended(job)["error"]
