"""`tacline fishery`: the yearly cycle from the command line."""

import time
from datetime import datetime
from typing import Annotated, Literal

import typer

from tacline.cli import documents
from tacline.cli.common import FAILED, REFUSED, stop, warn, warnings_of
from tacline.cli.output import FailOn, Json, ReportFile, show_json, show_result
from tacline.cli.remote import RequestFile, Settings, Timeout, Url, calling, finished
from tacline.service.client.connection import DEFAULT_URL, Connection, Document

commands = typer.Typer(
    no_args_is_help=True, add_completion=False, help="Register a fishery and follow its advice."
)


@commands.command()
def add(
    file: RequestFile, settings: Settings = None, as_json: Json = False, url: Url = DEFAULT_URL
) -> None:
    """Register a fishery."""
    with calling(url) as client:
        _show(client.post("fisheries", body=documents.load(file, settings or ())), as_json)


@commands.command()
def show(name: str, as_json: Json = False, url: Url = DEFAULT_URL) -> None:
    """Print a fishery's latest advice, and what its next is waiting for."""
    with calling(url) as client:
        _show(client.get("fisheries", name), as_json)


@commands.command()
def advice(
    name: str,
    year: int,
    now: Annotated[bool, typer.Option("--now", help="Run it afresh, not on its date.")] = False,
    timeout: Timeout = 600,
    report: ReportFile = None,
    fail_on: FailOn = None,
    as_json: Json = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Print a year's advice, waiting for it if it is due."""
    with calling(url) as client:
        deadline = time.monotonic() + (timeout or 0)
        entry = (
            client.post("fisheries", name, "advice", body={"tac_year": year})
            if now
            else _newest(client, name, year)
        )
        while entry is None:
            fishery = client.get("fisheries", name)
            upcoming, entry = fishery["next_advice"], _newest(client, name, year)
            if not entry and upcoming["state"] not in ("due", "running"):
                stop(f"There is no advice for {year}. {_next(fishery)}", FAILED)
            if not entry and time.monotonic() > deadline:
                raise TimeoutError(
                    f"The advice for {year} has not started. Is a scheduler running?"
                )
            time.sleep(0.3)
        result, _ = finished(client, entry["job"]["id"], timeout, report)
    show_result(result, as_json, fail_on)


@commands.command()
def decide(
    name: str,
    year: int,
    tac: Annotated[float, typer.Argument(help="The TAC adopted, in tonnes.")],
    reason: str = "",
    exceptional: Annotated[bool, typer.Option("--exceptional")] = False,
    principle: Literal["risk_to_stock", "risk_to_fishery"] | None = None,
    by: Annotated[str | None, typer.Option(help="Who decided.")] = None,
    as_json: Json = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Record the decision that followed a year's newest advice."""
    with calling(url) as client:
        if (entry := _newest(client, name, year)) is None:
            stop(f"There is no advice for {year} to decide on.", REFUSED)
        decision = {
            "tac": tac,
            "reason": reason,
            "exceptional_circumstances": exceptional,
            "principle": principle,
            "decided_by": by,
        }
        recorded = client.post("fisheries", name, "advice", entry["id"], "decisions", body=decision)
    if as_json:
        show_json(recorded)
    else:
        typer.echo(f"Recorded {tac:g} t for {year}.")


def _newest(client: Connection, name: str, year: int) -> Document | None:
    entries = client.items("fisheries", name, "advice", year=year)
    return next((entry for entry in entries if entry["trigger"] != "rerun"), None)


def _next(fishery: Document) -> str:
    upcoming = fishery["next_advice"]
    words = f"The next advice is for {upcoming['tac_year']}, and is {upcoming['state']}."
    if upcoming["due_at"]:
        words += f" Its date is {datetime.fromisoformat(upcoming['due_at']):%Y-%m-%d %H:%M} UTC."
    if upcoming["waiting_for"]:
        words += f" It needs {'; and '.join(upcoming['waiting_for'])}."
    return f"{words} {upcoming['error'] or ''}".strip()


def _show(fishery: Document, as_json: bool) -> None:
    if as_json:
        show_json(fishery)
        return
    warn(*warnings_of(fishery))
    if latest := fishery["latest_advice"]:
        typer.echo(
            f"Advice for {latest['tac_year']}: {latest['tac']:.1f} t. "
            f"Meta-rules: {latest['meta_rules']}."
        )
    typer.echo(_next(fishery))
