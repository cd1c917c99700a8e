"""A statistic by its name, such as `risk`, `depletion_final.p05` or `mean_tac_by_period.2030-2039`."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from tacline.core.evaluation.loop import Run
from tacline.core.evaluation.msy import NO_MSY, Msy
from tacline.core.evaluation.statistics import (
    StatisticsSpec,
    on_status,
    per_replicate,
    relative_cpue,
)
from tacline.core.model.operating_model import OperatingModel
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import DataError

Unit = Literal["chance", "share", "tonnes", "ratio", "year", "years"]
_CALENDAR = 1000  # smaller years are only numbered
_NUMBER = r"(?P<level>\d{1,2}(\.\d{1,12})?)"
_KEYS = {
    "": ("", ""),
    "level": (rf"(\.{_NUMBER})?", ""),
    "year": (r"\.(?P<first>\d{1,4})", ".2040"),
    "period": (r"\.(?P<first>\d{1,4})-(?P<last>\d{1,4})", ".2030-2039"),
    "threshold": (rf"\.{_NUMBER} in (?P<first>\d{{1,4}})", ".0.5 in 2040"),
}
_SUMMARY = r"(\.(?P<summary>median|mean|p(0[1-9]|[1-9]\d)))?"


class _Kind(NamedTuple):
    words: str
    unit: Unit
    key: str = ""


KINDS = {
    "depletion_mid": _Kind("stock in {mid}", "share"),
    "depletion_final": _Kind("stock in {final}", "share"),
    "depletion_by_year": _Kind("stock in {first}", "share", "year"),
    "lowest_depletion": _Kind("lowest stock", "share"),
    "lowest_depletion_by_period": _Kind("lowest stock in {span}", "share", "period"),
    "risk": _Kind("risk of a stock under {limit}", "chance", "level"),
    "probability_above": _Kind("chance of a stock above {limit} in {first}", "chance", "threshold"),
    "growth_by_period": _Kind("growth of the stock over {span}", "ratio", "period"),
    "probability_of_growth": _Kind("chance that the stock grows over {span}", "chance", "period"),
    "mean_tac": _Kind("mean TAC", "tonnes"),
    "mean_tac_by_period": _Kind("mean TAC in {span}", "tonnes", "period"),
    "mean_catch": _Kind("mean catch", "tonnes"),
    "lowest_tac": _Kind("lowest TAC", "tonnes"),
    "aav": _Kind("mean change of TAC", "share"),
    "aav_by_period": _Kind("mean change of TAC in {span}", "share", "period"),
    "largest_cut": _Kind("largest cut", "share"),
    "largest_cut_t": _Kind("largest cut", "tonnes"),
    "largest_cut_t_by_period": _Kind("largest cut in {span}", "tonnes", "period"),
    "max_change_probability": _Kind("share of decisions held by a limit", "chance"),
    "closure_probability": _Kind("chance of a closure", "chance"),
    "closed_years": _Kind("years closed", "years"),
    "relative_cpue": _Kind("catch rate against today's", "ratio"),
    "relative_cpue_by_period": _Kind("catch rate in {span} against today's", "ratio", "period"),
    "biomass_over_msy": _Kind("stock in {final} against that at MSY", "ratio"),
    "harvest_rate_over_msy": _Kind("last harvest rate against that at MSY", "ratio"),
    "kobe_green": _Kind("share of years in the Kobe green", "chance"),
    "kobe_green_final": _Kind("chance of ending in the Kobe green", "chance"),
    "probability_of_target": _Kind("chance of reaching {target}", "chance", "level"),
    "year_of_target": _Kind("year of reaching {target}", "year", "level"),
    "failed_fit_share": _Kind("share of decisions that failed", "chance"),
    "catch_shortfall": _Kind("share of the TAC not caught", "share"),
}
_OF_THE_STOCK = ("depletion_by_year", "probability_above", "lowest_depletion_by_period")


@dataclass(frozen=True)
class Performance:
    """One procedure under one scenario."""

    model: OperatingModel
    run: Run
    decided: range
    spec: StatisticsSpec
    msy: Msy | None = None

    @cached_property
    def values(self) -> dict[str, Floats]:
        run = self.run
        shares = {"max_change_probability": run.at_limit, "failed_fit_share": run.failed}
        return per_replicate(self.model, run) | {n: each.mean(1) for n, each in shares.items()}


@dataclass(frozen=True)
class Measure:
    text: str
    name: str
    quantile: float | None  # of the replicates' values; None for their mean
    level: float | None
    years: range

    @classmethod
    def of(cls, text: str) -> Self:
        if (name := text.partition(".")[0]) not in KINDS:
            near = "".join(f" Did you mean {n}?" for n in get_close_matches(name, KINDS, 1))
            raise DataError(f"{name!r} is not a statistic to aim at.{near or f' Use {_listed()}.'}")
        kind = KINDS[name]
        pattern, example = _KEYS[kind.key]
        found = re.fullmatch(name + pattern + _SUMMARY * (kind.unit != "chance"), text, re.ASCII)
        if not found:
            optional = ", with .mean or a percentile such as .p05 if you like"
            more = "" if kind.unit == "chance" else optional
            raise DataError(f"Write {text!r} as {name}{example}{more}.")
        parts = found.groupdict()
        summary = parts.get("summary") or ("mean" if kind.unit == "chance" else "p50")
        if kind.unit == "year" and summary == "mean":
            raise DataError(f"{name} has no mean, as some replicates may never reach the target.")
        first, level = int(parts.get("first") or 0), parts.get("level")
        years = range(first, int(parts.get("last") or first) + 1)
        if kind.key == "period" and len(years) < 1 + ("growth" in name):
            raise DataError(f"The period of {text!r} must run forwards.")
        if level and not 0 < float(level) <= 2:
            raise DataError(f"The depletion in {text!r} is a share, such as 0.2 for 20%.")
        quantile = None if summary == "mean" else int(summary.replace("median", "p50")[1:]) / 100
        return cls(text, name, quantile, float(level) if level else None, years)

    @property
    def unit(self) -> Unit:
        return KINDS[self.name].unit

    def needs_msy(self, spec: StatisticsSpec) -> bool:
        untargeted = self.name.endswith("target") and not (self.level or spec.target)
        return untargeted or self.name.endswith("msy") or self.name.startswith("kobe")

    def check(self, model: OperatingModel, decided: range) -> None:
        if KINDS[self.name].key in ("", "level"):
            return
        of_stock = self.name in _OF_THE_STOCK or "growth" in self.name
        span = model.years if of_stock else range(model.first_tac_year, model.final_year)
        if self.years[0] not in span or self.years[-1] not in span:
            raise DataError(f"The years of {self.text!r} must lie in {span[0]} to {span[-1]}.")
        if self.name.startswith(("aav", "largest")) and not set(self.years) & set(decided):
            raise DataError(f"No decision falls in the years of {self.text!r}.")

    def words(self, model: OperatingModel, spec: StatisticsSpec) -> str:
        """Stock is spawning biomass as a share of its unfished level."""
        target = self.level or spec.target
        year = "year {}" if model.final_year < _CALENDAR else "{}"
        said = KINDS[self.name].words.format(
            mid=year.format(model.first_tac_year + model.projection_years // 2),
            final=year.format(model.final_year),
            first=year.format(self.years[0]),
            span=f"{self.years[0]} to {self.years[-1]}",
            limit=f"{100 * (self.level or spec.limit):g}%",
            target=f"a stock of {100 * target:g}%" if target else "the stock at MSY",
        )
        if self.unit == "chance" or self.quantile == 0.5:
            return said
        return f"{said} ({f'percentile {100 * self.quantile:g}' if self.quantile else 'mean'})"

    def sample(self, found: Performance) -> Floats:
        """[replicate]. For a chance, it is each replicate's share of events."""
        model, run, name = found.model, found.run, self.name
        if name in found.values:
            return found.values[name]
        if name == "risk":
            return 1.0 * (found.values["lowest_depletion"] < (self.level or found.spec.limit))
        if KINDS[name].key in ("", "level"):
            values, events = on_status(model, run, self.level or found.spec.target, found.msy)
            if name in events:
                return events[name].reshape(len(run.tac), -1).mean(1)
            if name not in values:
                raise DataError(f"There is no {self.text}. {NO_MSY}")
            return values[name]
        years, decisions = np.isin(model.years, self.years), np.isin(found.decided, self.years)
        path = run.depletion[:, years]
        match name:
            case "depletion_by_year" | "lowest_depletion_by_period":
                return path.min(1)
            case "probability_above":
                return 1.0 * (path[:, 0] > (self.level or 0))
            case "mean_tac_by_period":
                return run.tac[:, years].mean(1)
            case "relative_cpue_by_period":
                return relative_cpue(model, run)[:, years].mean(1)
            case "aav_by_period":
                return np.abs(run.change[:, decisions]).mean(1)
            case "largest_cut_t_by_period":
                return np.maximum(-run.change_t[:, decisions], 0).max(1)
        growth = np.maximum(path[:, -1], 1e-12) / np.maximum(path[:, 0], 1e-12)
        return growth if name == "growth_by_period" else 1.0 * (growth > 1)


def _listed() -> str:
    return ", ".join(KINDS)
