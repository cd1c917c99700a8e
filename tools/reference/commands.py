"""The commands, with their arguments and options."""

from collections.abc import Iterator
from inspect import unwrap
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

from typer.main import get_command

from tacline.cli.main import app
from tools.reference.markdown import anchor, code, prose, table

_TYPES = {str: "text", int: "whole number", float: "number", bool: "flag", Path: "path"}


def sections() -> Iterator[str]:
    commands = dict(_walk("tacline", get_command(app)))
    yield table(
        {
            "Command": f"[{name}](#{anchor(name)})",
            "What it does": prose((command.help or "").partition("\n\n")[0]),
        }
        for name, command in commands.items()
    )
    for name, command in commands.items():
        given = [each for each in command.params if not getattr(each, "hidden", False)]
        arguments = [_argument(each) for each in given if each.param_type_name == "argument"]
        options = ["[OPTIONS]"] * (len(given) > len(arguments))
        usage = [name, *options, *arguments, *["COMMAND"] * hasattr(command, "commands")]
        yield f"## {name}"
        yield from map(prose, (command.help or "").split("\n\n"))
        yield f"```text\n{' '.join(usage)}\n```"
        hints = get_type_hints(unwrap(command.callback), include_extras=True) if given else {}
        yield table(_row(each, hints[each.name]) for each in given)


def _walk(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    yield name, command
    for word, each in getattr(command, "commands", {}).items():
        if not each.hidden:
            yield from _walk(f"{name} {word}", each)


def _argument(given: Any) -> str:
    name = given.name.upper() + "..." * (given.nargs < 0)
    return name if given.required else f"[{name}]"


def _takes(hint: Any) -> str:
    if get_origin(hint) is Literal:
        return " or ".join(code(str(each)) for each in get_args(hint))
    if parts := [each for each in get_args(hint) if each is not NoneType]:
        return _takes(parts[0]) + ", repeatable" * (get_origin(hint) is list)
    return _TYPES.get(hint, "text")


def _row(given: Any, hint: Any) -> dict[str, str]:
    """The type and range come from the annotation, as Typer's own account varies by version."""
    is_option = given.param_type_name == "option"
    names = [*given.opts, *given.secondary_opts] if is_option else [given.name.upper()]
    info = get_args(hint)[-1] if get_origin(hint) is Annotated else None
    ends = (("≥", getattr(info, "min", None)), ("≤", getattr(info, "max", None)))
    if given.required:
        default = "**required**"
    elif isinstance(given.show_default, str):
        default = f"default: {prose(given.show_default)}"
    elif given.default in (None, "") or given.default is False:
        default = ""
    else:
        default = f"default: {code(str(given.default))}"
    limits = ", ".join(f"{sign} {end}" for sign, end in ends if end is not None)
    variable = f" The variable `{given.envvar}` sets it too." * bool(given.envvar)
    return {
        "Name": ", ".join(map(code, names)),
        "Type": "<br>".join(filter(None, [_takes(hint), limits, default])),
        "Description": prose((given.help or "") + variable),
    }
