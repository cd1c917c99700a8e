"""An MSE's report: its opening, and the detail that is folded away after it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from matplotlib.axes import Axes

from tacline.core.evaluation.statistics import per_replicate
from tacline.core.model.operating_model import OperatingModel
from tacline.core.replicates.arrays import Floats
from tacline.core.replicates.summaries import Distribution
from tacline.service.reports import charts
from tacline.service.reports.mse.opening import MseOpening
from tacline.service.reports.simulations import (
    FAN,
    QUANTITIES,
    REGIONAL,
    already_set,
    fans,
    regional_fans,
    regional_rows,
)
from tacline.service.reports.trust import bias_section
from tacline.service.results.mse import Evaluation, Mse
from tacline.service.work.document import Chart, Panel, Report, Row, Section, Table, columns
from tacline.service.work.inputs import Inputs
from tacline.service.work.mse_shards import stored

_MOST_DRAWN = 12


def evaluation_report(mse: Mse, job_id: str, inputs: Inputs) -> Report:
    request, comparison = inputs.request(job_id), mse.comparison
    assert comparison  # `older` gives one to a result that has none
    base = [found for found in mse.results if found.scenario == mse.results[0].scenario]
    drawn = mse.results if len(mse.results) <= _MOST_DRAWN else base[:_MOST_DRAWN]
    paths = [
        (f"{_label(r)}: {title}", panel)
        for r in drawn
        for title, panel in fans(r.trajectories, r.decision_years[0])
    ]
    regional = [
        p for r in base for p in regional_fans(r.trajectories, r.decision_years[0], r.procedure)
    ]
    by_region: list[Row] = []
    for r in mse.results:
        by_region += regional_rows(r.trajectories, procedure=r.procedure, scenario=r.scenario)
    requested = [row for found in mse.results for row in _requested(found)]
    asked = [row for row in requested if row["statistic"] != "two_up_then_down"]
    exact = {
        name: [each.model_dump() for each in getattr(comparison, name)]
        for name in ("scores", "verdicts", "differences")
    }
    details = [
        Section("The spread over replicates", [_spread(mse, job_id, inputs, drawn)]),
        Section(
            "Single futures", [Chart(FAN, paths[at : at + 9]) for at in range(0, len(paths), 9)]
        ),
        Section("By region", [Chart(REGIONAL, regional[:_MOST_DRAWN])]),
        bias_section(mse),
        _detection(mse),
        Section(
            "Definitions",
            [
                Table(
                    "definitions",
                    columns(statistic=[*mse.definitions], meaning=[*mse.definitions.values()]),
                )
            ],
        ),
        Section(
            "Tables, unrounded",
            [
                Table(name, rows, shown=False)
                for name, rows in {
                    "performance": [_performance(found) for found in mse.results],
                    **exact,
                    "requested": requested,
                    "trajectories": [row for found in mse.results for row in _quantiles(found)],
                    "regions": by_region if regional else [],
                }.items()
            ],
        ),
    ]
    asked_table = Table("asked", asked, shown=len(asked) <= 60)
    sections = [
        Section("TACs already set", [already_set(mse.tacs_already_set)]),
        Section("The statistics that were asked for", [asked_table]),
        *(replace(section, folded=True) for section in details),
    ]
    opening = MseOpening(mse, comparison, bool(request["statistics"].get("target")))
    return Report("Management strategy evaluation", {}, sections, opening=opening)


def _spread(mse: Mse, job_id: str, inputs: Inputs, drawn: list[Evaluation]) -> Chart:
    @cache
    def samples() -> dict[str, dict[str, Floats]]:
        outputs = inputs.outputs(job_id)
        model = OperatingModel.model_validate(inputs.request(job_id)["operating_model"])
        return {
            _label(r): per_replicate(model, stored(outputs, r.procedure, r.scenario)[0])
            for r in drawn
        }

    def violins(name: str) -> Panel:
        def draw(axes: Axes) -> None:
            charts.violins({label: values[name] for label, values in samples().items()})(axes)

        return draw

    titles = {
        "depletion_final": f"Depletion in {mse.final_year}",
        "mean_tac": "Mean TAC (t)",
        "aav": "Mean change of TAC",
    }
    lines = max(-(-len(_label(found)) // 22) for found in drawn)
    return Chart(
        "With the median and the central 90%.",
        [(title, violins(name)) for name, title in titles.items()],
        share_y=True,
        least_height=max(0.45, 0.17 * lines) * len(drawn),
    )


def _label(found: Evaluation) -> str:
    return f"{found.procedure}, {found.scenario}"


def _performance(found: Evaluation) -> dict[str, Any]:
    statistics = found.statistics
    return {
        "procedure": found.procedure,
        "scenario": found.scenario,
        "final_depletion": statistics.depletion_final.median,
        "risk": statistics.risk,
        "risk_error": found.monte_carlo_error["risk"],
        "mean_tac_t": statistics.mean_tac.median,
        "aav": statistics.aav.median,
        "at_limit": statistics.max_change_probability,
        "failed_fits": statistics.failed_fit_share,
    }


def _requested(found: Evaluation) -> list[Row]:
    """The statistics by year, period or threshold, and two-up-then-down with its posterior."""
    values: dict[str, Sequence[float | None]] = {}
    for name, parts in found.statistics:
        for label, value in parts.items() if isinstance(parts, dict) else ():
            spread = isinstance(value, Distribution)
            values[f"{name} {label}"] = (
                (value.median, value.p05, value.p95) if spread else (value, None, None)
            )
    if turn := found.statistics.two_up_then_down:
        values["two_up_then_down"] = turn.posterior_median, turn.posterior_p05, turn.posterior_p95
    labels = {"procedure": found.procedure, "scenario": found.scenario}
    return [
        {**labels, "statistic": name, "value": value, "p05": low, "p95": high}
        for name, (value, low, high) in values.items()
    ]


def _quantiles(found: Evaluation) -> list[Row]:
    paths, labels = found.trajectories, {"procedure": found.procedure, "scenario": found.scenario}
    return [
        {**labels, "quantity": name, **row}
        for name in (*QUANTITIES, "catch")
        for row in columns(year=paths.years, **getattr(paths, name).model_dump(exclude={"runs"}))
    ]


def _detection(mse: Mse) -> Section:
    found = [(r, r.detection) for r in mse.results if r.detection]
    rows: list[Row] = [
        {
            "procedure": result.procedure,
            "scenario": result.scenario,
            "half_detected_by": detection.median_year,
            "ever_detected": detection.detected_by[-1],
            "ever_a_false_alarm": detection.false_alarm_by[-1],
        }
        for result, detection in found
    ]
    panels = []
    for label in list(dict.fromkeys(result.procedure for result, _ in found))[:6]:
        detected = {r.scenario: (d.years, d.detected_by) for r, d in found if r.procedure == label}
        panels.append((label, charts.lines(detected)))
    caption = "The share of replicates that some yearly review has called exceptional by then."
    return Section(
        "How soon the meta-rules would notice", [Chart(caption, panels), Table("detection", rows)]
    )
