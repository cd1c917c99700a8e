"""The defaults that a fit's answer may rest on, where the data or the fit show that it could."""

from collections.abc import Iterator

import numpy as np

from tacline.core.assessment.fit import Fit
from tacline.core.assessment.objective import DEVIATIONS
from tacline.core.assessment.verdict import named
from tacline.core.findings import on_fits
from tacline.core.findings.warned import Warned

_EARLY_CATCH = 0.05  # as a share of all of it
_UNWATCHED_CATCH = 0.25  # likewise
_NOTABLE_MORTALITY = 0.15  # half a year of it nears a tenth of the stock
_FAR_OUT, _A_TENTH = 3, np.log(1.1)


def reliance_notes(fit: Fit) -> Iterator[Warned]:
    yield from _start_notes(fit)
    yield from _late_index_notes(fit)
    yield from _curve_notes(fit)
    model = fit.objective.model
    if not model.fishing.timing and np.mean(model.stock.natural_mortality) >= _NOTABLE_MORTALITY:
        yield on_fits.CATCH_AT_THE_START(
            "The catch is taken at the start of each year. If it comes later, set fishing.timing."
        )
    yield from _sample_notes(fit)


def _start_notes(fit: Fit) -> Iterator[Warned]:
    history, catch = fit.objective.model.history, fit.objective.problem.record.catch
    early = sum(tonnes for (year, _, _), tonnes in catch.items() if year < history.first_year)
    unfished = not (history.start_rate or history.numbers_at_age)
    if unfished and early > _EARLY_CATCH * sum(catch.values()):
        yield on_fits.START_NOT_UNFISHED(
            f"The stock starts unfished in {history.first_year}, although {early:,.0f} t were caught "
            "before then. Move history.first_year, or give history.start_rate."
        )


def _late_index_notes(fit: Fit) -> Iterator[Warned]:
    """Only a stock near to collapse answers a later catch sharply, so the best fit seeks one out."""
    objective = fit.objective
    if {each.table for each in objective.sources} != {"indices"}:
        return
    first = min(each.by_year.years[0] for each in objective.shown(fit.point))
    years, catch = objective.problem.years, objective.problem.record.catch
    taken = [(year, tonnes) for (year, _, _), tonnes in catch.items() if year in years]
    early = sum(t for year, t in taken if year < first) / (sum(t for _, t in taken) or 1)
    if early > _UNWATCHED_CATCH:
        yield on_fits.LATE_INDEX(
            f"The index starts in {first}, after {early:.0%} of the catch was taken, and no other "
            "data reach back. Depletion may be far from this estimate, and outside its interval."
        )


def _curve_notes(fit: Fit) -> Iterator[Warned]:
    """A year class of which the data say nothing lies on the curve, so each counts as it is known."""
    own = [each.whole == DEVIATIONS for each in fit.objective.parameters.each]
    known, spec = 1 - np.array(fit.unseen), fit.objective.model.stock.recruitment
    if known.sum() < 1:
        return
    sigma = fit.values.get("stock.recruitment.sigma", spec.sigma)
    ramp = np.array(fit.objective.problem.unseen or 0) * sigma**2 / 2
    mean = np.average(fit.point[own] - ramp, weights=known)
    persistence = max((1 + spec.autocorrelation) / (1 - spec.autocorrelation), 1)
    if abs(mean) > max(_FAR_OUT * sigma * np.sqrt(persistence / known.sum()), _A_TENTH):
        yield on_fits.OFF_THE_CURVE(
            f"The fitted year classes are on average {np.exp(mean):.2f} times what the stock-recruit "
            "curve gives, and a projection returns to the curve. So depletion and MSY may mislead. "
            "If the stock was fished before the model starts, give history.start_rate."
        )


def _sample_notes(fit: Fit) -> Iterator[Warned]:
    objective, counted = fit.objective, []
    record, weights = objective.problem.record, objective.problem.fitting.weights
    sampling = objective.model.sampling
    specs = [each for each in (sampling.compositions, *sampling.by_fleet.values()) if each]
    spreads = {"age_frequency": "age_overdispersion", "length_frequency": "overdispersion"}
    for source in (each for each in objective.sources if each.table in spreads):
        weighed = source.name in weights or source.table in weights
        spread = any(getattr(spec, spreads[source.table], 1) != 1 for spec in specs)
        if not (weighed or spread or (getattr(record, source.table).sample_size > 0).any()):
            counted.append(source.name)
    if counted:
        yield on_fits.FISH_AS_INDEPENDENT(
            f"There is no sample_size for {named(counted)}, so every fish counts as independent."
        )
