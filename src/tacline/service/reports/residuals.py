"""An assessment's data beside its predictions, with residuals, for each source."""

import re
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from tacline.core.assessment.sources.source import Fitted
from tacline.service.reports import charts
from tacline.service.results.assessment import Assessed
from tacline.service.work.document import Chart, Panel, Row, Section, Table, columns

_CAPTION = (
    "Dots are the data, with 95% intervals as they are weighted, and the line is the fit. A blue residual "
    "is more than the fit expects, and an orange one less; a run of one colour shows a misfit."
)
_AXES = {"age": "Age", "length_cm": "Length (cm)", "release_year": "Year of release"}


def fit_sections(found: Assessed) -> list[Section]:
    fits = {each.name: each for each in found.fits}
    rows: list[Row] = [
        {
            "component": name,
            "objective": value,
            "weight": fits[name].weight if name in fits else None,
            "dispersion": fits[name].dispersion if name in fits else None,
        }
        for name, value in found.components.items()
    ]
    words = (
        "Dispersion is the mean squared residual. Well above 1, the data have too much weight. Ages and "
        "lengths that are weighted by their yearly means, as Francis's are, lie well below 1."
    )
    parts: list[str | Table | Chart] = [Table("components", rows), words]
    uses = Counter[str]()
    for each in found.fits:
        # Names that differ only in their signs, such as N-S and N/S, must each keep a table.
        uses[stem := file_name(f"fit {each.name}")] += 1
        file = f"{stem}-{uses[stem]}" if uses[stem] > 1 else stem
        values = {name: getattr(each, name) for name in ("observed", "expected", "residual")}
        table = Table(file, columns(**each.labels, **values), shown=False)
        caption = _CAPTION if each is found.fits[0] else f"The same for {each.name}."
        parts += [Chart(caption, _panels(each)), table]
    return [Section("The fit to the data", parts)]


def file_name(words: str) -> str:
    return re.sub(r"\W+", "_", words)


def _panels(fit: Fitted) -> list[tuple[str, Panel]]:
    yearly = fit.by_year
    seen = np.array(fit.by_year.observed)
    errors = 1.96 * np.array(fit.by_year.se)
    if fit.table == "indices":
        ends = seen * np.exp(-errors), seen * np.exp(errors)
    else:
        ends = seen - errors, seen + errors
    panel = charts.against(yearly.years, seen, yearly.expected, ends)
    panels = [(f"{fit.name}: {yearly.quantity}", panel)]
    if (axis := next((name for name in _AXES if name in fit.labels), None)) is None:
        return [
            *panels,
            ("Residuals", charts.bubbles(yearly.years, yearly.residual, yearly.residual, "")),
        ]
    sizes = np.array(fit.labels[axis], dtype=float)
    years = fit.labels.get("year") or fit.labels["recapture_year"]
    distinct, index = np.unique(sizes, return_inverse=True)
    count: Any = {"share": len(yearly.years), "mean age": np.bincount(index)}.get(fit.quantity, 1)
    observed, expected = (np.bincount(index, each) / count for each in (fit.observed, fit.expected))
    overall = charts.against(distinct.tolist(), observed, expected.tolist(), None, _AXES[axis])
    # Where sexes or cohorts share a place, their residuals are pooled so as to keep their variance.
    pooled = defaultdict(list)
    for year, size, residual in zip(years, sizes, fit.residual, strict=True):
        pooled[year, size].append(residual)
    xs, ys = zip(*pooled, strict=True)
    residuals = [sum(each) / len(each) ** 0.5 for each in pooled.values()]
    bubbles = charts.bubbles(xs, ys, residuals, _AXES[axis])
    return [*panels, (f"All years: {fit.quantity}", overall), ("Residuals", bubbles)]
