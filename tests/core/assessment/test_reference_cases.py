"""Fits beside those of other programs."""

import csv
import json

import numpy as np
import pytest

from tacline.core.assessment.estimates import Estimates
from tacline.core.assessment.fit import Fit
from tests.support.assessments import BIOMASS, example
from tests.support.files import shared


def test_toothfish_is_tmbs_fit():
    reference = json.loads(shared("reference/toothfish-assessment.tmb.json").read_text())
    fit = Fit.of(example("toothfish", shared("data/toothfish-assessment")))
    found = Estimates(fit)
    size, path = found.parameters()[BIOMASS], found.stock().spawning_biomass
    assert fit.minimum.converged
    assert size.value == pytest.approx(reference["unfished_spawning_biomass"], rel=1e-3)
    assert size.se / size.value == pytest.approx(reference["log_se"], rel=0.03)
    np.testing.assert_allclose(path.value, reference["spawning_biomass"], 1e-3)
    np.testing.assert_allclose(path.se, reference["spawning_biomass_se"], 0.03)
    deviations = [value for name, value in fit.values.items() if "deviations" in name]
    np.testing.assert_allclose(
        deviations, [*reference["recruitment_deviations"].values()], atol=2e-3
    )
    for fleet, sexes in reference["selectivity"].items():
        own = f"fleets.{fleet}.selectivity"
        assert fit.values[f"{own}.heights.female"] == pytest.approx(
            sexes["female"].pop("height"), 0.01
        )
        for sex, shape in sexes.items():
            assert {
                name: fit.values[f"{own}.sexes.{sex}.{name}"] for name in shape
            } == pytest.approx(shape, 0.01)


def test_the_simulated_stock_of_li_and_others_is_that_of_four_programs():
    rows = csv.DictReader(shared("reference/li2021-spawning-biomass.csv").read_text().splitlines())
    mean = [np.mean([float(row[name]) for name in ("ss3", "bam", "asap", "amak")]) for row in rows]
    found = Estimates(Fit.of(example("li2021", shared("data/li2021"))))
    np.testing.assert_allclose(found.stock().spawning_biomass.value, mean, 0.005)
    assert found.yields().msy.value == pytest.approx(1050, rel=0.02)
