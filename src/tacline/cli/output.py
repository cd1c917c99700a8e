"""What the client commands print, and how they exit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer
from rich.console import Console
from rich.progress import Progress
from rich.table import Table as Grid

from tacline.cli.common import FLAGGED
from tacline.service.jobs.advice import Advice
from tacline.service.jobs.kind import Result
from tacline.service.jobs.mse import Mse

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


def show_result(result: Result, as_json: bool = False, fail_on: str | None = None) -> None:
    if as_json:
        typer.echo(result.model_dump_json())
    else:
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
    elif isinstance(result, Mse):
        grid = Grid(
            "Procedure", "Scenario", "Final depletion", "Mean TAC (t)", "AAV", caption="Medians"
        )
        for found in result.results:
            depletion, tac, aav = (
                getattr(found.statistics, n).median for n in ("depletion_final", "mean_tac", "aav")
            )
            grid.add_row(
                found.procedure, found.scenario, f"{depletion:.2f}", f"{tac:.0f}", f"{aav:.1%}"
            )
        console.print(grid)
    else:
        for name, value in result:
            if isinstance(value, str | int | float):
                console.print(
                    f"{name}: {value:.6g}" if isinstance(value, float) else f"{name}: {value}"
                )
        console.print("--json gives the whole result, and --report a page with charts.")
