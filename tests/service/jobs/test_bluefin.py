"""Gene tags and kin pairs, from files to a TAC, over HTTP."""

import numpy as np
import pytest

from tests.support.service import faults

RH13, MODEL = {"preset": "bluefin-rh13"}, {"preset": "bluefin-like", "set": {"projection_years": 9}}
AGENCY_FILES = {
    "gene_tags": "RelYear,Nrel,Nsam,Nmatch\n2015,-11,-11,-11\n2016,2952,15389,20\n2017,6480,11932,67\n",
    "parent_offspring": "Cohort,CaptureYear,CaptureAge,NPOPs,Comps\n2003,2006,15,2,1.5e6\n2003,2007,15,1,3e5\n",
    "half_siblings": "cohort1,cohort2,nC,nK\n2005,2003,2000000,4\n2005,2005,900000,9\n",
}


@pytest.fixture(scope="module")
def tested(production):
    job = production.api.submit(
        kind="mse",
        operating_model=MODEL,
        procedures={"rh13": RH13},
        scenarios=["low_recruitment+unaccounted_catch"],
        statistics={
            "periods": [{"from_year": 2021, "to_year": 2026}],
            "growth_periods": [{"from_year": 2017, "to_year": 2030}],
        },
        replicates=50,
        runs=50,
        export_replicates=1,
    )
    return job, production.api.result(job)["results"]


@pytest.fixture(scope="module")
def dataset(production, tested):
    tables = production.api.ok("GET", f"/v1/jobs/{tested[0]}/datasets/1")["tables"]
    return production.api.upload(tables)["id"]


def test_the_agencys_files_give_the_published_gene_tag_estimates_and_the_indices(api):
    files = {name: (f"{name}.csv", text) for name, text in AGENCY_FILES.items()}
    created = api.ok("POST", "/v1/datasets", data={"name": "agency"}, files=files)
    assert created["tables"]["gene_tags"]["reading"]["rows_left_out"] == {
        "marked -11, for no estimate": 1
    }
    found = api.run(kind="estimate", dataset=created["id"], estimator={"type": "gene_tag"})
    assert found["abundance"] == pytest.approx([2.27e6, 1.15e6], abs=5000)
    assert found["cv"] == pytest.approx([20**-0.5, 67**-0.5])
    found = api.run(kind="estimate", dataset=created["id"], estimator={"type": "kin_index"})
    assert [(row["cohort"], row["index"]) for row in found["parent_offspring"]] == [(2003, 6e5)]
    assert [(row["cohort"], row["index"]) for row in found["half_siblings"]] == [(2005, 5e5)]
    found = api.run(kind="estimate", dataset=created["id"], estimator={"type": "close_kin"})
    assert [warning[:22] for warning in found["warnings"]] == [
        "There are only 7 pairs",
        "9 half-sibling pairs w",
        "In the dataset, gene_t",
        "By default, the close-",
    ]


@pytest.mark.parametrize(
    ("table", "row", "column"),
    [
        ("gene_tags", {"year": 2016, "released": 10, "scanned": 900, "matches": 11}, "matches"),
        (
            "half_siblings",
            {"cohort1": 2003, "cohort2": 2004, "pairs": 6, "comparisons": 5},
            "pairs",
        ),
        (
            "half_siblings",
            {"cohort1": 2003, "cohort2": 20004, "pairs": 0, "comparisons": 5},
            "cohort2",
        ),
    ],
)
def test_impossible_rows_are_placed(api, table, row, column):
    [fault] = faults(api.post("/v1/datasets", json={"name": "x", "tables": {table: [row]}}))
    assert (fault["table"], fault["row"], fault["column"]) == (table, 1, column)


def test_advice_is_the_loops_decision_with_its_terms_meta_rules_and_report(api, tested, dataset):
    job, results = tested
    tacs = results[0]["trajectories"]["tac"]["runs"][0]
    for year in (2021, 2024, 2027):
        request = {"tac_year": year, "current_tac": tacs[year - 2001], "reference_job": job}
        advice = api.submit(kind="advice", dataset=dataset, procedure=RH13, **request)
        found = api.result(advice)
        assert found["tac"] == pytest.approx(tacs[year - 2000], rel=1e-9)
    assert [term["name"] for term in found["terms"]] == ["cpue", "kin", "gene_tags"]
    assert (found["last_tac_year"], found["close_kin"]["last_cohort"]) == (2029, 2022)
    checks = {check["name"]: check["status"] for check in found["meta_rules"]["checks"]}
    assert "not_checked" not in (checks["gene_tag_abundance"], checks["cpue"], checks["fit"])
    assert checks["missing_input"] == "ok"
    assert found["retrospective"]["quantity"] == "reproductive output"
    assert "Adults from kin pairs" in api.get(f"/v1/jobs/{advice}/report").text


def test_an_estimate_has_wide_priors_and_advice_says_that_its_own_are_tight(api, dataset):
    def estimate(**settings):
        return api.run(kind="estimate", dataset=dataset, estimator={"type": "close_kin"} | settings)

    wide, paper = estimate(), estimate(priors="paper")
    assert [each["code"] for each in wide["findings"]] == ["estimator_defaults"]
    assert (wide["interval_note"], wide["wide_fit"]) == (None, None)
    assert wide["uninformed_years"][-4:] == wide["years"][-4:]
    spread = np.log(np.divide(wide["reproductive_output_upper"], wide["reproductive_output_lower"]))
    assert spread == pytest.approx(2 * 1.96 * np.array(wide["reproductive_output_log_se"]))
    assert paper["wide_fit"]["reproductive_output"] == wide["reproductive_output"]
    assert "Under wide priors" in paper["warnings"][0]

    job = api.submit(kind="advice", dataset=dataset, procedure=RH13, tac_year=2031, current_tac=2e4)
    advice = api.result(job)
    assert advice["close_kin"]["reproductive_output"] == paper["reproductive_output"]
    assert advice["close_kin"]["wide_fit"] == paper["wide_fit"]
    assert not [warning for warning in advice["warnings"] if "priors" in warning]
    assert "Judge the stock by the fit under wide priors" in api.get(f"/v1/jobs/{job}/report").text


def test_a_real_fishery_starts_from_its_own_advice(api, dataset):
    model = MODEL | {"set": {"projection_years": 4, "history.dataset": dataset}}
    request = {"operating_model": model, "procedures": {"rh13": RH13}, "replicates": 4, "seed": 9}
    tac = api.run(kind="mse", **request)["results"][0]["trajectories"]["tac"]
    advice = api.run(
        kind="advice", dataset=dataset, procedure=RH13, tac_year=2021, current_tac=17647
    )
    assert [run[21] for run in tac["runs"]] == pytest.approx([advice["tac"]] * 4)
    assert len({run[24] for run in tac["runs"]}) > 1


def test_the_papers_statistics_follow_from_the_single_runs(api, tested):
    base, hard = tested[1]
    table = api.get(f"/v1/jobs/{tested[0]}/tables/requested.csv").text
    assert f"2021-2026,{hard['statistics']['mean_tac_by_period']['2021-2026']['median']}" in table
    statistics, paths = hard["statistics"], hard["trajectories"]
    depletion, tac = (np.array(paths[name]["runs"]) for name in ("depletion", "tac"))
    growth = depletion[:, 30] / depletion[:, 17]
    trend = np.polyfit(range(14), np.log(depletion[:, 17:]).T, 1)[0]
    cuts = np.maximum(-np.diff(tac[:, 20:27]), 0).max(1)
    assert statistics["probability_of_growth"]["2017-2030"] == (growth > 1).mean()
    assert statistics["growth_by_period"]["2017-2030"]["mean"] == pytest.approx(growth.mean())
    assert statistics["trend_by_period"]["2017-2030"]["mean"] == pytest.approx(trend.mean())
    assert statistics["largest_cut_t_by_period"]["2021-2026"]["mean"] == pytest.approx(cuts.mean())
    assert statistics["tac_p10_by_period"]["2021-2026"] == pytest.approx(
        np.quantile(tac[:, 21:27], 0.1, 0).mean()
    )
    assert statistics["mean_tac"]["mean"] < base["statistics"]["mean_tac"]["mean"]
    medians = [base["trajectories"]["depletion"]["median"][year] for year in (9, 17, 20)]
    assert medians == pytest.approx([0.10, 0.13, 0.20], abs=0.015)


@pytest.mark.long
def test_every_scenario_of_the_model_runs_and_matters(api):
    names = list(api.ok("GET", "/v1/presets/bluefin-like")["spec"]["scenarios"])
    request = {
        "operating_model": {"preset": "bluefin-like"},
        "procedures": {"rh2": {"preset": "bluefin-rh2"}},
    }
    results = api.run(kind="mse", scenarios=names, replicates=10, **request)["results"]
    assert len({found["statistics"]["mean_tac"]["mean"] for found in results}) == len(names) + 1


@pytest.mark.long
def test_the_rh13_preset_has_an_even_chance_of_thirty_percent_by_2035(api):
    [found] = api.run(
        kind="mse",
        operating_model={"preset": "bluefin-like", "set": {"projection_years": 14}},
        procedures={"rh13": RH13},
        statistics={"thresholds": [{"depletion": 0.3, "year": 2035}]},
    )["results"]
    assert found["statistics"]["probability_above"]["0.3 in 2035"] == pytest.approx(0.5, abs=0.005)
    assert found["statistics"]["failed_fit_share"] == 0
