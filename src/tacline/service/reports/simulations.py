"""The reports of the jobs that run an operating model."""

from tacline.core.evaluation.statistics import Trajectories
from tacline.service.reports import charts
from tacline.service.results.ccamlr import Ccamlr
from tacline.service.results.reference_points import ReferencePoints, Yields
from tacline.service.results.tune import Tuning
from tacline.service.work.document import Chart, Panel, Report, Row, Section, Table, columns
from tacline.service.work.inputs import Inputs

QUANTITIES = {"depletion": "Depletion", "tac": "TAC (t)", "harvest_rate": "Harvest rate"}
FAN = "Median, central 50% and 90%, and single runs. The dotted line is the first decision."
REGIONAL = "Each region against its own unfished level: the median, and the central 50% and 90%."


def tuning_report(tuned: Tuning) -> Report:
    trace, aim = sorted(tuned.trace, key=lambda trial: trial.value), tuned.objective
    values = [trial.value for trial in trace]
    series = {
        "trials": (values, [trial.achieved for trial in trace]),
        "objective": (values, [aim.probability] * len(trace)),
    }
    title = f"The chance that depletion is above {aim.depletion:g} in year {aim.year}"
    panel = charts.lines(series, ["trials"], tuned.parameter)
    parts: list[Chart | Table] = [
        Chart("Every trial met the same random numbers.", [(title, panel)]),
        Table("trace", [trial.model_dump() for trial in tuned.trace]),
    ]
    headline = {tuned.parameter: f"{tuned.value:g}", "Probability": f"{tuned.achieved:.3f}"}
    return Report("Tuning", headline, [Section("The search", parts)])


def reference_points_report(points: Yields) -> Report:
    curve = points.curve
    panels = [
        ("Yield (t)", charts.lines({"": (xs, curve.yield_t)}, x=name))
        for name, xs in (("Harvest rate", curve.harvest_rate), ("Depletion", curve.depletion))
    ]
    found = {"MSY": (points.msy, points.depletion_at_msy, points.harvest_rate_at_msy)}
    at_target = "none"
    if isinstance(points, ReferencePoints):
        found["Target"] = points.yield_at_target, points.target, points.harvest_rate_at_target
        at_target = f"{points.yield_at_target:,.0f} t"
    rows: list[Row] = [
        {"point": name, "yield_t": catch, "depletion": depletion, "harvest_rate": rate}
        for name, (catch, depletion, rate) in found.items()
    ]
    parts: list[Chart | Table] = [
        Table("points", rows),
        Chart("At equilibrium, with steady recruitment.", panels),
        Table("yield_curve", columns(**curve.model_dump()), shown=False),
    ]
    headline = {"MSY": f"{points.msy:,.0f} t", f"Yield at {points.target:g}": at_target}
    title = "Equilibrium" + f" of the model as it stands in year {points.year}" * bool(points.year)
    return Report("Reference points", headline, [Section(title, parts)])


def ccamlr_report(found: Ccamlr, job_id: str, inputs: Inputs) -> Report:
    start = inputs.request(job_id)["operating_model"]["first_tac_year"] + len(
        found.tacs_already_set
    )
    names = (
        "split",
        "tac",
        "binding",
        "target_catch",
        "limit_catch",
        "risk",
        "shortfall_probability",
    )
    rows: list[Row] = [{name: getattr(split, name) for name in names} for split in found.splits]
    panels = [
        (f"{split.split}: {title}", panel)
        for split in found.splits[:3]
        for title, panel in fans(split.trajectories, start)
    ]
    regional = [p for s in found.splits[:3] for p in regional_fans(s.trajectories, start, s.split)]
    by_region = [row for s in found.splits for row in regional_rows(s.trajectories, split=s.split)]
    headline = {"Constant catch": f"{found.tac:,.0f} t", "Binding criterion": found.binding}
    return Report(
        "The CCAMLR rule",
        headline,
        [
            Section(
                "Catches",
                [already_set(found.tacs_already_set), Table("splits", rows), Chart(FAN, panels)],
            ),
            Section(
                "By region",
                [Chart(REGIONAL, regional), Table("regions", by_region, shown=False)]
                * bool(regional),
            ),
        ],
    )


def already_set(tacs: dict[str, float]) -> str:
    listed = ", ".join(f"{tac:,.0f} t in {year}" for year, tac in tacs.items())
    return f"These TACs were already set, and are fished first: {listed}." * bool(tacs)


def fans(paths: Trajectories, start: int) -> list[tuple[str, Panel]]:
    return [
        (title, charts.fan(paths.years, getattr(paths, n), start))
        for n, title in QUANTITIES.items()
    ]


def regional_fans(paths: Trajectories, start: int, whose: str) -> list[tuple[str, Panel]]:
    regions = paths.regions if len(paths.regions) > 1 else {}
    return [
        (f"{whose}: depletion in {name}", charts.fan(paths.years, each.depletion, start))
        for name, each in regions.items()
    ]


def regional_rows(paths: Trajectories, **labels: str) -> list[Row]:
    return [
        {**labels, "region": region, "quantity": name, **row}
        for region, each in paths.regions.items()
        for name, band in each
        for row in columns(year=paths.years, **band.model_dump(exclude={"runs"}))
    ]
