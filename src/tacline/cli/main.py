"""The commands, gathered."""

import gc
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup
from typer.main import get_group

import tacline

# By module, its commands. Importing them all takes seconds, most of it for the science.
_COMMANDS = {
    "processes": ("serve", "api", "worker", "scheduler"),
    "store": ("migrate", "prune"),
    "health": ("health",),
    "remote": ("upload", "submit", "wait", "fetch", "cancel", "delete"),
    "imports": ("import",),
    "new": ("new",),
    "local": ("run",),
    "fishery": ("fishery",),
    "keys": ("keys",),
}
_MODULES = {name: module for module, names in _COMMANDS.items() for name in names}


@cache
def _command(name: str) -> Any:
    # Imports make many objects and little garbage, and collecting would add a tenth to each start.
    gc.disable()
    try:
        module = import_module(f"{__package__}.{_MODULES[name]}")
    finally:
        gc.freeze()  # or each later collection, and the exit, would go through them all
        gc.enable()
    group = get_group(module.commands)
    group.name = name
    return group.commands.get(name, group)


class _OnDemand(Mapping[str, Any]):
    def __getitem__(self, name: str) -> Any:
        return _command(name)

    def __iter__(self) -> Iterator[str]:
        return iter(_MODULES)

    def __len__(self) -> int:
        return len(_MODULES)


class _Group(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.commands = _OnDemand()  # type: ignore[assignment]


app = typer.Typer(
    cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(tacline.__version__)
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[bool, typer.Option("--version", callback=_show_version)] = False,
) -> None:
    """Catch advice from tested management procedures."""
