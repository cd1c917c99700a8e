"""Fleets' reporting, single tags, mixing and kin by length: from files to advice and the loop."""

import numpy as np
import pytest

from tacline.core.evaluation.loop import closed_loop
from tacline.core.model.record import Record
from tacline.core.replicates.streams import Streams
from tacline.service.ingest.arrays.export import simulated_tables
from tacline.service.ingest.arrays.observations import to_record
from tacline.service.ingest.schema.rows import known_in
from tests.support import presets
from tests.support.kin_trials import BY_LENGTH
from tests.support.steps import calculate
from tests.support.uploads import read, refusal, rows

SELECTIVITY = {"type": "logistic", "at_50": 65, "at_95": 80}
TAG_MODEL = {
    "fleets": [
        {"name": "north", "region": "North", "selectivity": SELECTIVITY},
        {"name": "south", "region": "South", "selectivity": SELECTIVITY},
        {"name": "lax", "region": "South", "selectivity": SELECTIVITY, "tag_reporting": 0.5},
    ],
    "sampling.tags.single_tagged_share": 0.3,
    "sampling.tags.shedding_rate": 0.1,
    "sampling.tags.early_catchability": [3.0],
}
TAG_RULE = {
    "rule.estimator.reporting_rate": {"fleets": {"north": 0.94, "south": 0.94, "lax": 0.47}},
    "rule.estimator.shedding_rate": 0.1,
    "rule.estimator.mixing_years": 1,
    "limits": {},
}
CCSBT = """Cohort,CaptureYear,CaptureCov,CaptureSwitch,NPOPS,Comps
2008,2013,15,0,3,900
2008,2013,15,1,1,700
2008,2013,15,1,0,700
"""
KEY = "year,length_bin,age,aged\n2013,15,5,0.25\n2013,15,20,0.75\n"


def looped(model, procedure):
    """The first TAC of a simulation, and the tables that it rested on."""
    outcome = closed_loop(model, procedure, Record(), Streams(5, 0, 2))
    first = model.first_tac_year
    tables = {
        name: kept
        for name, every in simulated_tables(model, outcome, 1).items()
        if (kept := [row for row in every if known_in(name, row) < first])
    }
    return outcome.run.tac[1, model.years.index(first)], tables


def advised(api, dataset, model, procedure, tables):
    return api.run(
        kind="advice",
        dataset=dataset,
        procedure=procedure.model_dump(mode="json"),
        tac_year=model.first_tac_year,
        current_tac=model.history.current_tac or tables["tac"][-1]["tac_t"],
    )


def test_advice_on_exported_tags_is_the_loops_and_so_is_a_loop_on_those_real_tags(api):
    model = presets.model(changes=TAG_MODEL | {"projection_years": 1})
    procedure = presets.procedure("macquarie-mp2", TAG_RULE)
    tac, tables = looped(model, procedure)
    dataset = api.upload(tables)["id"]
    advice = advised(api, dataset, model, procedure, tables)
    assert advice["tac"] == pytest.approx(tac, rel=1e-5)
    [step] = [step for step in advice["steps"] if step["name"] == "reporting_20_2"]
    assert calculate(step["working"]) == pytest.approx(step["value"]) == pytest.approx(0.705)
    again = closed_loop(model, procedure, to_record(tables), Streams(9, 0, 2)).run
    np.testing.assert_allclose(again.tac[:, 20], tac, rtol=1e-5)

    estimator = procedure.rule.estimator.model_dump(mode="json")
    fit = api.run(kind="estimate", dataset=dataset, estimator=estimator)
    early = [
        r["recaptured"]
        for r in tables["recaptures"]
        if r["recapture_year"] == r["release_year"] + 1
    ]
    assert fit["recaptures_while_mixing"] == sum(early) > 0
    assert fit["single_tagged"] == sum(row["single_tagged"] for row in tables["releases"]) > 0
    assert fit["years"][0] == 13
    counts = {tuple(row.values())[:4]: row["recaptured"] for row in tables["recaptures"]}
    assert all(counts.get(tuple(c.values())[:4], 0) == c["observed"] for c in fit["fitted"])

    estimator["reporting_rate"]["fleets"]["Lacks"] = 0.5
    reply = api.post(
        "/v1/jobs", json={"kind": "estimate", "dataset": dataset, "estimator": estimator}
    )
    assert reply.status_code == 422
    assert "names the fleet 'Lacks'" in reply.text


def test_advice_on_exported_kin_is_the_loops_and_a_wild_row_by_length_is_named(api):
    changes = {"sampling.kin.by_length": BY_LENGTH, "projection_years": 1}
    model, procedure = presets.model("bluefin-like", changes), presets.procedure("bluefin-rh13")
    term = {"name": "z", "type": "kin_mortality_trend", "gain": 2.0}
    procedure = presets.procedure(
        "bluefin-rh13", {"rule.terms": [procedure.rule.terms[1].model_dump(), term]}
    )
    tac, tables = looped(model, procedure)
    advice = advised(api, api.upload(tables)["id"], model, procedure, tables)
    assert advice["tac"] == pytest.approx(tac, rel=1e-5)

    wild = next(row for row in tables["parent_offspring"] if row.get("length_class") == 175)
    wild["pairs"] = 40
    fit = api.run(
        kind="estimate", dataset=api.upload(tables)["id"], estimator={"type": "close_kin"}
    )
    [outlier] = fit["outliers"]
    assert outlier["values"] == wild
    assert outlier["row"]
    assert fit["pairs_by_length"] == sum(
        r["pairs"] for r in tables["parent_offspring"] if "length_class" in r
    )


def test_the_ccsbts_rows_by_length_are_stored_beside_a_key(api):
    found = read(parent_offspring=CCSBT, adult_ages=KEY)
    assert [row.get("length_class") for row in found.tables["parent_offspring"]] == [15, None]
    assert any("not as centimetres" in warning for warning in found.warnings)
    dataset = api.upload(found.tables)["id"]
    [cohort] = api.run(kind="estimate", dataset=dataset, estimator={"type": "kin_index"})[
        "parent_offspring"
    ]
    assert (cohort["pairs"], cohort["comparisons"]) == (4, 900 + 0.75 * 1400)
    download = api.get(f"/v1/datasets/{dataset}/tables/parent_offspring.csv").text
    assert read(parent_offspring=download, adult_ages=KEY).sha256 == found.sha256
    assert any("adult_ages" in warning for warning in read(parent_offspring=CCSBT).warnings)


def test_a_row_by_length_is_not_taken_for_the_total_of_those_by_age():
    table = "cohort,capture_year,capture_age,length_class,pairs,comparisons\n"
    table += "2008,2013,14,,1,300\n2008,2013,15,,1,400\n2008,2013,,15,2,700\n"
    assert len(read(parent_offspring=table, adult_ages=KEY).tables["parent_offspring"]) == 3


def test_a_key_in_centimetres_is_refused_beside_bin_numbers():
    fault = refusal(parent_offspring=CCSBT, adult_ages=KEY.replace(",15,", ",172.5,"))
    assert (fault.row, "Name them alike" in fault.message) == (3, True)


def test_single_tags_are_read_from_counts_or_from_one_row_a_fish():
    assert rows(releases="year,released,Single tagged\n2001,50,20\n") == [(2001, 50, 20)]
    assert rows(releases="tag_id,year,single_tagged\na,2001,1\nb,2001,0\nc,2001,1\n") == [
        (2001, 3, 2)
    ]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("year,released,single_tagged\n2001,50,51\n", "cannot be more than released"),
        ("year,released,single_tagged\n2001,50,5\n2002,50,\n", "write 0"),
        ("year,North,South,single_tagged\n2001,50,70,5\n2002,55,60,5\n", "a row for each year"),
    ],
)
def test_doubtful_single_tags_are_refused(table, words):
    assert words in refusal(releases=table).message
