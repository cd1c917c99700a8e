"""The `formula` rule."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from tacline.core.data.observations import Observations
from tacline.core.findings import on_rules
from tacline.core.procedures.formula.evaluation import Evaluation
from tacline.core.procedures.formula.feed import Seen
from tacline.core.procedures.formula.fit_feeds import FitFeed
from tacline.core.procedures.formula.inputs import FormulaInputs
from tacline.core.procedures.formula.program import (
    START_NAMES,
    YEAR_NAMES,
    Program,
    Shape,
    StepError,
)
from tacline.core.procedures.formula.ranges import Fault, Range, range_faults
from tacline.core.procedures.formula.readers import Reader
from tacline.core.procedures.formula.syntax import WORDS
from tacline.core.procedures.formula.writing import Writer
from tacline.core.procedures.limits import Limits
from tacline.core.procedures.rule import BaseRule
from tacline.core.procedures.working import Working
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import DataError, Label

Name = Annotated[str, Field(max_length=60)]
_RESERVED = {
    *WORDS,
    *YEAR_NAMES,
    *("current_tac", "base_tac", "proposed_tac", "nan", "lifted_below", "smoothing"),
    *Limits.model_fields,
    *(f"after_{name}" for name in (*Limits.model_fields, "smoothing", "zero")),
}
GUARDS = {"ranges", "order"}  # the fields that refuse values, and never change a TAC


class Formula(FormulaInputs, BaseRule):
    """Your own rule, as steps of arithmetic. The step named `tac` is the TAC before limits."""

    type: Literal["formula"] = "formula"
    parameters: Annotated[dict[Name, float | None], Field(max_length=100)] = {}
    """Numbers that the steps use by name, and that can be tuned. One that is null must be set
    before the rule is used. Unit: the quantity's."""
    ranges: Annotated[dict[Name, Range], Field(max_length=100)] = {}
    """By parameter, the values that it may take. Any other is refused, and no search tries it."""
    order: Annotated[
        list[Annotated[list[Name], Field(min_length=2, max_length=20)]], Field(max_length=20)
    ] = []
    """Lists of parameters, in each of which every one must be below the next."""
    steps: Annotated[dict[Name, str | float], Field(min_length=1, max_length=100)]
    """Each step's name and expression. They run in order, and may use earlier ones.
    Unit: the quantity's."""
    descriptions: Annotated[dict[Name, Label], Field(max_length=100)] = {}
    """What advice calls a step. By default it shows the expression."""
    indicators: Annotated[dict[Name, Name | float], Field(max_length=6)] = {}
    """The steps that the first page of advice shows, each with its target: a number, a parameter or
    another step. Unit: the quantity's."""

    @model_validator(mode="after")
    def _sound(self) -> Self:
        for place, why in self._faults():
            error = PydanticCustomError("value_error", "{why}", {"why": why})
            raise ValidationError.from_exception_data(
                "Formula", [{"type": error, "loc": place, "input": self.steps}]
            )
        return self

    def _faults(self) -> Iterator[Fault]:
        """Only the first is sure to be reached."""
        for field, names in (("parameters", self.parameters), ("steps", self.steps)):
            for name in names:
                if not (name.isascii() and name.isidentifier() and name[0].isalpha()):
                    why = "A name has only letters, digits and _, and starts with a letter."
                    yield (field, name), why
                if name in _RESERVED or (field == "parameters" and name in ("tac", *self.steps)):
                    yield (field, name), f"The name {name} is taken. Choose another."
        yield from range_faults(self.parameters, self.ranges, self.order)
        try:
            program = self.program
            self._check_without_data(program)
        except StepError as error:
            yield ("steps", error.step), str(error)
        if "tac" not in self.steps:
            yield ("steps",), "One step must be named tac. It is the TAC before limits."
        yield from self._idle(program)

    def _check_without_data(self, program: Program) -> None:
        found = self._undated(program)
        for step, tree in program.trees.items():
            for node in tree.walk():
                if reader := program.readers.get(node):
                    with program.in_step(step), np.errstate(all="ignore"):
                        for word, given in reader.window.items():
                            if not np.isnan(value := found.fixed(given)):
                                reader.whole(word, value)

    def _idle(self, program: Program) -> Iterator[Fault]:
        """Settings that would have no effect."""
        for name, value in self.parameters.items():
            if value is not None and name not in program.used:
                yield ("parameters", name), f"No step uses the parameter {name}."
        for name in self.descriptions.keys() - self.steps.keys():
            yield ("descriptions", name), f"There is no step {name}."
        for name, target in self.indicators.items():
            if name not in self.triggers():
                yield ("indicators", name), f"{name} is not a step that is one number."
            if isinstance(target, str) and target not in (*self.triggers(), *self.parameters):
                yield ("indicators", name), f"{target} is not such a step, or a parameter."
        readers = program.readers.values()
        for name in self.indices.keys() - {
            name for reader in readers for name in reader.feed.index_names
        }:
            yield ("indices", name), f'No step reads index("{name}").'
        read = {reader.feed.setting for reader in readers}
        read |= {"catch"} if "production" in read and self.catch.fleets else set()
        for name in self.timing.keys() - read:
            yield ("timing", name), f"No step reads {name}."
        for name, field in FormulaInputs.model_fields.items():
            if name not in (*read, "timing", "indices") and getattr(self, name) != field.default:
                yield (name,), f"No step reads {name}."

    @property
    def program(self) -> Program:
        inputs = self.model_dump_json(include=set(FormulaInputs.model_fields))
        steps = tuple((name, str(text)) for name, text in self.steps.items())
        return _program(steps, tuple(self.parameters), inputs)

    def _undated(self, program: Program, **years: float) -> Evaluation:
        """In which what is not known has no value."""
        given = {
            name: np.nan if value is None else value for name, value in self.parameters.items()
        }
        return Evaluation(program, given | dict.fromkeys(YEAR_NAMES, np.nan) | years)

    def ready(self) -> Self:
        used = self.program.used
        if unset := [n for n, value in self.parameters.items() if value is None and n in used]:
            raise DataError(f"Set a value for {', '.join(f'rule.parameters.{n}' for n in unset)}.")
        return self

    def _readers(self, program: Program) -> list[Reader]:
        """But for those on a side that the parameters rule out."""
        if not program.optional:
            return [*program.readers.values()]
        live = program.reached(self._undated(program).possible_sides)
        return [reader for node, reader in program.readers.items() if node in live]

    def sources(self) -> tuple[str, ...]:
        feeds = (reader.feed for reader in self._readers(self.program))
        return tuple(dict.fromkeys(source for feed in feeds for source in feed.sources()))

    def needs(self, last_data_year: int) -> dict[str, int]:
        program, needs = self.program, dict[str, int]()
        found = self._undated(program, last_data_year=last_data_year)
        for reader in self._readers(program):
            timing, window = reader.feed.timing, reader.window
            with np.errstate(all="ignore"):
                end = found.fixed(window["to"]) + timing.lag if "to" in window else last_data_year
                end = found.fixed(window["as_of"]) if "as_of" in window else end
            for table, due in reader.feed.needs(
                last_data_year if np.isnan(end) else int(min(end, last_data_year))
            ).items():
                needs[table] = max(needs.get(table, 0), 0 if np.isnan(end) else due)
        return needs

    def fit_seconds(self, years: int, regions: int) -> float:
        program = self.program
        feeds = {reader.feed.setting: reader.feed for reader in program.readers.values()}
        fits = (f.fit_seconds(years, regions) for f in feeds.values() if isinstance(f, FitFeed))
        return 3e-5 * program.size + sum(fits)

    def targets(self) -> dict[str, float | str]:
        given = {name: value for name, value in self.parameters.items() if value is not None}
        return {step: given.get(str(aim), aim) for step, aim in self.indicators.items()}

    def triggers(self) -> tuple[str, ...]:
        shapes = self.program.shapes
        return tuple(name for name in self.steps if name != "tac" and shapes[name] < Shape.YEARLY)

    @property
    def fixes_at_start(self) -> bool:
        return not self.program.used.isdisjoint(START_NAMES)

    def propose(self, observations: Observations, working: Working) -> Floats:
        program = self.program
        given = {name: value for name, value in self.parameters.items() if value is not None}
        if len(given) < len(self.parameters):
            self.ready()
        known = given | _years(working, program) | {"current_tac": working.value(working.base)}
        found = Evaluation(program, known, Seen(observations, working))
        values = {name: found.step(name) for name in program.trees}
        tac = values.pop("tac").numbers[:, 0]
        working.fail(np.isnan(tac), lambda replicate: found.cause("tac", replicate, raising=True))
        if len(working.current_tac) == 1:
            with working.failures_aside():  # it reads again, also for sides that were not chosen
                Writer(found, self.descriptions).write()
                for name, value in values.items():
                    if (np.isnan(value.numbers) & value.present).any():
                        words = f"The step {name} has no value, and the TAC does not need it."
                        working.notes.append(
                            on_rules.DATA_UNREAD(f"{words} {found.cause(name, 0)}")
                        )
            return working.value("proposed_tac")
        # No one reads the arithmetic of a simulation, but a limit may read a step.
        for name, value in values.items():
            if value.years is None:
                working.add(name, name, value.numbers[:, 0])
        return working.propose(tac)


@lru_cache(64)
def _program(
    steps: tuple[tuple[str, str], ...], parameters: tuple[str, ...], inputs: str
) -> Program:
    return Program(dict(steps), parameters, FormulaInputs.model_validate_json(inputs))


def _years(working: Working, program: Program) -> dict[str, float]:
    year, start = working.tac_year, working.start_year
    if start is None and not program.used.isdisjoint(START_NAMES):
        working.notes.append(
            on_rules.START_ASSUMED(
                "The rule fixes some values at its first use, which is taken to be this one. For later "
                f"advice to keep them, set the procedure's start_year to {year}."
            )
        )
    if start and start > year:
        raise DataError(f"The procedure's start_year is {start}, so it sets no TAC for {year}.")
    start = start or year
    found = (year, working.last_data_year, start, working.last_data_year - (year - start))
    return dict(zip(YEAR_NAMES, found, strict=True))
