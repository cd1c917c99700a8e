"""The record that a rule keeps as it goes, from which a manager can redo the sum."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import numpy as np

from tacline.core.findings.warned import Warned
from tacline.core.procedures.thresholds import settled
from tacline.core.replicates.arrays import Bools, Floats, Texts, divide, texts

_NAME = re.compile(r"\b[A-Za-z_]\w*\b(?!\()")


@lru_cache(1024)
def _names(formula: str) -> tuple[str, ...]:
    return tuple(_NAME.findall(formula))


def window(last_year: int, length: int) -> range:
    return range(last_year - length + 1, last_year + 1)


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
            if np.isnan(value := self.inputs[match[0]][replicate]):
                return "nan"
            return f"({value:.7g})" if value < 0 else f"{value:.7g}"

        return _NAME.sub(number, self.formula)


@dataclass(frozen=True)
class Term:
    """One of several signals in a rule."""

    name: str
    input: Step
    effect: Step  # a factor, so 1 leaves the TAC as it is


Quantity = Literal[
    "harvest_rate",
    "exploitable_biomass",
    "gene_tag_abundance",
    "reproductive_output",
    "rebuilding",
    "depletion",
    "exploitable_depletion",
]


@dataclass(frozen=True)
class Estimate:
    """What an estimator made of a quantity's mean over `years`. An MSE holds it against the truth."""

    estimator: str
    quantity: Quantity
    value: Floats  # [replicate]
    years: range
    weights: Floats | None = None  # [replicate, year], for the mean
    over: range | None = None  # it is relative to the mean of these years
    output_at: Callable[[Floats], Floats] | None = None  # by age, for reproductive output


@dataclass
class Working:
    """One decision in the making, for every replicate."""

    tac_year: int
    last_data_year: int
    current_tac: Floats  # [replicate]
    start_year: int | None = None  # of the procedure's first TAC, if it is known
    last_fits: tuple[object, ...] = ()  # of the decision before, in a simulation, to start from
    base: str = "current_tac"  # the name of the TAC that the rule and the limits start from
    steps: dict[str, Step] = field(default_factory=dict)
    fits: list[object] = field(default_factory=list)
    terms: list[Term] = field(default_factory=list)
    estimates: list[Estimate] = field(default_factory=list)
    notes: list[Warned] = field(default_factory=list)  # on the data of any replicate
    failure: Texts = field(init=False)  # [replicate]: the first cause, or empty

    def __post_init__(self) -> None:
        self.failure = texts(len(self.current_tac))

    def add(
        self,
        name: str,
        description: str,
        value: Floats | float,
        formula: str = "",
        **given: Floats | float,
    ) -> Floats:
        """Record a step. Its formula may name `given` values, earlier steps and `current_tac`."""
        return self.record(name, description, value, formula, given)

    def record(
        self,
        name: str,
        description: str,
        value: Floats | float,
        formula: str,
        given: Mapping[str, Floats | float],
    ) -> Floats:
        """As `add`, for values that may have any name."""
        value, inputs = self._for_all(value), {}
        for key in _names(formula):
            if key in given:
                inputs[key] = self._for_all(given[key])
            elif key in self.steps or key == "current_tac":
                inputs[key] = self.value(key)
        self.steps[name] = Step(name, description, value, formula, inputs)
        return value

    def propose(self, tac: Floats | float, formula: str = "", **given: Floats | float) -> Floats:
        return self.add("proposed_tac", "The TAC before limits (t)", tac, formula, **given)

    def _for_all(self, value: Floats | float) -> Floats:
        """Real data have one replicate, which serves every simulated TAC."""
        shape = self.current_tac.shape
        if isinstance(value, np.ndarray) and value.shape == shape:
            return value
        return np.full(shape, value, dtype=float)

    def value(self, name: str) -> Floats:
        return self.current_tac if name == "current_tac" else self.steps[name].value

    def mean(self, name: str, description: str, parts: list[str]) -> Floats:
        """Record the mean of earlier steps. One that is NaN is a gap."""
        values = np.array([self.steps[part].value for part in parts])
        value = values.mean(0)
        if np.isnan(value).any():
            value = divide(np.nansum(values, 0), (~np.isnan(values)).sum(0), np.nan)
        return self.add(name, description, value, f"({' + '.join(parts)}) / {len(parts)}")

    def slope(self, name: str, description: str, parts: dict[int, str]) -> Floats:
        """Record the least-squares slope of earlier steps against their years.

        A step that is NaN is a gap. With under two values the slope is NaN.
        """
        values = np.array([self.steps[part].value for part in parts.values()])  # [year, replicate]
        known, years = ~np.isnan(values), np.array(list(parts), dtype=float)[:, None]
        centred = known * (years - (known * years).sum(0) / np.maximum(known.sum(0), 1))
        spread, has_value = (centred**2).sum(0), known.any(1).tolist()
        shown = [(at, part) for at, part in enumerate(parts.values()) if has_value[at]]
        terms = centred * np.where(known, values, 0)
        total = " + ".join(f"offset_{at} * {part}" for at, part in shown)
        return self.add(
            name,
            description,
            settled(terms.sum(0), np.abs(terms).sum(0)) / np.where(spread > 0, spread, np.nan),
            f"({total}) / sum_of_squared_offsets",
            sum_of_squared_offsets=spread,
            **{f"offset_{at}": centred[at] for at, _ in shown},
        )

    def trend(self, name: str, subject: str, parts: dict[int, str]) -> Floats:
        """Record the log-linear trend of earlier steps."""
        values = np.array([self.value(part) for part in parts.values()])
        logs = np.log(np.where(values > 0, values, np.nan))
        for (year, part), log in zip(parts.items(), logs, strict=True):
            self.add(f"log_{part}", f"The logarithm of {subject} in {year}", log, f"ln({part})")
        words = f"The log-linear trend of {subject} over {min(parts)} to {max(parts)}"
        return self.slope(name, words, {year: f"log_{part}" for year, part in parts.items()})

    def term(self, name: str, input: str, effect: str) -> None:
        self.terms.append(Term(name, self.steps[input], self.steps[effect]))

    @contextmanager
    def failures_aside(self) -> Iterator[Texts]:
        """What fails inside does not fail the decision. On leaving, this holds its causes."""
        before, held = self.failure.copy(), texts(len(self.failure))
        self.failure[:] = ""
        try:
            yield held
        finally:
            held[:], self.failure[:] = self.failure, before

    def fail(self, where: Bools, cause: str | Callable[[int], str]) -> None:
        if not np.count_nonzero(where):
            return
        for replicate in np.flatnonzero(where & (self.failure == "")):
            self.failure[replicate] = cause if isinstance(cause, str) else cause(int(replicate))
