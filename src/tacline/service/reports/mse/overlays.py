"""The charts that lay the procedures over each other: trade-offs, trajectories and the Kobe plot."""

from collections.abc import Callable, Mapping

import numpy as np
from markupsafe import Markup

from tacline.core.evaluation.choosing.comparison import Score
from tacline.core.evaluation.choosing.conclusion import Wording
from tacline.core.evaluation.choosing.measures import Unit
from tacline.core.evaluation.choosing.resampling import CLEAR
from tacline.core.evaluation.choosing.rounding import exactly
from tacline.core.evaluation.statistics import Trajectories
from tacline.service.reports.mse.canvas import Axis, Canvas, Pen

_HISTORY = 10  # years shown before the first decision
Paths = Mapping[Pen, Trajectories]


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def _ticks(unit: Unit) -> Callable[[float], str]:
    def words(value: float) -> str:
        large = unit == "tonnes" and value >= 1e5
        return f"{value / 1000:,g}k" if large else exactly(round(value, 9), unit).removesuffix(" t")

    return words


def trade_offs(wording: Wording, pens: list[Pen], scenario: str | None) -> list[Markup]:
    """Catch against the stock, the risk and the change of TAC."""
    found, charts = wording.found, []

    def scores(name: str) -> list[Score]:
        return [wording.scores[pen.label, scenario, name] for pen in pens]

    def ends(score: Score) -> list[float]:
        return [(score.value or 0) + way * CLEAR * score.monte_carlo_error for way in (-1, 1)]

    def axis(name: str) -> Axis:
        bounds = [goal.bound for goal in found.objectives if goal.statistic == name]
        values = [max(end, 0) for score in scores(name) for end in ends(score)]
        return Axis.around([*values, *bounds], _ticks(found.statistics[name].unit))

    for name in ("depletion_final", "risk", "aav"):
        x, y = axis(name), axis("mean_catch")
        canvas = Canvas("Mean catch (t)", x, y, capital(found.statistics[name].words), (300, 260))
        for goal in found.objectives:
            missed = (goal.bound, np.inf) if goal.at_least is None else (0, goal.bound)
            if goal.statistic == name:
                canvas.area(missed, (y.low, y.high), "missed")
            elif goal.statistic == "mean_catch":
                canvas.area((x.low, x.high), missed, "missed")
        for pen, across, up in zip(pens, scores(name), scores("mean_catch"), strict=True):
            canvas.line(pen, ends(across), [up.value or 0] * 2, "bar")
            canvas.line(pen, [across.value or 0] * 2, ends(up), "bar")
            canvas.point(pen, across.value or 0, up.value or 0)
        charts.append(canvas.svg())
    return charts


def trajectories(
    paths: Paths, start: int, limit: float, target: tuple[float, str] | None
) -> list[Markup]:
    years, charts = np.array(next(iter(paths.values())).years), []
    shown = years >= start - _HISTORY
    x = Axis(years[shown][0], years[-1], _ticks("year"), whole=True)
    for name, words in (("depletion", "Stock, as a share of unfished"), ("tac", "TAC (t)")):
        of_pen = {pen: getattr(each, name) for pen, each in paths.items()}
        lines = {
            level: {pen: np.array(getattr(each, level))[shown] for pen, each in of_pen.items()}
            for level in ("median", "p05")
        }
        marks = [limit, target[0] if target else limit] if name == "depletion" else []
        top = [*marks, *(line.max() for line in lines["median"].values())]
        y = Axis.around(top, _ticks("share" if marks else "tonnes"), zero=True)
        for level, which in (("median", "the median"), ("p05", "the 5th percentile")):
            margin = 26 + 17 * ((len(paths) - 1) // 6)
            canvas = Canvas(f"{words}: {which}", x, y, "Year", (460, 260), right=margin)
            canvas.area((x.low, start), (y.low, y.high), "past")
            if marks:
                canvas.level(
                    limit, f"Limit {limit:.0%}", "limit", below=not target or limit <= target[0]
                )
            if marks and target:
                canvas.level(
                    target[0], f"{target[1]} {target[0]:.0%}", "target", below=target[0] < limit
                )
            for pen, line in lines[level].items():
                canvas.line(pen, years[shown], line)
                canvas.point(pen, years[-1], line[-1])
            charts.append(canvas.svg())
    return charts


def kobe(paths: Paths, start: int) -> Markup | None:
    """Each procedure's median track, to the projection's last year."""
    bands = {p: (e.biomass_over_msy, e.harvest_rate_over_msy) for p, e in paths.items()}
    known = {pen: (b, h) for pen, (b, h) in bands.items() if b and h}
    if not known:
        return None
    track = slice(next(iter(paths.values())).years.index(start), -1)
    tops = (max(2, *(max(pair[at].median[track]) for pair in known.values())) for at in (0, 1))
    x, y = (Axis(0, 1.15 * top, _ticks("ratio")) for top in tops)
    canvas = Canvas("Harvest rate, over that at MSY", x, y, "Stock, over that at MSY", (460, 340))
    for xs, ys, colour in (
        ((1, x.high), (0, 1), "green"),
        ((0, 1), (0, 1), "yellow"),
        ((1, x.high), (1, y.high), "orange"),
        ((0, 1), (1, y.high), "red"),
    ):
        canvas.area(xs, ys, colour)
    for pen, (stock, rate) in known.items():
        across, up = stock.median[-2], rate.median[-2]
        canvas.line(pen, stock.median[track], rate.median[track], "track")
        canvas.line(pen, [stock.p05[-2], stock.p95[-2]], [up] * 2, "bar")
        canvas.line(pen, [across] * 2, [rate.p05[-2], rate.p95[-2]], "bar")
        canvas.point(pen, across, up)
    return canvas.svg()
