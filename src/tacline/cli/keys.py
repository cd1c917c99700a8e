"""`tacline keys`: make and revoke API keys, straight in the database."""

import json
from typing import Annotated, Any

import typer
from pydantic import TypeAdapter

from tacline.cli.common import DEFAULT_DATA, REFUSED, DataFolder, stop
from tacline.cli.output import Json
from tacline.cli.store import store
from tacline.service.fisheries.entries import SCHEDULE
from tacline.service.store import keys
from tacline.service.store.access import LOCAL, NewKey, Role, create_key
from tacline.service.work.references import validate

commands = typer.Typer(no_args_is_help=True, add_completion=False, help="Make and revoke API keys.")


@commands.command()
def create(
    name: Annotated[str, typer.Argument(help="Who holds it. The record of advice shows this.")],
    role: Role = "read",
    fishery: Annotated[list[str] | None, typer.Option(help="Limit it to this; repeatable.")] = None,
    data: DataFolder = DEFAULT_DATA,
) -> None:
    """Make a key and print it, this once."""
    if name in (LOCAL, SCHEDULE):
        stop(f"The name {name!r} has a meaning of its own in the record.", REFUSED)
    with store(data, create=True) as database:
        new = validate(
            TypeAdapter(NewKey), {"name": name, "role": role, "fisheries": fishery or []}
        )
        typer.echo(create_key(database, new))


@commands.command()
def revoke(name: str, data: DataFolder = DEFAULT_DATA) -> None:
    """Revoke a key, with effect from its next request."""
    with store(data) as database, database.write() as session:
        keys.revoke(session, name)
    typer.echo(f"Revoked {name}.")


@commands.command("list")
def list_keys(data: DataFolder = DEFAULT_DATA, as_json: Json = False) -> None:
    """List the keys' names, roles and fisheries."""
    with store(data) as database, database.read() as session:
        found = [
            {
                "name": k.name,
                "role": k.role,
                "fisheries": k.fisheries,
                "revoked": bool(k.revoked_at),
            }
            for k in keys.every(session)
        ]
    for line in [json.dumps(found)] if as_json else map(_described, found):
        typer.echo(line)


def _described(key: dict[str, Any]) -> str:
    state = "revoked" if key["revoked"] else key["role"]
    return f"{key['name']}\t{state}\t{', '.join(key['fisheries']) or 'all fisheries'}"
