"""A production model's fit in a report."""

import numpy as np

from tacline.service.reports import charts
from tacline.service.results.production_estimate import FittedIndex, ProductionEstimate
from tacline.service.work.document import Chart, Panel, Report, Row, Section, Table, columns

_MODELS = {"schaefer": "Schaefer", "fox": "Fox", "pella_tomlinson": "Pella-Tomlinson"}
_NAMES = {
    "msy": "MSY (t a year)",
    "carrying_capacity": "Carrying capacity, K (t)",
    "r": "Rate of growth, r",
    "bmsy": "Biomass at MSY (t)",
    "harvest_rate_at_msy": "Harvest rate at MSY",
    "shape": "Shape, p",
    "initial_depletion": "Initial depletion",
    "process_sigma": "Process sigma",
}
_YEARLY = (
    "catch",
    "biomass",
    "biomass_se",
    "biomass_lower",
    "biomass_upper",
    "depletion",
    "depletion_lower",
    "depletion_upper",
    "harvest_rate",
)


def production_report(fit: ProductionEstimate) -> Report:
    headline = {
        "MSY": _tonnes(fit.msy),
        "Carrying capacity": _tonnes(fit.carrying_capacity),
        f"Depletion in {fit.years[-1]}": f"{fit.depletion[-1]:.2f}",
        "Biomass over that at MSY": f"{fit.biomass[-1] / fit.bmsy:.2f}",
    }
    title = f"{_MODELS[fit.estimator.model]} production model"
    return Report(title, headline, production_sections(fit))


def production_sections(fit: ProductionEstimate) -> list[Section]:
    years = fit.years
    fitted: list[Row] = [
        {"series": index.series, **row}
        for index in fit.indices
        for row in columns(
            year=years, observed=index.observed, expected=index.expected, residual=index.residual
        )
    ]
    fits = [
        Chart(
            "Dots are the index, with 95% intervals as they are weighted, and the line is the fit. A "
            "blue residual is more than the fit expects, and an orange one less; a run of one colour "
            "shows a misfit."
            if index is fit.indices[0]
            else f"The same for {index.series}.",
            _index_panels(years, index),
        )
        for index in fit.indices
    ]
    biomass = charts.estimate(years, fit.biomass, fit.biomass_lower, fit.biomass_upper)
    depletion = charts.estimate(years, fit.depletion, fit.depletion_lower, fit.depletion_upper)
    state = [
        ("Biomass (t)", charts.from_zero(biomass, 3 * max(fit.biomass))),
        ("Depletion, B / K", charts.from_zero(depletion, 2 * max(fit.depletion))),
        ("Catch (t)", _beside(years, "Catch", fit.catch, "MSY", fit.msy)),
        (
            "Harvest rate",
            _beside(years, "Catch / biomass", fit.harvest_rate, "At MSY", fit.harvest_rate_at_msy),
        ),
    ]
    estimates: list[Row] = [
        {"quantity": _NAMES.get(name, name[0].upper() + name[1:]), **interval.model_dump()}
        for name, interval in fit.intervals.items()
    ]
    yearly = columns(year=years, **{name: getattr(fit, name) for name in _YEARLY})
    error = "process and observation error" if fit.process_sigma else "observation error only"
    return [
        Section("Fit to the indices", [*fits, Table("fitted_indices", fitted, shown=False)]),
        Section(
            "The stock",
            [
                Chart("Biomass is at the start of the year. Bands are 95% intervals.", state),
                f"The model is {_MODELS[fit.estimator.model]}, with {error}. The intervals are 95%, "
                "and take the model and the catches as right.",
                Table("production_estimates", estimates),
                Table("production_biomass", yearly, shown=False),
            ],
        ),
    ]


def _index_panels(years: list[int], index: FittedIndex) -> list[tuple[str, Panel]]:
    observed, spread, residual = (
        np.array(each, dtype=float) for each in (index.observed, index.log_sd, index.residual)
    )
    ends = observed * np.exp(-1.96 * spread), observed * np.exp(1.96 * spread)
    seen = ~np.isnan(observed)
    given, residuals = np.array(years)[seen].tolist(), residual[seen].tolist()
    return [
        (index.series, charts.from_zero(charts.against(years, observed, index.expected, ends))),
        ("Residuals", charts.bubbles(given, residuals, residuals, "")),
    ]


def _beside(years: list[int], name: str, values: charts.Numbers, mark: str, level: float) -> Panel:
    lines = charts.lines({name: (years, values), mark: (years, [level] * len(years))})
    return charts.from_zero(lines)


def _tonnes(value: float) -> str:
    return f"{value:,.0f} t" if value >= 100 else f"{value:.3g} t"
