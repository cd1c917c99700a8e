"""Gene tags and kin pairs in a report."""

import numpy as np

from tacline.core.estimators.kin.index import KIN_TABLES
from tacline.service.jobs.genetic_estimates import CloseKinEstimate, GeneTagEstimate, KinIndices
from tacline.service.reports import charts
from tacline.service.reports.document import Chart, Panel, Report, Row, Section, Table, columns

_TITLES = {"parent_offspring": "Parents and offspring", "half_siblings": "Half-siblings"}


def gene_tag_report(found: GeneTagEstimate) -> Report:
    panel = charts.log_estimate(found.years, found.abundance, found.cv)
    rows = columns(year=found.years, matches=found.matches, abundance=found.abundance, cv=found.cv)
    chart = Chart("By year of release, with a 95% interval.", [("Abundance", panel)])
    mean = f"{found.mean_abundance:,.0f}" if found.mean_abundance else "no match"
    headline = {f"Mean of {found.mean_years[0]} to {found.mean_years[-1]}": mean}
    return Report(
        "Gene tagging", headline, [Section("Abundance", [chart, Table("abundance", rows)])]
    )


def kin_index_report(found: KinIndices) -> Report:
    tables = {name: rows for name in KIN_TABLES if (rows := getattr(found, name))}
    panels = [
        (
            _TITLES[name],
            charts.log_estimate(*zip(*((r.cohort, r.index, r.cv) for r in rows), strict=True)),
        )
        for name, rows in tables.items()
    ]
    parts: list[Chart | Table] = [Chart("Comparisons per pair, with a 95% interval.", panels)]
    parts += [Table(name, [row.model_dump() for row in rows]) for name, rows in tables.items()]
    headline = {_TITLES[n]: f"{sum(row.pairs for row in rows)} pairs" for n, rows in tables.items()}
    return Report("Kin indices", headline, [Section("By cohort", parts)])


def close_kin_report(fit: CloseKinEstimate) -> Report:
    latest = fit.reproductive_output[fit.years.index(fit.last_cohort)]
    headline = {
        f"Reproductive output in {fit.last_cohort}": f"{latest:,.0f}",
        "Pairs fitted": str(sum(cohort.observed for cohort in fit.fitted)),
    }
    return Report("The close-kin model", headline, close_kin_sections(fit))


def close_kin_sections(fit: CloseKinEstimate) -> list[Section]:
    years, margin = fit.years, 1.96 * np.array(fit.mortality_se)
    low, high = (fit.mortality - margin).tolist(), (fit.mortality + margin).tolist()
    estimates = [
        (
            "Reproductive output",
            charts.log_estimate(years, fit.reproductive_output, fit.reproductive_output_log_se),
        ),
        ("New adults", charts.log_estimate(years, fit.recruits, fit.recruits_log_se)),
        ("Total mortality", charts.estimate(years, fit.mortality, low, high)),
    ]
    names = ("reproductive_output", "reproductive_output_log_se", "recruits", "mortality")
    rows: list[Row] = columns(year=years, **{name: getattr(fit, name) for name in names})

    def pairs(table: str) -> Panel:
        cohorts = [each for each in fit.fitted if each.table == table]
        born = [each.cohort for each in cohorts]
        series = {n: (born, [getattr(c, n) for c in cohorts]) for n in ("observed", "expected")}
        return charts.lines(series, ["observed"])

    fits = [(_TITLES[table], pairs(table)) for table in dict.fromkeys(f.table for f in fit.fitted)]
    parts: list[Chart | Table] = [
        Chart(f"With 95% intervals. Years after {fit.last_cohort} are projected.", estimates),
        Table("adults", rows, shown=False),
        Chart("Pairs by cohort; for half-siblings, the younger one.", fits),
        Table("fitted_pairs", [each.model_dump() for each in fit.fitted], shown=False),
    ]
    return [Section("Adults from kin pairs", parts)]
