"""An imported model beside its source."""

from collections.abc import Sequence

from tacline.core.imported.indices import IndexComparison
from tacline.core.imported.proof import Paired, WeightedRun
from tacline.service.imports.importing import Import
from tacline.service.reports import charts
from tacline.service.work.document import Chart, Panel, Report, Row, Section, Table, columns


def import_report(found: Import) -> Report:
    lead = found.comparison
    headline = {
        "Largest error in biomass": f"{lead.spawning_biomass.largest_error:.2%}",
        f"Depletion in {lead.years[-1]}": f"{lead.depletion.ours[-1]:.3f}",
        "MSY": f"{lead.msy.ours:,.0f} t",
    }
    runs: list[WeightedRun] = [lead, *lead.other_runs]
    sections = [
        _run_section(run, f"_{at}" * (len(runs) > 1), len(runs) > 1)
        for at, run in enumerate(runs, 1)
    ]
    return Report(f"Import of {found.name}", headline, [*sections, _index_section(lead.indices)])


def _run_section(run: WeightedRun, suffix: str, weighted: bool) -> Section:
    series = {"Spawning biomass": run.spawning_biomass, "Depletion": run.depletion}
    catches = {f"{name}: catch (t)": each for name, each in run.catch.items()}
    yields = {"MSY (t)": run.msy, "Yield at the source's MSY biomass (t)": run.yield_at_source_msy}
    summary: list[Row] = []
    for name, each in (series | catches).items():
        label = f"{name} in {run.years[len(each.ours) - 1]}"
        summary.append(_row(label, each.source[-1], each.ours[-1], each.largest_error))
    summary += [
        _row(name, each.source, each.ours, each.error) for name, each in yields.items() if each
    ]
    yearly = [
        {"quantity": name, **row}
        for name, each in (series | catches).items()
        for row in columns(year=run.years[: len(each.ours)], source=each.source, ours=each.ours)
    ]
    parts: list[str | Table | Chart] = [
        Chart(
            "Dots are the source's. Lines come from our own dynamics, given its catches and recruits.",
            [(name, _panel(run.years, each)) for name, each in (series | catches).items()],
        ),
        Table(f"comparison{suffix}", summary),
        Table(f"by_year{suffix}", yearly, shown=False),
        *run.folded,
    ]
    if drawn := run.uncertainty:
        origin = "MCMC" if drawn.kind == "mcmc" else "the covariance"
        intervals = {"The source": drawn.source, "Ours": drawn.ours}
        by_model = [{"model": name, **dict(each)} for name, each in intervals.items() if each]
        parts += [
            f"Depletion in {drawn.year} and its 95% interval, over {drawn.draws} draws from {origin} "
            f"in {drawn.file}:",
            Table(f"draws{suffix}", by_model),
        ]
    return Section(run.file + f", with a weight of {run.weight:.3g}" * weighted, parts)


def _row(quantity: str, source: float | None, ours: float, error: float | None) -> Row:
    largest = None if error is None else round(100 * error, 3)
    return {"quantity": quantity, "source": source, "ours": ours, "largest_error_%": largest}


def _panel(years: Sequence[int], each: Paired) -> Panel:
    years = years[: len(each.ours)]
    series = {"Source": (years, each.source), "Ours": (years, each.ours)}
    return charts.from_zero(charts.lines(series, dots=["Source"]))


def _index_section(indices: list[IndexComparison]) -> Section:
    def panel(index: IndexComparison) -> Panel:
        series = {"Data": index.observed, "Source": index.source, "Ours": index.ours}
        given = {name: (index.years, values) for name, values in series.items() if values}
        return charts.from_zero(charts.lines(given, dots=["Data", "Source"]))

    caption = "Each simulated index goes on at this level, with this error and autocorrelation."
    rows: list[Row] = [
        {"index": i.name, "sigma": i.sigma, "autocorrelation": i.autocorrelation} for i in indices
    ]
    return Section(
        "Indices", [Chart(caption, [(i.name, panel(i)) for i in indices]), Table("indices", rows)]
    )
