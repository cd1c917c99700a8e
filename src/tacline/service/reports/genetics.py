"""Gene tags and kin pairs in a report."""

import numpy as np

from tacline.core.estimators.kin.index import KIN_TABLES
from tacline.service.reports import charts
from tacline.service.results.genetic_estimates import CloseKinEstimate, GeneTagEstimate, KinIndices
from tacline.service.work.document import Chart, Panel, Report, Row, Section, Table, columns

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
    parts += [
        Table(name, [row.model_dump() for row in rows], headings={"pairs": _TITLES[name]})
        for name, rows in tables.items()
    ]
    headline = {_TITLES[n]: f"{sum(row.pairs for row in rows)} pairs" for n, rows in tables.items()}
    return Report("Kin indices", headline, [Section("By cohort", parts)])


def close_kin_report(fit: CloseKinEstimate) -> Report:
    informed = (y for y in fit.years if y <= fit.last_cohort and y not in fit.uninformed_years)
    year = max(informed, default=fit.last_cohort)
    at = fit.years.index(year)
    headline = {f"Reproductive output in {year}": f"{fit.reproductive_output[at]:,.0f}"}
    if fit.reproductive_output_lower:  # the first release's results have none
        low, high = fit.reproductive_output_lower[at], fit.reproductive_output_upper[at]
        headline["Its 95% interval"] = f"{low:,.0f} to {high:,.0f}"
    headline["Pairs fitted"] = str(sum(cohort.observed for cohort in fit.fitted))
    if fit.pairs_by_length:
        headline["Of those, by length"] = str(fit.pairs_by_length)
    return Report("The close-kin model", headline, close_kin_sections(fit))


def close_kin_sections(fit: CloseKinEstimate) -> list[Section]:
    years, margin = fit.years, 1.96 * np.array(fit.mortality_se)
    least, most = fit.estimator.least_mortality, fit.estimator.most_mortality
    low, high = np.clip([fit.mortality - margin, fit.mortality + margin], least, most).tolist()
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
    caption = f"With 95% intervals. Years after {fit.last_cohort} are projected."
    if fit.uninformed_years:
        caption += " Grey years are uninformed: their output leans on the priors, not the pairs."
        tops = 1.5 * max(fit.reproductive_output), 3 * max(fit.recruits), most
        estimates = [
            (title, charts.shaded(panel, fit.uninformed_years, top))
            for (title, panel), top in zip(estimates, tops, strict=True)
        ]
    if fit.reproductive_output_lower:
        more = columns(
            lower=fit.reproductive_output_lower,
            upper=fit.reproductive_output_upper,
            uninformed=[year in fit.uninformed_years for year in years],
        )
        rows = [{**row, **extra} for row, extra in zip(rows, more, strict=True)]

    def pairs(table: str) -> Panel:
        cohorts = [each for each in fit.fitted if each.table == table]
        born = [each.cohort for each in cohorts]
        series = {n: (born, [getattr(c, n) for c in cohorts]) for n in ("observed", "expected")}
        return charts.lines(series, ["observed"])

    fits = [(_TITLES[table], pairs(table)) for table in dict.fromkeys(f.table for f in fit.fitted)]
    parts: list[str | Chart | Table] = [
        Chart(caption, estimates),
        *_against_wide_priors(fit),
        Table("adults", rows, shown=False),
        Chart("Pairs by cohort; for half-siblings, the younger one.", fits),
        Table("fitted_pairs", [each.model_dump() for each in fit.fitted], shown=False),
    ]
    return [Section("Adults from kin pairs", parts)]


def _against_wide_priors(fit: CloseKinEstimate) -> list[str | Chart]:
    parts: list[str | Chart] = [fit.interval_note] if fit.interval_note else []
    if wide := fit.wide_fit:
        own = fit.reproductive_output, fit.reproductive_output_lower, fit.reproductive_output_upper
        other = (
            wide.reproductive_output,
            wide.reproductive_output_lower,
            wide.reproductive_output_upper,
        )
        top = 1.5 * max(*own[0], *other[0])
        panels = [
            (title, charts.shaded(charts.estimate(fit.years, *values), uninformed, top))
            for title, values, uninformed in (
                ("This fit", own, fit.uninformed_years),
                ("Under wide priors", other, wide.uninformed_years),
            )
        ]
        caption = "Reproductive output from the same pairs, with 95% intervals."
        parts.append(Chart(caption, panels, share_y=True))
    return parts
