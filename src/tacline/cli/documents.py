"""Requests kept in JSON or TOML files, with their faults as the command line tells them."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from tacline.cli.common import REFUSED, stop, warn
from tacline.service.client import request_files
from tacline.service.client.given_data import UnusableError

Uploader = Callable[[str, Mapping[str, Path], Mapping[str, Any]], str]
OptionsFile = Annotated[Path | None, typer.Option(help="How to read the files: JSON or TOML.")]
OptionSettings = Annotated[list[str] | None, typer.Option("--set", help="OPTION=VALUE")]


def load(path: Path | None, settings: Sequence[str] = ()) -> dict[str, Any]:
    """`settings` are FIELD=VALUE. Each `{"file": ...}` is replaced by the spec in that file."""
    with _usable():
        document = request_files.read(path, warn) if path else {}
        request_files.change(document, changes(settings))
    return document


def changes(settings: Sequence[str]) -> dict[str, Any]:
    found = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            stop(f"--set needs FIELD=VALUE, not {setting!r}.", REFUSED)
        try:
            found[name] = json.loads(value)
        except ValueError:
            found[name] = value
    return found


def with_datasets(node: Any, folder: Path, upload: Uploader) -> Any:
    """Upload each `dataset` that is a folder, a file, or files by table, and put its id there."""
    with _usable():
        return request_files.with_datasets(node, folder, upload, warn)


def table_files(given: Sequence[Path]) -> dict[str, Path]:
    """By part. Each path is a folder, TABLE=FILE, or a file of one table or of several."""
    with _usable():
        return request_files.table_files(given, warn)


@contextmanager
def _usable() -> Iterator[None]:
    try:
        yield
    except UnusableError as error:
        stop(str(error), REFUSED)
