"""A manager with a calculator."""

import math

import pytest

_KEYS = {"min": min, "max": max, "abs": abs, "exp": math.exp, "ln": math.log, "floor": math.floor}


def calculate(arithmetic):
    return eval(arithmetic.replace("^", "**"), {"__builtins__": _KEYS | {"nan": math.nan}})


def redo(decision):
    """Every step of the first replicate by name, once its working is known to give its value."""
    for step in decision.steps:
        if step.formula and not math.isnan(step.value[0]):
            inputs = {name: float(value[0]) for name, value in step.inputs.items()}
            exact = eval(step.formula.replace("^", "**"), {"__builtins__": _KEYS}, inputs)
            assert exact == pytest.approx(step.value[0], rel=1e-8, abs=1e-9), step
    return {step.name: float(step.value[0]) for step in decision.steps}
