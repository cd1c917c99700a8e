import csv
import json

import numpy as np
import pytest

from tacline.service.api import examples
from tacline.service.client.typed import Client
from tacline.service.results.tag_design import TagDesign
from tests.support.ages import GROWTH, TRUTH, simulated_sample
from tests.support.files import ROOT, shared
from tests.support.service import faults, with_example_datasets


def tables(*samples):
    """One sample a year from 2015, with lengths at their bins' middles."""
    found = {"length_frequency": [], "age_length": []}
    for year, sample in enumerate(samples, 2015):
        for length, measured, aged in zip(
            sample.edges.mean(1), sample.measured, sample.aged, strict=True
        ):
            row = {"year": year, "length_cm": length}
            found["length_frequency"].append(row | {"measured": measured})
            found["age_length"] += [row | {"age": a, "aged": n} for a, n in enumerate(aged, 2) if n]
    return found


def test_the_key_matches_fishmethods(api):
    with shared("reference/snapper-ages.fishmethods.csv").open() as file:
        rows = list(csv.DictReader(file))
    found = api.run(
        kind="age_composition", dataset=api.upload(shared("data/snapper-ages"))["id"], method="key"
    )
    assert found["ages"] == [int(row["age"]) for row in rows]
    for name, tolerance in {"proportion": 1e-3, "se": 0.03, "cv": 0.03}.items():
        np.testing.assert_allclose(found[name], [float(row[name]) for row in rows], rtol=tolerance)


@pytest.mark.parametrize("method", ["key", "known_growth", "unknown_growth"])
def test_each_year_is_estimated_and_one_without_ages_is_named(api, method):
    data = tables(*(simulated_sample(seed, 20_000, 4000) for seed in (1, 2, 3)))
    data["age_length"] = [row for row in data["age_length"] if row["year"] != 2016]
    growth = [each.model_dump() for each in GROWTH if method == "known_growth"]
    found = api.run(
        kind="age_composition", dataset=api.upload(data)["id"], method=method, growth=growth
    )
    assert [each["year"] for each in found["by_year"]] == (
        [2015, 2016, 2017] if growth else [2015, 2017]
    )
    assert any(note.startswith("2016: There is no estimate") for note in found["warnings"]) != bool(
        growth
    )
    assert found["proportion"] == found["by_year"][-1]["proportion"]
    for each in found["by_year"]:
        assert np.abs((each["proportion"] - TRUTH) / each["se"]).max() < 3.5


def test_otoliths_picked_by_length_are_pointed_out(api):
    dataset = api.upload(tables(simulated_sample(1, 1000, by_length=True)))["id"]
    request = {"kind": "age_composition", "dataset": dataset, "method": "unknown_growth"}
    assert "set aged_by_length" in api.run(**request)["warnings"][-1]
    assert api.run(**request, aged_by_length=True)["warnings"] == []


def test_cages_give_effective_numbers_and_bins_without_ages_are_listed(api):
    data = examples.DATASETS["ages"]["value"]["tables"]
    aged = [row for row in data["age_length"] if row["length_cm"] < 120]
    found = api.run(kind="age_composition", dataset=api.upload(data | {"age_length": aged})["id"])
    assert found["effective_sample_size"] == pytest.approx(100 / (0.6**2 + 0.4**2))
    assert (found["unaged_lengths_cm"], found["unaged_share"]) == ([120], pytest.approx(0.032))
    assert "3.2%" in found["warnings"][0]

    first, second, *_ = data["length_frequency"]
    for change in ({"cage_count": 5}, {"cage_count": None}):
        body = {"name": "x", "tables": {"length_frequency": [first, second | change]}}
        [fault] = faults(api.post("/v1/datasets", json=body))
        assert (fault["row"], fault["column"]) == (2, "cage_count")


def test_the_keys_mean_age_is_the_monitoring_series(api):
    data = tables(*(simulated_sample(seed, by_length=True) for seed in range(9)))
    dataset = api.upload(data | examples.DATASETS["tags"]["value"]["tables"])["id"]
    request = {"procedure": {"preset": "macquarie-mp1"}, "tac_year": 2024, "current_tac": 450}
    checks = api.run(kind="advice", dataset=dataset, **request)["meta_rules"]["checks"]
    [series] = (check["series"] for check in checks if check["name"] == "mean_age")
    years = api.run(kind="age_composition", dataset=dataset)["by_year"]
    assert [point["value"] for point in series] == [each["mean_age"] for each in years]


def test_designs_through_the_client_and_with_no_server(production, tmp_path):
    request = examples.JOBS["tag_design"]["value"] | {
        "scenarios": ["catch_25", "recruits_60+catch_50"]
    }
    with Client(production.url, production.key) as client:
        job = client.submit(request)
        client.wait(job.id)
        found = client.result(job.id, TagDesign).results
    assert [(each.scenario, each.design[0]) for each in found] == [
        (s, d) for s in request["scenarios"] for d in "13"
    ]
    # As in the report, more tags in the north help spawning biomass, and cost on movement from the south.
    assert found[1].spawning_biomass_cv < found[0].spawning_biomass_cv
    assert found[1].movement[1].cv > found[0].movement[1].cv

    one = "scenarios=" + json.dumps({"1111": "catch_25"})
    done = production.command("run", ROOT / "examples/design/designs.toml", "--set", one, "--json")
    assert json.loads(done.stdout)["results"][0]["spawning_biomass_cv"] == pytest.approx(
        found[0].spawning_biomass_cv
    )
    wrong = request | {"designs": {"a": {"tags_per_tonne": {"East": 1}}}}
    assert faults(production.api.post("/v1/jobs", json=wrong))[0]["field"] == "designs.a"


def test_an_age_composition_with_no_server(production, tmp_path):
    for name, rows in examples.DATASETS["ages"]["value"]["tables"].items():
        with (tmp_path / f"{name}.csv").open("w") as file:
            csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
    request = examples.JOBS["age_composition"]["value"]
    (tmp_path / "job.json").write_text(json.dumps(request | {"dataset": "."}))
    done = production.command(
        "run", tmp_path / "job.json", "--json", "--report", tmp_path / "ages.html"
    )
    served = production.api.run(**with_example_datasets(production.api, request))
    assert json.loads(done.stdout)["proportion"] == pytest.approx(served["proportion"])
    assert "Proportions at age" in (tmp_path / "ages.html").read_text()


def test_one_sex_takes_its_share_of_each_cage_and_wrong_growth_is_pointed_out(api):
    fish = [("A", "F", 80, 900), ("A", "M", 80, 100), ("B", "F", 100, 100), ("B", "M", 100, 900)]
    names = ("cage", "sex", "length_cm", "measured")
    lengths = [dict(zip(names, row, strict=True), cage_count=5000) for row in fish]
    ages = [{"sex": "F", "length_cm": cm, "age": age, "aged": 5} for cm, age in ((80, 2), (100, 3))]
    dataset = api.upload({"length_frequency": lengths, "age_length": ages})["id"]
    request = {"kind": "age_composition", "dataset": dataset}
    assert api.run(**request, sex="F")["proportion"] == pytest.approx([0.9, 0.1])
    growth = [{"age": age, "mean_cm": 20 * age, "sd_cm": 9} for age in (2, 3)]
    assert "fits poorly" in api.run(**request, method="known_growth", growth=growth)["warnings"][0]


def test_aged_fish_that_miss_the_length_bins_are_pointed_out(api):
    ages = [{"length_cm": cm, "age": age, "aged": 10} for cm, age in ((30, 3), (30.2, 4), (31, 4))]
    lengths = [{"length_cm": cm, "measured": 100} for cm in (30, 31)]
    dataset = api.upload({"length_frequency": lengths, "age_length": ages})["id"]
    assert "10 of 30 aged fish" in api.run(kind="age_composition", dataset=dataset)["warnings"][0]
    assert api.run(kind="age_composition", dataset=dataset, bin_cm=1)["proportion"] == [0.25, 0.75]
