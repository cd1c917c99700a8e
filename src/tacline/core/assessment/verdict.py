"""Whether a fit may be used, and what is doubtful about it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from scipy.special import chdtrc

from tacline.core.assessment.fit import FEWEST_YEARS, MOST_WEIGHT, REMEDY, Fit
from tacline.core.assessment.parameters import BIOMASS_KEYS
from tacline.core.assessment.refits import held
from tacline.core.assessment.sources.compositions import COMPOSITIONS, Composition
from tacline.core.assessment.sources.source import Fitted
from tacline.core.findings import on_fits
from tacline.core.findings.warned import Warned
from tacline.core.replicates.arrays import Bools, divide, sums_by
from tacline.core.specs.base import DataError

_MOST_IMPOSSIBLE = 0.05
_FAR_LARGER = 20
_RULED_OUT, _WELL_RULED_OUT = 1.92, 6  # in log-likelihood; the first ends a 95% interval
_RARE, _TWOFOLD, _FAR_OUT = 0.001, 2, 5
_MOST_NAMED = 8
_DOUBTS = {
    "on_bound": on_fits.PARAMETER_NOT_FIXED(
        "These ended on a bound, so the standard errors treat them as known"
    ),
    "undetermined": on_fits.PARAMETER_NOT_FIXED(
        "The data cannot fix these. Hold them at a known value, or give them a prior"
    ),
    "prior": on_fits.PARAMETER_NOT_INFORMED(
        "The data say next to nothing of these, so their priors set them"
    ),
    "unused": on_fits.PARAMETER_NOT_INFORMED(
        "No data bear on these, so they keep their starting values"
    ),
}


def failure(fit: Fit) -> tuple[str | None, list[Warned]]:
    """Why no other job may use the fit, if there is a reason; and lesser doubts of the stock's size."""
    if fault := fit.fault():
        return fault, []
    for each in fit.objective.shown(fit.point):
        observed = np.array(each.observed)
        if (lost := observed[_impossible(each)].sum()) > _MOST_IMPOSSIBLE * observed.sum():
            words = f"The model cannot give {lost / observed.sum():.0%} of the fish in {each.name}."
            return f"{words} Check their units, and the model's growth, movement and fleets.", []
    parameters = fit.objective.parameters
    if (at := parameters.position(BIOMASS_KEYS)) is None:
        words = "The unfished biomass is not estimated, so no standard error allows for it."
        return None, [on_fits.SIZE_UNCERTAIN(words)]
    size = parameters.each[at]
    if size.given.prior or size.given.upper or fit.covariance[at, at] < 0.1**2:
        return None, []
    with suppress(DataError):
        larger = {size.path: _FAR_LARGER * fit.values[size.path]}
        other = Fit.of(held(fit.objective.problem, larger), fit.values)
        cost = other.minimum.local.value - fit.minimum.local.value
        words = (
            f"a stock {_FAR_LARGER} times as large fits within {max(cost, 0):.1f} of log-likelihood"
        )
        if cost < _RULED_OUT:
            return f"The data cannot fix the size of the stock: {words}. {REMEDY}", []
        if cost < _WELL_RULED_OUT:
            words = f"The upper limit of the stock's size is weak: {words}. {REMEDY}"
            return None, [on_fits.SIZE_UNCERTAIN(words)]
    return None, []


def parameter_warnings(fit: Fit, *, drawn: bool = False) -> Iterator[Warned]:
    each = list(zip(fit.objective.parameters.each, fit.statuses, strict=True))
    for status, words in _DOUBTS.items():
        if paths := [p.path for p, own in each if own == status and not p.is_deviation]:
            # The size of the stock sets the TAC, wherever it comes from.
            sets_size = BIOMASS_KEYS in (p.keys for p, own in each if own == status)
            level = "serious" if sets_size else words.level
            yield words.but(message=f"{words}: {named(paths)}.", level=level)
    if spreads := [
        p.path for p, _ in each if p.keys[-2:] in (("recruitment", "sigma"), ("drift", "sigma"))
    ]:
        said = (
            f"A best fit makes {named(spreads)} too small. Use the posterior, by asking for draws."
        )
        yield on_fits.SIGMA_TOO_SMALL(said).serious_if(not drawn)
    problem = fit.objective.problem
    history, sigma = problem.model.history, problem.model.stock.recruitment.sigma
    given = history.recruits or history.deviations
    if (sigma or given) and not problem.fitting.recruitment_years:
        yield on_fits.RECRUITMENT_HELD(
            f"Past recruitment is held {'as given' if given else 'on its curve'}, so the standard errors "
            "leave out its variation. To estimate it, set recruitment_years."
        )
    high = (
        np.expm1(np.mean(fit.unseen or [0]) * sigma**2 / 2)
        * problem.model.stock.recruitment.bias_correction
    )
    if high > 0.1 and not problem.fitting.bias_ramp:
        yield on_fits.NO_BIAS_RAMP(
            "The data say little of the year classes, so the best fit's unfished biomass may be about "
            f"{high:.0%} too high. Set bias_ramp, or use the posterior."
        ).serious_if(not drawn)


def misfits(fit: Fit, shown: Sequence[Fitted]) -> Iterator[Warned]:
    problem = fit.objective.problem
    for each in shown:
        marked = each.table.startswith("age") and getattr(problem.record, each.table).plus.any()
        yield from misfit_warnings(each, problem.fitting.age_plus_group or marked)


def misfit_warnings(fitted: Fitted, has_plus_group: bool = False) -> Iterator[Warned]:
    yearly = np.array(fitted.by_year.residual)
    scatter, worst = (yearly**2).mean(), int(np.abs(yearly).argmax())
    if scatter > _TWOFOLD and chdtrc(len(yearly), len(yearly) * scatter) < _RARE:
        is_mean = fitted.table in COMPOSITIONS
        what = f"the {fitted.by_year.quantity} of " * is_mean + fitted.name
        remedy = "Estimate its extra_sigma" if fitted.table == "indices" else "Lower its weight"
        remedy = "Set francis" if is_mean else remedy
        yield on_fits.MISFIT(
            f"The fit misses {what} by {scatter**0.5:.1f} "
            f"standard errors in a typical year, and most in {fitted.by_year.years[worst]}. So the "
            "model is wrong or the data have too much weight, and the standard errors are too small. "
            f"{remedy}, or change the model."
        )
    elif fitted.dispersion and fitted.dispersion > _TWOFOLD and len(fitted.residual) >= 30:
        yield on_fits.MISFIT(
            f"The residuals of {fitted.name} have {fitted.dispersion:.1f} times the variance that is "
            "assumed. Raise its overdispersion, or lower its weight."
        )
    observed, expected = np.array(fitted.observed), np.array(fitted.expected)
    if (lost := _impossible(fitted)).any():
        first = ", ".join(f"{name} {v[lost.argmax()]}" for name, v in fitted.labels.items())
        yield on_fits.ROWS_IMPOSSIBLE(
            f"The model cannot give {lost.sum()} of the rows of {fitted.name}, such as {first}."
        )
    if fitted.quantity == "share":
        yield from _pattern(fitted, has_plus_group)
    if fitted.table == "recaptures":
        liberty = np.subtract(fitted.labels["recapture_year"], fitted.labels["release_year"])
        longest = liberty[observed > 0].max(initial=0)
        if longest and (later := expected[liberty > longest].sum()) > 10:
            yield on_fits.TAGS_STOP(
                f"No tag came back after {longest} years, where the fit expects {later:.0f}. If the "
                "table stops there, set sampling.tags.max_liberty, or the stock will seem too large."
            )


def francis_notes(fit: Fit) -> list[Warned]:
    sized = [each.name for each in fit.objective.sources if isinstance(each, Composition)]
    if not sized:
        return [on_fits.NOT_REWEIGHTED("There are no ages or lengths for francis to weight.")]
    notes = []
    if left := sorted(sized - fit.francis_factors().keys()):
        needs = f"{FEWEST_YEARS} years whose means scatter about the fit"
        said = f"Francis's weighting needs {needs}, so it left {named(left)}."
        notes.append(on_fits.NOT_REWEIGHTED(said))
    if exact := [name for name in sized if fit.objective.weights[name] == MOST_WEIGHT]:
        notes.append(
            on_fits.WEIGHTS_UNSETTLED(
                f"The fit matches the yearly means of {named(exact)} all but exactly, so Francis's "
                f"weight has no bound, and was stopped at {MOST_WEIGHT:,g}. The standard errors are "
                "too small. Are these data without noise?"
            )
        )
    return notes


def named(paths: Sequence[str]) -> str:
    more = len(paths) - _MOST_NAMED
    return ", ".join(paths[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _impossible(fitted: Fitted) -> Bools:
    impossible = (np.array(fitted.observed) > 0) & (np.array(fitted.expected) < 1e-9)
    return impossible & (fitted.table != "indices")


def _pattern(fitted: Fitted, has_plus_group: bool) -> Iterator[Warned]:
    """A class that is missed in the same direction year after year."""
    column = "age" if "age" in fitted.labels else "length_cm"
    sizes, index = np.unique(fitted.labels[column], return_inverse=True)
    gap, residual = np.subtract(fitted.observed, fitted.expected), np.array(fitted.residual)
    # A few fish where next to none is expected are no pattern.
    error = np.sqrt(sums_by(index, divide(gap**2, residual**2)))
    size, seen = divide(sums_by(index, gap), error), sums_by(index, np.array(fitted.observed))
    size *= np.maximum(seen, sums_by(index, np.array(fitted.expected))) > 0.01 * seen.sum()
    if abs(size[at := np.abs(size).argmax()]) > _FAR_OUT:
        is_oldest = column == "age" and at == len(sizes) - 1 and size[at] > 0
        yield on_fits.MISFIT(
            f"Over all years, {fitted.name} has too {'many' if size[at] > 0 else 'few'} fish at "
            f"{column} {sizes[at]:g} for the fit, by {abs(size[at]):.0f} standard errors. "
            + (
                "If that is a plus group, set age_plus_group."
                if is_oldest and not has_plus_group
                else "Check its selectivity."
            )
        )
