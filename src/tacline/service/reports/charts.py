"""The marks that reports draw, and the drawing of a chart as SVG."""

import io
import threading
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from textwrap import wrap
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator

from tacline.core.replicates.summaries import Band
from tacline.core.review.checks import Point
from tacline.service.work.document import Chart, Panel

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#555555"]
BLUE, ALERT = COLOURS[0], COLOURS[5]
Numbers = Sequence[float | None]

# In inches. A4 has 7.09 between its margins, so on paper a chart's text keeps its size in points.
WIDTH, _TALLEST, _LINE = 7, 7.5, 0.135
_LETTERS = 105  # across a chart

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,  # a user's "$" is only a dollar sign
    "font.size": 7.5,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
}
_drawing = threading.Lock()  # Matplotlib's settings are global


def svgs(chart: Chart) -> list[bytes]:
    """In as many pieces as it takes for each to fit a page."""
    across = _across(chart)
    step = across * max(int(_TALLEST // _row_height(chart, across)), 1)
    pieces = (chart.panels[at : at + step] for at in range(0, len(chart.panels), step))
    return [svg(replace(chart, panels=panels), across) for panels in pieces]


def svg(chart: Chart, across: int | None = None) -> bytes:
    count, across = len(chart.panels), across or _across(chart)
    down = -(-count // across)
    height = down * _row_height(chart, across)
    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser's fonts draw the text
        figure = Figure((WIDTH, height), layout="constrained")
        grid = figure.subplots(down, across, squeeze=False, sharey=chart.share_y).ravel()
        for axes, (_, draw) in zip(grid, chart.panels, strict=False):
            draw(axes)
            if 1e4 <= axes.get_ylim()[1] < 1e12:
                axes.yaxis.set_major_formatter(_large)
        for unused in grid[count:]:
            unused.remove()
        taken = _place_legends(figure, across)
        taken += down * _place_titles(figure, [title for title, _ in chart.panels], across)
        figure.set_figheight(height + taken)
        buffer = io.BytesIO()
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()


def _large(value: float, _: object) -> str:
    """In place of a power of ten in the corner, which is easily missed."""
    return f"{value / 1e6:,.7g} M" if abs(value) >= 1e6 else f"{value:,.7g}"


def _across(chart: Chart) -> int:
    return 2 if len(chart.panels) == 4 else min(len(chart.panels), 3)


def _row_height(chart: Chart, across: int) -> float:
    untitled = chart.least_height and not any(title for title, _ in chart.panels)
    return max(0 if untitled else 2.3 if across < 3 else 1.8, chart.least_height)


def _wrapped(text: str, width: int, lines: int) -> str:
    """A long name loses its middle, as names that are alike tend to differ at the end."""
    keep = width * lines
    while len(found := wrap(_shortened(text, keep), width)) > lines:
        keep -= 2
    return "\n".join(found)


def _shortened(text: str, most: int) -> str:
    end = most // 2
    return text if len(text) <= most else f"{text[: most - end - 1]}…{text[-end:]}"


def _place_titles(figure: Figure, titles: Sequence[str], across: int) -> float:
    """Wrapped to the width that the labels leave. Gives the inches that extra lines take."""
    named = [
        axes for axes in figure.axes if isinstance(axes.yaxis.get_major_locator(), FixedLocator)
    ]
    labels = [label.get_text() for axes in named for label in axes.get_yticklabels()]
    longest = max((len(line) for label in labels for line in label.splitlines()), default=0)
    shared = len(figure.axes[0].get_shared_y_axes().get_siblings(figure.axes[0])) > 1
    width = max((_LETTERS - longest * (1 if shared else across)) // across - 6, 10)
    lines = 1
    for axes, title in zip(figure.axes, titles, strict=True):
        axes.set_title(wrapped := _wrapped(title, width, 4), loc="left")
        axes.set_xlabel(_wrapped(axes.get_xlabel(), width + 4, 2))
        lines = max(lines, wrapped.count("\n") + 1)
    return _LINE * (lines - 1)


def _place_legends(figure: Figure, across: int) -> float:
    """One above the panels if they share it, where it covers no data. Gives the inches it takes."""
    legends = [legend for axes in figure.axes if (legend := axes.get_legend())]
    keys = {tuple(text.get_text() for text in legend.texts) for legend in legends}
    if len(keys) != 1:
        for text in (text for legend in legends for text in legend.texts):
            text.set_text(_shortened(text.get_text(), _LETTERS // across - 12))
        return 0
    labels = [_shortened(label, _LETTERS // 2 - 6) for label in keys.pop()]
    handles = [handle for handle in legends[0].legend_handles if handle]
    for legend in legends:
        legend.remove()
    columns = min(max(_LETTERS // (max(map(len, labels)) + 6), 1), len(labels))
    figure.legend(handles, labels, loc="outside upper left", ncols=columns)
    return (_LINE + 0.03) * -(-len(labels) // columns)


def estimate(years: Sequence[float], values: Numbers, lower: Numbers, upper: Numbers) -> Panel:
    def draw(axes: Axes) -> None:
        axes.fill_between(years, _array(lower), _array(upper), color=BLUE, alpha=0.2, lw=0)
        axes.plot(years, _array(values), ".-", color=BLUE)
        _by_year(axes)

    return draw


def log_estimate(years: Sequence[float], values: Numbers, log_se: Numbers) -> Panel:
    """With its 95% interval."""
    factor = np.exp(1.96 * _array(log_se))
    return estimate(years, values, _array(values) / factor, _array(values) * factor)


def shaded(panel: Panel, years: Sequence[int], top: float) -> Panel:
    """With grey behind some years. An interval is cut off at `top`, or it would flatten the rest."""

    def draw(axes: Axes) -> None:
        panel(axes)
        for year in years:
            axes.axvspan(year - 0.5, year + 0.5, color="#e4e4e4", lw=0, zorder=0)
        highest = max(each.dataLim.y1 for each in axes.get_shared_y_axes().get_siblings(axes))
        axes.set_ylim(0, min(1.05 * highest, top))

    return draw


def lines(
    series: Mapping[str, tuple[Sequence[float], Numbers]], dots: Sequence[str] = (), x: str = ""
) -> Panel:
    """Series named in `dots` are observations. `x` labels an axis that is not years."""

    def draw(axes: Axes) -> None:
        handles = [
            axes.plot(xs, _array(ys), "o" if name in dots else "-", ms=3.5, color=_colour(at))[0]
            for at, (name, (xs, ys)) in enumerate(series.items())
        ]
        if len(series) > 1:
            axes.legend(handles, list(series))
        axes.set_xlabel(x) if x else _by_year(axes)

    return draw


def bars(xs: Sequence[float], values: Numbers, errors: Numbers, x: str) -> Panel:
    """With 95% intervals from standard errors."""

    def draw(axes: Axes) -> None:
        axes.bar(xs, _array(values), yerr=1.96 * _array(errors), color=BLUE, alpha=0.6)
        axes.set(xlabel=x, ylim=(0, None))
        _by_year(axes)

    return draw


def dots(rows: Sequence[str], series: Mapping[str, Numbers]) -> Panel:
    """A line of dots for each row, one for each series."""

    def draw(axes: Axes) -> None:
        handles = [
            axes.plot(_array(values), range(len(rows)), "o", ms=4, color=_colour(at))[0]
            for at, values in enumerate(series.values())
        ]
        axes.legend(handles, list(series))
        axes.set_yticks(range(len(rows)), [_shortened(row, 32) for row in rows])
        axes.locator_params(axis="x", nbins=4)
        axes.set(xlim=(0, 1.1 * axes.get_xlim()[1]), ylim=(len(rows) - 0.5, -0.5))
        axes.grid(axis="y", alpha=0.3)

    return draw


def scatter(xs: Sequence[float], ys: Sequence[float], x: str) -> Panel:
    """Residuals about zero."""

    def draw(axes: Axes) -> None:
        axes.plot(xs, ys, ".", ms=3, alpha=0.5, color=BLUE, rasterized=len(xs) > 2000)
        axes.axhline(0, color="black", lw=0.6)
        axes.set_xlabel(x)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))

    return draw


def against(
    xs: Sequence[float], observed: Any, expected: Numbers, ends: tuple[Any, Any] | None, x: str = ""
) -> Panel:
    """Data, with the ends of their intervals, beside a fit."""

    def draw(axes: Axes) -> None:
        if ends:
            axes.vlines(xs, np.maximum(ends[0], 0), ends[1], color="#999999", lw=0.8)
        axes.plot(xs, observed, "o", ms=3, color="#333333")
        axes.plot(xs, _array(expected), color=BLUE, marker="_" if len(xs) == 1 else "")
        axes.set_xlabel(x)
        _by_year(axes)

    return draw


def bubbles(
    years: Sequence[float], ys: Sequence[float], residuals: Sequence[float], y: str
) -> Panel:
    """The area of each is its residual's size."""

    def draw(axes: Axes) -> None:
        values = np.clip(residuals, -6, 6)
        shown = np.abs(values) > 0.2 * (len(values) > 200)
        area = np.clip(2500 / len(values), 4, 20) * np.abs(values[shown])
        colours = np.where(values[shown] > 0, BLUE, COLOURS[1])
        places = np.array([years, ys])[:, shown]
        axes.scatter(
            places[0], places[1], s=area, c=colours, alpha=0.6, lw=0, rasterized=shown.sum() > 2000
        )
        axes.set_ylabel(y) if y else axes.axhline(0, color="black", lw=0.6)
        _by_year(axes)

    return draw


def from_zero(panel: Panel, most: float = np.inf) -> Panel:
    def draw(axes: Axes) -> None:
        panel(axes)
        axes.set_ylim(0, min(1.05 * axes.dataLim.y1, most) or None)

    return draw


def on_band(series: Sequence[Point]) -> Panel:
    last = max(point.year for point in series if point.value is not None)
    points = [point for point in series if point.year <= last + 3]

    def draw(axes: Axes) -> None:
        years = [point.year for point in points]
        low, high, values = (
            _array([getattr(p, n) for p in points]) for n in ("lower", "upper", "value")
        )
        axes.bar(years, high - low, 1, low, color=BLUE, alpha=0.18, lw=0)
        axes.plot(years, values, "o", ms=3.5, color=BLUE)
        flagged = [point.flagged for point in points]
        axes.plot(np.array(years)[flagged], values[flagged], "D", ms=5, color=ALERT)
        axes.use_sticky_edges = False
        if np.nansum(values) > 0:  # a wide band must not flatten the values
            axes.set_ylim(top=min(axes.get_ylim()[1], 3 * np.nanmax(values)))
        _by_year(axes)
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))

    return draw


def fan(years: Sequence[int], band: Band, start: int) -> Panel:
    def draw(axes: Axes) -> None:
        for low, high in ((band.p05, band.p95), (band.p25, band.p75)):
            axes.fill_between(years, low, high, color=BLUE, alpha=0.2, lw=0)
        for run in band.runs:
            axes.plot(years, run, color="#444444", lw=0.5)
        axes.plot(years, band.median, color=BLUE, lw=2)
        axes.axvline(start, color="black", lw=0.6, ls=":")
        _by_year(axes)
        axes.set_ylim(bottom=0)

    return draw


def violins(samples: Mapping[str, Any]) -> Panel:
    def draw(axes: Axes) -> None:
        for at, values in enumerate(samples.values()):
            if np.ptp(values) > 1e-9 * np.abs(values).max():
                body: Any = axes.violinplot(
                    [values], [at], orientation="horizontal", showextrema=False
                )
                body["bodies"][0].set(facecolor=BLUE, alpha=0.35)
            axes.plot(np.quantile(values, [0.05, 0.95]), [at, at], color="black", lw=1)
            axes.plot(np.median(values), at, "o", color="black", ms=4)
        axes.set_yticks(range(len(samples)), [_wrapped(label, 20, 2) for label in samples])
        axes.set_ylim(len(samples) - 0.5, -0.5)

    return draw


def tacs_and_catch(
    advice: Mapping[int, float], tacs: Mapping[int, float], catch: Mapping[int, float]
) -> Panel:
    def draw(axes: Axes) -> None:
        years = np.array([*tacs])
        if catch:
            axes.bar([*catch], [*catch.values()], color="#c5ced6", label="Catch")
        axes.hlines([*tacs.values()], years - 0.5, years + 0.5, BLUE, lw=2, label="TAC adopted")
        if advice:
            axes.plot(
                [*advice], [*advice.values()], "D", ms=4, color=ALERT, label="Advice", clip_on=False
            )
        axes.legend()
        axes.set_ylim(0, 1.08 * axes.dataLim.y1 or 1)
        _by_year(axes)

    return draw


def coverage(rows: Sequence[tuple[str, bool, Sequence[int]]], first: int, last: int) -> Panel:
    """Each row is a label, whether it heads a group, and the years that it has."""

    def draw(axes: Axes) -> None:
        for at, (_, heads, years) in enumerate(rows):
            marks = [(year - 0.42, 0.84) for year in years]
            axes.broken_barh(marks, (at - 0.33, 0.66), color=BLUE if heads else COLOURS[4], lw=0)
        axes.set_yticks(range(len(rows)), [_shortened(label, 32) for label, _, _ in rows])
        for label, (_, heads, _) in zip(axes.get_yticklabels(), rows, strict=True):
            label.set_fontweight("bold" if heads else "normal")
        axes.set(xlim=(first - 0.8, last + 0.8), ylim=(len(rows) - 0.4, -0.6), axisbelow=True)
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="x", alpha=0.4)
        _by_year(axes)

    return draw


def _array(values: Numbers) -> Any:
    return np.array(values, dtype=float)


def _colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def _by_year(axes: Axes) -> None:
    axes.xaxis.set_major_locator(
        MaxNLocator(_year_ticks(axes), integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    )


def _year_ticks(axes: Axes) -> int:
    """As many as there is room to label."""
    grid = axes.get_gridspec()
    return {1: 10, 2: 6}.get(grid.ncols if grid else 1, 4)
