"""A CPUE standardisation in a report."""

from tacline.service.reports import charts
from tacline.service.results.cpue_index import CpueIndex
from tacline.service.work.document import Chart, Report, Section, Table, columns


def cpue_report(found: CpueIndex) -> Report:
    headline = {
        f"Index in {found.years[-1]}": f"{found.index[-1]:.3f}",
        "Reference year": str(found.reference_year),
        "Sets used": f"{sum(found.sets):,}",
    }
    return Report("Standardised CPUE", headline, cpue_sections(found))


def cpue_sections(found: CpueIndex) -> list[Section]:
    years, residuals = found.years, found.residuals
    scale = found.nominal[years.index(found.reference_year)] or 1
    series = {
        "standardised": (years, found.index),
        "nominal": (years, [value / scale for value in found.nominal]),
    }
    index = [
        ("Nominal against standardised", charts.lines(series, ["nominal"])),
        ("With its 95% interval", charts.log_estimate(years, found.index, found.log_se)),
    ]
    spread = ([getattr(each, q) for each in residuals.by_year] for q in ("median", "p05", "p95"))
    normal = residuals.normal_quantile
    quantiles = {"residuals": (normal, residuals.quantile), "normal": (normal, normal)}
    checks = [
        ("Against fitted values", charts.scatter(residuals.fitted, residuals.residual, "Fitted")),
        ("By year: median and central 90%", charts.estimate(years, *spread)),
        ("Quantiles", charts.lines(quantiles, ["residuals"], "Normal quantile")),
    ]
    rows = columns(
        year=years, index=found.index, log_se=found.log_se, nominal=found.nominal, sets=found.sets
    )
    left_out = columns(left_out=[*found.sets_left_out], sets=[*found.sets_left_out.values()])
    return [
        Section(
            "The CPUE index",
            [
                Chart(f"Both are relative to {found.reference_year}.", index),
                Table("cpue", rows),
                Table("sets_left_out", left_out),
            ],
        ),
        Section(
            "The CPUE model",
            [
                f"It fits ln(CPUE + {found.delta:.4g}), where CPUE is {found.catch} over {found.effort} "
                f"effort. The fixed terms are {', '.join(found.fixed)}.",
                Table("variance_components", [c.model_dump() for c in found.variance_components]),
                Chart("Residuals. Sets with no catch lie on a line.", checks),
            ],
        ),
    ]
