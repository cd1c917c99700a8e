"""`tacline health`, which a container runs often, and so imports little."""

import socket
from typing import Literal

import typer

from tacline.cli.common import load_settings, opened, stop
from tacline.service.store import heartbeats

commands = typer.Typer()


@commands.command()
def health(role: Literal["worker", "scheduler"]) -> None:
    """Exit with 0 if a worker or scheduler on this host is alive."""
    with opened(load_settings("database_url")) as database, database.read() as session:
        if not heartbeats.alive(session, socket.gethostname())[role]:
            stop(f"No {role} on this host is alive.")
