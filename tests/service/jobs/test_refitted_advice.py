"""A procedure that refits an assessment, through the API."""

import pytest

ASSESSMENT = {
    "model": {"preset": "macquarie-example", "set": {"stock.unfished_spawning_biomass": 5000}},
    "tables": ["recaptures"],
    "estimate": {"stock.unfished_spawning_biomass": {}},
    "recruitment_years": None,
}
RULE = {"type": "assessment", "assessment": ASSESSMENT}
PROCEDURE = {"rule": RULE | {"control": {"type": "harvest_rate", "rate": 0.03}}, "interval": 2}


def test_advice_repeats_the_mse_and_shows_the_fit(api):
    mse = api.submit(
        kind="mse",
        operating_model={"preset": "macquarie-example", "set": {"projection_years": 1}},
        procedures={"refit": PROCEDURE},
        replicates=1,
        export_replicates=1,
    )
    [tested] = api.result(mse)["results"]
    assert {each["quantity"] for each in tested["estimator_bias"]} == {"depletion", "harvest_rate"}
    dataset = api.upload(api.ok("GET", f"/v1/jobs/{mse}/datasets/1")["tables"], "refitted")["id"]
    job = api.submit(
        kind="advice", dataset=dataset, procedure=PROCEDURE, tac_year=21, current_tac=500
    )
    advice = api.result(job)
    assert advice["tac"] == pytest.approx(tested["trajectories"]["tac"]["median"][20], rel=1e-4)
    steps = {step["name"]: step["value"] for step in advice["steps"]}
    assert advice["assessment"]["depletion"]["value"][-1] == steps["fitted_depletion"]
    assert advice["retrospective"]["quantity"] == "spawning biomass"
    assert "The fit to the data" in api.get(f"/v1/jobs/{job}/report").text
