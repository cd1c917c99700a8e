"""Figures in words, with no more digits than their Monte Carlo error supports."""

from math import floor, log10

from tacline.core.evaluation.choosing.measures import Unit

_SUFFIX = {"chance": "%", "share": "%", "tonnes": " t"}


def shown(value: float, error: float, unit: Unit, beside: float | None = None) -> str:
    """To the first digit of twice its error. A threshold `beside` it is never hidden by rounding."""
    if value == 0 or (unit == "chance" and value == 1):
        return exactly(value, unit)
    scale = 100 if unit in ("chance", "share") else 1
    value, size = scale * value, abs(scale * value)
    finest = {"tonnes": max(2 - floor(log10(size)), 0), "ratio": 2, "year": 0}.get(unit, 1)
    places = min(-floor(log10(2 * scale * error)), finest) if error > 0 else finest
    if unit != "tonnes":
        places = max(places, int(unit == "ratio"))  # whole percentages and years at the least
    elif error:
        places = max(places, 1 - floor(log10(size)))  # two digits at the least
    edge = None if beside is None else scale * beside
    while (
        edge is not None and places < 8 and _side(round(value, places), edge) != _side(value, edge)
    ):
        places += 1
    text = f"{round(value, places) + 0:{'' if unit == 'year' else ','}.{max(places, 0)}f}"
    if unit == "chance" and float(text.replace(",", "")) in (0, 100):
        text = f"<{10**-places:g}" if value < 50 else f">{100 - 10**-places:g}"
    return text + _SUFFIX.get(unit, "")


def exactly(value: float, unit: Unit) -> str:
    """For a threshold, which has no error."""
    scale = 100 if unit in ("chance", "share") else 1
    return f"{scale * value:{'' if unit == 'year' else ','}.10g}{_SUFFIX.get(unit, '')}"


def _side(value: float, edge: float) -> int:
    return 0 if abs(value - edge) <= 1e-9 * abs(edge) else 1 if value > edge else -1
