"""A procedure that fails is not a candidate, and whatever rests on its test says so."""

import numpy as np
import pytest
import typer

from tacline.cli.output import show_result

MODEL = {
    "preset": "prince-edward-like",
    "set": {"projection_years": 10, "sampling.tags": None, "scenarios": {}},
}
SAFE = [{"statistic": "aav", "at_most": 0.5}]


def formula(tac, **parameters):
    return {"rule": {"type": "formula", "steps": {"tac": tac}, "parameters": parameters}}


def constant(tonnes):
    return {"preset": "constant-catch", "set": {"rule.tac_t": tonnes}}


# It reads every year's index, and the model gives one in every other year.
NEEDY = formula('level + 0 * mean(index("cpue", 3))', level=300)
BIENNIAL = MODEL | {"set": MODEL["set"] | {"sampling.cpue.every": 2}}


def codes(found, level=None):
    return [each["code"] for each in found["findings"] if level in (None, each["level"])]


@pytest.fixture(scope="module")
def tested(production):
    procedures = {"needy": NEEDY, "greedy": constant(30000), "steady": constant(250)}
    return production.api.submit(
        kind="mse",
        operating_model=BIENNIAL,
        procedures=procedures,
        objectives=[{"statistic": "mean_tac", "at_least": 1}],
        maximise="mean_tac",
        replicates=10,
    )


def test_an_mse_ranks_only_the_candidates_and_says_why(api, tested):
    found = api.result(tested)
    compared = found["comparison"]
    assert compared["ranking"] == compared["meeting_all"] == ["steady"]
    assert "decisions failed" in compared["set_aside"]["needy"]
    assert "could not be caught" in compared["set_aside"]["greedy"]
    assert {v["procedure"] for v in compared["verdicts"] if v["met"]} == {"steady"}
    assert "needy is not ranked" in " ".join(compared["finding"])
    assert codes(found)[:2] == ["not_a_candidate"] * 2
    assert not codes(found, "unusable")  # the steady one's figures stand
    assert found["warnings"] == [each["message"] for each in found["findings"]]

    [needy] = (each for each in found["results"] if each["procedure"] == "needy")
    listed = sum(int(w.split()[0]) for w in needy["warnings"] if "kept the old TAC" in w)
    assert listed == round(needy["statistics"]["failed_fit_share"] * 10 * 10) > 50

    page = api.get(f"/v1/jobs/{tested}/report").text
    assert page.count('class="aside"') >= 2
    assert api.ok("GET", f"/v1/jobs/{tested}")["findings"][0]["code"] == "not_a_candidate"


def test_with_no_candidate_the_result_is_unusable_and_the_share_can_be_stated(api, capsys):
    request = {"operating_model": BIENNIAL, "procedures": {"needy": NEEDY}, "replicates": 4}
    job = api.submit(kind="mse", objectives=SAFE, **request)
    found = api.result(job)
    assert (found["comparison"]["ranking"], codes(found, "unusable")) == ([], ["not_a_candidate"])
    assert api.ended(job)["outcome"] == "Unusable: No procedure is a candidate."
    page = api.get(f"/v1/jobs/{job}/report").text
    assert page.index('<li data-level="unusable">') < page.index('<div class="finding">')
    with pytest.raises(typer.Exit, check=lambda stopped: stopped.exit_code == 5):
        show_result(found, fail_on="serious")
    assert capsys.readouterr().out.startswith("Warning: UNUSABLE. needy: It is not a candidate")

    allowed = api.run(kind="mse", objectives=SAFE, candidates={"max_failed_share": 1}, **request)
    assert allowed["comparison"]["meeting_all"] == ["needy"]
    assert "decisions_failed" in codes(allowed, "serious")


@pytest.mark.parametrize("seed", range(3))
def test_no_procedure_that_failed_is_ranked(api, seed):
    """Every preset that reads catch or an index, against surveys of random spacing."""
    random = np.random.default_rng(seed)
    presets = {
        "index-ratio": {},
        "index-slope": {},
        "catch-slope": {},
        "ices-rb": {},
        "constant-catch": {"rule.tac_t": float(random.uniform(200, 9000))},
    }
    procedures = {name: {"preset": name, "set": own} for name, own in presets.items()}
    model = MODEL | {"set": MODEL["set"] | {"sampling.cpue.every": 1 + seed}}
    found = api.run(
        kind="mse", operating_model=model, procedures=procedures, replicates=5, seed=seed
    )
    failing = {
        each["procedure"]
        for each in found["results"]
        if each["statistics"]["failed_fit_share"] > 0.1
        or each["statistics"]["catch_shortfall"]["mean"] > 0.05
    }
    assert failing or not seed
    assert set(found["comparison"]["ranking"]) == presets.keys() - failing
    assert set(found["comparison"]["set_aside"]) == failing


def test_optimise_keeps_to_tacs_that_can_be_caught_and_warns_as_an_mse_would(api):
    common = {"operating_model": MODEL, "replicates": 20}
    found = api.run(
        kind="optimise",
        procedure=constant(500),
        parameters={"rule.tac_t": [200, 30000]},
        maximise="mean_tac",
        effort=0.5,
        **common,
    )
    assert found["feasible"]
    assert found["achieved"]["mean_catch"] > 0.9 * found["values"]["rule.tac_t"] > 900
    seed, best = found["confirmation_seed"], {"best": found["procedure"]}
    again = api.run(kind="mse", procedures=best, seed=seed, **common)
    assert again["results"][0]["warnings"]
    assert set(again["results"][0]["warnings"]) <= set(found["warnings"])


def test_a_search_among_failing_procedures_finds_none(api):
    common = {"operating_model": BIENNIAL, "procedure": NEEDY, "replicates": 5}
    bounds = {"rule.parameters.level": [100, 500]}
    found = api.run(kind="optimise", parameters=bounds, maximise="mean_tac", effort=0.1, **common)
    assert (found["feasible"], found["procedure"]) == (False, None)
    assert "decisions failed" in found["set_aside"]
    assert "not_a_candidate" in codes(found, "unusable")


def test_tune_runs_its_answer_to_the_end_and_sets_it_aside(api):
    """The objective is two years off, and the stock is gone before the projection ends."""
    found = api.run(
        kind="tune",
        operating_model=MODEL,
        procedure=constant(500),
        parameter="rule.tac_t",
        bounds=[100, 20000],
        objective={"depletion": 0.25, "year": 2023, "probability": 0.5},
        replicates=10,
    )
    assert found["achieved"] == 0.5
    assert not found["within_tolerance"]
    assert "could not be caught" in found["set_aside"]
    assert codes(found)[0] == "not_a_candidate"
    assert "tac_not_caught" in codes(found, "serious")


def surveyed(api, name, every):
    years = range(2001, 2021)
    tables = {
        "catch": [{"year": year, "catch_t": 300} for year in years],
        "cpue": [{"year": year, "index": 1.0} for year in years if year % every == 0],
    }
    return api.upload(tables, name)["id"]


def test_a_procedure_that_cannot_advise_on_the_real_data_is_set_aside(api):
    history = {"first_year": 2001, "dataset": surveyed(api, "every other year", 2)}
    model = MODEL | {"set": MODEL["set"] | {"history": history}}
    request = {"kind": "mse", "operating_model": model, "procedures": {"needy": NEEDY}}
    request |= {"replicates": 3, "candidates": {"max_failed_share": 1}}
    assert "real data" in api.run(**request)["comparison"]["set_aside"]["needy"]
    request["candidates"]["real_advice"] = False
    found = api.run(**request)
    assert found["comparison"]["ranking"] == ["needy"]
    assert "no_real_advice" in codes(found, "serious")


def test_a_start_after_the_tacs_already_set_is_no_fault(api):
    years = range(2001, 2021)
    tables = {
        "catch": [{"year": year, "catch_t": 300} for year in years],
        "cpue": [{"year": year, "index": 1.0} for year in years],
        "tac": [{"year": 2021, "tac_t": 300}],
    }
    history = {"first_year": 2001, "dataset": api.upload(tables)["id"]}
    model = MODEL | {"set": MODEL["set"] | {"history": history}}
    later = {"later": {"preset": "index-ratio", "set": {"start_year": 2022}}}
    found = api.run(kind="mse", operating_model=model, procedures=later, replicates=3)
    assert found["comparison"]["ranking"] == ["later"]
    assert "no_real_advice" not in codes(found)


def register(api, name, procedure, **more):
    history = [{"year": 2020, "tac_t": 300}]
    spec = {"name": name, "dataset": name, "first_tac_year": 2021, "tac_history": history}
    return api.ok("POST", "/v1/fisheries", json=spec | {"procedure": procedure} | more)


def test_registering_a_procedure_that_cannot_advise_says_so_at_once(api):
    surveyed(api, "gappy", 2)
    fishery = register(api, "gappy", NEEDY)
    assert codes(fishery, "unusable") == ["no_real_advice"]
    assert "gives no advice for 2021" in api.get("/v1/fisheries/gappy/report").text
    assert (
        api.ok("PATCH", "/v1/fisheries/gappy", json={"procedure": constant(250)})["findings"] == []
    )


def test_advice_and_a_fishery_inherit_the_findings_on_their_own_procedure_only(api, tested):
    surveyed(api, "inheriting", 1)
    sound = register(api, "inheriting", constant(250), reference_job=tested)
    assert not {"not_a_candidate", "decisions_failed"} & set(codes(sound))
    fishery = api.ok("PATCH", "/v1/fisheries/inheriting", json={"procedure": NEEDY})
    assert codes(fishery, "unusable") == ["not_a_candidate"]

    job = api.ok("POST", "/v1/fisheries/inheriting/advice", json={"tac_year": 2021})["job"]["id"]
    advice = api.result(job)
    assert (advice["tac"], codes(advice, "unusable")) == (300, ["not_a_candidate"])
    assert advice["warnings"][0].startswith("In the MSE that tested it: needy")
    page = api.get(f"/v1/jobs/{job}/report").text
    assert page.index("Unusable. In the MSE") < page.index('<dl class="headline">')
    assert codes(api.ok("GET", "/v1/fisheries/inheriting"), "unusable") == ["not_a_candidate"]


def test_a_stock_that_was_low_only_in_its_history_did_not_collapse_under_the_procedure(api):
    poor = {"from_year": 1998, "to_year": 2000, "set": {"stock.natural_mortality": 1.6}}
    history = {"first_year": 1990, "harvest_rate": 0.001}
    changes = {"history": history, "changes": [poor], "first_tac_year": 2060}
    model = MODEL | {"set": MODEL["set"] | changes}
    found = api.run(
        kind="mse", operating_model=model, procedures={"low": constant(1)}, replicates=3
    )
    path = found["results"][0]["trajectories"]["depletion"]["median"]
    assert min(path) < 0.02 < min(path[-11:])
    assert "stock_collapsed" not in codes(found)
