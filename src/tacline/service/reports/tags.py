"""A tag fit in a report."""

from collections import Counter

from tacline.service.reports import charts
from tacline.service.results.tag_estimate import TagEstimate
from tacline.service.work.document import Chart, Panel, Report, Row, Section, Table


def estimate_report(fit: TagEstimate) -> Report:
    dispersion = f"{fit.dispersion:.2f}" if fit.dispersion else "too few tags"
    headline = {"Years": f"{fit.years[0]} to {fit.years[-1]}", "Dispersion": dispersion}
    return Report("Harvest rates from tag returns", headline, tag_sections(fit))


def tag_sections(fit: TagEstimate) -> list[Section]:
    bands = (fit.harvest_rate, fit.harvest_rate_lower, fit.harvest_rate_upper)
    panels = [
        (_region(region), charts.estimate(fit.years, *([row[at] for row in b] for b in bands)))
        for at, region in enumerate(fit.regions)
    ]
    names = ("harvest_rate", "harvest_rate_se", "harvest_rate_lower", "harvest_rate_upper")
    rates: list[Row] = [
        {"year": year, "region": region, **{name: getattr(fit, name)[y][r] for name in names}}
        for y, year in enumerate(fit.years)
        for r, region in enumerate(fit.regions)
    ]
    moves: list[Row] = [
        {"from": a, "to": b, "yearly_share": fit.movement[i][j], "se": fit.movement_se[i][j]}
        for i, a in enumerate(fit.regions)
        for j, b in enumerate(fit.regions)
        if i != j
    ]
    liberty = [cell.recapture_year - cell.release_year for cell in fit.fitted]
    fits = [
        ("By year of recapture", _totals(fit, [cell.recapture_year for cell in fit.fitted])),
        ("By year of release", _totals(fit, [cell.release_year for cell in fit.fitted])),
        (
            "Residuals",
            charts.scatter(liberty, [c.residual for c in fit.fitted], "Years at liberty"),
        ),
    ]
    return [
        Section(
            "Harvest rates",
            [
                Chart("The share of the stock caught each year, with its 95% interval.", panels),
                Table("harvest_rates", rates, shown=False),
                Table("movement", moves),
            ],
        ),
        Section(
            "Fit to the tags",
            [
                Chart("Recaptures observed, and expected under the fit.", fits),
                f"Not fitted: {fit.same_season_recaptures} recaptures in the season of release, and "
                f"{fit.recaptures_past_max_liberty} past the limit on time at liberty.",
                Table("fitted_recaptures", [cell.model_dump() for cell in fit.fitted], shown=False),
                *_adjustments(fit),
            ],
        ),
    ]


def _adjustments(fit: TagEstimate) -> list[str | Table]:
    parts: list[str | Table] = []
    if years := fit.estimator.mixing_years:
        period = "first year" if years == 1 else f"first {years} years"
        parts += [
            f"Also not fitted: {fit.recaptures_while_mixing:,} recaptures in the {period} after the "
            "season of release. The fish that they stand for are taken out of their cohorts.",
            Table("mixing", [each.model_dump() for each in fit.mixing], shown=False),
        ]
    if fit.single_tagged:
        parts.append(f"{fit.single_tagged:,} of the fish were released with a single tag.")
    if fit.reporting_by_fleet:
        rates = [each.rate for each in fit.reporting_by_fleet]
        parts += [
            f"Weighted by the fleets' catch, the reporting rate is {min(rates):.2f} to {max(rates):.2f}.",
            Table("reporting", [each.model_dump() for each in fit.reporting_by_fleet], shown=False),
        ]
    return parts


def _region(name: str) -> str:
    return "All regions" if name == "all" else name


def _totals(fit: TagEstimate, years: list[int]) -> Panel:
    totals: dict[str, Counter[int]] = {"observed": Counter(), "expected": Counter()}
    for year, cell in zip(years, fit.fitted, strict=True):
        for name, total in totals.items():
            total[year] += getattr(cell, name)
    order = sorted(set(years))
    return charts.lines(
        {n: (order, [t[y] for y in order]) for n, t in totals.items()}, ["observed"]
    )
