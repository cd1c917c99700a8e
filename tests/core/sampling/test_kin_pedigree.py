"""The chances of kinship, in the sampler and in the estimator, against a pedigree of individuals."""

from collections import defaultdict

import numpy as np
import pytest
from scipy.special import logit

from tacline.core.data.observations import Observations
from tacline.core.estimators.kin.likelihood import KinLikelihood
from tacline.core.estimators.kin.spec import CloseKin, Ogive
from tacline.core.model.operating_model import OperatingModel
from tests.support.simulation import constant_catch

AGES, YEARS = np.arange(17), 14
SPEC = CloseKin(
    output=Ogive(ages=[4, 10], values=[0.2, 1.0]),
    first_age=4,
    last_age=16,
    senescence_age=11,
    last_age_mortality=0.9,
    sibling_q=1,
    sibling_retention=1,
)
OUTPUT = SPEC.output_at(AGES)
# Both births and deaths change, so that a chance taken from the wrong year would show.
BIRTHS = np.round(np.geomspace(8000, 2000, YEARS + 4))
YEARLY = np.linspace(0.12, 0.38, YEARS + 4)
MORTALITY = YEARLY[:, None] + np.clip((AGES - 11) / 5, 0, 1) * (0.9 - YEARLY[:, None])
MORTALITY[:, :4] = 1e-12
FIRST = BIRTHS[0] * np.exp(MORTALITY[0] - np.cumsum(MORTALITY[0]))
FIRST[-1] /= 1 - np.exp(-0.9)


@pytest.fixture(scope="module")
def pedigree():
    """Pairs and comparisons by row, with every fish compared. Years count from 1."""
    rng = np.random.default_rng(1)
    born = np.r_[
        -np.repeat(AGES, FIRST.round().astype(int)),
        np.repeat(np.arange(1, YEARS), BIRTHS[1:YEARS].astype(int)),
    ]
    female, alive = rng.random(len(born)) < 0.5, np.ones(len(born), dtype=bool)
    young, found = [], {}
    for year in range(YEARS):
        age, here = np.minimum(year - born, 16), alive & (born <= year)
        count, offspring = int(BIRTHS[year]), np.zeros(len(born))
        for sex in (female, ~female):
            weight = OUTPUT[np.maximum(age, 0)] * here * sex
            offspring += rng.multinomial(count, weight / weight.sum())
        for cohort, earlier in enumerate(young):
            found[cohort + 1, year + 1] = earlier @ offspring, BIRTHS[cohort] * count
            for at in AGES:
                adults = here & (age == at)
                found[cohort + 1, year + 1, at] = (
                    earlier[adults].sum(),
                    BIRTHS[cohort] * adults.sum(),
                )
        young.append(offspring)
        alive &= ~here | (rng.random(len(born)) < np.exp(-MORTALITY[year, np.maximum(age, 0)]))
    return found


@pytest.fixture(scope="module")
def sampled():
    biology = {"type": "age_based", "sexes": [{"name": "both", "weight_kg": [1] * 17}]}
    stock = {"first_age": 0, "last_age": 16, "natural_mortality": MORTALITY[0].tolist()}
    stock |= {"steepness": 1, "unfished_spawning_biomass": 1}
    adults = {"type": "at_age", "values": [0] * 5 + [1] * 11 + [0]}
    model = {
        "stock": stock | {"biology": biology | {"spawning_output": OUTPUT.tolist()}},
        "fleets": [{"name": "adults", "selectivity": adults}],
        "history": {"first_year": 1, "catch_t": {}, "numbers_at_age": [[FIRST.tolist()]]}
        | {"recruits": BIRTHS[1:YEARS].tolist()},
        "first_tac_year": YEARS,
        "projection_years": 1,
        "sampling": {
            "kin": {"first_year": 4, "juveniles": 2000, "adults": 2000, "adult_fleet": "adults"}
        },
        "changes": [
            {"from_year": year + 1, "set": {"stock.natural_mortality": MORTALITY[year].tolist()}}
            for year in range(YEARS)
        ],
    }
    return (
        constant_catch(OperatingModel.model_validate(model), 0, 20, ["kin"])[1]
        .observations()
        .up_to(YEARS)
    )


def assert_agrees(pedigree, labels, chances):
    """By years apart, by cohort, and in all."""
    totals = defaultdict(lambda: np.zeros(2))
    for row, chance in zip(labels.tolist(), chances, strict=True):
        pairs, comparisons = pedigree[tuple(row)]
        for group in (("apart", min(row[1] - row[0], 7)), ("cohort", row[0]), "all"):
            totals[group] += pairs, comparisons * chance
    assert len(totals) > 15
    for group, (pairs, expected) in totals.items():
        assert pairs == pytest.approx(expected, rel=0.02 if group == "all" else 0.07), group


@pytest.mark.parametrize("name", ["parent_offspring", "half_siblings"])
def test_the_samplers_chances(pedigree, sampled, name):
    table = getattr(sampled, name)
    table = table.rows(table.comparisons.any(0))
    assert_agrees(pedigree, table.labels, table.pairs.sum(0) / table.comparisons.sum(0))


def test_the_estimators_chances(pedigree, sampled):
    parents, siblings = sampled.parent_offspring, sampled.half_siblings
    parents = parents.rows(parents.comparisons.any(0))
    model = KinLikelihood(SPEC, Observations(parent_offspring=parents, half_siblings=siblings))
    years = len(model.years)
    new_adults = np.r_[[BIRTHS[0]] * 4, BIRTHS][:years]
    point = np.r_[
        SPEC.recruitment_sigma**2 / 2, np.log(new_adults), logit((YEARLY[:years] - 0.05) / 0.35)
    ]
    found = model.chances(point[None])
    assert_agrees(pedigree, siblings.labels, np.exp(found.siblings[0]))
    cohort, captured, age = parents.labels.T
    chances = np.exp(found.parents[0, cohort - 1, age - (captured - cohort) - SPEC.first_age])
    assert_agrees(pedigree, parents.labels, chances)
