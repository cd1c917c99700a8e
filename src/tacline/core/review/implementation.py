"""Checks on whether the fishery is run as the procedure was tested."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from tacline.core.procedures.thresholds import below
from tacline.core.review.checks import Check, Event, Point, ReviewSettings, not_checked, verdict


def catch_against_tac(
    catch: Mapping[int, float], tac: Mapping[int, float], block: range, year: int, tolerance: float
) -> Iterator[Check]:
    """By year, and by block of years under one decision. `block` is any one of the blocks."""
    years = sorted(when for when in catch.keys() & tac.keys() if when <= year)
    for name, length in (("catch_against_tac", 1), ("block_catch_against_tac", len(block))):
        spans: dict[int, list[int]] = {}
        for when in years:
            spans.setdefault((when - block.start) // length, []).append(when)
        totals = [(s, sum(catch[y] for y in s), sum(tac[y] for y in s)) for s in spans.values()]
        series = [
            Point(
                year=span[-1],
                value=caught / allowed if allowed else None,
                reason=None if allowed else "the TAC was zero",
                lower=1 - tolerance,
                upper=1 + tolerance,
                flagged=abs(caught - allowed) > (tolerance + 1e-9) * allowed,
            )
            for span, caught, allowed in totals
        ]
        if year not in years:
            lacking = "catch" if year not in catch else "TAC"
            yield not_checked(name, f"The {lacking} of {year} is not known.", series=series)
            continue
        span, caught, allowed = totals[-1]
        period = f"{span[0]} to {span[-1]}" if len(span) > 1 else str(year)
        reason = f"In {period} the catch was {caught:,.0f} t against a TAC of {allowed:,.0f} t."
        yield verdict(name, series[-1].flagged, reason, series=series)


def tagging_rate(observed: float, tested: float, year: int, tolerance: float) -> Check:
    if np.isnan(tested):
        return not_checked("tagging_rate", f"No MSE gives a tested tagging rate for {year}.")
    if np.isnan(observed):
        return not_checked("tagging_rate", f"There are no releases and catch for {year}.")
    reason = f"{observed:.2f} tags per tonne were released in {year}; {tested:.2f} were tested."
    return verdict("tagging_rate", bool(below(tolerance * tested, abs(observed - tested))), reason)


def reviews_due(year: int, settings: ReviewSettings) -> Iterator[Check]:
    for subject in ("assessment", "procedure_review"):
        name, last = f"{subject}_due", getattr(settings, f"last_{subject}_year")
        if last is None:
            yield not_checked(name, f"The setting last_{subject}_year is not given.")
        else:
            due = last + getattr(settings, f"{subject}_interval")
            yield verdict(name, year >= due, f"The last was in {last}, so one is due in {due}.")


def entered_events(events: Sequence[Event]) -> Iterator[Check]:
    if not events:
        yield verdict("events", False, "No illegal catch, depredation or other event was entered.")
    for event in events:
        subject = f"{event.type.replace('_', ' ')} in {event.year}"
        yield Check(name="events", status=event.status, subject=subject, reason=event.description)
