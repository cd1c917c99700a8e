"""In which years a kind of data is collected: as a model says, and as a real series shows."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from tacline.core.sampling.sampler import LONGEST_GAP, Every
from tacline.core.specs.base import Label, Spec, Year

_RECENT_GAPS, _SETTLED_GAPS = 6, 3
# Samples are often worked up a year or two late, so a shorter silence is no end.
_LEAST_SILENCE = 3


class SamplingYears(Spec):
    """The years in which a kind of data is collected."""

    every: Every = 1
    """The time between samples, counted from `next_year`, or else from the last real sample, or else
    from the first year of sampling. Unit: years."""
    next_year: Year | None = None
    """The year of the first simulated sample. By default, after real samples, it is the first that
    is due once the history is over. Unit: year."""
    last_year: Year | None = None
    """The last year in which a sample may be simulated. By default sampling never ends. Unit: year."""
    from_data: Annotated[dict[Label, float | list[float] | None], Field(max_length=20)] = {}
    """The settings here that a fit took from the real data, with the values that it took. A refit
    takes anew those that still have these values. Unit: the quantity's."""


@dataclass(frozen=True)
class Calendar:
    """Where the real data leave off. The years of the history that they skip stay empty."""

    last_real: int | None = None
    opens: int | None = None  # the first year that real data could not yet cover

    def due(self, spec: SamplingYears, first_year: int, year: int) -> bool:
        start = spec.next_year or self.last_real or first_year
        earliest = max(start, (self.last_real or 0) + 1, spec.next_year or self.opens or 0)
        return earliest <= year <= (spec.last_year or year) and (year - start) % spec.every == 0

    def not_before(self, first_year: int) -> "Calendar":
        """For samples whose own first year stands if it follows the real ones."""
        return self if first_year <= (self.last_real or 0) else Calendar(None, self.opens)


@dataclass(frozen=True)
class Spacing:
    """How a real series has been collected."""

    every: int
    last: int
    ended: bool
    gaps: tuple[int, ...]  # the latest

    @classmethod
    def of(cls, years: Iterable[int], until: int) -> Self | None:
        """`until` is the last year that the data could cover.

        The last three gaps set the spacing if they agree or show a thinning out, and else the
        median of the last six, rounded up.
        A series has ended once it has missed two samples and three years.
        """
        if not (known := sorted({year for year in years if 0 < year <= until})):
            return None
        gaps = np.diff(known)[-_RECENT_GAPS:].tolist()
        latest = gaps[-_SETTLED_GAPS:]
        settled = gaps and (len({*latest}) == 1 or min(latest) > np.median(gaps))
        every = min(ceil(np.median(latest if settled else gaps or 1)), LONGEST_GAP)
        ended = until - known[-1] >= max(2 * every, _LEAST_SILENCE)
        return cls(every, known[-1], ended, tuple(gaps))

    @property
    def settings(self) -> dict[str, int | None]:
        """Of a `SamplingYears` that goes on so."""
        return {"every": self.every, "last_year": self.last if self.ended else None}

    def allows(self, every: int) -> bool:
        """Whether that is a fair reading of the gaps too. One sample allows any."""
        usual = self.gaps and abs(every - np.mean(self.gaps)) < 0.5
        return every == self.every or not self.gaps or bool(usual)

    def __str__(self) -> str:
        if self.ended:
            return f"ended in {self.last}"
        if not self.gaps:
            return f"only in {self.last}"
        if {*self.gaps} == {self.every}:
            return f"{how_often(self.every)} up to {self.last}"
        return f"at gaps of {', '.join(map(str, self.gaps))} years up to {self.last}"


def how_often(every: int) -> str:
    return f"every {every} years" if every > 1 else "every year"
