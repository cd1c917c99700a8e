"""The reports of the jobs that run an operating model."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from matplotlib.axes import Axes

from tacline.core.arrays import Floats
from tacline.core.evaluation.statistics import Trajectories, per_replicate
from tacline.core.summaries import Distribution
from tacline.service.jobs.ccamlr import Ccamlr, CcamlrJob
from tacline.service.jobs.mse import Evaluation, Mse, MseJob, stored
from tacline.service.jobs.reference_points import ReferencePoints, Yields
from tacline.service.jobs.tune import Tuning
from tacline.service.reports import charts
from tacline.service.reports.document import Chart, Panel, Report, Row, Section, Table, columns
from tacline.service.reports.trust import bias_section
from tacline.service.work.inputs import Inputs

_MOST_DRAWN = 12
_QUANTITIES = {"depletion": "Depletion", "tac": "TAC (t)", "harvest_rate": "Harvest rate"}
_FAN = "Median, central 50% and 90%, and single runs. The dotted line is the first decision."
_REGIONAL = "Each region against its own unfished level: the median, and the central 50% and 90%."


def mse_report(mse: Mse, job_id: str, inputs: Inputs) -> Report:
    _, job = inputs.finished_job(job_id, MseJob)
    base = [found for found in mse.results if found.scenario == mse.results[0].scenario]
    drawn = mse.results if len(mse.results) <= _MOST_DRAWN else base[:_MOST_DRAWN]

    @cache
    def samples() -> dict[str, dict[str, Floats]]:
        outputs, model = inputs.outputs(job_id), job.operating_model
        return {
            _label(r): per_replicate(model, stored(outputs, r.procedure, r.scenario)[0])
            for r in drawn
        }

    def violins(name: str) -> Panel:
        def draw(axes: Axes) -> None:
            charts.violins({label: values[name] for label, values in samples().items()})(axes)

        return draw

    def against(x: str, value: str) -> Panel:
        rows = [_performance(found) for found in mse.results]
        points = {
            label: [(row[value], row["mean_tac_t"]) for row in rows if row["procedure"] == label]
            for label in job.procedures
        }
        return charts.trade_off(points, x)

    titles = {
        "depletion_final": f"Depletion in {mse.final_year}",
        "mean_tac": "Mean TAC (t)",
        "aav": "AAV",
    }
    trade_offs = [
        ("Mean TAC (t)", against(f"Risk of depletion under {mse.limit:g}", "risk")),
        ("Mean TAC (t)", against("AAV", "aav")),
    ]
    paths = [
        (f"{_label(found)}: {title}", panel)
        for found in drawn
        for title, panel in _fans(found.trajectories, found.decision_years[0])
    ]
    requested = [row for found in mse.results for row in _requested(found)]
    regional = [
        p for r in base for p in _regional(r.trajectories, r.decision_years[0], r.procedure)
    ]
    by_region = [
        row
        for r in mse.results
        for row in _regional_rows(r.trajectories, procedure=r.procedure, scenario=r.scenario)
    ]
    sections = [
        Section(
            "Performance",
            [
                "Medians over the replicates, and probabilities with their Monte Carlo error.",
                Table("performance", [_performance(found) for found in mse.results]),
                Chart(
                    "The spread over replicates, with the median and the central 90%.",
                    [(title, violins(name)) for name, title in titles.items()],
                    share_y=True,
                    least_height=0.45 * len(drawn),
                ),
                Chart(
                    "Filled points are the unchanged model, and open ones the scenarios.",
                    trade_offs,
                ),
                Table("requested", requested, shown=len(requested) <= 60),
            ],
        ),
        Section(
            "Trajectories",
            [
                _already_set(mse.tacs_already_set),
                *(Chart(_FAN, paths[at : at + 9]) for at in range(0, len(paths), 9)),
                Table(
                    "trajectories", [row for r in mse.results for row in _quantiles(r)], shown=False
                ),
            ],
        ),
        Section(
            "By region",
            [
                Chart(_REGIONAL, regional[:_MOST_DRAWN]),
                Table("regions", by_region, shown=False),
            ]
            * bool(regional),
        ),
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
    ]
    headline = {
        "Procedures": str(len(base)),
        "Scenarios": str(len(mse.results) // len(base)),
        "Simulated replicates": f"{mse.replicates:,}",
    }
    return Report("Management strategy evaluation", headline, sections)


def tuning_report(tuned: Tuning) -> Report:
    trace, aim = sorted(tuned.trace, key=lambda trial: trial.value), tuned.objective
    values = [trial.value for trial in trace]
    series = {
        "trials": (values, [trial.achieved for trial in trace]),
        "objective": (values, [aim.probability] * len(trace)),
    }
    title = f"The chance that depletion is above {aim.depletion:g} in {aim.year}"
    parts: list[Chart | Table] = [
        Chart(
            "Every trial met the same random numbers.",
            [(title, charts.lines(series, ["trials"], tuned.parameter))],
        ),
        Table("trace", [trial.model_dump() for trial in tuned.trace]),
    ]
    headline = {tuned.parameter: f"{tuned.value:g}", "Probability": f"{tuned.achieved:.3f}"}
    return Report("Tuning", headline, [Section("The search", parts)])


def reference_points_report(points: Yields) -> Report:
    curve = points.curve
    panels = [
        ("Yield (t)", charts.lines({"": (xs, curve.yield_t)}, x=name))
        for name, xs in (("Harvest rate", curve.harvest_rate), ("Depletion", curve.depletion))
    ]
    found = {"MSY": (points.msy, points.depletion_at_msy, points.harvest_rate_at_msy)}
    at_target = "none"
    if isinstance(points, ReferencePoints):
        found["Target"] = points.yield_at_target, points.target, points.harvest_rate_at_target
        at_target = f"{points.yield_at_target:,.0f} t"
    rows: list[Row] = [
        {"point": name, "yield_t": catch, "depletion": depletion, "harvest_rate": rate}
        for name, (catch, depletion, rate) in found.items()
    ]
    parts: list[Chart | Table] = [
        Table("points", rows),
        Chart("At equilibrium, with steady recruitment.", panels),
        Table("yield_curve", columns(**curve.model_dump()), shown=False),
    ]
    headline = {"MSY": f"{points.msy:,.0f} t", f"Yield at {points.target:g}": at_target}
    title = "Equilibrium" + f" of the model as it stands in year {points.year}" * bool(points.year)
    return Report("Reference points", headline, [Section(title, parts)])


def ccamlr_report(found: Ccamlr, job_id: str, inputs: Inputs) -> Report:
    start = inputs.finished_job(job_id, CcamlrJob)[1].operating_model.first_tac_year
    start += len(found.tacs_already_set)
    names = (
        "split",
        "tac",
        "binding",
        "target_catch",
        "limit_catch",
        "risk",
        "shortfall_probability",
    )
    rows: list[Row] = [{name: getattr(split, name) for name in names} for split in found.splits]
    panels = [
        (f"{split.split}: {title}", panel)
        for split in found.splits[:3]
        for title, panel in _fans(split.trajectories, start)
    ]
    regional = [p for s in found.splits[:3] for p in _regional(s.trajectories, start, s.split)]
    by_region = [row for s in found.splits for row in _regional_rows(s.trajectories, split=s.split)]
    headline = {"Constant catch": f"{found.tac:,.0f} t", "Binding criterion": found.binding}
    return Report(
        "The CCAMLR rule",
        headline,
        [
            Section(
                "Catches",
                [_already_set(found.tacs_already_set), Table("splits", rows), Chart(_FAN, panels)],
            ),
            Section(
                "By region",
                [Chart(_REGIONAL, regional), Table("regions", by_region, shown=False)]
                * bool(regional),
            ),
        ],
    )


def _already_set(tacs: dict[str, float]) -> str:
    listed = ", ".join(f"{tac:,.0f} t in {year}" for year, tac in tacs.items())
    return f"These TACs were already set, and are fished first: {listed}." * bool(tacs)


def _label(found: Evaluation) -> str:
    return f"{found.procedure}, {found.scenario}"


def _fans(paths: Trajectories, start: int) -> list[tuple[str, Panel]]:
    return [
        (title, charts.fan(paths.years, getattr(paths, n), start))
        for n, title in _QUANTITIES.items()
    ]


def _regional(paths: Trajectories, start: int, whose: str) -> list[tuple[str, Panel]]:
    regions = paths.regions if len(paths.regions) > 1 else {}
    return [
        (f"{whose}: depletion in {name}", charts.fan(paths.years, each.depletion, start))
        for name, each in regions.items()
    ]


def _regional_rows(paths: Trajectories, **labels: str) -> list[Row]:
    return [
        {**labels, "region": region, "quantity": name, **row}
        for region, each in paths.regions.items()
        for name, band in each
        for row in columns(year=paths.years, **band.model_dump(exclude={"runs"}))
    ]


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
        for name in (*_QUANTITIES, "catch")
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
    panels = [
        (
            label,
            charts.lines(
                {r.scenario: (d.years, d.detected_by) for r, d in found if r.procedure == label}
            ),
        )
        for label in list(dict.fromkeys(result.procedure for result, _ in found))[:6]
    ]
    caption = "The share of replicates that some yearly review has called exceptional by then."
    return Section(
        "How soon the meta-rules would notice", [Chart(caption, panels), Table("detection", rows)]
    )
