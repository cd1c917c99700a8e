"""A configuration's numbers, as they were estimated: at the best fit, or in each of some draws."""

import re
from collections.abc import Callable, Mapping
from copy import copy
from typing import Self

import numpy as np
from scipy.special import expit

from tacline.core.replicates.arrays import Floats
from tacline.service.imports.casal2.categories import Categories
from tacline.service.imports.casal2.config import Block, Config, key_name
from tacline.service.imports.casal2.log import Log

_ADDRESS = re.compile(r"(\w+)\[([^\]]+)\]\.(\w+)(?:\{(.+)\})?")
_TRANSFORMATION = "parameter_transformation"
# What a block's own report gives as it ended, whichever way it was estimated.
_REPORTED = ("b0", "r0", "steepness", "recruitment_multipliers", "m")


class Parameters:
    def __init__(self, config: Config, log: Log, categories: Categories, start: int) -> None:
        self.config, self._categories, self._start = config, categories, start
        self.count = 1
        self.held: list[str] = []  # the transformations that stay at the best fit in every draw
        self.overruled: list[str] = []  # the values that the log gives otherwise
        self._values: dict[tuple[Block, str], Floats] = {}
        self._varying = {
            self._place(block.word("parameter"), block)[:2]: block
            for block in config.of_kind("time_varying")
        }
        self.estimates = next((report.frame() for report in log.all("estimate_value")), {})
        self._take({name: values[:1] for name, values in self.estimates.items()})
        for block in config.of_kind(_TRANSFORMATION):
            report = log.one(f"{_TRANSFORMATION}s", block.label)
            if report and (values := report.numbers("parameter_values")) is not None:
                self._restore(block, values[None])
        for block in config.of_kind("process"):
            report = log.one("process", block.label)
            for key in (key for key in _REPORTED if key in block.keys and not self.varies(block)):
                if report and (values := report.numbers(key)) is not None:
                    given = self.get(block, key)
                    if key in ("steepness", "m") and not np.allclose(
                        np.unique(given)[[0, -1]], np.unique(values)[[0, -1]], 1e-4
                    ):
                        self.overruled.append(f"{block.label}'s {key}")
                    self._values[block, key] = values[None]

    def drawn(self, draws: Mapping[str, Floats]) -> Self:
        other = copy(self)
        other._values = dict(self._values)
        other.count = len(next(iter(draws.values())))
        other.held = []
        other._take(draws)
        return other

    def get(
        self, block: Block, key: str, default: float | None = None, year: int | None = None
    ) -> Floats:
        """[draw or 1, value]"""
        if (varying := self._varying.get((block, key))) and year is not None:
            if varying.type != "constant" or "{" in varying.word("parameter"):
                raise varying.fault(
                    "Only the type constant is read, on a whole parameter. Give its yearly values so."
                )
            if year in (years := varying.wholes("years")):
                return self.each(varying, "values", len(years))[:, [years.index(year)]]
        if (block, key) not in self._values:
            self._values[block, key] = block.numbers(key, default)[None]
        return self._values[block, key]

    def one(
        self, block: Block, key: str, default: float | None = None, year: int | None = None
    ) -> Floats:
        """[draw or 1, 1]"""
        return self.each(block, key, 1, default, year)

    def each(
        self,
        block: Block,
        key: str,
        count: int,
        default: float | None = None,
        year: int | None = None,
    ) -> Floats:
        values = self.get(block, key, default, year)
        if values.shape[1] not in (1, count):
            raise block.fault(f"{key} has {values.shape[1]} values, where {count} are needed.", key)
        return np.broadcast_to(values, (len(values), count))

    def varies(self, block: Block) -> bool:
        return any(owner is block for owner, _ in self._varying)

    def bounds(self, name: str) -> tuple[float, float]:
        for block in self.config.of_kind("estimate"):
            if _whole(block.word("parameter")) == _whole(name):
                return block.numbers("lower_bound").min(), block.numbers("upper_bound").max()
        return -np.inf, np.inf

    def _take(self, values: Mapping[str, Floats]) -> None:
        """Estimates by their names in the log, with those that the configuration ties to them."""
        transformed: dict[Block, dict[str, list[Floats]]] = {}
        for given, value in values.items():
            for name in (given, *self._tied(given)):
                block, key, index = self._place(name, None)
                if block and block.kind == _TRANSFORMATION:
                    transformed.setdefault(block, {}).setdefault(key, []).append(value)
                elif block:
                    self._set(block, key, index, value[:, None])
        for block, parts in transformed.items():
            try:
                restored = _RESTORED[block.type](
                    block, {k: np.stack(v, 1) for k, v in parts.items()}
                )
            except KeyError:
                self.held.append(block.label)
            else:
                self._restore(block, restored)

    def _tied(self, name: str) -> list[str]:
        for block in self.config.of_kind("estimate"):
            if "same" in block.keys and block.word("parameter") in (name, _whole(name)):
                index = name.removeprefix(block.word("parameter"))
                return [other + index for other in block.words("same")]
        return []

    def _restore(self, transformation: Block, values: Floats) -> None:
        at = 0
        for name in transformation.words("parameters"):
            block, key, index = self._place(name, transformation)
            if block:
                width = len(self._positions(block, key, index))
                if at + width > values.shape[1]:
                    raise transformation.fault(
                        "The log has too few values for it. Send the configuration that was run."
                    )
                self._set(block, key, index, values[:, at : (at := at + width)])

    def _place(self, name: str, by: Block | None) -> tuple[Block | None, str, str | None]:
        if not (found := _ADDRESS.fullmatch(name)):
            return None, "", None
        kind, label = found[1].lower(), found[2]
        block = self.config.named(kind, label, by) if by else self.config.find(kind, label)
        return block, key_name(found[3]), found[4]

    def _positions(self, block: Block, key: str, index: str | None) -> list[int]:
        size = self.get(block, key, 0).shape[1]
        if index is None:
            return list(range(size))
        if key == "m":
            names = self._categories.listed(block, "categories")
            found = [names.index(name) if name in names else -1 for name in index.split(",")]
            size = len(names)
        else:
            spans = [re.fullmatch(r"(\d{1,5})(?::(\d{1,5}))?", part) for part in index.split(",")]
            given = [n for s in spans if s for n in range(int(s[1]), int(s[2] or s[1]) + 1)]
            labels = self._labels(block, key, size, min(given, default=1))
            found = [labels.index(n) if n in labels else -1 for n in given]
        if not found or min(found) < 0:
            raise block.fault(
                f"{key} has no element {index[:50]}. Send the configuration that was run.", key
            )
        return found

    def _labels(self, block: Block, key: str, size: int, least: int) -> list[int]:
        """What a vector's elements are called: years, or else their places from 1."""
        if key == "recruitment_multipliers":
            first = block.wholes("ycs_years", self._start)[0]
            return list(range(first, first + size))
        if "years" in block.keys and least > size:
            return block.wholes("years")[:size]
        return list(range(1, size + 1))

    def _set(self, block: Block, key: str, index: str | None, values: Floats) -> None:
        if (
            key == "recruitment_multipliers"
            and index
            and index.isdecimal()
            and int(index[:6]) < self._start
            and "ycs_years" not in block.keys
        ):
            return  # by spawning year, which only the process's own report can place
        positions, old = self._positions(block, key, index), self.get(block, key, 0)
        shape = max(len(old), len(values)), max(old.shape[1], max(positions) + 1)
        if key == "m":
            shape = shape[0], len(self._categories.listed(block, "categories"))
            old = self.each(block, key, shape[1])
        self._values[block, key] = new = np.broadcast_to(old, shape).copy()
        new[:, positions] = values


def _whole(name: str) -> str:
    return name.partition("{")[0]


def _simplex(block: Block, parts: dict[str, Floats]) -> Floats:
    """By breaking a stick, each piece against equal shares of what is left."""
    free = parts["simplex"]
    count = free.shape[1] + 1
    piece = expit(free - np.log(np.arange(count - 1, 0, -1)))
    left = np.cumprod(np.c_[np.ones(len(free)), 1 - piece], 1)
    return (
        left * np.c_[piece, np.ones(len(free))] * (1 if block.flag("sum_to_one", True) else count)
    )


def _average_difference(_: Block, parts: dict[str, Floats]) -> Floats:
    mean, half = parts["average_parameter"], parts["difference_parameter"] / 2
    return np.c_[mean + half, mean - half]


_RESTORED: dict[str, Callable[[Block, dict[str, Floats]], Floats]] = {
    "log": lambda _, parts: np.exp(parts["log_parameter"]),
    "inverse": lambda _, parts: 1 / parts["inverse_parameter"],
    "simplex": _simplex,
    "average_difference": _average_difference,
}
