"""How well a Brownie fit explains the recaptures, and what a user should be told about it."""

from dataclasses import dataclass

import numpy as np

from tacline.core.estimators.brownie.fit import BrownieFit
from tacline.core.findings import on_estimates
from tacline.core.findings.warned import Warned
from tacline.core.replicates.arrays import Floats, divide

# With this many recaptures expected, a count of none has a chance under 0.1%.
_MANY = 7.0
# Pearson's statistic is erratic in cells that expect fewer recaptures than this.
_SPARSE = 1.0
# Under this many recaptures a site, σ often collapses to its bound and the intervals undercover.
_FEW = 15
_MOST_TAKEN = 0.7
_SURE = 3.0  # standard errors


@dataclass(frozen=True)
class Residuals:
    expected: Floats  # [replicate, cohort, site]
    pearson: Floats  # [replicate, cohort, site], at the assumed overdispersion
    dispersion: Floats  # [replicate]; NaN where the table is too sparse
    degrees_of_freedom: Floats  # [replicate]


def residuals(fit: BrownieFit, effective_parameters: Floats) -> Residuals:
    """Sparse cells join their cohort's never-recaptured remainder in the dispersion estimate."""
    cohorts, count = fit.cohorts, len(fit.status)
    rate = fit.harvest_rate.reshape(count, -1)
    _, _, log_odds = fit.laplace.unpack(np.arange(count), fit.solution.point)
    chance = fit.laplace.likelihood.reach(rate, log_odds) * cohorts.weight * rate[:, None, :]
    expected = cohorts.released[..., None] * chance
    gap = cohorts.recaptured - expected

    used = expected >= _SPARSE
    remainder = cohorts.released - (expected * used).sum(2)
    statistic = divide(gap**2 * used, expected).sum((1, 2))
    statistic += divide((gap * used).sum(2) ** 2, remainder).sum(1)
    freedom = used.sum((1, 2)) - effective_parameters
    return Residuals(
        expected=expected,
        pearson=divide(gap, np.sqrt(fit.spec.overdispersion * expected * (1 - chance))),
        dispersion=np.where(freedom >= 5, divide(statistic, freedom), np.nan),
        degrees_of_freedom=freedom,
    )


def cautions(fit: BrownieFit, found: Residuals, replicate: int = 0) -> list[Warned]:
    """Sentences on what may make one replicate's estimates mislead."""
    cohorts = fit.cohorts
    observed, expected = cohorts.recaptured[replicate], found.expected[replicate]
    shape = fit.harvest_rate.shape[1:]
    by_site, fished = observed.sum(0).reshape(shape), cohorts.fished[replicate].reshape(shape)
    notes = []

    longest = int(cohorts.liberty[observed > 0].max())
    missing = expected[cohorts.liberty > longest].sum()
    if missing / fit.spec.overdispersion >= _MANY:
        notes.append(
            on_estimates.TAGS_VANISH(
                f"No recapture was at liberty for more than {longest} years, although the fit expects "
                f"{missing:.0f}. If the table was cut there, set max_liberty to {longest} or less: "
                "as it is, the harvest rates come out too low."
            )
        )
    elif drift := liberty_drift(fit, found, replicate):
        cause = (
            "Tags may be shed, unreported or not yet mixed. Check shedding_rate, reporting_rate, "
            "tag_survival, mixing_years, natural_mortality and spatial."
            if drift < 0
            else "Check mixing_years, and that natural_mortality and shedding_rate are not too high."
        )
        notes.append(
            on_estimates.TAGS_VANISH(
                f"With each year at liberty, recaptures {'fall' if drift < 0 else 'rise'} by "
                f"{abs(np.expm1(drift)):.0%} against what the fit expects. {cause}"
            )
        )
    for index, region in enumerate(fit.regions):
        if fished[:, index].any() and not by_site[:, index].any():
            notes.append(
                on_estimates.NO_TAGS_BACK(
                    f"No tag was recaptured in {region}, so its harvest rate is estimated as nearly "
                    "zero, and movement into it cannot be told from loss."
                )
            )
    empty = [year for index, year in enumerate(fit.years) if _empty(by_site[index], fished[index])]
    if empty:
        notes.append(
            on_estimates.NO_TAGS_BACK(
                f"No tag was recaptured in {', '.join(map(str, empty))}. This is read as fishing that "
                "found no tags; a closed season needs a catch row of zero."
            ).serious_if(by_site.sum(1).mean() >= _MANY)
        )
    if (typical := by_site[fished].mean()) < _FEW:
        notes.append(
            on_estimates.NARROW(
                f"With {typical:.1f} recaptures per year and region, the estimates lean on the mean "
                "of all years, and their intervals are too narrow."
            ).serious_if(typical < _FEW / 3)
        )
    if fit.harvest_rate[replicate].max() > 0.9:
        notes.append(
            on_estimates.IMPLAUSIBLE_RATE(
                "A harvest rate is estimated above 0.9. Check natural_mortality and reporting_rate."
            )
        )
    single = 0 if cohorts.single_tagged is None else cohorts.single_tagged[replicate]
    if single and not fit.spec.shedding_rate:
        notes.append(
            on_estimates.IDLE_SETTING(
                f"{single:,.0f} fish were single-tagged. That changes nothing while shedding_rate is 0."
            )
        )
    if cohorts.taken is not None and (cohorts.taken[replicate].sum((0, 3)) > _MOST_TAKEN).any():
        notes.append(
            on_estimates.NARROW(
                f"The recaptures in a cohort's mixing period stand for over {_MOST_TAKEN:.0%} of its "
                "fish, so the number left is uncertain, and the intervals do not allow for that. Check "
                "reporting_rate."
            )
        )
    dispersion, assumed = found.dispersion[replicate], fit.spec.overdispersion
    if dispersion > 2 * assumed:
        notes.append(
            on_estimates.NARROW(
                f"The recaptures have a dispersion of {dispersion:.2f} against the {assumed:g} "
                "assumed, so the standard errors are too small."
            ).serious_if(dispersion > 4 * assumed)  # they are then out by over twofold
        )
    return notes


def liberty_drift(fit: BrownieFit, found: Residuals, replicate: int = 0) -> float:
    """The slope of ln(observed / expected) on the years at liberty, among the cohorts of one site.

    It is 0 unless it is beyond chance (a score test) and comes to a tenth over the mean liberty.
    """
    expected, liberty = found.expected[replicate], fit.cohorts.liberty
    centred = liberty - divide((expected * liberty).sum(0), expected.sum(0))
    score = (fit.cohorts.recaptured[replicate] * centred)[expected > 0].sum()
    information = (expected * centred**2).sum()
    dispersion = np.fmax(found.dispersion[replicate], fit.spec.overdispersion)
    if information < 1 or score**2 < _SURE**2 * dispersion * information:
        return 0.0
    slope = float(score / information)
    return slope if abs(slope) * np.average(liberty, weights=expected) > 0.1 else 0.0


def _empty(recaptured: Floats, fished: Floats) -> bool:
    return bool(fished.any() and not recaptured.any())
