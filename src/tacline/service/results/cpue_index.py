"""A standardised CPUE as a result."""

from typing import Literal

import numpy as np
from scipy.special import ndtri

from tacline.core.estimators.cpue.fit import CpueFit, standardise
from tacline.core.estimators.cpue.outliers import outlying_sets
from tacline.core.estimators.cpue.sets import Sets
from tacline.core.estimators.cpue.years import outlying_years
from tacline.core.findings import on_estimates
from tacline.core.findings.warned import Warned
from tacline.core.replicates.summaries import Distribution
from tacline.core.specs.base import DataError, Output
from tacline.service.results.outliers import MOST_LISTED, Outlier, outlier_warnings
from tacline.service.work.kind import Payload, Result

_MOST_POINTS = 1000


class VarianceComponent(Output):
    """How much one random term adds to the scatter of ln(CPUE + δ)."""

    term: str
    """The random term, such as `year:area`, or `residual`."""
    levels: int
    """The term's levels; for the residual, the sets. Unit: count."""
    sd: float
    """The standard deviation of the term's effects. Unit: log scale."""
    variance: float
    """The variance of the term's effects, which is `sd` squared. Unit: log scale."""
    status: Literal["estimated", "zero", "aliased"]
    """Whether the variance was `estimated`, came out as `zero`, or is `aliased`: it cannot be told
    from the fixed terms or the residual, and is left out."""


class Residuals(Output):
    """The residuals of ln(CPUE + δ), given the random effects."""

    by_year: list[Distribution]
    """The spread of the residuals in each year of the index. Unit: log scale."""
    fitted: list[float]
    """The fitted values of at most 1,000 sets, evenly spread over their range. Unit: log scale."""
    residual: list[float]
    """The residual of each of the sets in `fitted`. Unit: log scale."""
    normal_quantile: list[float]
    """The quantiles that normal residuals would have, for a Q-Q plot. Unit: log scale."""
    quantile: list[float]
    """The residuals' own quantiles, to plot against `normal_quantile`. Unit: log scale."""


class CpueIndex(Result):
    """A standardised index of abundance."""

    years: list[int]
    """The fishing years of the index. Unit: year."""
    index: list[float]
    """The standardised index, exp(year effect), which is 1 in the reference year. Unit: ratio."""
    log_se: list[float]
    """The standard error of each year's index, against the reference year. Unit: log scale."""
    reference_year: int
    """The year whose index is 1. Unit: year."""
    nominal: list[float]
    """Each year's mean of catch over effort. Unit: catch per effort."""
    sets: list[int]
    """The sets that were used in each year. Unit: count."""
    sets_left_out: dict[str, int]
    """The sets that were left out, by reason. Unit: count."""
    catch: str
    """The column of catch that was used: `catch_kg` or `catch_n`."""
    effort: str
    """The measure of effort that was used: `hooks` or `trotline`."""
    delta: float
    """The constant δ that was added to each CPUE before its logarithm was taken.
    Unit: catch per effort."""
    fixed: list[str]
    """The factors that had fixed effects."""
    variance_components: list[VarianceComponent]
    """The random terms, and then `residual`."""
    aliased: list[str]
    """Levels that other terms account for. Each takes the effect of its factor's first level."""
    confounded_years: list[int]
    """The years whose index rests on the effects assumed for the `aliased` levels. Unit: year."""
    residuals: Residuals
    """The residuals, for checking the fit."""
    outliers: list[Outlier] = []
    """Up to 100 sets that are far from the rest, the worst first. They are in the index."""

    def summary(self) -> Payload:
        latest = f"Index of {self.index[-1]:.3g} in {self.years[-1]}"
        return {"outcome": f"{latest}, where {self.reference_year} is 1"}


def cpue_index(fit: CpueFit) -> CpueIndex:
    used, model = fit.used, fit.model
    year, count = used.factors["year"], len(used.cpue)
    terms = zip(fit.spec.random, fit.levels, model.random_sd, model.estimable, strict=True)
    components = [
        VarianceComponent(
            term=term,
            levels=levels,
            sd=sd,
            variance=sd**2,
            status="aliased" if not estimable else "estimated" if sd else "zero",
        )
        for term, levels, sd, estimable in (*terms, ("residual", count, model.residual_sd, True))
    ]
    shown = np.argsort(model.fitted, kind="stable")[:: -(-count // _MOST_POINTS)]
    points = min(count, 200)
    chances = (np.arange(points) + 0.5) / points
    wild = outlying_sets(fit.sets, used)
    outliers = [
        Outlier(table="sets", row=at + 1, values=_values(fit.sets, at), reason=why)
        for at, why in wild.items()
    ]
    named = outlier_warnings(outliers, _effect(fit, list(wild))) if wild else []
    years = outlying_years(used, fit.reference_year)
    named += [on_estimates.OUTLIERS(_year_warning(fit, *each)) for each in years.items()]
    outliers[:0] = [
        Outlier(table="sets", row=None, values={"year": each}, reason=why)
        for each, why in years.items()
    ]
    return CpueIndex(
        years=fit.years,
        index=fit.index.tolist(),
        log_se=fit.log_se.tolist(),
        reference_year=fit.reference_year,
        nominal=list(used.nominal().values()),
        sets=np.unique(year, return_counts=True)[1].tolist(),
        sets_left_out=used.left_out,
        catch=used.catch,
        effort=used.effort,
        delta=fit.delta,
        fixed=list(fit.spec.fixed),
        variance_components=components,
        aliased=fit.aliased,
        confounded_years=fit.confounded_years,
        residuals=Residuals(
            by_year=[Distribution.of(fit.residuals[year == each]) for each in fit.years],
            fitted=model.fitted[shown].tolist(),
            residual=fit.residuals[shown].tolist(),
            normal_quantile=(model.residual_sd * ndtri(chances)).tolist(),
            quantile=np.quantile(fit.residuals, chances).tolist(),
        ),
        outliers=outliers[:MOST_LISTED],
    ).warn(*named, *used.notes, *_cautions(fit, components))


def _year_warning(fit: CpueFit, year: int, why: str) -> str:
    said = f"Check the year and the units of the sets of {year}: {why}."
    if year == fit.reference_year:
        return (
            f"{said} It is the reference year, so every index is relative to it. Set reference_year "
            "to another, or leave it out with drop_years."
        )
    return f"{said} They are in the index; drop_years leaves them out."


def _values(sets: Sets, at: int) -> dict[str, int | float | str]:
    found: dict[str, int | float | str] = {}
    for name, column in vars(sets).items():
        if isinstance(value := column[at], str):
            found |= {name: value} if value else {}
        elif not np.isnan(value).any():
            if name == "date":
                found[name] = "{:04.0f}-{:02.0f}-{:02.0f}".format(*value)
            else:
                found[name] = int(value) if value.is_integer() else float(value)
    return found


def _effect(fit: CpueFit, rows: list[int]) -> str:
    them = "them" if rows[1:] else "it"
    spec = fit.spec.model_copy(update={"reference_year": fit.reference_year})
    try:
        other = standardise(spec, fit.sets.without(rows), fit.last_year)
    except DataError as error:
        return f"Without {them} there is no index. {error}"
    if lost := sorted(set(fit.years) - set(other.years)):
        return f"Without {them} there is no index for {', '.join(map(str, lost))}."
    at = np.abs(np.log(other.index / fit.index)).argmax()
    return (
        f"Without {them}, the index moves most in {fit.years[at]}: from {fit.index[at]:.3g} to "
        f"{other.index[at]:.3g} ({other.index[at] / fit.index[at] - 1:+.1%})."
    )


def _cautions(fit: CpueFit, components: list[VarianceComponent]) -> list[Warned]:
    said = {
        "zero": "The variance of {} is estimated as zero.",
        "aliased": "The term {} cannot be told from the fixed terms or the residual, and is left out.",
    }
    found = [
        on_estimates.IDLE_TERM(said[part.status].format(part.term))
        for part in components
        if part.status in said
    ]
    for year in (year for year, mean in fit.used.nominal().items() if not mean):
        found.append(
            on_estimates.DOUBTFUL_YEAR(
                f"Every catch in {year} is zero, so its index comes from δ alone."
            )
        )
    if fit.aliased:
        found.append(
            on_estimates.IDLE_TERM(
                f"These levels are aliased, and were dropped: {', '.join(fit.aliased)}."
            )
        )
    if fit.confounded_years:
        found.append(
            on_estimates.DOUBTFUL_YEAR(
                f"The index of {', '.join(map(str, fit.confounded_years))} is confounded with those "
                "levels: it takes in any difference between them and the others."
            )
        )
    return found
