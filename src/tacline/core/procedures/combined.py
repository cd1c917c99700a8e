"""A rule made of terms, as the bluefin procedures are."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.data.observations import Observations
from tacline.core.findings import on_rules
from tacline.core.procedures.rule import Rule
from tacline.core.procedures.signals.index import IndexInput
from tacline.core.procedures.signals.kin import KinSignal
from tacline.core.procedures.signals.timing import Lag
from tacline.core.procedures.terms.kin import KinMortalityTrend, KinRebuilding, KinTarget, KinTrend
from tacline.core.procedures.terms.series import (
    CpueBand,
    CpueTarget,
    CpueTrend,
    GeneTagLimit,
    GeneTagTrend,
)
from tacline.core.procedures.terms.term import Level, Reading, Switched
from tacline.core.procedures.working import Working
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import Spec, require_distinct

_SCALE_FACTOR = 1.5
AnyTerm = Annotated[
    CpueTrend
    | CpueTarget
    | CpueBand
    | GeneTagLimit
    | GeneTagTrend
    | KinTarget
    | KinTrend
    | KinMortalityTrend
    | KinRebuilding,
    Field(discriminator="type"),
]


class Lags(Spec):
    """Years by which a source is later than the procedure's `data_lag` allows for."""

    cpue: Lag = 0
    """The extra delay of the CPUE. Unit: years."""
    gene_tags: Lag = 0
    """The extra delay of the gene tags. Unit: years."""
    kin: Lag = 0
    """The extra delay of the kin pairs. Unit: years."""


class Combined(Rule):
    """(1 + the added terms' departures from 1) × each multiplied term. No factor goes below 0."""

    type: Literal["combined"] = "combined"
    terms: Annotated[list[AnyTerm], Field(min_length=1, max_length=12)]
    """The terms, each of which turns one signal into an effect on the TAC."""
    kin: KinSignal | None = None
    """How reproductive output and its target are found. Kin terms and switched values need it."""
    extra_lags: Lags = Lags()
    """How much later each source of data is than `data_lag` allows for."""
    index: IndexInput = IndexInput()
    """The series that stands for the CPUE."""
    cpue_mean: Level | None = None
    """The mean of the series that the terms' levels were set for. Advice warns if the real mean is
    far from it. Unit: the index's."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_distinct("term", (term.name for term in self.terms))
        for term in self.terms:
            switched = any(isinstance(value, Switched) for _, value in term)
            if (switched or term.source == "kin") and self.kin is None:
                raise ValueError(f"the term {term.name!r} needs the rule's kin settings")
            if self.kin and term.needs_model and self.kin.index != "model":
                raise ValueError(f"the term {term.name!r} needs kin.index to be 'model'")
        if self.index != IndexInput() and not self._reads_index:
            raise ValueError("no term reads the index")
        return self

    @property
    def _reads_index(self) -> bool:
        return any(term.source == "cpue" for term in self.terms)

    def sources(self) -> tuple[str, ...]:
        others = (table for table in self.needs(0) if table not in ("cpue", "indices"))
        return (*(self.index.sources() if self._reads_index else ()), *others)

    def targets(self) -> dict[str, float | str]:
        """A band's target is its lower edge, and a trend's is no change."""
        levels = ((t, getattr(t, "target", getattr(t, "low", 0.0))) for t in self.terms)
        found: dict[str, float | str] = {
            f"{t.name}_input": x for t, x in levels if t.source != "kin"
        }
        return found | ({"kin_ratio": 1.0} if self.kin else {})

    def triggers(self) -> tuple[str, ...]:
        always = (t for t in self.terms if t.source != "kin" and not (t.from_year or t.to_year))
        inputs = (f"{term.name}_input" for term in always)
        return (*super().triggers(), *inputs, *(["kin_ratio"] if self.kin else []))

    def needs(self, last_data_year: int) -> dict[str, int]:
        tables: dict[str, str] = {t.source: t.source for t in self.terms if t.source != "kin"}
        tables |= dict.fromkeys(self.kin.tables if self.kin else (), "kin")
        due = {name: last_data_year - getattr(self.extra_lags, s) for name, s in tables.items()}
        return self.index.needs(due.pop("cpue")) | due if self._reads_index else due

    def fit_seconds(self, years: int, regions: int) -> float:
        kin = self.kin
        return kin.estimator.fit_seconds(years * (kin.index == "model"), regions) if kin else 0.0

    def multiplier(self, observations: Observations, working: Working) -> Floats:
        def last_year(source: str) -> int:
            return working.last_data_year - getattr(self.extra_lags, source)

        if self.kin:
            self.kin.record(observations, last_year("kin"), working)
        mean = self._index_mean(observations) if self.cpue_mean else None
        if (
            mean
            and self.cpue_mean
            and not 1 / _SCALE_FACTOR < mean / self.cpue_mean < _SCALE_FACTOR
        ):
            working.notes.append(
                on_rules.OFF_SCALE(
                    f"The CPUE series has a mean of {mean:.3g}, but the rule's levels are for a "
                    f"series with a mean of {self.cpue_mean:g}. It was used as it is."
                )
            )
        effects: dict[str, list[str]] = {"add": [], "multiply": []}
        for term in self.terms:
            if term.acts_in(working.tac_year):
                reading = Reading(observations, last_year(term.source), working, self.index)
                effects[term.combine].append(term.record(reading))

        value, factors = np.ones(len(working.current_tac)), []
        if added := effects["add"]:
            value = np.maximum(1 + np.sum([working.value(name) - 1 for name in added], axis=0), 0)
            factors.append(f"max(1 + {' + '.join(f'({name} - 1)' for name in added)}, 0)")
        for name in effects["multiply"]:
            value = value * np.maximum(working.value(name), 0)
            factors.append(f"max({name}, 0)")
        words = "The rule's factor on the TAC"
        return working.add("rule_multiplier", words, value, " * ".join(factors) or "1")

    def _index_mean(self, observations: Observations) -> float | None:
        if self.index.reference_from:
            return 1.0
        series = observations.series.get(str(self.index.series))
        return float(np.nanmean(series.values)) if series and series.years else None
