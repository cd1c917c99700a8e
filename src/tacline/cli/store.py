"""The commands that go straight to the store: `migrate` and `prune`."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from tacline.cli.common import DEFAULT_DATA, REFUSED, DataFolder, load_settings, opened, stop
from tacline.service.errors import ServiceError
from tacline.service.store import pruning, schema
from tacline.service.store.database import Database

commands = typer.Typer()


@contextmanager
def store(data: Path, *, create: bool = False) -> Iterator[Database]:
    """`TACLINE_DATABASE_URL`, or else the embedded store in `data`."""
    settings = load_settings()
    if embedded := not settings.database_url:
        if not (create or (data / "tacline.sqlite").exists()):
            stop(f"There is no store in {data}. Give --data, or set TACLINE_DATABASE_URL.", REFUSED)
        data.mkdir(parents=True, exist_ok=True, mode=0o700)
    with opened(settings.embedded_in(data.resolve())) as database:
        if embedded:
            schema.migrate(database)
        with database.read() as session:
            schema.require_current(session)
        try:
            yield database
        except ServiceError as error:
            stop(error.detail, REFUSED)


@commands.command()
def migrate() -> None:
    """Create the database's tables, or bring them up to date."""
    with opened(load_settings("database_url")) as database:
        schema.migrate(database)
    typer.echo("The database is up to date.")


@commands.command()
def prune(
    older_than: Annotated[float, typer.Option(min=0, max=100_000, help="In days.")] = 90,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List them; delete nothing.")] = False,
    data: DataFolder = DEFAULT_DATA,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
) -> None:
    """Delete old jobs and datasets, sparing what advice, fisheries and stored models rest on."""
    with store(data) as database:
        found = pruning.prune(database, older_than, dry_run=dry_run)
    if as_json:
        typer.echo(json.dumps(asdict(found)))
        return
    verb = "Would delete" if dry_run else "Deleted"
    for item in found.spared:
        typer.echo(f"Spared {item.type} {item.id} ({item.description}): {item.reason}")
    for item in found.deleted:
        typer.echo(f"{verb} {item.type} {item.id} ({item.description}): {item.bytes / 1e6:.1f} MB")
    total = sum(item.bytes for item in found.deleted) / 1e6
    count = len(found.deleted) + len(found.spared)
    typer.echo(
        f"{verb} {len(found.deleted)} of {count} older than {older_than:g} days: {total:.1f} MB."
    )
