"""The commands, gathered."""

from typing import Annotated

import typer

from tacline import __version__
from tacline.cli import fishery, keys, local, processes, remote

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for group in (processes, remote, local):
    app.add_typer(group.commands)
app.add_typer(fishery.commands, name="fishery")
app.add_typer(keys.commands, name="keys")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(__version__)
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[bool, typer.Option("--version", callback=_show_version)] = False,
) -> None:
    """Catch advice from tested management procedures."""
