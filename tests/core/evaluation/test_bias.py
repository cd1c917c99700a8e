"""The estimators' bias, in models where it is known."""

import pytest

from tacline.core.evaluation.bias import estimator_bias
from tacline.core.evaluation.loop import closed_loop
from tacline.core.model.record import Record
from tacline.core.procedures.procedure import decide
from tacline.core.replicates.streams import Streams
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


def test_the_close_kin_bias_is_that_of_its_steps_against_the_true_output():
    model, procedure = (
        presets.model("bluefin-like", {"projection_years": 1}),
        presets.procedure("bluefin-rh13"),
    )
    outcome = closed_loop(model, procedure, Record(), Streams(1, 0, 4))
    decision = decide(procedure, outcome.monitoring.observations(), 2021, outcome.run.tac[:, 20])
    steps = {step.name: step.value for step in decision.steps}
    # The model and the estimator have the same output at age, so depletion gives the truth.
    output = outcome.run.depletion * model.stock.unfished_spawning_biomass
    recent, reference = output[:, 18:21].mean(1), output[:, 3:13].mean(1)
    for name, expected in {
        "reproductive_output": steps["recent_output"] / recent - 1,
        "rebuilding": steps["kin_rebuilt"] / (recent / reference) - 1,
    }.items():
        assert outcome.errors[f"close_kin {name}"][:, 0] == pytest.approx(expected)
