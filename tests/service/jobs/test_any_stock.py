"""Formulas and installed rules in advice, schedules, the loop and the tuner."""

import pytest

from tests.support.files import ROOT
from tests.support.rules import OMP_2020
from tests.support.servers import eventually
from tests.support.service import Deployment
from tests.support.steps import calculate

YEARS = range(2011, 2021)
SURVEY = "trawl / <b>deep</b>"
TABLES = {
    "catch": [{"year": year, "catch_t": 400} for year in YEARS],
    "indices": [{"year": year, "series": SURVEY, "index": year - 2010} for year in YEARS[1::2]],
    "length_frequency": [
        {"year": year, "length_cm": cm, "measured": 50} for year in YEARS for cm in (72.5, 97.5)
    ],
}
RULE = {
    "type": "formula",
    "parameters": {"rate": 40},
    "indices": {"survey": {"series": SURVEY, "allowed_gap": 1}},
    "steps": {
        "size": "last(mean_length(1)) / 85",
        "level": 'mean(index("survey", 4))',
        "spare": "log(0 * level)",
        "tac": "rate * level * size + 0 * last(catch(1))",
    },
}
MODEL = {
    "preset": "prince-edward-like",
    "set": {
        "projection_years": 8,
        "sampling.indices": {SURVEY: {"first_year": 2012, "every": 2, "sigma": 0.1, "level": 9}},
        "sampling.compositions": {"first_year": 2011, "measured": 300},
    },
}


@pytest.fixture(scope="module")
def dataset(production):
    return production.api.upload(TABLES, "any stock")["id"]


def test_advice_reopens_a_fishery_with_working_that_holds(api, dataset):
    job = api.submit(
        kind="advice", dataset=dataset, procedure={"rule": RULE}, tac_year=2021, current_tac=0
    )
    advice = api.result(job)
    assert advice["tac"] == pytest.approx(360)
    for step in advice["steps"]:
        assert not step["working"] or calculate(step["working"]) == pytest.approx(step["value"])
    for words in ("reopens", "for 2017 and 2019", "spare has no value"):
        assert any(words in warning for warning in advice["warnings"])
    page = api.get(f"/v1/jobs/{job}/report").text
    assert "reopened" in page
    assert "<b>deep" not in page


@pytest.mark.parametrize(
    ("procedure", "field", "words"),
    [
        ({"rule": RULE | {"steps": {"tac": "rate *"}}}, "procedure.rule.steps.tac", "position 7"),
        (
            {"rule": RULE | {"indices": {"survey": {"series": "trawl"}}}},
            "procedure",
            "The data have",
        ),
        ({"preset": "ices-rfb"}, "procedure", "rule.parameters.linf_cm"),
        ({"rule": {"type": "installed", "name": "absent"}}, "procedure", "No rule named"),
    ],
)
def test_faults_are_reported_at_submission(api, dataset, procedure, field, words):
    request = {"dataset": dataset, "procedure": procedure, "tac_year": 2021, "current_tac": 1}
    reply = api.post("/v1/jobs", json={"kind": "advice", **request})
    [fault] = reply.json()["errors"]
    assert (reply.status_code, fault["field"]) == (422, field)
    assert words in fault["message"]


def test_every_series_that_a_rule_reads_gets_a_band(api):
    procedures = {"own": {"rule": RULE}, "steady": {"preset": "constant-catch"}}
    mse = api.submit(kind="mse", operating_model=MODEL, procedures=procedures, replicates=50)
    own, steady = api.result(mse)["results"]
    assert steady["statistics"]["aav"]["p95"] == 0 < own["statistics"]["aav"]["median"]
    later = {
        "catch": [{"year": year, "catch_t": 5000} for year in (2021, 2022)],
        "indices": [{"year": 2022, "series": SURVEY, "index": 1}],
        "length_frequency": [{"year": 2022, "length_cm": 30, "measured": 50}],
    }
    advice = api.run(
        kind="advice",
        dataset=api.upload({name: TABLES[name] + rows for name, rows in later.items()})["id"],
        procedure={"rule": RULE},
        tac_year=2023,
        current_tac=400,
        reference_job=mse,
    )
    checks = advice["meta_rules"]["checks"]
    flagged = {
        (check["name"], check["subject"])
        for check in checks
        if check["group"] == "indicator" and check["status"] == "review"
    }
    assert flagged == {("index", SURVEY), ("mean_length_of_samples", None), ("catch", None)}
    assert advice["meta_rules"]["status"] == "exceptional"


def test_a_formulas_parameter_is_tuned_as_the_built_in_rules_is(api):
    def tuned(changes, parameter):
        return api.run(
            kind="tune",
            operating_model={"preset": "prince-edward-like"},
            procedure={"preset": "prince-edward-omp-2020", "set": changes},
            parameter=parameter,
            bounds=[0.3, 2],
            objective={"depletion": 0.4, "year": 2035, "probability": 0.5},
            replicates=20,
        )["value"]

    written = tuned({"rule": OMP_2020}, "rule.parameters.cpue_target")
    assert written == tuned({}, "rule.cpue_target")


@pytest.mark.long
def test_a_schedule_keeps_what_was_fixed_at_first_use(api):
    index = [{"year": y, "index": x} for y, x in zip(YEARS, [2] * 8 + [1, 1], strict=True)]
    api.upload({"cpue": index}, "plaice-like")
    api.ok(
        "POST",
        "/v1/fisheries",
        json={
            "name": "plaice-like",
            "dataset": "plaice-like",
            "procedure": {"preset": "ices-rb"},
            "first_tac_year": 2019,
            "tac_history": [{"year": 2018, "tac_t": 100}],
            "schedule": {"date": "10-01"},
        },
    )
    path = "/v1/fisheries/plaice-like"

    def advice_for(year):
        def found():
            entries = api.ok("GET", f"{path}/advice")["items"]
            return next((each for each in entries if each["tac_year"] == year), None)

        entry = eventually(found)
        return entry["id"], api.result(entry["job"]["id"])

    entry, first = advice_for(2019)
    assert first["tac"] == pytest.approx(100 * 0.5 * 2 / 2.8)
    api.ok("POST", f"{path}/advice/{entry}/decisions", json={"tac": first["tac"]})
    steps = {step["name"]: step["value"] for step in advice_for(2021)[1]["steps"]}
    assert steps["trigger"] == pytest.approx(2.8)


@pytest.mark.long
def test_an_installed_rule_runs_and_its_version_is_held(tmp_path, monkeypatch):
    """The package's metadata is written as pip would write it."""
    info = tmp_path / "site/median_index_rule-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: median-index-rule\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[tacline.rules]\nmedian_index = median_index:MedianIndex"
    )
    monkeypatch.setenv("PYTHONPATH", f"{info.parent}:{ROOT}/examples/rule_package", prepend=":")
    rule = {"type": "installed", "name": "median_index", "settings": {"tonnes_per_unit": 100}}
    with Deployment(tmp_path) as service:
        service.serve()
        api, rows = service.api, [{"year": year, "index": year % 7} for year in YEARS]
        request = {"dataset": api.upload({"cpue": rows})["id"], "tac_year": 2021, "current_tac": 9}
        advice = api.run(kind="advice", procedure={"rule": rule}, **request)
        assert advice["tac"] == 200
        assert advice["procedure"]["rule"]["version"] == "1.0"
        assert advice["provenance"]["versions"]["median-index-rule"] == "1.0"
        for change, words in [
            ({"version": "0.9"}, "1.0 is installed"),
            ({"settings": {"tonnes_per_unit": 1, "year": 3}}, "year: There is no"),
        ]:
            body = {"kind": "advice", "procedure": {"rule": rule | change}, **request}
            assert words in api.post("/v1/jobs", json=body).json()["errors"][0]["message"]
        mse = api.run(
            kind="mse", operating_model=MODEL, procedures={"own": {"rule": rule}}, replicates=4
        )
        assert mse["results"][0]["statistics"]["failed_fit_share"] == 0
