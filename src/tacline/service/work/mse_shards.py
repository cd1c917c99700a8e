"""How the shards of an `mse` hold its runs, and reading them back."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import chain
from typing import Any

import numpy as np

from tacline.core.evaluation.loop import Outcome, Run
from tacline.core.evaluation.msy import Msy
from tacline.service.work.inputs import Arrays, Outputs
from tacline.service.work.simulation import joined

_INDICATOR, _ERROR = "indicator_", "error_"
_RUN = [field.name for field in fields(Run)]


@dataclass(frozen=True)
class Kept:
    """What the shards of one procedure and scenario hold."""

    run: Run
    indicators: Arrays
    errors: Arrays


class Gathered:
    """One procedure's blocks, as a shard stores them."""

    def __init__(self) -> None:
        self._runs, self._failures = list[Arrays](), Counter[str]()

    def add(self, outcome: Outcome) -> None:
        self._runs.append(
            vars(outcome.run)
            | {_INDICATOR + name: values for name, values in outcome.indicators.items()}
            | {_ERROR + name: values for name, values in outcome.errors.items()}
        )
        self._failures += outcome.failures

    def arrays(self) -> Arrays:
        failures = np.array(json.dumps(self._failures))
        return joined(self._runs, self._runs[0]) | {"failures": failures}


def together(gathered: list[Gathered]) -> Arrays:
    """The arrays of a shard that several procedures share."""
    return {f"{at} {n}": v for at, own in enumerate(gathered) for n, v in own.arrays().items()}


def stored(outputs: Outputs, procedure: str, scenario: str) -> tuple[Run, Arrays]:
    """Every replicate's run and indicators."""
    kept = read_kept(outputs, procedure, scenario)
    return kept.run, kept.indicators


def stored_msy(outputs: Outputs, scenario: str) -> Msy | None:
    """None for a job with no such shards."""
    parts = [dict(part) for part in outputs.each(msy=scenario)]
    return Msy(**joined(parts, parts[0])) if parts else None


def stored_failures(outputs: Outputs, procedure: str, scenario: str) -> Counter[str]:
    """How many decisions failed for each reason."""
    failures = Counter[str]()
    for part in _parts(outputs, procedure, scenario):
        failures.update(json.loads(part["failures"].item()))
    return failures


def _parts(outputs: Outputs, procedure: str, scenario: str) -> Iterator[Any]:
    """A procedure has shards to itself, or it shares all of them."""
    yield from outputs.each(procedure=procedure, scenario=scenario, export=False)
    for at, arrays in outputs.listing("procedures", procedure, scenario=scenario):
        names = (name.partition(" ") for name in arrays)
        yield {name: arrays[f"{at} {name}"] for place, _, name in names if place == str(at)}


def read_kept(outputs: Outputs, procedure: str, scenario: str) -> Kept:
    """In one pass over the shards."""
    parts = _parts(outputs, procedure, scenario)
    first = next(parts)
    arrays = joined(chain([first], parts), sorted(set(first) - {"failures"}))

    def named(prefix: str) -> Arrays:
        return {n.removeprefix(prefix): v for n, v in arrays.items() if n.startswith(prefix)}

    run = Run(**{name: arrays[name] for name in _RUN if name in arrays})
    return Kept(run, named(_INDICATOR), named(_ERROR))
