"""Wild records are named by their stored row, and sound tables get no such warning."""

import csv

import numpy as np
import pytest

from tacline.core.estimators.outliers import wild_counts
from tacline.core.evaluation.loop import closed_loop
from tacline.core.model.record import Record
from tacline.core.replicates.streams import Streams
from tacline.service.ingest.arrays.export import simulated_tables
from tacline.service.results.age_outliers import age_outliers
from tests.support import presets
from tests.support.files import shared
from tests.support.outliers import aged_catch, named_sets
from tests.support.sets import simulated_sets


def exported(model, procedure):
    model = presets.model(model, {"projection_years": 3})
    outcome = closed_loop(model, presets.procedure(procedure), Record(), Streams(5, 0, 1))
    return simulated_tables(model, outcome, 0)


def assert_named(api, dataset, result, table, column, value):
    """The one outlier's row in the download holds the wild value, and a warning gives that row."""
    [outlier] = result["outliers"]
    stored = csv.DictReader(api.get(f"/v1/datasets/{dataset}/tables/{table}.csv").text.splitlines())
    assert float(list(stored)[outlier["row"] - 1][column]) == outlier["values"][column] == value
    # The dataset's own check names a year of gene tags, for all of its readers.
    words = (
        f"times in {outlier['values']['year']}"
        if table == "gene_tags"
        else f"Row {outlier['row']} ("
    )
    [warning] = [each for each in result["warnings"] if words in each]
    return warning


@pytest.mark.parametrize(
    ("column", "factor"),
    [
        ("catch_kg", 1000),
        ("line_length_m", 0.001),
        ("line_length_m", 1000),
        ("dropper_spacing_m", 100),
        ("clusters_per_dropper", 100),
    ],
)
@pytest.mark.parametrize("count", [1, 12])
def test_wild_sets_are_named_even_when_they_share_a_year(column, factor, count):
    rows, _ = simulated_sets(400)
    assert not named_sets(rows)
    wild = [at for at, row in enumerate(rows) if row["year"] == 2015][:count]
    for at in wild:
        rows[at][column] *= factor
    found = named_sets(rows)
    assert sorted(found) == wild
    assert column == "catch_kg" or all(column in why for why in found.values())


def test_a_vessel_in_another_unit_is_named_and_a_short_line_with_a_small_catch_is_not():
    rows, _ = simulated_sets(400)
    rows[0] |= {name: rows[0][name] / 50 for name in ("catch_kg", "line_length_m")}
    rows[1]["catch_kg"] = 0
    for row in rows[-40:]:
        row |= {"vessel": "C", "catch_kg": 1000 * row["catch_kg"]}
    assert sorted(named_sets(rows)) == list(range(360, 400))


def test_a_wild_set_is_named_with_its_effect_in_the_index_and_in_advice(api):
    rows, _ = simulated_sets(300)
    sound = api.run(kind="standardise_cpue", dataset=api.upload({"sets": rows[1:]})["id"])
    rows[0] |= {"year": 2017, "line_length_m": 9}
    dataset = api.upload({"sets": rows})["id"]
    found = api.run(kind="standardise_cpue", dataset=dataset)
    warning = assert_named(api, dataset, found, "sets", "line_length_m", 9)
    at = np.abs(np.log(np.divide(found["index"], sound["index"]))).argmax()
    assert f"from {found['index'][at]:.3g} to {sound['index'][at]:.3g}" in warning

    terms = [{"name": "c", "type": "cpue_trend", "window": 5, "gain": 1}]
    procedure = {
        "rule": {"type": "combined", "terms": terms},
        "standardisation": {"reference_year": 2010},
    }
    request = {"kind": "advice", "dataset": dataset, "procedure": procedure, "current_tac": 100}
    advice = api.run(tac_year=2021, **request)
    assert warning in advice["warnings"]
    assert {c["name"]: c["status"] for c in advice["meta_rules"]["checks"]}["fit"] == "review"
    assert not api.run(tac_year=2016, **request)["cpue"]["outliers"]


@pytest.mark.parametrize(
    ("table", "row", "words"),
    [
        ("age_length", {"length_cm": 110, "age": 99, "aged": 1}, "age stands apart"),
        ("age_length", {"length_cm": 60, "age": 99, "aged": 50}, "age stands apart"),
        ("age_length", {"length_cm": 25, "age": 20, "aged": 1}, "a little younger"),
        ("age_length", {"length_cm": 105, "age": 0, "aged": 12}, "a little older"),
        ("age_length", {"length_cm": 640, "age": 4, "aged": 1}, "times the median"),
        ("length_frequency", {"length_cm": 999, "measured": 3}, "times the median"),
        ("length_frequency", {"length_cm": 0.7, "measured": 1}, "of the median"),
    ],
)
def test_wild_ages_and_lengths_are_named(table, row, words):
    tables = aged_catch(1)
    assert not age_outliers(tables, None, None)
    tables[table].append(tables[table][0] | row)
    [found] = age_outliers(tables, None, None)
    assert (found.table, found.row) == (table, len(tables[table]))
    assert words in found.reason


def test_a_year_in_millimetres_is_named():
    tables = aged_catch(2, years=(2019, 2020, 2021))
    wrong = [row for row in tables["length_frequency"] if row["year"] == 2020]
    for row in wrong:
        row["length_cm"] *= 10
    assert [each.values for each in age_outliers(tables, None, None)] == wrong


def test_a_coded_age_is_named_with_its_effect(api):
    tables = aged_catch(3, aged=100)
    sound = api.run(kind="age_composition", dataset=api.upload(tables)["id"])
    tables["age_length"].append(tables["age_length"][20] | {"age": 99, "aged": 1})
    dataset = api.upload(tables)["id"]
    found = api.run(kind="age_composition", dataset=dataset)
    warning = assert_named(api, dataset, found, "age_length", "age", 99)
    assert f"from {found['mean_age']:.2f} to {sound['mean_age']:.2f}" in warning


def test_wild_counts_are_found_although_the_fit_has_bent_towards_them():
    observed = np.random.default_rng(1).poisson(30, 60).astype(float)
    group = np.arange(60) // 6
    observed[[3, 40]] = 400, 0
    bent = (np.bincount(group, observed) / 6)[group]
    found = wild_counts(observed, bent, group)
    assert [each.at for each in found] == [3, 40]
    assert [each.expected for each in found] == pytest.approx([30, 30], abs=6)


@pytest.mark.parametrize(
    ("estimator", "table", "column", "value"),
    [
        ("brownie", "recaptures", "recaptured", 300),
        ("close_kin", "half_siblings", "pairs", 90),
        ("close_kin", "parent_offspring", "pairs", 40),
        ("gene_tag", "gene_tags", "matches", 4000),
    ],
)
def test_a_wild_count_is_named(api, estimator, table, column, value):
    tagged = estimator == "brownie"
    names = ("macquarie-example", "macquarie-mp1") if tagged else ("bluefin-like", "bluefin-rh13")
    tables = exported(*names)
    settings = {"type": estimator} | ({"natural_mortality": 0.13} if tagged else {})
    request = {"kind": "estimate", "estimator": settings}
    assert not api.run(dataset=api.upload(tables)["id"], **request)["outliers"]
    counted = [row for row in tables[table] if row[column]]
    counted[len(counted) // 2][column] = value
    dataset = api.upload(tables)["id"]
    assert_named(api, dataset, api.run(dataset=dataset, **request), table, column, value)
    if estimator == "gene_tag":
        question = {"procedure": {"preset": "bluefin-rh13"}, "tac_year": 2024, "current_tac": 17647}
        checks = api.run(kind="advice", dataset=dataset, **question)["meta_rules"]["checks"]
        [fit] = [check for check in checks if check["name"] == "fit"]
        assert fit["status"] == "review"
        assert "matches 4000" in fit["reason"]


@pytest.mark.parametrize(
    ("name", "request_"),
    [
        ("chatham-cpue", {"kind": "standardise_cpue"}),
        ("simulated-trotline", {"kind": "standardise_cpue"}),
        ("snapper-ages", {"kind": "age_composition"}),
        ("ross-sea", {"kind": "estimate", "estimator": {"natural_mortality": 0.13}}),
    ],
)
def test_the_reference_data_have_no_outliers(api, name, request_):
    assert api.run(dataset=api.upload(shared(f"data/{name}"))["id"], **request_)["outliers"] == []
