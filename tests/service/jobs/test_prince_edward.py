"""From raw sets to a TAC, over HTTP."""

import json
from uuid import uuid4

import numpy as np
import pytest

from tests.support.files import shared
from tests.support.servers import eventually
from tests.support.service import faults
from tests.support.sets import simulated_sets

OMP, MODEL = {"preset": "prince-edward-omp-2020"}, {"preset": "prince-edward-like"}
SETS, _ = simulated_sets(900, range(2008, 2021), areas=11)
RECAPTURES = [
    {"release_year": 2010, "recapture_year": year, "recaptured": 43} for year in range(2010, 2021)
]


def advice(api, tables, **changes):
    request = {"kind": "advice", "procedure": OMP, "tac_year": 2023, "current_tac": 500}
    return request | {"dataset": api.upload(tables)["id"]} | changes


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("simulated-trotline", {}),
        ("chatham-cpue", {"fixed": ["year", "vessel", "area"], "random": ["year:area"]}),
    ],
)
def test_the_index_matches_lme4(api, name, terms):
    reference = json.loads(shared(f"reference/{name}.lme4.json").read_text())
    dataset = api.upload(shared(f"data/{name}"))["id"]
    found = api.run(kind="standardise_cpue", dataset=dataset, **terms)
    assert found["years"] == reference["years"]
    np.testing.assert_allclose(found["index"], reference["index"], rtol=1e-3)
    np.testing.assert_allclose(found["log_se"], reference["log_se"], rtol=1e-2)
    assert {part["term"]: part["sd"] for part in found["variance_components"]} == pytest.approx(
        {term.lower(): sd for term, sd in reference["sd"].items()}, rel=1e-2
    )


def test_advice_on_sets_is_advice_on_their_index(api):
    job = api.submit(**advice(api, {"sets": SETS, "recaptures": RECAPTURES}))
    found = api.result(job)
    cpue = found["cpue"]
    assert (cpue["years"][0], cpue["index"][0]) == (2010, 1)
    assert cpue["sets_left_out"] == {"dropped year": sum(row["year"] < 2010 for row in SETS)}
    assert cpue["variance_components"][0]["levels"] <= 11 * 10  # area 11 has joined area 10
    assert found["terms"][0]["input"] == pytest.approx(np.mean(cpue["index"][-3:]))
    checks = {check["name"]: check["status"] for check in found["meta_rules"]["checks"]}
    assert "not_checked" not in (checks["fit"], checks["nominal_cpue"])
    assert len(found["retrospective"]["peels"]) == 6
    assert "The CPUE model" in api.get(f"/v1/jobs/{job}/report").text

    table = [{"year": y, "index": i} for y, i in zip(cpue["years"], cpue["index"], strict=True)]
    same = api.run(**advice(api, {"cpue": table, "recaptures": RECAPTURES}))
    assert same["steps"] == found["steps"]
    assert {each["level"] for each in same["findings"]} <= {"note"}
    doubled = [row | {"index": 2 * row["index"]} for row in table]
    rescaled = api.run(**advice(api, {"cpue": doubled, "recaptures": RECAPTURES}))
    [warning] = set(rescaled["warnings"]) - set(same["warnings"])
    assert "CPUE of 2010 is 2" in warning


@pytest.mark.parametrize("year", [2010, 2019])
def test_a_year_without_sets_fails_with_that_year(api, year):
    tables = {"sets": [row for row in SETS if row["year"] != year], "recaptures": RECAPTURES}
    ended = api.ended(api.submit(**advice(api, tables)))
    assert ended["status"] == "failed"
    assert f"{year} is missing" in ended["error"] or f"{year}, the reference" in ended["error"]


def test_sets_hash_alike_in_any_order_and_bad_ones_are_placed(api):
    assert api.upload({"sets": SETS[:50]})["sha256"] == api.upload({"sets": SETS[49::-1]})["sha256"]
    bad = [SETS[0], SETS[1] | {"catch_kg": -1}, SETS[2] | {"month": 13}]
    found = faults(api.post("/v1/datasets", json={"name": "x", "tables": {"sets": bad}}))
    assert [(fault["row"], fault["column"]) for fault in found] == [(2, "catch_kg"), (3, "month")]

    lean = [{name: v for name, v in row.items() if name != "vessel"} for row in SETS[:50]]
    request = {"kind": "standardise_cpue", "dataset": api.upload({"sets": lean})["id"]}
    assert "No set has its vessel" in faults(api.post("/v1/jobs", json=request))[0]["message"]
    drifting = OMP | {"set": {"standardisation.reference_year": None}}
    reply = api.post("/v1/jobs", json=advice(api, {"sets": SETS[:50]}, procedure=drifting))
    assert "needs a reference_year" in faults(reply)[0]["message"]


def test_scheduled_advice_waits_for_the_sets_and_undoes_the_smoothing(api):
    name = uuid4().hex
    api.upload({"sets": [r for r in SETS if r["year"] < 2020], "recaptures": RECAPTURES}, name)
    fishery = {"name": name, "dataset": name, "procedure": OMP, "first_tac_year": 2023}
    fishery |= {"tac_history": [{"year": 2022, "tac_t": 475}], "schedule": {"date": "10-01"}}
    state = api.ok("POST", "/v1/fisheries", json=fishery)["next_advice"]
    assert state["waiting_for"] == ["sets up to 2020; they end in 2019"]
    api.upload({"sets": SETS}, name, base="latest")
    [entry] = eventually(lambda: api.ok("GET", f"/v1/fisheries/{name}/advice")["items"])
    steps = {step["name"]: step["value"] for step in api.result(entry["job"]["id"])["steps"]}
    assert steps["base_tac"] == pytest.approx(500)


def test_the_loop_gives_the_advice_on_its_data_and_the_meta_rules_see_illegal_catch(api):
    heavy = {"from_year": 2021, "set": {"fleets.trotline.illegal_catch_t": 1500}}
    job = api.submit(
        kind="mse",
        operating_model=MODEL,
        procedures={"OMP": OMP},
        scenarios={"heavy": heavy, "both": "depredation+illegal_catch"},
        replicates=100,
        export_replicates=1,
    )
    base, heavy, both = api.result(job)["results"]
    assert (
        both["statistics"]["depletion_final"]["median"]
        < base["statistics"]["depletion_final"]["median"]
    )
    exported = api.ok("GET", f"/v1/jobs/{job}/datasets/1?scenario=heavy")["tables"]
    tacs = dict(
        zip(heavy["trajectories"]["years"], heavy["trajectories"]["tac"]["runs"][0], strict=True)
    )
    for year in (2021, 2027, 2032):
        request = advice(
            api, exported, tac_year=year, current_tac=tacs[year - 1], reference_job=job
        )
        found = api.run(**request)
        assert found["tac"] == pytest.approx(tacs[year], rel=1e-10)
    checks = {check["name"]: check["status"] for check in found["meta_rules"]["checks"]}
    assert checks["cpue"] == "review"
    assert heavy["detection"]["detected_by"][-1] > 3 * heavy["detection"]["false_alarm_by"][-1]
    assert checks["cumulative_recaptures"] != "not_checked"


def test_a_real_fishery_with_sets_starts_from_its_own_advice(api):
    request = advice(api, {"sets": SETS, "recaptures": RECAPTURES}, current_tac=550)
    years = {"first_tac_year": 2023, "projection_years": 3}
    history = {
        "first_year": 2000,
        "harvest_rate": 0.03,
        "current_tac": 550,
        "dataset": request["dataset"],
    }
    tagged = [{"year": 2010, "released": 5000}]
    history["dataset"] = api.upload({"sets": SETS, "recaptures": RECAPTURES, "releases": tagged})[
        "id"
    ]
    model = MODEL | {"set": years | {"history": history}}
    [found] = api.run(kind="mse", operating_model=model, procedures={"OMP": OMP}, replicates=5)[
        "results"
    ]
    assert found["trajectories"]["tac"]["median"][23] == pytest.approx(api.run(**request)["tac"])


def test_the_tuner_finds_a_median_final_depletion_of_forty_percent(api):
    tuned = api.run(
        kind="tune",
        operating_model=MODEL,
        procedure=OMP,
        parameter="rule.cpue_target",
        bounds=[0.5, 1.2],
        objective={"depletion": 0.4, "year": 2041, "probability": 0.5},
        replicates=200,
    )
    request = {"operating_model": MODEL, "procedures": {"tuned": tuned["procedure"]}}
    [found] = api.run(kind="mse", replicates=200, **request)["results"]
    assert found["statistics"]["depletion_final"]["median"] == pytest.approx(0.4, abs=0.001)
