"""The report of an assessment. The fit to the data comes before what rests on it."""

from tacline.core.assessment.diagnostics import Profile
from tacline.core.assessment.estimates import StockEstimate, Trajectory
from tacline.core.assessment.refits import Refit
from tacline.service.reports import charts
from tacline.service.reports.residuals import file_name, fit_sections
from tacline.service.results.assessment import Assessed
from tacline.service.work.document import Chart, Panel, Report, Row, Section, Table, columns

_TITLES = {
    "spawning_biomass": "Spawning biomass",
    "depletion": "Depletion",
    "recruits": "Recruits",
    "harvest_rate": "Harvest rate",
}
_DEVIATIONS = "history.deviations."


def assessment_report(found: Assessed) -> Report:
    last, yields = found.years[-1], found.reference_points
    headline = {
        "Fit": "failed" if found.failure else "converged",
        "Unfished spawning biomass": f"{found.unfished_spawning_biomass:,.0f}",
        f"Depletion in {last}": f"{found.depletion.value[-1]:.3f}",
        "MSY": f"{yields.msy.value:,.0f} t" if yields else "none",
    }
    sections = [
        *fit_sections(found),
        _stock(found),
        _parameters(found),
        _restarts(found),
        _retrospective(found),
        Section(
            "Likelihood profiles", [p for each in found.profiles.items() for p in _profile(*each)]
        ),
        _compared("Sensitivities", "sensitivities", found.sensitivities),
        _compared("From the earlier assessment", "bridge", found.bridge),
    ]
    return Report("Stock assessment", headline, sections)


def _panel(xs: list[int], path: Trajectory) -> Panel:
    if path.median and path.p05 and path.p95:
        return charts.from_zero(charts.estimate(xs, path.median, path.p05, path.p95))
    errors = [se / value if value else 0 for value, se in zip(path.value, path.se, strict=True)]
    panel = charts.log_estimate(xs, path.value, [min(each, 3) for each in errors])
    return charts.from_zero(panel, 3 * max(path.value))


def _stock(found: Assessed) -> Section:
    regions = found.regions if len(found.regions) > 1 else {}
    band = "The best fit, with 95% intervals."
    if found.mcmc:
        band = "Posterior medians, with the central 90%."
    stocks: dict[str, StockEstimate] = {"all": found, **regions}
    rows = [
        {"region": region, "quantity": name, **row}
        for region, stock in stocks.items()
        for name in _TITLES
        for row in columns(year=found.years, **getattr(stock, name).model_dump(exclude_none=True))
    ]
    by_region = [
        (f"{region}: {_TITLES[name].lower()}", _panel(found.years, getattr(stock, name)))
        for region, stock in regions.items()
        for name in ("spawning_biomass", "depletion", "harvest_rate")
    ]
    curves = []
    for name, fleet in found.fleets.items():
        by_sex = {sex: (found.ages, curve.value) for sex, curve in fleet.selectivity.items()}
        curves.append((name, charts.lines(by_sex, x="Age")))
    points: list[Row] = []
    if each := found.reference_points:
        at_target = each.yield_at_target, None, each.target, each.harvest_rate_at_target
        at_msy = each.msy.value, each.msy.se, each.depletion_at_msy, each.harvest_rate_at_msy
        names = ("point", "yield_t", "se", "depletion", "harvest_rate")
        points = [
            dict(zip(names, row, strict=True)) for row in (("MSY", *at_msy), ("Target", *at_target))
        ]
    return Section(
        "The stock",
        [
            Chart(
                band,
                [(title, _panel(found.years, getattr(found, n))) for n, title in _TITLES.items()],
            ),
            Chart(band, by_region),
            Table("stock", rows, shown=False),
            Chart(f"Selectivity in {found.years[-1]}, at the best fit.", curves),
            Table("reference_points", points),
        ],
    )


def _parameters(found: Assessed) -> Section:
    hidden = set() if found.mcmc else {"median", "p05", "p95", "rhat", "ess"}
    rows: list[Row] = []
    for path, each in found.parameters.items():
        if path.startswith(_DEVIATIONS) and found.recruitment_years:
            path = f"Recruitment deviation, {found.recruitment_years.span[int(path.rpartition('.')[2])]}"
        rows.append({"parameter": path, **each.model_dump(exclude=hidden)})
    words = ""
    if mcmc := found.mcmc:
        words = (
            f"{mcmc.draws:,} draws from {mcmc.chains} chains of {mcmc.steps:,} steps. R-hat is at most "
            f"{mcmc.greatest_rhat:.3f}, and the effective sample (ess) at least {mcmc.least_ess:,.0f}."
        )
    return Section("Parameters", [words, Table("parameters", rows)])


def _restarts(found: Assessed) -> Section:
    if not (tried := found.restarts):
        return Section("Restarts", [])
    above = [None if v is None else round(v - found.objective, 3) for v in tried.objective]
    rows = columns(
        restart=range(1, len(tried.objective) + 1),
        above_the_best=above,
        unfished_spawning_biomass=tried.unfished_spawning_biomass,
    )
    words = f"{tried.at_best} of {len(rows)} fits from scattered values reached the best one."
    return Section("Restarts", [words, Table("restarts", rows, shown=len(rows) <= 20)])


def _retrospective(found: Assessed) -> Section:
    if not (peels := found.retrospective):
        return Section("Retrospective", [])
    rows: list[Row] = [
        {"quantity": _TITLES[n], "Mohn's rho": v} for n, v in peels.mohns_rho.items()
    ]
    caption = "Refits with the last years taken off. Ends that all lie to one side show a bias."
    chart = Chart(
        caption, _overlaid([found.as_refit("All years"), *(p for p in peels.peels if not p.error)])
    )
    return Section("Retrospective", [chart, Table("mohns_rho", rows)])


def _profile(path: str, profile: Profile) -> list[Chart | Table]:
    moving = {n: v for n, v in profile.components.items() if max(each or 0 for each in v) > 0.01}
    kept = sorted(moving, key=lambda name: -max(each or 0 for each in moving[name]))[:6]
    series = {"total": profile.objective} | {name: moving[name] for name in kept}
    panels = [
        (
            "Objective, above its lowest",
            charts.lines({n: (profile.values, v) for n, v in series.items()}, x=path),
        ),
        (
            "Depletion in the last year",
            charts.lines({"": (profile.values, profile.depletion)}, x=path),
        ),
    ]
    rows = columns(value=profile.values, total=profile.objective, **profile.components)
    caption = (
        "Each source is lowest at the value it prefers. The total is under 1.92 in a 95% interval."
    )
    return [Chart(caption, panels), Table(file_name(f"profile {path}"), rows, shown=False)]


def _compared(title: str, name: str, fits: list[Refit]) -> Section:
    if not fits:
        return Section(title, [])
    regions = fits[-1].regional_depletion or fits[0].regional_depletion
    rows: list[Row] = [
        {
            "fit": fit.label,
            "usable": not fit.error,
            "unfished_biomass": fit.unfished_spawning_biomass,
            "last_year": fit.years[-1] if fit.years else None,
            "biomass": fit.spawning_biomass[-1] if fit.years else None,
            "depletion": fit.depletion[-1] if fit.years else None,
            **{
                f"depletion in {r}": fit.regional_depletion.get(r)
                for r in regions
                if len(regions) > 1
            },
            "objective": fit.objective,
        }
        for fit in fits
    ]
    parts = [
        {"fit": f.label, "component": n, "value": v} for f in fits for n, v in f.components.items()
    ]
    words = "Objectives can be compared only between fits with the same data and weights."
    chart = Chart(
        "The first seven fits that can be used.", _overlaid([f for f in fits if not f.error][:7])
    )
    return Section(
        title, [Table(name, rows), words, Table(f"{name}_components", parts, shown=False), chart]
    )


def _overlaid(fits: list[Refit]) -> list[tuple[str, Panel]]:
    panels = []
    for name in ("spawning_biomass", "recruits"):
        by_fit = {fit.label: (fit.years, getattr(fit, name)) for fit in fits}
        panels.append((_TITLES[name], charts.from_zero(charts.lines(by_fit))))
    return panels
