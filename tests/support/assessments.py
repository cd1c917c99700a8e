"""Assessments in the core, on simulated data and on the shared cases."""

import tomllib
from dataclasses import replace

import numpy as np

from tacline.core.assessment.request import completed
from tacline.core.assessment.spec import Fitting, Problem
from tacline.core.evaluation.loop import Outcome, Run
from tacline.core.model.operating_model import OperatingModel
from tacline.core.specs.paths import with_changes
from tacline.service.ingest.arrays.export import simulated_tables
from tacline.service.ingest.arrays.observations import to_record
from tacline.service.ingest.layout.sources import from_files
from tacline.service.ingest.schema.options import ReadOptions
from tacline.service.ingest.schema.rows import TABLES, known_in
from tacline.service.ingest.tables.assembly import check_dataset
from tests.support import presets
from tests.support.files import ROOT
from tests.support.simulation import constant_catch

BIOMASS = "stock.unfished_spawning_biomass"


def problem(record, model, **request):
    """As the service completes a request."""
    given = model if isinstance(model, dict) else model.model_dump(mode="json")
    whole = completed({"dataset": "simulated", **request}, given, record)
    fitting = Fitting.model_validate({n: v for n, v in whole.items() if n in Fitting.model_fields})
    return Problem(OperatingModel.model_validate(whole["operating_model"]), record, fitting)


def example(name, folder):
    files, options = {file.stem: file.read_bytes() for file in folder.glob("*.csv")}, ReadOptions()
    record = to_record(check_dataset(from_files(files, options), options, {}).tables)
    request = tomllib.loads((ROOT / f"examples/assessment/{name}.toml").read_text())
    return problem(record, request.pop("operating_model"), **request)


def histories(model, count=1, seed=1):
    """Each replicate's tables, as an MSE exports them, and its true depletion by year."""
    model = model.model_copy(update={"projection_years": 1})
    sources = [name for name, spec in model.sampling if spec]
    yearly, monitoring = constant_catch(model, 1, count, sources, seed=seed)
    run = Run(
        **dict.fromkeys(("change", "change_t", "at_limit", "failed", "no_recaptures")), **yearly
    )
    for at in range(count):
        tables = simulated_tables(model, Outcome(run, {}, monitoring, {}), at)
        known = {
            name: [
                {n: f.default for n, f in TABLES[name].model_fields.items() if f.default == "all"}
                | row
                for row in rows
                if known_in(name, row) < model.first_tac_year
            ]
            for name, rows in tables.items()
        }
        yield {name: rows for name, rows in known.items() if rows}, yearly["depletion"][at, :-2]


def macquarie_design():
    """Hillary and Day (2018), appendix 1: its fleets and catches, and its effective sample sizes.

    Those are the means of its Tables 3.2 to 3.4: shots for trawl lengths, and a tenth of the fish for
    longline lengths and for otoliths. Its selectivities are not legible, so these are assumed.
    """
    sizes = {
        "AT trawl": 80,
        "NV trawl": 35,
        "AT longline": 190,
        "NMR longline": 130,
        "SMR longline": 240,
    }
    changes = {
        "fleets.AT longline.selectivity": {
            "type": "dome",
            "peak": 100,
            "left_sd": 18,
            "right_sd": 50,
        },
        "sampling.by_fleet": {
            name: {"measured": n, "aged_share": 0.12} for name, n in sizes.items()
        },
        "sampling.ageing": {"sd": [0.80925, 0.006538, 0.0012097]},
        "scenarios": {},
    }
    return presets.model("macquarie-2017", changes)


def macquarie_problems(count, seed):
    """Simulated data of that design, each with its true depletion, to fit from values that are off."""
    model, rng = macquarie_design(), np.random.default_rng(seed)
    deviations = rng.normal(0, model.stock.recruitment.sigma, (count, 25)).tolist()
    draws = [{"history.deviations.values": each} for each in deviations]
    truth = {
        "history.deviations": {"first_year": 1985, "values": [0.0] * 25},
        "uncertainty.draws": draws,
    }
    start = {BIOMASS: 6000.0, "stock.regions.North.recruit_share": 0.8}
    start |= {f"stock.movement.{at}.rate": 0.03 for at in range(2)}
    start |= {f"stock.biology.sexes.{at}.{n}": v for at in range(2) for n, v in _GROWTH.items()}
    shapes = ("at_50", "at_95", "peak", "left_sd", "right_sd")
    free = [BIOMASS, "stock.regions.North.recruit_share", "stock.movement.*.rate"]
    free += [f"stock.biology.sexes.*.{name}" for name in _GROWTH]
    free += [f"fleets.*.selectivity.{name}" for name in shapes]
    request = {
        "estimate": {path: {} for path in free},
        "recruitment_years": {"from_year": 1985, "to_year": 2009},
    }
    for tables, depletion in histories(with_changes(model, truth), count, seed):
        record = to_record(tables)
        # The report adds the sexes' lengths together.
        lengths = replace(record.length_frequency, sex=np.full(len(record.length_frequency), "all"))
        record = replace(record, length_frequency=lengths)
        yield problem(record, with_changes(model, start), **request), depletion


_GROWTH = {"k": 0.06, "t0": 0.0, "cv": 0.15}


def one_way_trip(sigma=0.0, changes=None):
    """A made-up stock that thirty years of rising catch take to about a third, with one index."""
    model = {
        "stock": {
            "last_age": 12,
            "natural_mortality": 0.2,
            "steepness": 0.75,
            "unfished_spawning_biomass": 10_000,
            "recruitment": {"sigma": sigma},
            "biology": {
                "sexes": [{"name": "both", "linf_cm": 80, "k": 0.2, "t0": -0.5, "cv": 0.1}],
                "type": "length_based",
                "weight_a": 1e-5,
                "weight_b": 3,
                "maturity_50_cm": 45,
                "maturity_95_cm": 55,
            },
        },
        "fleets": [
            {"name": "trawl", "selectivity": {"type": "logistic", "at_50": 45, "at_95": 55}}
        ],
        "history": {
            "first_year": 1991,
            "catch_t": {"trawl": [200 + 25.0 * at for at in range(30)]},
        },
        "first_tac_year": 2021,
        "projection_years": 10,
        "sampling": {"cpue": {"first_year": 1991, "sigma": 0.15}},
    }
    return with_changes(OperatingModel.model_validate(model), changes or {})
