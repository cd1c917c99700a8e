"""The arithmetic that the manual works through is the code's."""

import json
import re

import numpy as np
import pytest
from pydantic import TypeAdapter

from tacline.core.procedures.combined import AnyTerm, Combined
from tacline.core.procedures.limits import Limits
from tacline.core.procedures.working import Working
from tacline.core.stock.curves import Curve
from tests.support.files import ROOT


def working(**steps):
    found = Working(2025, 2024, np.array([500.0]))
    for name, value in steps.items():
        found.add(name, name, value)
    return found


def example(start):
    blocks = re.findall(r"```json\n(.*?)```", (ROOT / "docs/procedures.md").read_text(), re.DOTALL)
    [block] = (block for block in blocks if block.startswith(start))
    return json.loads(block)


BAND, TREND = example('{"type": "combined"')["terms"]
TARGET = {"type": "cpue_target", "window": 1, "limit": 0.5, "target": 1}
GROWTH = {"gain": 2, "least_growth": 0.03}


@pytest.mark.parametrize(
    ("term", "given", "response"),
    [
        (BAND, 0.6, 0.75),
        (BAND, 1.5, 1.25),
        (TREND, 0.03, 1.06),
        (TREND | {"asymmetry": 0.5}, 0.03, 1.03),
        (TREND | {"asymmetry": 0.5}, -0.03, 0.91),
        (TARGET, 0.75, 0.75),
        (TARGET, 0.25, 0.125),
        ({"type": "kin_target", "buffer": 0.1}, 0.72, 0.8),
        ({"type": "kin_trend"} | GROWTH, 0.01, 0.96),
        ({"type": "kin_mortality_trend", "gain": 2}, 0.05, 0.9),
        ({"type": "kin_rebuilding", "target_weight": 0.5} | GROWTH, 0.01, 1.11),
    ],
)
def test_the_responses_of_terms(term, given, response):
    term = TypeAdapter(AnyTerm).validate_python({"name": "term"} | term)
    assert term.respond(np.array([given]), working(kin_ratio=1.2))[0] == pytest.approx([response])


def test_the_combined_rule_is_whole():
    assert Combined.model_validate(example('{"type": "combined"')).sources()


@pytest.mark.parametrize(
    ("limits", "b", "proposed", "tac"),
    [
        (example('{"max_increase"'), 1, 300, 350),
        (example('{"max_increase"'), 0.8, 300, 300),
        ({"min_change": 0.05}, 1, 520, 500),
    ],
)
def test_limits(limits, b, proposed, tac):
    steps = working(b=b, proposed=proposed)
    last, _ = Limits.model_validate(limits).apply("current_tac", "proposed", steps)
    assert steps.value(last) == pytest.approx([tac])


@pytest.mark.parametrize(
    ("curve", "cm", "selected"),
    [
        ({"type": "logistic", "at_50": 45, "at_95": 55}, 35, 0.05),
        ({"type": "dome", "peak": 60, "left_sd": 10, "right_sd": 20}, 80, 0.61),
        ({"type": "dome", "peak": 60, "left_sd": 10, "right_sd": 20, "plateau": 10}, 90, 0.61),
    ],
)
def test_selectivity(curve, cm, selected):
    assert TypeAdapter(Curve).validate_python(curve).at(np.array(cm)).item() == pytest.approx(
        selected, abs=0.005
    )
