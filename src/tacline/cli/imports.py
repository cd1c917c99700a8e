"""`tacline import`"""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from tacline.cli.common import REFUSED, stop, warn, warnings_of
from tacline.cli.output import Json, ReportFile, show
from tacline.cli.remote import Url, calling
from tacline.service.client.connection import DEFAULT_URL
from tacline.service.ingest.files.names import is_hidden

commands = typer.Typer()

# Gzip, and the two orders of UTF-16: the files with zero bytes that may still be text.
_PACKED_TEXT = (b"\x1f\x8b", b"\xff\xfe", b"\xfe\xff")


@commands.command("import")
def import_assessment(
    name: str,
    folder: Annotated[
        Path, typer.Argument(exists=True, help="As the program left it, or a zip of it.")
    ],
    run: Annotated[
        list[str] | None,
        typer.Option(help="PATH or PATH=WEIGHT: a run within it. Repeat it to join several."),
    ] = None,
    cpue: Annotated[str | None, typer.Option(help="The index that procedures read.")] = None,
    report: ReportFile = None,
    as_json: Json = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Import a Stock Synthesis or Casal2 run, and print the id of its operating model."""
    runs = dict(map(_weighted, run or ()))
    if len(runs) < len(run or ()):
        stop("A run is named twice.", REFUSED)
    with calling(url) as client:
        content = _zipped(folder) if folder.is_dir() else folder.read_bytes()
        found = client.send_assessment(name, {folder.name or "folder.zip": content}, runs, cpue)
        if report:
            report.write_text(client.import_report(found["id"]), "utf-8")
    warn(*warnings_of(found))
    show(found, as_json, found["operating_model"])


def _weighted(given: str) -> tuple[str, float]:
    path, equals, weight = given.rpartition("=")
    try:
        return (path, float(weight)) if equals else (given, 1.0)
    except ValueError:
        stop(f"In --run {given}, the weight must be a number.", REFUSED)


def _zipped(folder: Path) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(
        packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as archive:
        for path in _texts(folder):
            archive.write(path, path.relative_to(folder))
    if not archive.namelist():
        stop(f"{folder} has no text files.", REFUSED)
    return packed.getvalue()


def _texts(folder: Path) -> Iterator[Path]:
    """Programs, plots and binary output stay behind."""
    for path in sorted(folder.rglob("*")):
        if path.is_file() and not is_hidden(path.relative_to(folder).parts):
            with path.open("rb") as file:
                head = file.read(1000)
            if b"\0" not in head or head.startswith(_PACKED_TEXT):
                yield path
