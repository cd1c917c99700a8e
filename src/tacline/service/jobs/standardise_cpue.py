"""The `standardise_cpue` job: an abundance index from raw sets."""

from typing import Literal

import numpy as np
from scipy.special import ndtri

from tacline.core.estimators.cpue.fit import CpueFit, standardise
from tacline.core.estimators.cpue.sets import select
from tacline.core.estimators.cpue.spec import Standardisation
from tacline.core.evaluation.summaries import Distribution
from tacline.core.spec import Output
from tacline.service.errors import at_field
from tacline.service.ingest.observations import to_sets
from tacline.service.jobs.inputs import Inputs, Outputs
from tacline.service.jobs.kind import DatasetJob, Payload, Result

_MOST_POINTS = 1000


class VarianceComponent(Output):
    term: str
    levels: int
    sd: float
    variance: float
    status: Literal["estimated", "zero", "aliased"]
    """An aliased term cannot be told from the fixed terms or the residual, and is left out."""


class Residuals(Output):
    """Of ln(CPUE + δ), given the random effects."""

    by_year: list[Distribution]
    fitted: list[float]
    residual: list[float]
    """With `fitted`, for at most 1,000 sets, evenly spread over the fitted values."""
    normal_quantile: list[float]
    quantile: list[float]


class CpueIndex(Result):
    years: list[int]
    index: list[float]
    """exp(year effect), which is 1 in the reference year."""
    log_se: list[float]
    reference_year: int
    nominal: list[float]
    """Each year's mean of catch over effort."""
    sets: list[int]
    """How many were used in each year."""
    sets_left_out: dict[str, int]
    catch: str
    effort: str
    delta: float
    fixed: list[str]
    variance_components: list[VarianceComponent]
    """The random terms, and then `residual`."""
    aliased: list[str]
    """Levels that other terms account for. Each takes the effect of its factor's first level."""
    confounded_years: list[int]
    """Years whose index rests on that assumption."""
    residuals: Residuals


class StandardiseJob(DatasetJob, Standardisation):
    """Standardise the CPUE of a `sets` table."""

    result_type = CpueIndex
    kind: Literal["standardise_cpue"] = "standardise_cpue"

    def check(self, inputs: Inputs) -> None:
        inputs.dataset(self.dataset, ["sets"])
        with at_field("dataset"):
            select(self, to_sets(inputs.tables(self.dataset)["sets"]))

    def combine(self, state: Payload, outputs: Outputs, inputs: Inputs) -> CpueIndex:
        return cpue_index(standardise(self, to_sets(inputs.tables(self.dataset)["sets"])))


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
        warnings=[*used.notes, *_cautions(fit, components)],
    )


def _cautions(fit: CpueFit, components: list[VarianceComponent]) -> list[str]:
    said = {
        "zero": "The variance of {} is estimated as zero.",
        "aliased": "The term {} cannot be told from the fixed terms or the residual, and is left out.",
    }
    found = [said[part.status].format(part.term) for part in components if part.status in said]
    for year in (year for year, mean in fit.used.nominal().items() if not mean):
        found.append(f"Every catch in {year} is zero, so its index comes from δ alone.")
    if fit.aliased:
        found.append(f"These levels are aliased, and were dropped: {', '.join(fit.aliased)}.")
    if fit.confounded_years:
        found.append(
            f"The index of {', '.join(map(str, fit.confounded_years))} is confounded with those "
            "levels: it takes in any difference between them and the others."
        )
    return found
