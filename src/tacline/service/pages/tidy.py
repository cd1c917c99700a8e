"""Any result as tidy tables: one observation a row, unrounded, with no nested cells.

A table is named for its place in the result. An array that `_AXES` does not know is still given, by
position, so a new field is never left out.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import zip_longest
from typing import Any

from pydantic import BaseModel

from tacline.core.specs.base import Spec
from tacline.service.work.kind import Provenance

Row = dict[str, Any]
_Rows = Iterator[tuple[str, Row]]  # each with its table's name
_Axes = Mapping[str, list[Any]]  # the labels along each axis, by the name of its column

# The fields that label an axis, for their model and all within it.
_LABELS = {
    "years": "year",
    "ages": "age",
    "decision_years": "decision_year",
    "series": "series",
    "regions": "region",
}
_STOCK = "reproductive_output reproductive_output_lower reproductive_output_upper"
_AT_AGE = {"by_age": ("age", "proportion se cv")}
# By class and then table: the axes, and the arrays that lie along them. No labels means a count.
_AXES: dict[str, dict[str, tuple[str, str]]] = {
    "TagEstimate": {
        "by_year": (
            "year region",
            "harvest_rate harvest_rate_se harvest_rate_lower harvest_rate_upper",
        ),
        "movement": ("from_region to_region", "movement movement_se"),
        "by_region": ("region", "mu"),
    },
    "GeneTagEstimate": {"by_year": ("year", "abundance cv matches")},
    "CloseKinEstimate": {
        "by_year": (
            "year",
            f"{_STOCK} reproductive_output_log_se prior_share recruits recruits_log_se mortality "
            "mortality_se",
        )
    },
    "WideFit": {"by_year": ("year", _STOCK)},
    "ProductionEstimate": {
        "by_year": (
            "year",
            "catch biomass biomass_se biomass_lower biomass_upper depletion depletion_lower "
            "depletion_upper harvest_rate",
        )
    },
    "FittedIndex": {"by_year": ("year", "observed expected log_sd residual")},
    "Retrospective": {"by_series": ("series", "mohns_rho")},
    "Peel": {"by_year": ("year series", "estimate")},
    "CpueIndex": {"by_year": ("year", "index log_se nominal sets")},
    "Residuals": {
        "by_year": ("year", "by_year"),
        "points": ("point", "fitted residual"),
        "quantiles": ("point", "normal_quantile quantile"),
    },
    "Trajectory": {"": ("year", "value se median p05 p95")},
    "Band": {"": ("year", "median p05 p10 p25 p75 p90 p95 mean"), "runs": ("run year", "runs")},
    "Fitted": {"points": ("point", "labels observed expected residual")},
    "ByYear": {"": ("year", "observed expected se residual")},
    "Restarts": {"fits": ("restart", "objective unfished_spawning_biomass")},
    "Refit": {"by_year": ("year", "spawning_biomass depletion recruits")},
    "Profile": {"": ("point", "values objective depletion components")},
    "Detection": {"by_year": ("year", "alarm_rate false_alarm_rate detected_by false_alarm_by")},
    "EstimatorBias": {"by_decision": ("decision_year", "by_decision")},
    "YieldCurve": {"": ("point", "harvest_rate depletion yield_t")},
    "AgeComposition": _AT_AGE,
    "YearAges": _AT_AGE,
}
# By class: the fields that tell its items apart in the tables within them, and their columns there.
_KEYS = {
    "Evaluation": {"procedure": "procedure", "scenario": "scenario"},
    "DesignResult": {"design": "design", "scenario": "scenario"},
    "SplitResult": {"split": "split"},
    "Step": {"name": "step"},
    "Check": {"name": "check", "subject": "subject"},
    "Peel": {"last_data_year": "last_data_year"},
    "FittedIndex": {"series": "series"},
    "Fitted": {"name": "source"},
    "Refit": {"label": "label"},
    "EstimatorBias": {"estimator": "estimator", "quantity": "quantity"},
    "YearAges": {"year": "year"},
}
# By field: the column for its keys, or for its items' numbers.
_NOUNS = {
    "parameters": "parameter",
    "intervals": "parameter",
    "profiles": "parameter",
    "values": "parameter",
    "nearest": "parameter",
    "regions": "region",
    "fleets": "fleet",
    "selectivity": "sex",
    "trials": "trial",
    "frontier": "point",
    "tacs_already_set": "year",
    "statistics": "statistic",
    "monte_carlo_error": "statistic",
    "achieved": "statistic",
    "definitions": "statistic",
}
_SERIES = ("Trajectory", "Band")  # those of one model share a table, with a `quantity` column


def tidy(result: BaseModel) -> dict[str, list[Row]]:
    """The tables that have rows. The result's single values are the one row of `summary`."""
    tables: dict[str, list[Row]] = defaultdict(list)
    for name, row in _model(result, "", {}, {}):
        tables[name or "summary"].append(row)
    return {name: _filled(rows) for name, rows in tables.items()}


def setting_rows(node: Any, path: str = "", inside: bool = False) -> Iterator[Row]:
    """What `tidy` leaves out, by dotted path: the specs in a result, and its provenance."""
    if isinstance(node, Spec | Provenance):
        node, inside = node.model_dump(mode="json"), True
    if isinstance(node, BaseModel | dict | list):
        for name, part in enumerate(node) if isinstance(node, list) else dict(node).items():
            yield from setting_rows(part, f"{path}.{name}", inside)
    elif inside and node is not None:
        number = node if type(node) in (int, float) else None
        text = str(node).lower() if isinstance(node, bool) else node if number is None else None
        yield {"path": path[1:], "number": number, "text": text}


@cache
def snake_case(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")


def _filled(rows: list[Row]) -> list[Row]:
    empty = dict.fromkeys(name for row in rows for name in row)
    return [empty | row for row in rows]


def _joined(*parts: str) -> str:
    return "_".join(filter(None, parts))


def _is_cell(value: object) -> bool:
    return not isinstance(value, BaseModel | dict | list | tuple)


def _model(model: BaseModel, table: str, keys: Row, axes: _Axes, own: Row | None = None) -> _Rows:
    """`own` are the keys of the model's own row, where they differ from those of its parts."""
    kind, fields = type(model).__name__, dict(model)
    if kind == "Statistics":
        yield from ((table, keys | row) for row in _statistics(model.model_dump()))
        return
    layout = _AXES.get(kind, {})
    axes = dict(axes)
    for name, column in _LABELS.items():
        if isinstance(labels := fields.get(name), list) and all(map(_is_cell, labels)):
            axes[column] = labels
            if name != "decision_years":  # no array need lie along these, so they get a table
                del fields[name]
    arrays = {
        suffix: (along.split(), {name: fields.pop(name) for name in names.split()})
        for suffix, (along, names) in layout.items()
    }
    cells = {name: value for name, value in fields.items() if _is_cell(value)}
    cells = {n: v for n, v in cells.items() if v is not None or _holds_a_cell(type(model), n)}
    if "" in arrays:
        keys, cells = keys | cells, {}
    if cells:
        yield table, (keys if own is None else own) | cells
    for suffix, (along, columns) in arrays.items():
        for row in _along(along, _spread(columns), axes):
            yield _joined(table, suffix), keys | row
    for name, value in fields.items():
        if not (_is_cell(value) or isinstance(value, Spec | Provenance)):
            yield from _field(name, value, table, keys, axes)


@cache
def _holds_a_cell(model: type[BaseModel], name: str) -> bool:
    """A number that is null keeps its column, but a part that is absent has none."""
    return not re.search(r"tacline\.|list\[|dict\[", str(model.model_fields[name].annotation))


def _field(name: str, value: Any, parent: str, keys: Row, axes: _Axes) -> _Rows:
    table, noun = _joined(parent, name), _NOUNS.get(name)
    if type(value).__name__ in _SERIES:
        table = parent if "trajectories" in parent else _joined(parent, "by_year")
        yield from _model(value, table, keys | {"quantity": name}, axes)
    elif isinstance(value, BaseModel):
        yield from _model(value, table.removeprefix("results_"), keys, axes)
    elif isinstance(value, dict):
        for key, item in value.items():
            named = keys | {noun or "name": int(key) if noun == "year" else key}
            if _is_cell(item):
                yield table.removeprefix("results_"), named | {"value": item}
            elif name == "selectivity":
                for _, row in _model(item, table, named, {"year": axes["age"]}):
                    yield table, {"age" if n == "year" else n: cell for n, cell in row.items()}
            elif isinstance(item, BaseModel):
                yield from _model(item, table, named, axes)
            else:
                yield from _field(name, item, parent, named, axes)
    else:
        table = table.removeprefix("results_")
        for number, item in enumerate(value, start=1):
            numbered = keys | {noun or "position": number}
            if _is_cell(item):
                yield table, keys | {"year" if name.endswith("years") else "value": item}
            elif not isinstance(item, BaseModel):
                yield from _field("items", item, table, numbered, axes)
            elif known := _KEYS.get(type(item).__name__):
                inner = keys | {column: getattr(item, n) for n, column in known.items()}
                for place, row in _model(item, table, inner, axes, inner):
                    repeats = [n for n in known if place == table and known[n] != n]
                    yield place, {n: cell for n, cell in row.items() if n not in repeats}
            else:
                flat = all(_is_cell(part) for _, part in item)
                yield from _model(item, table, numbered, axes, keys if flat else numbered)


def _spread(columns: Row) -> Row:
    """Arrays by name, and arrays of models, become a column each."""
    found: Row = {}
    for name, values in columns.items():
        if isinstance(values, dict):
            prefix = "" if name == "labels" else name
            found |= {snake_case(_joined(prefix, key)): each for key, each in values.items()}
        elif values and isinstance(values[0], BaseModel):
            found |= {field: [getattr(each, field) for each in values] for field, _ in values[0]}
        else:
            found[{"values": "value", "runs": "value", "by_decision": "bias"}.get(name, name)] = (
                values or []
            )
    return found


def _along(along: list[str], columns: Row, axes: _Axes) -> Iterator[Row]:
    """An array that stops short, as a catch does before the last biomass, is null from there."""
    if not along:
        yield columns
        return
    labels = axes.get(along[0].removeprefix("from_").removeprefix("to_"))
    for at, cells in enumerate(zip_longest(*(each or () for each in columns.values()))):
        label = {along[0]: at + 1 if labels is None else labels[at]}
        for row in _along(along[1:], dict(zip(columns, cells, strict=True)), axes):
            yield label | row


def _statistics(statistics: Row) -> Iterator[Row]:
    """A single number is in `value`. `at` is the year, period or level that it was asked for."""
    for name, given in statistics.items():
        asked = "_by_" in name or name in ("probability_above", "probability_of_growth")
        for at, each in given.items() if asked else [(None, given)]:
            if isinstance(each, dict) and "median" not in each:
                for part, value in each.items():
                    yield {"statistic": f"{name}_{part}", "at": at, "value": value}
            elif each is not None:
                cells = each if isinstance(each, dict) else {"value": each}
                yield {"statistic": name, "at": at, "value": None} | cells
