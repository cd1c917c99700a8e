"""How far the adults have rebuilt, from kin pairs (Hillary, Preece and Davies 2019, appendix)."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import expit

from tacline.core.data.observations import JUVENILE_AGE, KinPairs, Observations
from tacline.core.estimators.kin.fit import fit_close_kin
from tacline.core.estimators.kin.index import KIN_TABLES, by_cohort, informative, never_aged_notes
from tacline.core.estimators.kin.spec import CloseKin
from tacline.core.findings import on_rules
from tacline.core.procedures.working import Estimate, Working, window
from tacline.core.replicates.arrays import Floats, divide
from tacline.core.specs.base import DataError, Spec, Year


class KinSignal(Spec):
    """Recent reproductive output over its target, which is a multiple of a reference period's."""

    index: Literal["model", "parent_offspring", "half_siblings", "both"] = "model"
    """The measure of output: the close-kin `model`'s estimate, one table's empirical index, or the
    mean of `both` tables'."""
    estimator: CloseKin = CloseKin()
    """The settings of the close-kin model. An empirical index uses only its `first_age`."""
    rebuilding: Annotated[float, Field(gt=0, le=100)]
    """The target for reproductive output over its mean in the reference period, γ. Unit: ratio."""
    reference_from: Year
    """The first year, or cohort, of the reference period. Unit: year."""
    reference_to: Year
    """The last year, or cohort, of the reference period. Unit: year."""
    window: Annotated[int, Field(ge=1, le=30)] = 3
    """How many of the latest years, or cohorts, make up recent output. Unit: years."""
    trend_window: Annotated[int, Field(ge=2, le=30)] = 3
    """How many of the latest years the trend in output is fitted to. Only the `model` index has a
    trend. Unit: years."""
    sharpness: Annotated[float, Field(gt=0, le=1000)] = 20.0
    """How suddenly a switched value changes as output passes its target, κ. Unit: none."""
    allowed_gap: Annotated[int, Field(ge=0, le=30)] = 2
    """By how much the newest cohort may be late. Unit: years."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 <= self.reference_to - self.reference_from < 100:
            raise ValueError("reference_to must be in the 100 years from reference_from")
        return self

    @property
    def tables(self) -> tuple[str, ...]:
        return KIN_TABLES if self.index in ("model", "both") else (self.index,)

    def record(self, observations: Observations, last_year: int, working: Working) -> None:
        """Add the steps `kin_ratio` and `kin_switch`, and with the model `kin_trend`."""
        seen = observations.up_to(last_year)
        due = last_year - JUVENILE_AGE
        usable = {name: self._usable(name, seen, due, working) for name in self.tables}
        if self.index == "model":
            self._modelled(seen, working)
        else:
            usual = CloseKin().model_copy(update={"first_age": self.estimator.first_age})
            if self.estimator != usual:
                working.notes.append(
                    on_rules.DATA_UNREAD(
                        "An empirical kin index uses only the estimator's first_age."
                    )
                )
            parts = [self._empirical(*table, working) for table in usable.items()]
            working.mean("kin_rebuilt", "The kin index over that of the reference period", parts)
        ratio = working.add(
            "kin_ratio",
            "Reproductive output over its target",
            working.value("kin_rebuilt") / self.rebuilding,
            "kin_rebuilt / rebuilding",
            rebuilding=self.rebuilding,
        )
        working.add(
            "kin_switch",
            "The switch, which goes from 0 below the target to 1 above it",
            expit(2 * self.sharpness * (ratio - 1)),
            "1 / (1 + exp(-2 * sharpness * (kin_ratio - 1)))",
            sharpness=self.sharpness,
        )

    @property
    def _reference(self) -> range:
        return range(self.reference_from, self.reference_to + 1)

    def _usable(self, name: str, seen: Observations, due: int, working: Working) -> KinPairs:
        """The rows that can hold a pair, once they are known to be recent enough."""
        table = getattr(seen, name)
        if table and table.length_class is not None:
            working.notes += never_aged_notes(table)
        if table is None or not (table := informative(table, self.estimator.first_age)).years:
            raise DataError(f"A TAC for {working.tac_year} needs {name} up to the cohort of {due}.")
        if (last := int(table.cohort.max())) < due:
            late = f"The newest cohort in {name} is {last}, and {due} is due."
            if last < due - self.allowed_gap:
                raise DataError(f"{late} The rule needs at least {due - self.allowed_gap}.")
            working.notes.append(on_rules.INPUT_GAP(late))
        return table

    def _modelled(self, seen: Observations, working: Working) -> None:
        fit = fit_close_kin(self.estimator, seen)
        working.fits.append(fit)
        working.fail(~fit.converged, fit.failure)
        last = fit.output.years[-1]

        def yearly(years: range) -> dict[int, str]:
            for year, value in zip(years, fit.output.over(years).T, strict=True):
                if year not in fit.output.years:
                    raise DataError(
                        f"The rule needs reproductive output in {year}, but the kin data give it for "
                        f"{fit.output.first_year} to {last}."
                    )
                how = "Projected" if year > fit.model.last_cohort else "Estimated"
                working.add(f"output_{year}", f"{how} reproductive output in {year}", value)
            return {year: f"output_{year}" for year in years}

        spans = {"reference_output": self._reference, "recent_output": window(last, self.window)}
        means = [
            working.mean(
                name, f"Mean output over {years[0]} to {years[-1]}", [*yearly(years).values()]
            )
            for name, years in spans.items()
        ]
        words = "Recent output over that of the reference period"
        working.add("kin_rebuilt", words, means[1] / means[0], "recent_output / reference_output")
        recent, at_age = window(last, self.window), self.estimator.output_at
        working.estimates += [
            Estimate("close_kin", "reproductive_output", means[1], recent, output_at=at_age),
            Estimate("close_kin", "rebuilding", means[1] / means[0], recent, over=self._reference),
        ]
        working.trend("kin_trend", "reproductive output", yearly(window(last, self.trend_window)))

    def _empirical(self, table: str, rows: KinPairs, working: Working) -> str:
        """Cohorts are pooled, as one alone may have no pair."""
        totals = by_cohort(rows, self.estimator.first_age)
        assert totals is not None
        found: list[Floats] = []
        for name, years in (
            ("reference", self._reference),
            ("recent", window(totals.years[-1], self.window)),
        ):
            counts = totals.over(years)
            for year, compared in zip(years, counts[..., 1].T, strict=True):
                if year not in totals.years:
                    raise DataError(
                        f"The rule needs {table} for the cohort of {year}, which is missing."
                    )
                if not compared.all():
                    working.notes.append(
                        on_rules.INPUT_GAP(f"The cohort of {year} has no comparisons in {table}.")
                    )
            pairs, comparisons = counts.sum(1).T
            span = f"the cohorts of {years[0]} to {years[-1]}"
            working.fail(
                pairs == 0, f"There is no pair in {table} for {span}, so there is no index."
            )
            value = divide(comparisons, pairs, np.nan)
            words = f"Comparisons per pair in {table} for {span}"
            given = {"comparisons": comparisons, "pairs": pairs}
            found.append(
                working.add(f"{name}_{table}", words, value, "comparisons / pairs", **given)
            )
        words, formula = f"The index from {table}", f"recent_{table} / reference_{table}"
        index = working.add(f"index_{table}", words, found[1] / found[0], formula)
        working.estimates.append(Estimate(table, "rebuilding", index, years, over=self._reference))
        return f"index_{table}"
