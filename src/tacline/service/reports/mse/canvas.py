"""Charts that lie in the page itself, so that its style sheet can hide a procedure.

Matplotlib's are images, which cannot be changed, and would take seconds for each scenario.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from markupsafe import Markup
from matplotlib.ticker import MaxNLocator
from scipy.optimize import isotonic_regression

from tacline.core.replicates.arrays import Floats

_LEFT, _TOP, _BOTTOM, _BADGE = 48, 24, 38, 8  # in pixels
Numbers = Sequence[float] | Floats


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    words: Callable[[float], str]
    whole: bool = False

    @classmethod
    def around(
        cls, values: Numbers, words: Callable[[float], str], *, zero: bool = False
    ) -> "Axis":
        low, high = 0 if zero else min(values), max(values)
        room = 0.12 * (high - low) or 0.1 * high or 0.05
        return cls(max(low - room, 0), high + room / (1 + zero), words)

    def ticks(self, most: int) -> list[float]:
        locator = MaxNLocator(most, steps=[1, 2, 5, 10], integer=self.whole, min_n_ticks=2)
        return [x for x in locator.tick_values(self.low, self.high) if self.low <= x <= self.high]

    def share(self, values: Numbers | float) -> Floats:
        return np.clip((np.asarray(values) - self.low) / (self.high - self.low), 0, 1)


@dataclass(frozen=True)
class Pen:
    """How one procedure is drawn."""

    style: str  # its classes
    letter: str
    label: str


class Canvas:
    def __init__(
        self, title: str, x: Axis, y: Axis, across: str, size: tuple[int, int], right: int = 14
    ) -> None:
        self.x, self.y, (self._width, height) = x, y, size
        self._right, self._base = self._width - right, height - _BOTTOM
        self._root = Element(
            "svg", {"viewBox": f"0 0 {size[0]} {height}", "role": "img", "aria-label": title}
        )
        self._back, self._front = SubElement(self._root, "g"), SubElement(self._root, "g")
        self._points: list[tuple[Pen, float, float]] = []
        self._text(2, 13, title, "title")
        self._text((_LEFT + self._right) / 2, height - 5, across, "middle")
        for tick in y.ticks(5):
            self._line(self._front, [x.low, x.high], [tick, tick], "grid")
            self._text(_LEFT - 5, float(self._down(tick)) + 4, y.words(tick), "end")
        for tick in x.ticks(3 if size[0] < 400 else 6):
            self._text(float(self._along(tick)), self._base + 16, x.words(tick), "middle")
        self._line(self._front, [x.low, x.low, x.high], [y.high, y.low, y.low], "axis")

    def _along(self, values: Numbers | float) -> Floats:
        return _LEFT + self.x.share(values) * (self._right - _LEFT)

    def _down(self, values: Numbers | float) -> Floats:
        return self._base - self.y.share(values) * (self._base - _TOP)

    def _text(
        self, x: float, y: float, words: str, style: str, within: Element | None = None
    ) -> None:
        parent = self._front if within is None else within
        SubElement(parent, "text", {"x": f"{x:.0f}", "y": f"{y:.0f}", "class": style}).text = words

    def _line(self, within: Element, xs: Numbers, ys: Numbers, style: str) -> None:
        points = " ".join(
            f"{x:.1f},{y:.1f}" for x, y in zip(self._along(xs), self._down(ys), strict=True)
        )
        SubElement(within, "polyline", {"points": points, "class": style})

    def _group(self, pen: Pen) -> Element:
        group = SubElement(self._root, "g", {"class": pen.style})
        SubElement(group, "title").text = pen.label
        return group

    def area(self, xs: tuple[float, float], ys: tuple[float, float], style: str) -> None:
        self._line(
            self._back, [xs[0], xs[1], xs[1], xs[0]], [ys[0], ys[0], ys[1], ys[1]], f"area {style}"
        )

    def level(self, y: float, words: str, style: str, *, below: bool = False) -> None:
        self._line(self._front, [self.x.low, self.x.high], [y, y], f"level {style}")
        self._text(_LEFT + 4, float(self._down(y)) + (12 if below else -4), words, f"note {style}")

    def line(self, pen: Pen, xs: Numbers, ys: Numbers, style: str = "path") -> None:
        self._line(self._group(pen), xs, ys, style)

    def point(self, pen: Pen, x: float, y: float) -> None:
        """It gets the procedure's letter, as near as the other letters allow."""
        self._points.append((pen, float(self._along(x)), float(self._down(y))))

    def svg(self) -> Markup:
        places = np.array([point[1:] for point in self._points]).reshape(-1, 2)
        taken, ends = np.zeros((0, 2)), len(places) and (places[:, 0] >= self._right).all()
        stacked = self._stacked(places[:, 1]) if ends else None
        for at, ((pen, *_), place) in enumerate(zip(self._points, places, strict=True)):
            badge = self._free(place, places, taken) if stacked is None else stacked[at]
            group = self._group(pen)
            taken = np.vstack([taken, badge])
            leader = " ".join(f"{x:.1f},{y:.1f}" for x, y in (place, badge))
            SubElement(group, "polyline", {"points": leader, "class": "leader"})
            for (x, y), radius, style in ((place, 3, "dot"), (badge, _BADGE, "badge")):
                attributes = {"cx": f"{x:.1f}", "cy": f"{y:.1f}", "r": str(radius), "class": style}
                SubElement(group, "circle", attributes)
            self._text(badge[0], badge[1] + 4, pen.letter, "letter", group)
        return Markup(tostring(self._root, "unicode"))  # ElementTree has escaped every text

    def _stacked(self, heights: Floats) -> Floats:
        """In the margin, in the order of the lines' ends, and as near to them as that allows."""
        columns = max(int((self._width - self._right - 9) // (2 * _BADGE + 1)), 1)
        order, top, bottom = heights.argsort(kind="stable"), _TOP + 2, self._base - _BADGE
        # Each is a step lower than the one before, and a whole letter lower than the one above it.
        steps = np.arange(len(heights)) * (2 * _BADGE + 1) / columns
        down = (
            np.clip(isotonic_regression(heights[order] - steps).x, top, bottom - steps[-1]) + steps
        )
        along = self._right + _BADGE + 5 + (2 * _BADGE + 1) * (np.arange(len(heights)) % columns)
        return np.stack([along, down], axis=1)[order.argsort()]

    def _free(self, place: Floats, points: Floats, taken: Floats) -> Floats:
        """The nearest spot that covers no point and no other letter."""
        xs = np.arange(_LEFT + _BADGE + 1, self._width - _BADGE, 2)
        ys = np.arange(_TOP + 2, self._base - _BADGE + 2, 2)
        spots = np.stack(np.meshgrid(xs, ys), axis=2).reshape(-1, 2)
        spots = spots[np.argsort(((spots - place) ** 2).sum(1))[: 400 + 250 * len(points)]]
        free = np.ones(len(spots), dtype=bool)
        for others, gap in ((points, _BADGE + 4), (taken, 2 * _BADGE + 1)):
            free &= (((spots[:, None] - others) ** 2).sum(2) >= gap**2).all(1)
        return spots[free.argmax()]
