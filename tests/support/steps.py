"""A manager with a calculator."""

import math


def calculate(arithmetic):
    functions = {"min": min, "max": max, "abs": abs, "exp": math.exp, "ln": math.log}
    return eval(arithmetic.replace("^", "**"), {"__builtins__": functions})
