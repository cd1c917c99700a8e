"""Real tag data through the API, against fits of the same model by TMB."""

import json

import numpy as np
import pytest

from tests.support.files import shared


@pytest.mark.parametrize(
    "name",
    [
        "alaska-sablefish-pooled",
        "alaska-sablefish-spatial",
        "mallard",
        "ross-sea",
        "ross-sea-overdispersed",
    ],
)
def test_estimates_match_tmb(api, name):
    reference = json.loads(shared(f"reference/{name}.tmb.json").read_text())
    dataset = api.upload(shared(f"data/{reference['data']}"))["id"]
    found = api.run(kind="estimate", dataset=dataset, estimator=reference["estimator"])
    assert found["converged"]
    assert (found["years"], found["regions"]) == (reference["years"], reference["regions"])
    tolerances = {"harvest_rate": 1e-3, "movement": 1e-3, "sigma": 0.01, "harvest_rate_se": 0.05}
    for field, tolerance in (tolerances | {"negative_log_likelihood": 1e-8}).items():
        np.testing.assert_allclose(found[field], reference[field], rtol=tolerance, err_msg=field)


def test_ross_sea_advice_is_the_same_in_production_and_embedded(production, embedded):
    reference = json.loads(shared("reference/ross-sea.tmb.json").read_text())
    rule = {"type": "harvest_rate_target", "target": 0.024, "estimator": reference["estimator"]}
    tacs = [
        api.run(
            kind="advice",
            dataset=api.upload(shared("data/ross-sea"))["id"],
            procedure={"rule": rule, "limits": {"max_change": 0.2}},
            tac_year=2017,
            current_tac=2870,
        )["tac"]
        for api in (production.api, embedded.api)
    ]
    assert tacs[0] == tacs[1]
    assert tacs[0] == pytest.approx(
        2870 * 0.024 / np.mean(reference["harvest_rate"][-4:]), rel=1e-4
    )


def test_ross_sea_without_its_liberty_limit_is_warned_of(api):
    dataset = api.upload(shared("data/ross-sea"))["id"]
    found = api.run(kind="estimate", dataset=dataset, estimator={"natural_mortality": 0.13})
    assert "set max_liberty to 6" in found["warnings"][0]
