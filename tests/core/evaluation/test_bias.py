"""The estimators' bias, in models where it is known."""

import pytest

from tacline.core.evaluation.bias import estimator_bias
from tacline.core.evaluation.loop import closed_loop
from tacline.core.evaluation.record import Record
from tacline.core.streams import Streams
from tests.support import presets

# Every age is fully selected, so a tag follows the Brownie model exactly.
FLAT = {f"fleets.{at}.selectivity": {"type": "at_age", "values": [1.0] * 52} for at in (0, 1)}


def biases(model, procedure, count=40):
    found = estimator_bias(closed_loop(model, procedure, Record(), Streams(1, 0, count)).errors)
    return {each.quantity: each for each in found}


@pytest.mark.parametrize("reported", [1, 0.8])
def test_the_brownies_bias_is_that_of_a_wrong_reporting_rate(reported):
    changes = {"sampling.tags.reporting_rate": 0.94 * reported, "sampling.tags.tags_per_tonne": 20}
    rule = presets.procedure().rule.model_dump() | {"type": "hockey_stick", "trigger_biomass_t": 1}
    model = presets.model(changes=FLAT | changes | {"projection_years": 6})
    found = biases(model, presets.procedure(changes={"rule": rule}))
    # Unreported tags also seem to be still at liberty, which adds a little to the bias.
    assert found["harvest_rate"].by_decision == pytest.approx([reported**1.1 - 1] * 2, abs=0.02)
    assert found["exploitable_biomass"].bias == pytest.approx(reported**-1.1 - 1, abs=0.03)


def test_the_gene_tags_bias_is_the_models():
    changes = {"sampling.gene_tags.bias": 1.3, "projection_years": 7}
    found = biases(presets.model("bluefin-like", changes), presets.procedure("bluefin-rh1"), 100)
    assert found["gene_tag_abundance"].bias == pytest.approx(0.3, abs=0.03)
