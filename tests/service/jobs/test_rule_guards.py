"""Advice between decisions, and a rule's findings in each kind of job."""

from uuid import uuid4

import pytest

from tacline.service.presets import presets

TABLES = {
    "cpue": [{"year": year, "index": 3.0 if year > 2010 else 1.0} for year in range(2010, 2031)]
}
MODEL = {"preset": "macquarie-example", "set": {"projection_years": 8, "scenarios": {}}}


def cutting(tac="0.8 * current_tac", **more):
    return {"rule": {"type": "formula", "steps": {"tac": tac}}, "interval": 3, **more}


def grave(found):
    return [each["code"] for each in found["findings"] if each["level"] != "note"]


@pytest.fixture(scope="module")
def ask(production):
    dataset = production.api.upload(TABLES, name := uuid4().hex)["id"]

    def request(procedure, tac_year, **more):
        asked = {"procedure": procedure, "tac_year": tac_year, "current_tac": 500}
        return {"kind": "advice", "dataset": dataset, **asked, **more}

    request.dataset = name
    return request


def test_advice_and_an_mse_decide_in_the_same_years(api, ask):
    procedure = cutting(start_year=20)
    [tested] = api.run(
        kind="mse", operating_model=MODEL, procedures={"a": procedure}, replicates=2
    )["results"]
    given = {year: api.run(**ask(procedure, year)) for year in (21, 23, 25)}
    assert tested["decision_years"] == [23, 26]
    assert [(each["tac"], each["last_tac_year"]) for each in given.values()] == [
        (500, 22),
        (400, 25),
        (500, 25),
    ]
    assert [each["carried_forward"] for each in given.values()] == [True, False, True]
    assert not any(map(grave, given.values()))
    assert "sets no TAC for 19" in api.post("/v1/jobs", json=ask(procedure, 19)).text


def test_a_decided_year_off_the_cycle_stands_and_is_serious(api, ask):
    found = api.run(**ask(cutting(start_year=2020), 2023, decided_year=2022))
    assert (found["tac"], grave(found)) == (500, ["decision_off_cycle"])


def test_a_second_decision_within_the_interval_is_serious(api, ask):
    first = api.submit(**ask(cutting(), 2020))
    assert not grave(api.result(first))
    assert grave(api.run(**ask(cutting(), 2021, previous_job=first))) == ["start_assumed"]
    assert not grave(api.run(**ask(cutting(), 2023, previous_job=first)))


def test_advice_names_the_first_use_that_another_job_shows(api, ask):
    procedure = cutting("500 - 10 * (tac_year - start_year)", interval=1)
    mse = api.submit(kind="mse", operating_model=MODEL, procedures={"a": procedure}, replicates=2)
    first = api.result(mse)["results"][0]["decision_years"][0]
    previous = api.submit(**ask(procedure | {"start_year": first}, first + 1))
    api.result(previous)
    for more in ({"reference_job": mse}, {"previous_job": previous}):
        found = api.run(**ask(procedure, first + 3, **more))
        [said] = (each for each in found["findings"] if each["code"] == "start_assumed")
        assert (found["tac"], said["level"]) == (500, "serious")
        assert said["message"].endswith(f"start_year to {first}.")
    assert "start_assumed" not in grave(api.run(**ask(procedure, first, reference_job=mse)))


def test_a_fishery_keeps_its_own_cycle_and_says_that_it_is_not_the_procedures(api, ask):
    fishery = {
        "name": uuid4().hex,
        "dataset": ask.dataset,
        "procedure": cutting(start_year=2020),
        "first_tac_year": 2021,
        "tac_history": [{"year": 2020, "tac_t": 500}],
    }
    assert grave(api.ok("POST", "/v1/fisheries", json=fishery)) == ["decision_off_cycle"]
    entry = api.ok("POST", f"/v1/fisheries/{fishery['name']}/advice", json={"tac_year": 2021})
    found = api.result(entry["job"]["id"])
    assert (found["tac"], entry["carried_forward"]) == (400, False)
    assert grave(found) == ["decision_off_cycle"]


def test_a_preset_with_no_ranges_and_exceptional_circumstances_are_serious(api, ask):
    spec = presets()["ices-rb"].spec
    old = spec | {
        "rule": spec["rule"] | {"ranges": {}, "parameters": {"m": 5, "trigger_multiple": 1.4}}
    }
    event = {"year": 2019, "type": "illegal_catch", "description": "Seen", "status": "exceptional"}
    found = api.run(**ask(old, 2020, events=[event]))
    assert grave(found) == ["exceptional_circumstances", "outside_preset_range"]


def test_an_mse_warns_of_a_comma(api):
    procedures = {"a": cutting("min(current_tac, 1,500)")}
    found = api.run(kind="mse", operating_model=MODEL, procedures=procedures, replicates=2)
    assert "comma_in_number" in grave(found)
