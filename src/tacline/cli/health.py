"""`tacline health`, which a container runs often, and so imports little."""

import socket
from typing import Literal

import typer

from tacline.cli.common import load_settings, opened, stop
from tacline.service.settings import Settings
from tacline.service.store import liveness

commands = typer.Typer()


@commands.command()
def health(role: Literal["worker", "scheduler"]) -> None:
    """Exit with 0 if a worker or scheduler on this host is alive."""
    if not _is_alive(load_settings("database_url"), socket.gethostname(), role):
        stop(f"No {role} on this host is alive.")


def _is_alive(settings: Settings, host: str, role: str) -> bool:
    try:
        alive = liveness.is_alive(settings.database_url, host, role, settings.lease_seconds)
    except liveness.AwayError as error:
        stop(f"The database cannot be reached: {str(error).splitlines()[0]}")
    if alive is not None:
        return alive
    from tacline.service.store import heartbeats

    with opened(settings) as database, database.read() as session:
        return bool(heartbeats.alive(session, host)[role])
