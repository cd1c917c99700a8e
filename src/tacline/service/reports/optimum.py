"""The report of a search for a procedure's best parameters."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from tacline.core.evaluation.choosing.comparison import USUAL, Score
from tacline.core.evaluation.choosing.rounding import shown
from tacline.service.reports import charts
from tacline.service.reports.mse.overlays import capital
from tacline.service.results.optimum import Optimum
from tacline.service.work.document import Chart, Panel, Report, Row, Section, Table


def optimum_report(found: Optimum) -> Report:
    values = found.values or found.nearest or {}
    chosen: list[Row] = [
        {"parameter": path, "value": f"{value:g}"} for path, value in values.items()
    ]
    fresh = (
        f"Chances, or medians, over {found.replicates:,} replicates that the search never met (seed "
        f"{found.confirmation_seed}). Stock is spawning biomass, as a share of its unfished level."
    )
    trials: list[Row] = [
        {
            **t.values,
            "replicates": t.replicates,
            "feasible": t.feasible,
            **_filled(t.statistics, found),
            "error": t.error,
        }
        for t in found.trials
    ]
    sections = [
        Section(
            "The best values" if found.feasible else "The nearest values", [Table("values", chosen)]
        ),
        Section(
            "On fresh replicates",
            [
                fresh,
                Table("objectives", _objectives(found)),
                Table("performance", _performance(found)),
                Table(
                    "scores",
                    [score.model_dump(exclude={"procedure"}) for score in found.scores],
                    shown=False,
                ),
            ],
        ),
        _frontier(found),
        Section(
            "The search",
            [
                Chart(
                    f"Each trial's {found.statistics[found.aim].words}. Filled points met every "
                    "objective, and the line is the value chosen. "
                    "These figures are of the search's own replicates.",
                    [
                        (capital(found.statistics[found.aim].words), _trials(found, path, x))
                        for path, x in values.items()
                    ],
                    share_y=True,
                ),
                Table("trials", trials, shown=False),
            ],
        ),
    ]
    return Report("Optimising a procedure", {}, sections, finding=found.finding)


def _filled(statistics: dict[str, float], found: Optimum) -> dict[str, float | None]:
    return {name: statistics.get(name) for name in found.achieved}


def _shown(found: Optimum, score: Score, bound: float | None = None) -> str:
    unit = found.statistics[score.statistic].unit
    return (
        "never" if score.value is None else shown(score.value, score.monte_carlo_error, unit, bound)
    )


def _objectives(found: Optimum) -> list[Row]:
    rows: list[Row] = []
    for verdict in sorted((v for v in found.verdicts if v.required), key=lambda v: v.objective):
        goal = found.objectives[verdict.objective]
        rows.append(
            {
                "objective": capital(goal.name or found.statistics[goal.statistic].words),
                "bound": goal.bound_in_words,
                "under": verdict.scenario or "the reference set",
                "achieved": _shown(found, verdict, goal.bound),
                "status": "ok" if verdict.met else "review" if verdict.within_error else "failed",
                "note": "Within Monte Carlo error of the bound" * verdict.within_error,
            }
        )
    return rows


def _performance(found: Optimum) -> list[Row]:
    names, rows = [*dict.fromkeys([found.aim, *USUAL])], dict[str | None, dict[str, object]]()
    for name in names:
        for score in (each for each in found.scores if each.statistic == name):
            row = rows.setdefault(
                score.scenario, {"scenario": score.scenario or "The reference set"}
            )
            row[found.statistics[name].words] = _shown(found, score)
    found_rows: list[Row] = [*rows.values()]
    return found_rows[: None if len(rows) > 2 else 1]


def _frontier(found: Optimum) -> Section:
    points, named = found.frontier, found.statistics
    rows: list[Row] = [
        {"point": str(at)}
        | {
            path.removeprefix("rule.").removeprefix("parameters.").replace(".", " "): f"{x:g}"
            for path, x in point.values.items()
        }
        | {
            named[n].words: shown(getattr(point, n), point.monte_carlo_error[n], named[n].unit)
            for n in USUAL
        }
        for at, point in enumerate(points, 1)
    ]

    def against(name: str) -> Panel:
        def draw(axes: Axes) -> None:
            places = [(getattr(point, name), point.mean_catch) for point in points]
            _marks(axes, places, [point.feasible for point in points])
            chosen = found.achieved[name] or 0, found.achieved["mean_catch"] or 0
            axes.plot(*chosen, "*", ms=13, color=charts.ALERT, zorder=1, clip_on=False)
            axes.margins(0.1)
            axes.set_xlim(left=max(axes.get_xlim()[0], -0.002))
            axes.xaxis.set_major_formatter(PercentFormatter(1))
            axes.locator_params(axis="x", nbins=4)
            axes.set_xlabel(capital(named[name].words))

        return draw

    words = (
        f"No other trial beat these on catch, risk and stability at once. They were run again on "
        f"{points[0].replicates} fresh replicates. Filled points met every objective in the "
        "search, and the star is the "
        + (
            "choice, which need not be among them."
            if found.feasible
            else "trial that came nearest."
        )
    )
    panels = [("Mean catch (t)", against(n)) for n in ("depletion_final", "risk", "aav")]
    chart = Chart(words, panels, share_y=True)
    flat = "They all run the same risk. To bring the safer trials onto the frontier, raise statistics.limit."
    exact: list[Row] = [
        {**p.values, **{n: getattr(p, n) for n in USUAL}, "feasible": p.feasible} for p in points
    ]
    tables = [Table("frontier_rounded", rows), Table("frontier", exact, shown=False)]
    is_flat = len({point.risk for point in points}) == 1
    return Section("The frontier", [chart, flat * is_flat, *tables])


def _trials(found: Optimum, path: str, chosen: float) -> Panel:
    def draw(axes: Axes) -> None:
        run = [trial for trial in found.trials if trial.statistics]
        places = [(t.values[path], t.statistics[found.aim]) for t in run]
        _marks(axes, places, [t.feasible for t in run])
        axes.axvline(chosen, color=charts.ALERT, lw=1)
        axes.locator_params(axis="x", nbins=4)
        axes.set_xlabel(path[-40:])

    return draw


def _marks(axes: Axes, places: Sequence[tuple[float, float]], filled: Sequence[bool]) -> None:
    faces = [charts.BLUE if each else "none" for each in filled]
    xs, ys = [x for x, _ in places], [y for _, y in places]
    axes.scatter(
        xs, ys, s=22, facecolors=faces, edgecolors=charts.BLUE, lw=0.8, zorder=2, clip_on=False
    )
