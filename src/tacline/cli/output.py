"""What the client commands print, and how they exit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer
from rich.console import Console
from rich.progress import Progress
from rich.table import Column
from rich.table import Table as Grid

from tacline.cli.common import FLAGGED
from tacline.service.jobs.advice import Advice
from tacline.service.jobs.age_composition import AgeComposition
from tacline.service.jobs.mse import Mse
from tacline.service.jobs.tag_design import TagDesign
from tacline.service.results.assessment import Assessed
from tacline.service.results.cpue_index import CpueIndex
from tacline.service.results.optimum import Optimum
from tacline.service.results.production_estimate import ProductionEstimate
from tacline.service.work.kind import Result

Json = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
FailOn = Annotated[
    Literal["review", "exceptional"] | None,
    typer.Option(help="Exit with 5 if the advice's meta-rule status is at least this."),
]
ReportFile = Annotated[Path | None, typer.Option("--report", help="Save the HTML report here.")]

# Without markup, a user's "[red]" is only text.
console = Console(markup=False, highlight=False, emoji=False)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """On standard error, and only at a terminal, so that cron has nothing to mail."""
    errors = Console(stderr=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as progress:
        task = progress.add_task(label, total=1)
        yield lambda done: progress.update(task, completed=done)


def show_result(
    result: Result, as_json: bool = False, fail_on: str | None = None, name: str | None = None
) -> None:
    if as_json:
        typer.echo(result.model_dump_json())
    else:
        if name:
            console.print(f"Job: {name}", soft_wrap=True)
        _describe(result)
        for warning in result.warnings:
            console.print(f"Warning: {warning}", soft_wrap=True)
    if (
        fail_on
        and isinstance(result, Advice)
        and result.meta_rules.status in (fail_on, "exceptional")
    ):
        raise typer.Exit(FLAGGED)


def _describe(result: Result) -> None:
    if isinstance(result, Advice):
        grid = Grid("Step", "Working", "Value", show_lines=True)
        for step in result.steps:
            grid.add_row(step.description, step.working, f"{step.value:.6g}")
        console.print(grid, f"TAC for {result.tac_year}: {result.tac:.1f} t")
        console.print(f"Meta-rules: {result.meta_rules.status}")
        for check in result.meta_rules.checks:
            if check.status in ("review", "exceptional"):
                subject = f" ({check.subject})" if check.subject else ""
                console.print(f"  {check.name}{subject}: {check.reason}", soft_wrap=True)
    else:
        found = result.comparison if isinstance(result, Mse) else result
        for sentence in getattr(found, "finding", ()):
            console.print(sentence, soft_wrap=True)
        for name, value in result:
            if isinstance(value, str | int | float):
                console.print(f"{name}: {_shown(value)}")
        if rows := _main_table(result):
            caption = "Medians, and the chance of going under the limit" * isinstance(result, Mse)
            grid = Grid(*(Column(name, overflow="fold") for name in rows[0]), caption=caption)
            for row in rows:
                grid.add_row(*map(_shown, row.values()))
            console.print(grid)
        console.print("--json gives the whole result, and --report a page with charts.")


def _main_table(result: Result) -> list[dict[str, object]]:
    match result:
        case Mse():
            return [
                {
                    "Procedure": found.procedure,
                    "Scenario": found.scenario,
                    "Final depletion": f"{found.statistics.depletion_final.median:.2f}",
                    "Risk": f"{found.statistics.risk:.3f}",
                    "Mean TAC": f"{found.statistics.mean_tac.median:.0f}",
                    "AAV": f"{found.statistics.aav.median:.1%}",
                }
                for found in result.results
            ]
        case Optimum():
            return [
                {"On fresh replicates": name, "Value": x} for name, x in result.achieved.items()
            ]
        case Assessed():
            paths = {"Spawning biomass": result.spawning_biomass, "Depletion": result.depletion}
            return [
                {"Year": result.years[at]}
                | {
                    name: f"{_rounded(p.value[at])} ± {_rounded(p.se[at])}"
                    for name, p in paths.items()
                }
                for at in range(len(result.years))[::-5][::-1]
            ]
        case ProductionEstimate():
            return [
                {
                    "Year": result.years[at],
                    "Biomass": f"{_rounded(result.biomass[at])} ± {_rounded(result.biomass_se[at])}",
                    "Depletion": _rounded(result.depletion[at]),
                }
                for at in range(len(result.years))[::-5][::-1]
            ]
        case TagDesign():
            return [
                {
                    "Design": r.design,
                    "Scenario": r.scenario,
                    "CV of spawning biomass": r.spawning_biomass_cv,
                }
                for r in result.results
            ]
        case CpueIndex():
            rows = zip(result.years, result.index, result.log_se, strict=True)
            return [{"Year": year, "Index": index, "Log SE": se} for year, index, se in rows]
        case AgeComposition():
            ages = zip(result.ages, result.proportion, result.cv, strict=True)
            return [{"Age": age, "Proportion": share, "CV": cv} for age, share, cv in ages]
    return []


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{round(value, 6):.3g}"


def _shown(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else "–" if value is None else str(value)
