"""Real samples as columns, with a row for each class of fish."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Protocol, Self

import numpy as np

from tacline.core.replicates.arrays import Bools, Floats, Ints, Texts

NO_YEAR = 0
ALL = "all"  # of a fleet or a sex that is not named
CatchRows = dict[tuple[int, str, str], float]  # tonnes by year, region and fleet


@dataclass(frozen=True)
class Columns:
    """Arrays [row]. A number that is missing is NaN."""

    year: Ints

    @classmethod
    def none(cls) -> Self:
        empty: Any = np.zeros(0, dtype=np.int64)
        return cls(*[empty] * len(fields(cls)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if not (filled := [vars(part) for part in parts if len(part)]):
            return cls.none()
        return cls(**{name: np.concatenate([part[name] for part in filled]) for name in filled[0]})

    def __len__(self) -> int:
        return len(self.year)

    def where(self, rows: Bools | Ints) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    def up_to(self, year: int) -> Self:
        return self.where(self.year <= year)

    def by(self, *names: str) -> dict[Any, Self]:
        """The rows that share a value of one column, or a tuple of several, in order of it."""
        columns = [getattr(self, name).tolist() for name in names]
        rows: dict[Any, list[int]] = {}
        for at, key in enumerate(zip(*columns, strict=True) if names[1:] else columns[0]):
            rows.setdefault(key, []).append(at)
        return {key: self.where(np.array(rows[key])) for key in sorted(rows)}


@dataclass(frozen=True)
class Fish(Columns):
    """Fish that were measured, aged or tagged. A count may be scaled, or a share."""

    region: Texts
    sex: Texts
    length_cm: Floats
    age: Floats
    count: Floats
    cage: Texts  # empty where there is none
    cage_count: Floats
    fleet: Texts
    sample_size: Floats  # 0 where the counts are raised, and no size is given
    # The row also holds all older fish, or in a table without ages all longer ones.
    plus: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))

    def __post_init__(self) -> None:
        plus = self.plus.astype(bool) if len(self.plus) else np.zeros(len(self), dtype=bool)
        object.__setattr__(self, "plus", plus)


@dataclass(frozen=True)
class Scans(Columns):
    """Fish scanned for the tags of one year's releases. `year` is that of recapture."""

    release_year: Ints
    release_region: Texts
    recapture_region: Texts
    length_cm: Floats
    recaptured: Floats
    scanned: Floats


class SampleSource(Protocol):
    """The samples of each replicate. Their rows differ, so they are no array."""

    @property
    def replicates(self) -> int: ...

    def of(self, replicate: int) -> "Samples": ...

    def up_to(self, year: int) -> Self: ...


@dataclass(frozen=True)
class Samples:
    """The tables that only an assessment reads, for one replicate."""

    catch: CatchRows = field(default_factory=dict)
    length_frequency: Fish = field(default_factory=Fish.none)
    age_length: Fish = field(default_factory=Fish.none)
    age_frequency: Fish = field(default_factory=Fish.none)
    releases_at_length: Fish = field(default_factory=Fish.none)
    recaptures_at_length: Scans = field(default_factory=Scans.none)

    @property
    def replicates(self) -> int:
        return 1

    @property
    def tables(self) -> dict[str, Any]:
        """All but the catch."""
        return {name: rows for name, rows in vars(self).items() if isinstance(rows, Columns)}

    def of(self, replicate: int) -> Self:
        return self

    def up_to(self, year: int) -> Self:
        catch = {key: tonnes for key, tonnes in self.catch.items() if key[0] <= year}
        return replace(self, catch=catch, **{n: t.up_to(year) for n, t in self.tables.items()})
