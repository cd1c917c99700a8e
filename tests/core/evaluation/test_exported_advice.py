"""Advice on an exported replicate gives the TAC that the MSE set, for every preset and kind of data."""

from functools import cache

import numpy as np
import pytest

from tacline.core.assessment.recurring_model import AssumedModel
from tacline.core.evaluation.loop import closed_loop, decision_years
from tacline.core.model.record import Record
from tacline.core.procedures.procedure import Procedure
from tacline.core.replicates.streams import Streams
from tacline.core.review.question import answer
from tacline.core.specs.paths import with_changes
from tacline.service.ingest.arrays.export import simulated_tables
from tacline.service.ingest.arrays.observations import to_record
from tacline.service.ingest.layout.sources import from_files
from tacline.service.ingest.schema.options import ReadOptions
from tacline.service.ingest.tables.assembly import check_dataset
from tacline.service.pages.csv_export import csv_lines
from tacline.service.presets import presets as every_preset
from tests.support import assessments, presets

SAMPLED = assessments.one_way_trip(
    0.3,
    {
        "sampling.by_fleet": {
            "trawl": {"first_year": 2012, "measured": 400, "aged_share": 0.2, "aged": 150}
        },
        "sampling.indices": {"survey": {"first_year": 2000, "sigma": 0.2, "every": 2}},
    },
)
STOCK = {"linf_cm": 80, "k": 0.2, "reference_from": 2005, "reference_to": 2010, "limit_share": 0.4}
STOCK |= {"years": 4, "max_catch_t": 2000}
# By the start of a procedure's name. Any other runs on SAMPLED.
MODELS = {
    "macquarie": "macquarie-example",
    "bluefin": "bluefin-like",
    "prince": "prince-edward-like",
}


def cases():
    """One bluefin rule that reads all of its data stands for the rest in the quick tests."""
    for name, preset in every_preset().items():
        for real in (False, True) if preset.kind == "procedure" else ():
            slow = preset.spec["rule"]["type"] == "assessment"
            slow |= name.startswith("bluefin") and (name, real) != ("bluefin-rh13", True)
            words = f"{name}, {'real' if real else 'simulated'} history"
            yield pytest.param(name, real, marks=[pytest.mark.long] * slow, id=words)


def uploaded(tables):
    files = {
        name: "".join(csv_lines(rows, [*dict.fromkeys(n for row in rows for n in row)])).encode()
        for name, rows in tables.items()
    }
    return check_dataset(from_files(files, ReadOptions()), ReadOptions(), {}).tables


@cache
def model_of(family):
    return presets.model(MODELS[family]) if family else SAMPLED


@cache
def history(family):
    """Of another seed, so that simulated rows could not pass for these."""
    tables, _ = next(assessments.histories(model_of(family), seed=11))
    del tables["tac"]
    return tables


def hold(model, procedure, real, tolerance=1e-6):
    """The first decision and the next two. It gives the exported tables."""
    record = to_record(real) if real else Record()
    years = procedure.interval * 2 + 1
    model = with_changes(model, {"projection_years": years, "changes": [], "scenarios": {}})
    sources = [name for name, spec in model.sampling if spec]
    outcome = closed_loop(model, procedure, record, Streams(4, 0, 2), sources)
    assert not outcome.failures
    tables = uploaded(simulated_tables(model, outcome, 1))
    exported, tac = to_record(tables), dict(zip(model.years, outcome.run.tac[1], strict=True))
    decisions = decision_years(model, procedure, record)
    for year in decisions:
        advice = answer(procedure.started_in(decisions[0]), exported, year, tac[year - 1])
        assert advice.tac[0] == pytest.approx(tac[year], rel=tolerance), year
    return tables


@pytest.mark.parametrize(("name", "real"), list(cases()))
def test_every_preset(name, real):
    family = name.split("-")[0] if name.split("-")[0] in MODELS else None
    unset = every_preset()[name].spec["rule"].get("parameters", {})
    given = {f"rule.parameters.{n}": STOCK[n] for n, value in unset.items() if value is None}
    procedure = presets.procedure(name, given)
    # A fit in the loop starts from the last one, and so ends a little apart.
    fitted = family or "production" in every_preset()[name].spec["rule"]
    hold(model_of(family), procedure, history(family) if real else None, 2e-4 if fitted else 1e-9)


def ragged():
    """As records are: late, with gaps, in classes of their own, raised, and with a series that has ended."""
    tables = history(None)

    def before(table, year):
        return [row for row in tables[table] if row["year"] < year and row["year"] != 2016]

    lengths = [
        {n: v for n, v in row.items() if n != "measured"}
        | {"length_cm": row["length_cm"] - 9.5, "raised": 1000 * row["measured"]}
        for row in before("length_frequency", 2020)
        if row["length_cm"] > 10
    ]
    return tables | {
        "cpue": before("cpue", 2020),
        "indices": [*tables["indices"], {"year": 1995, "series": "old", "index": 3.0}],
        "length_frequency": lengths,
        "age_frequency": [row | {"sample_size": 40} for row in before("age_frequency", 2020)],
        "age_length": before("age_length", 2019),
    }


def test_a_ragged_record_stays_as_it_is():
    steps = {"tac": "12 * mean(index('x', 3)) * mean(mean_length(3))"}
    indices = {"x": {"series": "cpue", "allowed_gap": 2}}
    rule = {"type": "formula", "steps": steps, "indices": indices, "lengths": {"allowed_gap": 2}}
    real = uploaded(ragged())
    exported = hold(SAMPLED, Procedure.model_validate({"rule": rule}), real)
    for name, rows in real.items():
        past = [row for row in exported[name] if row["year"] < SAMPLED.first_tac_year]
        assert sorted(map(sorted_items, past)) == sorted(map(sorted_items, rows)), name


def sorted_items(row):
    return sorted(row.items())


@pytest.mark.long
@pytest.mark.parametrize("table", ["gene_tags", "half_siblings"])
def test_genetic_samples_that_stop_early(table):
    real, procedure = dict(history("bluefin")), presets.procedure("bluefin-rh1", {"data_lag": 0})
    real[table] = [row for row in real[table] if row.get("year", row.get("cohort2", 0) + 2) < 2019]
    exported = hold(with_changes(model_of("bluefin"), {"sampling.kin.every": 2}), procedure, real)
    assert len(exported[table]) > len(real[table])


@pytest.mark.long
@pytest.mark.parametrize("real", [False, True])
def test_ages_in_an_assessment(real):
    tables = ["indices", "age_frequency", "age_length"]
    settings = {
        "model": AssumedModel.parts_of(SAMPLED),
        "tables": tables,
        "estimate": {assessments.BIOMASS: {}},
        "recruitment_years": None,
        "allowed_gap": dict.fromkeys(tables, 2),
    }
    rule = {
        "type": "assessment",
        "assessment": settings,
        "control": {"type": "harvest_rate", "rate": 0.1},
    }
    hold(
        SAMPLED,
        Procedure.model_validate({"rule": rule}),
        uploaded(ragged()) if real else None,
        2e-4,
    )


def test_real_regions_and_fleets_that_the_model_pools():
    real = dict(history(None))
    real["catch"] = [
        row | {"region": region, "fleet": fleet, "catch_t": row["catch_t"] / 2}
        for row in real["catch"]
        for region, fleet in (("East", "line"), ("West", "net"))
    ]
    exported = hold(SAMPLED, presets.procedure("index-ratio"), real)
    past = [row["catch_t"] for row in exported["catch"] if row["year"] < SAMPLED.first_tac_year]
    assert np.sum(past) == pytest.approx(sum(row["catch_t"] for row in real["catch"]))
