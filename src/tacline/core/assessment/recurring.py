"""An assessment whose settings hold for any year, and the problem that it makes of a year's data."""

from collections.abc import Iterator
from dataclasses import is_dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tacline.core.assessment.defaults import default_estimates, default_recruitment_years
from tacline.core.assessment.parameters import Parameters
from tacline.core.assessment.recurring_model import AssumedModel
from tacline.core.assessment.spec import Estimated, Fitting, Problem, Weights, Years
from tacline.core.data.observations import CPUE, Observations, Series
from tacline.core.data.samples import Fish, Samples
from tacline.core.estimators.kin.index import KIN_TABLES
from tacline.core.model.record import Record
from tacline.core.specs.base import DataError, Spec, Year, require_distinct

Table = Literal[
    "indices",
    "age_frequency",
    "length_frequency",
    "age_length",
    "recaptures",
    "recaptures_at_length",
    "gene_tags",
    "parent_offspring",
    "half_siblings",
]
# By table, the part of the model's sampling that a fit of it needs.
_SAMPLED_BY = {
    "indices": "series",
    "recaptures": "tags",
    "recaptures_at_length": "length_tags",
    "gene_tags": "gene_tags",
    **dict.fromkeys(KIN_TABLES, "kin"),
}
_FEWEST_BINS = 6  # to tell their width


class YearClasses(Spec):
    """The year classes that get a deviation from the curve. By default, all that the data have seen."""

    from_year: Year | None = None
    """The year in which the first of these year classes recruited. Unit: year."""
    lag: Annotated[int, Field(ge=0, le=50)] | None = None
    """How long before the last year of data the last of these year classes recruited. Unit: years."""


class Recurring(Spec):
    model: AssumedModel
    """What the fit assumes, which need not be what is true."""
    tables: Annotated[list[Table], Field(min_length=1)]
    """The data tables that are fitted. `indices` stands for each series of the model's sampling."""
    allowed_gap: dict[Table, Annotated[int, Field(ge=0, le=200)]] = {}
    """By table, the years by which it may end before the last year with a catch. By default 0.
    Unit: years."""
    estimate: dict[str, Estimated] = {}
    """The parameters to estimate, by dotted path into the model; `*` stands for every name. By
    default, what the data can tell."""
    recruitment_years: YearClasses | None = YearClasses()
    """The year classes whose strength is estimated. Null holds past recruitment on its curve, as
    does a `sigma` of 0."""
    bias_ramp: bool = True
    """Correct each recruitment deviation for bias only as far as the data inform it."""
    weights: Weights = {}
    """Factors on the likelihood, by table or by the name of a component. Unit: none."""
    francis: bool = False
    """Reweight each fleet's ages and lengths at every fit, by Francis's method."""
    age_plus_group: bool = False
    """The oldest age in each fleet's rows stands for that age and all older ones."""
    length_bin_cm: Annotated[float, Field(ge=0.1, le=100)] | None = None
    """Regroup the lengths into bins of this width, which start at multiples of it. Unit: cm."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_distinct("table", self.tables)
        for table in self.tables:
            if (part := _SAMPLED_BY.get(table)) and not getattr(self.model.sampling, part):
                where = table if table == "indices" else part
                raise ValueError(f"a fit of {table} needs model.sampling.{where}")
            if self.weights.get(table) == 0:
                raise ValueError(f"to leave out {table}, take it from `tables`")
        for field in ("allowed_gap", "weights"):
            for name in getattr(self, field):
                if name.partition(".")[0] not in self.tables:
                    raise ValueError(f"{field} names {name!r}, which is not among `tables`")
        if self.francis and not {"age_frequency", "length_frequency", "age_length"} & {
            *self.tables
        }:
            raise ValueError("francis needs ages or lengths among `tables`")
        years = self.recruitment_years
        if years and years != YearClasses() and not self.model.stock.recruitment.sigma:
            raise ValueError("recruitment_years needs a model.stock.recruitment.sigma above 0")
        Parameters(self.model.until(self.model.history.first_year), self.estimate)
        return self

    def record(self, observations: Observations, replicate: int) -> Record:
        """Only `tables`, so that what else a job happens to sample cannot move the fit."""
        if observations.samples is None:
            raise DataError("The assessment needs a catch table.")
        samples, seen = observations.samples.of(replicate), dict[str, Any]()
        tables = {*self.tables, *["releases_at_length"] * ("recaptures_at_length" in self.tables)}
        if "indices" in tables:
            names = self.model.sampling.series
            found = {name: _one(observations.require_index(name), replicate) for name in names}
            seen = {CPUE: found.pop(CPUE, None), "indices": found}
        for table in tables & {"recaptures", "gene_tags", *KIN_TABLES}:
            field = "tags" if table == "recaptures" else table
            seen[field] = _one(getattr(observations, field), replicate)
            if table in KIN_TABLES and (pairs := seen[field]):  # as in a table, no empty rows
                seen[field] = pairs.rows(pairs.comparisons[0] > 0)
        kept = Samples(samples.catch, **{n: t for n, t in samples.tables.items() if n in tables})
        record = Record(Observations(**seen), **vars(kept))
        known: dict[str, set[int]] = {}
        for table, _, years in self._years(record):
            known.setdefault(table, set()).update(years)
        return replace(record, known=known)

    def shortcomings(self, record: Record, last_year: int) -> Iterator[str]:
        """Why the data cannot give a fit that ends in `last_year`."""
        # A closed fishery gives no samples, and must still be able to reopen.
        fished = max((key[0] for key, tonnes in record.catch.items() if tonnes), default=last_year)
        for table, name, years in self._years(record):
            due = fished - self.allowed_gap.get(table, 0)
            if not years:
                yield f"The assessment fits {name}, but there are no data up to {last_year}."
            elif max(years) < due:
                yield (
                    f"The assessment needs {name} up to {due}, but the data end in {max(years)}. "
                    f"To allow that, raise allowed_gap.{table}."
                )
        for name in ("length_frequency", "age_length", "releases_at_length"):
            if not self.length_bin_cm and (year := _binned_otherwise(getattr(record, name))):
                yield (
                    f"The length bins of {name} in {year} are not those of other years. Set "
                    "length_bin_cm to a width that they all fit into."
                )

    def problem(self, record: Record, last_year: int) -> Problem:
        first = self.model.history.first_year
        if last_year < first:
            raise DataError(f"The assessment's model starts in {first}, after the last data.")
        if missing := set(range(first, last_year + 1)) - {year for year, _, _ in record.catch}:
            raise DataError(
                f"The assessment needs the catch of {min(missing)}, which is missing. If nothing "
                "was caught, add a row with a zero."
            )
        shared = ("estimate", "bias_ramp", "weights", "age_plus_group", "length_bin_cm")
        fitting = Fitting(**{name: getattr(self, name) for name in shared})
        problem = Problem(self.model.until(last_year), record, fitting)
        chosen = {
            "estimate": self.estimate or default_estimates(problem),
            "recruitment_years": self._year_classes(problem),
        }
        return replace(problem, fitting=fitting.model_copy(update=chosen))

    def _year_classes(self, problem: Problem) -> Years | None:
        if not ((given := self.recruitment_years) and self.model.stock.recruitment.sigma):
            return None
        first, last = given.from_year, None if given.lag is None else problem.years[-1] - given.lag
        if (first is None or last is None) and (seen := default_recruitment_years(problem)):
            first, last = first or seen.from_year, seen.to_year if last is None else last
        return Years(from_year=first, to_year=last) if first and last and first <= last else None

    def _years(self, record: Record) -> Iterator[tuple[Table, str, set[int]]]:
        """Each table, or series of an index, with its name and the years in which it has data."""
        seen = record.observations
        for table in self.tables:
            if table == "indices":
                for name, series in seen.series.items():
                    yield table, f"the index {name!r}", _filled(series)
            elif table == "recaptures":
                yield table, table, set(seen.tags.years[1:] if seen.tags else ())
            elif table == "gene_tags":
                yield table, table, {year + 1 for year in _filled(seen.gene_tags)}
            elif table in KIN_TABLES:
                pairs = getattr(seen, table)
                yield table, table, set(pairs.known.tolist() if pairs else ())
            else:
                yield table, table, set(getattr(record, table).year.tolist()) - {0}


def _filled(series: Series | None) -> set[int]:
    if series is None:
        return set()
    rows = zip(series.years, series.values[0], strict=True)
    return {year for year, values in rows if not np.isnan(values).any()}


def _one(source: Any, replicate: int) -> Any:
    """One replicate of an observation. Real data have only one, which serves them all."""
    if not is_dataclass(source) or isinstance(source, type):
        return source
    own = {name: _one(part, replicate) for name, part in vars(source).items()}
    for name, part in own.items():
        # Data have the replicate first. What names their rows has one axis, but for `labels`.
        if isinstance(part, np.ndarray) and part.ndim > 1 and name != "labels":
            own[name] = part[[replicate if len(part) > 1 else 0]]
    return replace(source, **own)


def _binned_otherwise(fish: Fish) -> int | None:
    """A year whose bins are wider than the fleet's, so that a fit would see zeros between them."""
    for fleet in sorted(set(fish.fleet)):
        years = fish.year[fish.fleet == fleet]
        lengths = fish.length_cm[fish.fleet == fleet].round(6)
        finest = np.diff(np.unique(lengths)).min(initial=np.inf)
        for year in np.unique(years).tolist():
            gaps = np.diff(np.unique(lengths[years == year]))
            is_binned = len(gaps) >= _FEWEST_BINS and np.isclose(gaps, gaps.min()).mean() > 0.7
            if is_binned and gaps.min() > 1.5 * finest:
                return int(year)
    return None
