"""Every kind of data, simulated in plenty and exported as an MSE would, gives back its truth."""

import numpy as np
import pytest

from tacline.core.assessment import verdict
from tacline.core.assessment.estimates import Estimates
from tacline.core.assessment.fit import Fit
from tacline.core.specs.paths import locate, with_changes
from tacline.service.ingest.arrays.observations import to_record
from tests.support.assessments import BIOMASS, histories, macquarie_problems, one_way_trip, problem

SEX = {"linf_cm": 80, "k": 0.2, "t0": -0.5, "cv": 0.1}
TWO_SEXES = {
    "stock.biology.sexes": [SEX | {"name": "female"}, SEX | {"name": "male", "linf_cm": 65}]
}
TWO_REGIONS = {
    "stock.regions": [{"name": "a"}, {"name": "b", "recruit_share": 0.5}],
    "stock.movement": [{"origin": "a", "destination": "b", "rate": 0.1}],
    "fleets": [
        {
            "name": name,
            "region": name,
            "selectivity": {"type": "logistic", "at_50": 45, "at_95": 55},
        }
        for name in "ab"
    ],
    "history.catch_t": {"a": [250.0] * 30, "b": [300.0] * 30},
}
CURVE, MOVE = "fleets.trawl.selectivity", "stock.movement.0.rate"
INDEX = {"first_year": 1991, "sigma": 0.02}
TAGS = {"first_year": 2010, "tags_per_tonne": 100, "shedding_rate": 0.2, "tag_survival": 0.9}
KIN = {"first_year": 2008, "juveniles": 20_000, "adults": 20_000, "adult_fleet": "trawl"}
DOME = {"type": "dome", "peak": 50, "left_sd": 8, "right_sd": 10, "plateau": 8}


def by_fleet(**sizes):
    return {"cpue": INDEX, "by_fleet": {"trawl": {"first_year": 1995, **sizes}}}


# By name: changes to the model, its sampling, and what is estimated beside the stock's size.
CASES = {
    "a hyperstable survey late in the year": (
        {"fishing.timing": "continuous"},
        {
            "indices": {
                "s": INDEX | {"power": 0.7, "timing": 0.8, "measure": "numbers", "creep": 0.01}
            }
        },
        ["sampling.indices.s.sigma"],
    ),
    "an index of known catchability": (
        {},
        {"cpue": INDEX | {"q": 0.3, "autocorrelation": 0.5, "sigma": 0.1}},
        ["stock.natural_mortality", "sampling.cpue.autocorrelation"],
    ),
    "misread ages": (
        {"fishing.timing": 0.5},
        by_fleet(aged=20_000) | {"ageing": {"sd": [0.2, 0.1]}},
        [f"{CURVE}.at_50", f"{CURVE}.at_95", "stock.natural_mortality", "sampling.ageing.sd.1"],
    ),
    "lengths and ages at length by sex": (
        TWO_SEXES | {CURVE: DOME},
        by_fleet(measured=20_000, aged_share=0.2),
        [
            f"{CURVE}.peak",
            f"{CURVE}.plateau",
            "stock.biology.sexes.male.k",
            "stock.biology.sexes.male.cv",
        ],
    ),
    "overdispersed lengths of a whole region": (
        {},
        {
            "cpue": INDEX,
            "compositions": {"first_year": 1991, "measured": 3000, "overdispersion": 4},
        },
        [f"{CURVE}.at_50", "sampling.compositions.overdispersion"],
    ),
    "a block and discards": (
        {
            "fleets.trawl.blocks": [{"from_year": 1991, "to_year": 2005, "selectivity": DOME}],
            "fleets.trawl.retention": {"type": "logistic", "at_50": 40, "at_95": 46},
            "fleets.trawl.discard_mortality": 0.5,
        },
        by_fleet(measured=20_000),
        ["fleets.trawl.blocks.0.selectivity.peak", f"{CURVE}.at_50"],
    ),
    "a fished start": ({"history.start_rate": 0.05}, by_fleet(aged=20_000), ["history.start_rate"]),
    "tags by cohort": (
        TWO_REGIONS | {"fishing.timing": "continuous"},
        {"tags": TAGS | {"max_liberty": 4, "overdispersion": 2, "reporting_rate": [0.9, 0.6]}},
        [MOVE, "stock.regions.b.recruit_share", "stock.natural_mortality"],
    ),
    "tags by length": (
        TWO_REGIONS | TWO_SEXES | {"fishing.timing": 0.25},
        {"length_tags": TAGS | {"growth_check": 0.5, "max_liberty": 3}},
        [MOVE, "sampling.length_tags.growth_check"],
    ),
    "single tags that mix slowly, and a fleet that reports few": (
        TWO_REGIONS | {"fleets.b.tag_reporting": 0.6},
        {"tags": TAGS | {"single_tagged_share": 0.4, "early_catchability": [2.0]}},
        [MOVE, "fleets.b.tag_reporting", "sampling.tags.early_catchability.0"],
    ),
    "kin by length": (
        {},
        {"kin": KIN | {"by_length": {"share": 0.7, "bin_cm": 5}}},
        ["stock.natural_mortality"],
    ),
    "gene tags": (
        {},
        {"gene_tags": {"first_year": 2000, "released": 50_000, "scanned": 50_000}},
        [],
    ),
    "kin": (
        {},
        {"kin": KIN},
        ["stock.natural_mortality"],
    ),
}


def simulated(changes, sampling):
    model = one_way_trip(0.0, changes | {"sampling": sampling})
    [(tables, depletion)] = histories(model)
    return model, to_record(tables), depletion


@pytest.mark.parametrize("name", CASES)
def test_the_truth_is_within_the_errors_and_nothing_is_warned_of(name):
    changes, sampling, paths = CASES[name]
    model, record, depletion = simulated(changes, sampling)
    truth = {path: locate(model.model_dump(), path)[1] for path in (BIOMASS, *paths)}
    start = with_changes(model, {path: 1.15 * value for path, value in truth.items()})
    fit = Fit.of(problem(record, start, estimate={path: {} for path in truth}))
    found = Estimates(fit)
    assert verdict.failure(fit) == (None, [])
    for path, each in found.parameters().items():
        assert abs(each.value - truth[path]) < 3.5 * each.se, path
    assert found.parameters()[BIOMASS].se < 0.12 * truth[BIOMASS]
    path = found.stock().depletion
    assert (np.abs(path.value - depletion) <= 3.5 * np.array(path.se) + 1e-9).all()
    shown = fit.objective.shown(fit.point)
    assert [
        *fit.objective.notes,
        *(w for each in shown for w in verdict.misfit_warnings(each)),
    ] == []


def test_drift_and_recruitment_deviations():
    rng = np.random.default_rng(1)
    steps, deviations = rng.normal(0, 0.03, 6), rng.normal(0, 0.4, 31)
    changes = {
        "fleets.trawl.drift": {"from_year": 2015, "sigma": 0.03, "steps": steps.tolist()},
        "stock.recruitment.sigma": 0.4,
        "history.deviations": {"first_year": 1991, "values": deviations.tolist()},
    }
    model, record, _ = simulated(changes, by_fleet(aged=10**6, measured=10**6))
    start = with_changes(model, {"fleets.trawl.drift.steps": [], "history.deviations": None})
    years = {"from_year": 1991, "to_year": 2020}
    found = np.array([*Fit.of(problem(record, start, recruitment_years=years)).values.values()])
    np.testing.assert_allclose(found[3:9], steps, atol=0.005)
    np.testing.assert_allclose(found[9:37], deviations[:28], atol=0.05)


@pytest.mark.long
def test_the_macquarie_design():
    for each, depletion in macquarie_problems(2, 7):
        found = Estimates(fit := Fit.of(each))
        size, path = found.parameters()[BIOMASS], found.stock().depletion
        assert (fit.minimum.converged, len(fit.point)) == (True, 48)
        assert abs(size.value - 3618) < 3 * size.se < 1500
        assert abs(path.value[-1] - depletion[-1]) < 3 * path.se[-1]
