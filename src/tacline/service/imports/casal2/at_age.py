"""Casal2's selectivities and mean weights, as arrays [draw, age] (its manual, sections 5 and 8)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit

from tacline.core.replicates.arrays import Floats
from tacline.service.imports.casal2.config import Block
from tacline.service.imports.casal2.log import Log
from tacline.service.imports.casal2.parameters import Parameters

TONNES = {"tonnes": 1.0, "kgs": 1e-3, "grams": 1e-6}
Value = Callable[[str], Floats]


def tonnes_in(block: Block, key: str, default: str | None = None) -> float:
    if (unit := block.word(key, default).lower()) not in TONNES:
        raise block.fault(f"{key} must be one of {', '.join(TONNES)}.", key)
    return TONNES[unit]


class AtAge:
    def __init__(self, values: Parameters, log: Log, ages: range, steps: list[str]) -> None:
        self._values, self._log, self._steps = values, log, steps
        self._ages = np.array(ages, dtype=float)
        self._kept: dict[tuple[object, ...], Floats] = {}

    def selectivity(self, label: str, by: Block, year: int | None) -> Floats:
        block = self._values.config.named("selectivity", label, by)
        key = block, year if self._values.varies(block) else None
        if key not in self._kept:
            self._kept[key] = self._selectivity(*key) + 0 * self._ages
        return self._kept[key]

    def _selectivity(self, block: Block, year: int | None) -> Floats:
        if block.flag("length_based", False):
            raise block.fault(
                "A selectivity by length cannot be imported. Give it by age.", "length_based"
            )
        ages, value = self._ages, partial(self._values.one, block, year=year)
        alpha = value("alpha", 1)
        match block.type:
            case "constant" if "c" in block.keys:
                return value("c")
            case "knife_edge":
                return alpha * (ages >= value("e"))
            case "all_values":
                return self._values.each(block, "v", len(ages), year=year)
            case "all_values_bounded":
                low, high = block.wholes("l")[0], block.wholes("h")[0]
                given = self._values.each(block, "v", min(max(high - low + 1, 1), 999), year=year)
                return given[:, (ages - low).clip(0, given.shape[1] - 1).astype(int)] * (
                    ages >= low
                )
            case "logistic":
                return alpha * expit(np.log(19) * (ages - value("a50")) / value("ato95"))
            case "inverse_logistic":
                return alpha * expit(-np.log(19) * (ages - value("a50")) / value("ato95"))
            case "double_normal":
                width = np.where(ages < value("mu"), value("sigma_l"), value("sigma_r"))
                return alpha * 2 ** -(((ages - value("mu")) / width) ** 2)
        report = self._log.one("selectivity", block.label)
        printed = report.vector() if report and year is None else {}
        if not printed.keys() >= set(ages):
            raise block.fault(
                f"The log does not hold this {block.type[:50]} curve. Add a @report of it, and run again."
            )
        self._values.held.append(block.label)
        return np.array([[printed[age] for age in ages.astype(int)]])

    def weight_t(self, label: str, by: Block, step: str, year: int | None) -> Floats:
        block = self._values.config.named("age_length", label, by, "age_lengths")
        weighing = self._values.config.named("length_weight", block.word("length_weight"), block)
        varies = block.type == "data" or self._values.varies(block) or self._values.varies(weighing)
        if (key := (block, step, year if varies else None)) not in self._kept:
            self._kept[key] = self._weight(block, weighing, step, key[2])
        return self._kept[key]

    def _weight(self, block: Block, weighing: Block, step: str, year: int | None) -> Floats:
        if weighing.type != "basic":
            raise weighing.fault("Only the type basic gives weights. Use that.", "type")
        value = partial(self._values.one, block, year=year)
        grown = self._values.each(block, "time_step_proportions", len(self._steps), 0)
        length = self._length(
            block, value, self._ages + grown[:, [self._steps.index(step)]], year
        ).clip(1e-9)
        scale = length if block.flag("by_length", True) else self._ages[None]
        first = value("cv_first", 0)
        last = value("cv_last") if "cv_last" in block.keys else first
        cv = first + (last - first) * (scale - scale[:, :1]) / (
            scale[:, -1:] - scale[:, :1] + 1e-30
        )
        a, b = (self._values.one(weighing, name, year=year) for name in "ab")
        is_exact = block.word("distribution", "normal") == "none"
        spread = 1 if is_exact else (1 + cv**2) ** (b * (b - 1) / 2)
        return tonnes_in(weighing, "units") * a * length**b * spread

    def _length(self, block: Block, value: Value, ages: Floats, year: int | None) -> Floats:
        match block.type:
            case "von_bertalanffy":
                return -value("linf") * np.expm1(-value("k") * (ages - value("t0")))
            case "schnute":
                a = value("a") + 1e-12
                b = value("b") + 1e-9
                first = value("y1")
                start = value("tau1")
                share = np.expm1(-a * (ages - start)) / np.expm1(-a * (value("tau2") - start))
                return (first**b + (value("y2") ** b - first**b) * share).clip(0) ** (1 / b)
            case "data":
                return self._measured(block, year)[None]
        raise block.fault("Growth must be of type von_bertalanffy, schnute or data.", "type")

    def _measured(self, block: Block, year: int | None) -> Floats:
        """The unfished stock has the mean of the years given."""
        if (block,) not in self._kept:
            given = block.by_year("data")
            self._kept[block,] = np.array([[each, *given[each]] for each in sorted(given)])
        years, lengths = self._kept[block,][:, 0], self._kept[block,][:, 1:]
        if lengths.shape[1] != len(self._ages):
            raise block.fault("Its table needs a length for each of the model's ages.")
        if year in years:
            return lengths[years == year][0]
        inside = year is not None and years[0] < year < years[-1]
        method = block.word("internal_gaps" if inside else "external_gaps", "mean")
        if year is None or method == "mean":
            return lengths.mean(0)
        if method == "interpolate":
            return np.array([np.interp(year, years, each) for each in lengths.T])
        return lengths[np.abs(years - year).argmin()]
