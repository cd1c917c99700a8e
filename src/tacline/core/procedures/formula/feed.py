"""What a formula's reading functions have in common."""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from tacline.core.data.observations import Observations
from tacline.core.procedures.formula.inputs import FormulaInputs
from tacline.core.procedures.signals.timing import Timing
from tacline.core.procedures.working import Working
from tacline.core.replicates.arrays import Floats


@dataclass(frozen=True)
class Seen:
    """One decision's data, and the fits made of them so far."""

    observations: Observations
    working: Working
    fits: dict[str, Any] = field(default_factory=dict)
    label: str = ""  # for the steps of an earlier year's fit

    def as_of(self, year: int) -> "Seen":
        """What an earlier decision saw. Its steps and notes join these, but its fits are not shown."""
        if year == self.working.last_data_year:
            return self
        if (key := f"as of {year}") not in self.fits:
            then = copy(self.working)
            then.last_data_year, then.fits, then.estimates, then.last_fits = year, [], [], ()
            self.fits[key] = Seen(
                self.observations.up_to(year), then, label=f", as fitted to {year}"
            )
        return self.fits[key]


@dataclass(frozen=True)
class Asked:
    """One call of a reading function."""

    years: range
    above: Floats | None = None  # [replicate]: a length in cm


class Feed(ABC):
    """The source behind a call such as `catch(5)` or `index("survey", 3)`."""

    setting: ClassVar[str]  # the field of FormulaInputs that describes it
    subject_example: ClassVar[str] = ""  # if its first argument is a name
    takes_above: ClassVar[bool] = False
    # Whether it gives a value for each year, one for several years, or one that has no year.
    form: Literal["yearly", "pooled", "single"] = "yearly"
    words: str
    stem: str  # starts the names of its steps

    def __init__(self, inputs: FormulaInputs, subject: str) -> None:
        """Raises ValueError if the inputs cannot serve `subject`."""
        self.timing: Timing = getattr(inputs, self.setting)

    @abstractmethod
    def sources(self) -> tuple[str, ...]: ...

    @property
    def index_names(self) -> tuple[str, ...]:
        """Those that it looks for among the formula's `indices`."""
        return ()

    def tables(self) -> tuple[str, ...]:
        return self.sources()

    def needs(self, last_data_year: int) -> dict[str, int]:
        return dict.fromkeys(self.tables(), self.timing.due(last_data_year))

    def latest(self, seen: Seen, last_data_year: int) -> int:
        """The last year that a decision on the data of `last_data_year` reads."""
        return last_data_year - self.timing.lag

    @abstractmethod
    def first_year(self, seen: Seen) -> int: ...

    @abstractmethod
    def over(self, seen: Seen, asked: Asked) -> Floats:
        """[replicate, year], NaN in a year with no data."""

    def one(self, seen: Seen, asked: Asked) -> Floats:
        """[replicate], where the form is not yearly."""
        raise TypeError(f"{self.words} has a value for each year")

    def cause(self, seen: Seen, replicate: int) -> str | None:
        """Why nothing can be read, where it is not for want of some years."""
        return None

    def record(self, stem: str, seen: Seen, asked: Asked) -> None:
        """Add a step `stem`_YEAR for each year with a value, or else the one step `stem`."""
        words, years = self.words.removeprefix("the "), asked.years
        words = words[0].upper() + words[1:]
        if self.form != "yearly":
            span = f" over {years[0]} to {years[-1]}" if years else ""
            seen.working.add(stem, words + span + seen.label, self.one(seen, asked))
            return
        for year, value in zip(years, self.over(seen, asked).T, strict=True):
            if not np.isnan(value).all():
                seen.working.add(f"{stem}_{year}", f"{words} in {year}{seen.label}", value)
