"""From a table of sets to the records that a standardisation uses."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tacline.core.estimators.cpue.spec import Standardisation
from tacline.core.findings import on_estimates
from tacline.core.findings.warned import Warned
from tacline.core.replicates.arrays import Bools, Floats, Ints, Texts, divide
from tacline.core.specs.base import DataError


@dataclass(frozen=True)
class Sets:
    """Columns [set]. What is missing is NaN, or empty text."""

    year: Floats
    month: Floats
    date: Floats  # [set, 3]: year, month, day
    area: Texts
    vessel: Texts
    catch_kg: Floats
    catch_n: Floats
    hooks: Floats
    line_length_m: Floats
    dropper_spacing_m: Floats
    clusters_per_dropper: Floats

    def without(self, rows: list[int]) -> Self:
        return type(self)(**{n: np.delete(v, rows, axis=0) for n, v in vars(self).items()})


@dataclass(frozen=True)
class Selection:
    cpue: Floats  # [set]
    factors: dict[str, NDArray[Any]]  # [set]
    catch: str
    effort: str
    left_out: dict[str, int]  # each set under the first reason that it meets
    notes: list[Warned]
    rows: Ints  # [set]: its place among all the sets

    def nominal(self) -> dict[int, float]:
        """The mean CPUE of each year's sets."""
        years, index = np.unique(self.factors["year"], return_inverse=True)
        means = np.bincount(index, self.cpue) / np.bincount(index)
        return dict(zip(years.tolist(), means.tolist(), strict=True))


def select(spec: Standardisation, sets: Sets, last_year: int | None = None) -> Selection:
    dated = spec.season.containing(*sets.date.T)
    first, second = (dated, sets.year) if spec.years_from_dates else (sets.year, dated)
    year = np.where(np.isnan(first), second, first)
    known = ~(year > (last_year or np.inf))  # later sets must not sway even the choices below
    area = np.array([spec.merge_areas.get(name, name) for name in sets.area], dtype=object)
    month = np.where(np.isnan(sets.month), sets.date[:, 1], sets.month)
    columns: dict[str, Any] = {"year": year, "month": month, "area": area, "vessel": sets.vessel}

    droppers = divide(sets.line_length_m, sets.dropper_spacing_m) + 0 * sets.dropper_spacing_m
    efforts = {"trotline": droppers * sets.clusters_per_dropper, "hooks": sets.hooks}
    catches = {"catch_kg": sets.catch_kg, "catch_n": sets.catch_n}
    notes: list[Warned] = []
    catch = spec.catch or _measure("catch", catches, known, notes)
    effort = spec.effort or _measure("effort", efforts, known, notes)
    absent = {name: _absent(columns[name]) for name in spec.factors}
    absent |= {"catch": np.isnan(catches[catch]), "effort": np.isnan(efforts[effort])}
    lacking = [name for name, where in absent.items() if where.all()]
    for name, measure in (("catch", catch), ("effort", effort)):
        if name in lacking:
            raise DataError(f"No set has its {name} as {measure}. Check the setting {name}.")
    if lacking:
        raise DataError(f"No set has its {' or '.join(lacking)}. Give fixed and random without it.")

    reasons = {"dropped year": np.isin(year, spec.drop_years)}
    reasons |= {f"no {name}": where for name, where in absent.items()}
    reasons["zero effort"] = efforts[effort] <= 1e-9
    if spec.areas:
        reasons["outside the areas"] = np.array([name not in spec.areas for name in area])
    keep, left_out = known, {}
    for reason, applies in reasons.items():
        if count := int((keep & applies).sum()):
            left_out[reason], keep = count, keep & ~applies
    if not keep.any():
        until = f" up to {last_year}" * bool(last_year)
        raise DataError(f"There is no set{until} to standardise.{_counted(left_out)}")

    if left_out:
        unasked = sum(n for why, n in left_out.items() if why.startswith(("no ", "zero ")))
        said = on_estimates.NOT_USED(_counted(left_out).strip())
        notes.append(said.serious_if(unasked > (unasked + keep.sum()) / 10))
    if not spec.years_from_dates and (count := (keep & (np.abs(dated - year) > 0)).sum()):
        notes.append(
            on_estimates.SETS_READ(
                f"The date of {count} sets lies in another fishing year than their year, which was "
                "used. Check season, or set years_from_dates."
            ).serious_if(count > keep.sum() / 10)
        )
    if spec.years_from_dates and (count := (keep & np.isnan(dated)).sum()):
        notes.append(on_estimates.SETS_READ(f"{count} sets have no date, so their year was used."))
    kept = {name: columns[name][keep] for name in spec.factors}
    return Selection(
        cpue=catches[catch][keep] / efforts[effort][keep],
        factors={n: v.astype(str if v.dtype == object else int) for n, v in kept.items()},
        catch=catch,
        effort=effort,
        left_out=left_out,
        notes=notes,
        rows=np.flatnonzero(keep),
    )


def _absent(column: NDArray[Any]) -> Bools:
    return column == "" if column.dtype == object else np.isnan(column)


def _measure(setting: str, columns: dict[str, Floats], known: Bools, notes: list[Warned]) -> str:
    """The first of two measures, unless the second has over twice as many sets."""
    (first, have), (second, others) = ((n, (~np.isnan(v[known])).sum()) for n, v in columns.items())
    chosen = second if others > 2 * have else first
    if have and others:
        notes.append(
            on_estimates.SETS_READ(
                f"The sets have both {first} and {second}, and {chosen} was used. Set {setting} to choose."
            )
        )
    return chosen


def _counted(left_out: dict[str, int]) -> str:
    counts = ", ".join(f"{count} ({reason})" for reason, count in left_out.items())
    return f" Sets left out: {counts}." * bool(left_out)
