"""What the client commands print, and how they exit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from rich.console import Console
from rich.progress import Progress
from rich.table import Column
from rich.table import Table as Grid

from tacline.cli.common import FLAGGED, warning_lines, warnings_of
from tacline.core.findings.warned import LEADS, LEVELS, folded, is_shown

if TYPE_CHECKING:
    from tacline.service.work.kind import Result

Document = dict[str, Any]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
FailOn = Annotated[
    Literal["review", "exceptional", "serious", "unusable"] | None,
    typer.Option(
        help="Exit with 5 if the meta-rule status, or a finding's level, is at least this."
    ),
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


def show_json(document: object, indent: int | None = None) -> None:
    from pydantic_core import to_json  # numbers are written as the typed results write them

    typer.echo(to_json(document, indent=indent).decode())


def show(document: Document, as_json: bool, words: str) -> None:
    if as_json:
        show_json(document)
    else:
        typer.echo(words)


def show_result(
    result: "Result | Document",
    as_json: bool = False,
    fail_on: str | None = None,
    name: str | None = None,
) -> None:
    """It works on plain JSON, as the classes of the results take seconds to import."""
    found = result if isinstance(result, dict) else result.model_dump(mode="json")
    if as_json:
        show_json(found)
    else:
        if name:
            console.print(f"Job: {name}", soft_wrap=True)
        warnings = warnings_of(found)
        for line in warning_lines(filter(is_shown, warnings)):
            console.print(line, soft_wrap=True)
        (_describe_advice if "meta_rules" in found else _describe)(found)
        if notes := folded(each for each in warnings if not is_shown(each)):
            console.print(f"Notes on what was assumed: {len(notes)}, in --json and --report.")
    if fail_on in LEVELS:
        flagged = any(each.level in (fail_on, "unusable") for each in warnings_of(found))
    else:
        flagged = bool(fail_on) and found.get("meta_rules", {}).get("status") in (
            fail_on,
            "exceptional",
        )
    if flagged:
        raise typer.Exit(FLAGGED)


def _describe_advice(advice: Document) -> None:
    grid = Grid("Step", "Working", "Value", show_lines=True)
    for step in advice["steps"]:
        grid.add_row(step["description"], step["working"], f"{step['value']:.6g}")
    console.print(grid, f"TAC for {advice['tac_year']}: {advice['tac']:.1f} t")
    console.print(f"Meta-rules: {advice['meta_rules']['status']}")
    for check in advice["meta_rules"]["checks"]:
        if check["status"] in ("review", "exceptional"):
            subject = f" ({check['subject']})" if check["subject"] else ""
            console.print(f"  {check['name']}{subject}: {check['reason']}", soft_wrap=True)


def _describe(result: Document) -> None:
    for sentence in (result.get("comparison") or result).get("finding", ()):
        if not sentence.startswith((*LEADS.values(),)):  # that finding has just been printed
            console.print(sentence, soft_wrap=True)
    for name, value in result.items():
        if isinstance(value, str | int | float):
            console.print(f"{name}: {_shown(value)}")
    if rows := _main_table(result):
        caption = "Medians, and the chance of going under the limit" * ("Risk" in rows[0])
        caption += ". * is not ranked" * bool((result.get("comparison") or {}).get("set_aside"))
        grid = Grid(*(Column(name, overflow="fold") for name in rows[0]), caption=caption)
        for row in rows:
            grid.add_row(*map(_shown, row.values()))
        console.print(grid)
    console.print("--json gives the whole result, and --report a page with charts.")


def _main_table(result: Document) -> list[dict[str, object]]:
    match result:
        case {"results": [{"statistics": _}, *_] as evaluations}:
            aside = (result.get("comparison") or {}).get("set_aside", ())
            return [
                {
                    "Procedure": found["procedure"] + "*" * (found["procedure"] in aside),
                    "Scenario": found["scenario"],
                    "Final depletion": f"{found['statistics']['depletion_final']['median']:.2f}",
                    "Risk": f"{found['statistics']['risk']:.3f}",
                    "Mean TAC": f"{found['statistics']['mean_tac']['median']:.0f}",
                    "AAV": f"{found['statistics']['aav']['median']:.1%}",
                }
                for found in evaluations
            ]
        case {"achieved": dict(achieved)}:
            return [{"On fresh replicates": name, "Value": x} for name, x in achieved.items()]
        case {"years": years, "spawning_biomass": biomass, "depletion": depletion}:
            paths = {"Spawning biomass": biomass, "Depletion": depletion}
            return [
                {"Year": years[at]}
                | {
                    name: f"{_rounded(p['value'][at])} ± {_rounded(p['se'][at])}"
                    for name, p in paths.items()
                }
                for at in range(len(years))[::-5][::-1]
            ]
        case {"years": years, "biomass": biomass, "biomass_se": se}:
            return [
                {
                    "Year": years[at],
                    "Biomass": f"{_rounded(biomass[at])} ± {_rounded(se[at])}",
                    "Depletion": _rounded(result["depletion"][at]),
                }
                for at in range(len(years))[::-5][::-1]
            ]
        case {"results": [{"design": _}, *_] as designs}:
            return [
                {
                    "Design": r["design"],
                    "Scenario": r["scenario"],
                    "CV of spawning biomass": r["spawning_biomass_cv"],
                }
                for r in designs
            ]
        case {"years": years, "index": index, "log_se": log_se}:
            rows = zip(years, index, log_se, strict=True)
            return [{"Year": year, "Index": value, "Log SE": se} for year, value, se in rows]
        case {"ages": ages, "proportion": proportion, "cv": cvs}:
            at_age = zip(ages, proportion, cvs, strict=True)
            return [{"Age": age, "Proportion": share, "CV": cv} for age, share, cv in at_age]
    return []


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{round(value, 6):.3g}"


def _shown(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else "–" if value is None else str(value)
