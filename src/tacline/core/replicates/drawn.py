"""Parameters that differ between replicates.

A drawn parameter takes a number's place inside a spec. Code reads every such number through
`batch`, so one spec serves all the replicates at once.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from tacline.core.replicates.arrays import Floats

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Drawn:
    values: Floats  # [replicate, ...]


def batch(value: Any, axes: int = 0) -> Floats:
    """A number, a nested list or a draw, with a first axis of 1 or of the replicates.

    Axes of length 1 are added at the end until there are `axes` after the first.
    """
    if isinstance(value, float):  # by far the most common
        return np.array(value, ndmin=axes + 1)
    if isinstance(value, Drawn):
        result = value.values
    elif isinstance(value, list) and not all(isinstance(item, int | float) for item in value):
        result = stacked([batch(item) for item in value])
    else:
        result = np.array([value], dtype=float)
    return result.reshape(result.shape + (1,) * (axes + 1 - result.ndim))


def stacked(parts: Sequence[Floats]) -> Floats:
    """Arrays [1 or replicate, ...] side by side on a new second axis."""
    return by_year(
        parts if len({part.shape for part in parts}) == 1 else np.broadcast_arrays(*parts)
    )


def by_year(parts: Sequence[Floats] | Floats) -> Floats:
    """`np.stack(parts, axis=1)`, which is slow for many small parts."""
    return np.ascontiguousarray(np.array(parts).swapaxes(0, 1))


def with_drawn(node: T, keys: Sequence[str | int], values: Floats) -> T:
    """A copy of a spec with the number at `keys` replaced. It is not validated."""
    return with_all_drawn(node, {tuple(keys): values})


def with_all_drawn(node: T, drawn: Mapping[tuple[str | int, ...], Floats]) -> T:
    if () in drawn:
        return Drawn(drawn[()])  # type: ignore[return-value]
    inner: dict[Any, dict[tuple[str | int, ...], Floats]] = {}
    for keys, values in drawn.items():
        inner.setdefault(keys[0], {})[keys[1:]] = values
    if isinstance(node, BaseModel):
        update = {key: with_all_drawn(getattr(node, key), rest) for key, rest in inner.items()}
        return node.model_copy(update=update)
    copy: Any = node.copy()  # type: ignore[attr-defined]
    for key, rest in inner.items():
        copy[key] = with_all_drawn(copy[key], rest)
    return copy
