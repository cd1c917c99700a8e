"""The record that a rule keeps as it goes, from which a manager can redo the sum."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tacline.core.arrays import Bools, Floats, Texts, texts

_NAME = re.compile(r"\b[a-z_][a-z0-9_]*")


@dataclass(frozen=True)
class Step:
    name: str
    description: str
    value: Floats  # [replicate]
    formula: str  # over `inputs`; empty for a value that comes straight from an estimator
    inputs: dict[str, Floats]

    def arithmetic(self, replicate: int) -> str:
        """The formula with one replicate's numbers in place of its names."""

        def number(match: re.Match[str]) -> str:
            if match[0] not in self.inputs:
                return match[0]
            value = self.inputs[match[0]][replicate]
            return f"({value:.7g})" if value < 0 else f"{value:.7g}"

        return _NAME.sub(number, self.formula)


@dataclass
class Working:
    """One decision in the making, for every replicate."""

    tac_year: int
    last_data_year: int
    current_tac: Floats  # [replicate]
    steps: dict[str, Step] = field(default_factory=dict)
    fits: list[object] = field(default_factory=list)
    failure: Texts = field(init=False)  # [replicate]: the first cause, or empty

    def __post_init__(self) -> None:
        self.failure = texts(len(self.current_tac))

    def add(
        self, name: str, description: str, value: Floats, formula: str = "", **given: Floats | float
    ) -> Floats:
        """Record a step. Its formula may name `given` values, earlier steps and `current_tac`."""
        known = {key: step.value for key, step in self.steps.items()}
        known["current_tac"] = self.current_tac
        known |= {key: np.broadcast_to(item, value.shape) for key, item in given.items()}
        inputs = {key: known[key] for key in _NAME.findall(formula) if key in known}
        self.steps[name] = Step(name, description, value, formula, inputs)
        return value

    def mean(self, name: str, description: str, parts: list[str]) -> Floats:
        """Record the mean of earlier steps."""
        value = np.mean([self.steps[part].value for part in parts], axis=0)
        return self.add(name, description, value, f"({' + '.join(parts)}) / {len(parts)}")

    def fail(self, where: Bools, cause: str | Callable[[int], str]) -> None:
        for replicate in np.flatnonzero(where & (self.failure == "")):
            self.failure[replicate] = cause if isinstance(cause, str) else cause(int(replicate))
