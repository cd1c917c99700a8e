"""Every job says the same of the same simulated data, and names the defaults that nobody stated."""

from contextlib import closing
from uuid import uuid4

import pytest

from tacline.service.store.base import fetch
from tacline.service.store.database import Database
from tacline.service.store.datasets import DatasetRow
from tests.support.production import FIRST_YEAR, simulate

GAP, PRESET = "catch_rows_missing", "production-hockey-stick"
ADVICE = {"kind": "advice", "tac_year": 2011, "current_tac": 900}
FIT = {"kind": "estimate", "estimator": {"type": "production"}}


@pytest.fixture
def api(embedded):
    return embedded.api


def tables(without=()):
    data, _ = simulate(1)
    catch = [
        {"year": year, "fleet": fleet, "catch_t": tonnes / 2}
        for year, tonnes in enumerate(data.catch.values[0, :, 0], FIRST_YEAR)
        for fleet in ("net", "pot")
        if fleet == "net" or year not in without
    ]
    index = [{"year": y, "index": i} for y, i in enumerate(data.cpue.values[0], FIRST_YEAR)]
    return {"catch": catch, "cpue": index}


def said(found, code):
    return [(each["level"], each["message"]) for each in found["findings"] if each["code"] == code]


def test_a_late_fleet_is_serious_once_for_each_reader_even_if_the_upload_did_not_say(embedded, api):
    dataset = api.upload(tables([2010]), uuid4().hex)
    [(level, message)] = said(dataset, GAP)
    assert level == "serious"
    slope = ADVICE | {"procedure": {"preset": "catch-slope"}}
    expected = [("serious", f"In the dataset, {message}")]
    assert said(api.run(dataset=dataset["id"], **slope), GAP) == expected

    url = f"sqlite:///{embedded.folder}/tacline-data/tacline.sqlite"
    with closing(Database(url)) as database, database.write() as session:
        row = fetch(session, DatasetRow, dataset["id"])
        row.warnings, row.findings = [], None  # as 0.2.0 stored it
    for request in (slope, FIT):
        found = api.run(dataset=dataset["id"], **request)
        assert said(found, GAP) == expected
        assert sum("'pot'" in each for each in found["warnings"]) == 1
    assert not said(api.run(dataset=dataset["id"], **slope | {"tac_year": 2010}), GAP)


def test_a_new_version_is_checked_afresh(api):
    name = uuid4().hex
    api.upload(tables([1990]), name)
    assert len(said(api.upload({"cpue": tables()["cpue"]}, name, base="latest"), GAP)) == 1
    assert api.upload({"catch": tables()["catch"]}, name, base="latest")["findings"] == []


def test_a_wild_index_value_is_named_once(api):
    rows = tables()
    rows["cpue"][20]["index"] *= 10
    found = api.run(dataset=api.upload(rows)["id"], **FIT)
    assert len(found["outliers"]) == sum("far from" in each for each in found["warnings"]) == 1


def test_a_fisherys_advice_names_the_settings_that_have_their_default_values(api):
    api.upload(tables(), name := uuid4().hex)
    year = ADVICE["tac_year"]
    fishery = {
        "name": name,
        "dataset": name,
        "procedure": {"preset": PRESET, "set": {"rule.production.model": "fox"}},
        "first_tac_year": year,
        "tac_history": [{"year": year - 1, "tac_t": ADVICE["current_tac"]}],
    }
    api.ok("POST", "/v1/fisheries", json=fishery)
    entry = api.ok("POST", f"/v1/fisheries/{name}/advice", json={"tac_year": year})
    [(_, note)] = said(api.result(entry["job"]["id"]), "estimator_defaults")
    assert "(initial_depletion)" in note
    assert "(model)" not in note


def test_a_default_is_named_unless_a_request_a_preset_or_a_stored_procedure_states_it(api):
    dataset, path = api.upload(tables())["id"], "rule.production.initial_depletion"
    spec = api.ok("GET", f"/v1/presets/{PRESET}")["spec"]
    stored = api.ok("POST", "/v1/procedures", json={"name": "stick", "spec": spec})
    for procedure, named in [
        (spec, True),
        ({"preset": PRESET, "set": {"limits.max_change": 0.5}}, True),
        ({"preset": PRESET, "set": {path: 1}}, False),
        ({"id": stored["id"]}, True),
        (stored["spec"], False),
    ]:
        found = api.run(dataset=dataset, procedure=procedure, **ADVICE)
        notes = " ".join(message for _, message in said(found, "estimator_defaults"))
        assert ("(initial_depletion)" in notes) == named
        assert "(model)" not in notes
        assert {each["level"] for each in found["findings"]} <= {"note"}
