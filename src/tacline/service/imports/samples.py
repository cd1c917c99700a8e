"""Samples of ages and lengths as rows of our tables. Those of one fleet and year are pooled."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

ALL = "all"
# Sources keep only shares, and our lengths are counts.
_PARTS = 10_000


class Samples:
    def __init__(self) -> None:
        self._fish: dict[tuple[int, str], dict[tuple[str, float], float]] = defaultdict(
            lambda: defaultdict(float)
        )

    def add(self, year: int, fleet: str, sex: str, size: float, fish: float) -> None:
        """`fish` is a share of a sample, times its effective size."""
        self._fish[year, fleet][sex, size] += fish

    def _rows(self) -> Iterator[tuple[dict[str, Any], float, float]]:
        for (year, fleet), given in self._fish.items():
            unsexed, total = any(sex == ALL for sex, _ in given), sum(given.values())
            pooled: dict[tuple[str, float], float] = defaultdict(float)
            for (sex, size), fish in given.items():
                pooled[ALL if unsexed else sex, size] += fish
            for (sex, size), fish in pooled.items() if total > 0 else ():
                row = {"year": year, "fleet": fleet, "sex": sex, "sample_size": round(total, 4)}
                yield row, size, fish / total

    def ages(self) -> list[dict[str, Any]]:
        return [
            row | {"age": int(age), "share": round(share, 7)} for row, age, share in self._rows()
        ]

    def lengths(self) -> list[dict[str, Any]]:
        rows = self._rows()
        return [
            row | {"length_cm": cm, "measured": round(_PARTS * share)} for row, cm, share in rows
        ]
