"""`tacline new`"""

import os
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import TypeAdapter

from tacline.cli import documents
from tacline.cli.common import REFUSED, stop, warn
from tacline.core.specs.unfilled import FILL_IN
from tacline.service.client.given_data import UnusableError, as_received, packed
from tacline.service.client.new_request import Kind, Starter
from tacline.service.client.refusals import in_brief
from tacline.service.errors import ServiceError
from tacline.service.ingest.files.names import SEVERAL
from tacline.service.ingest.layout.sources import from_files
from tacline.service.ingest.schema.options import ReadOptions
from tacline.service.ingest.tables.assembly import check_dataset
from tacline.service.work.references import validate

commands = typer.Typer()


@commands.command()
def new(
    folder: Annotated[
        Path, typer.Argument(help="A folder, a workbook, a zip, a CSV file or TABLE=FILE.")
    ],
    kind: Annotated[Kind | None, typer.Option(show_default="one that suits the data")] = None,
    output: Annotated[
        Path | None, typer.Option(help="The file to write.", show_default="KIND.toml")
    ] = None,
    more: Annotated[list[Path] | None, typer.Argument(help="More of the same.")] = None,
    options: documents.OptionsFile = None,
    settings: documents.OptionSettings = None,
) -> None:
    """Write a starting request that fits your data. It takes what `upload` takes."""
    if output and output.suffix.lower() != ".toml":
        stop(f"The name of {output} must end in .toml.", REFUSED)
    try:
        given = [folder, *(more or ())]
        files = documents.table_files(given)
        asked = validate(TypeAdapter(ReadOptions), documents.load(options, settings or ()))
        # TOML has no null, and the data must be read as the request will read them.
        told = asked.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        how = ReadOptions.model_validate(told)
        checked = check_dataset(from_files(as_received(packed(files)[1]), how), how, {})
        home = output.parent if output else Path()
        starter = Starter(checked.tables, _dataset(given, files, told, home))
        kind = kind or starter.default_kind()
        text, output = starter.request(kind), output or Path(f"{kind}.toml")
        with output.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        stop(f"{output} is already there. Give another name with --output.", REFUSED)
    except ServiceError as error:
        stop(in_brief(error.faults) or error.detail, REFUSED)
    except (UnusableError, OSError) as error:
        stop(str(error), REFUSED)
    warn(*checked.warnings)
    count = text.count(f'"{FILL_IN}"')
    first = f'Give a value for each "{FILL_IN}" ({count}), and then' if count else "Now"
    typer.echo(f"Wrote {output}. {first}: tacline run {output}")


def _dataset(
    given: list[Path], files: dict[str, Path], options: dict[str, Any], home: Path
) -> str | dict[str, object]:
    """A lone folder stays a folder, so that the request finds the files that are added to it."""

    def from_home(path: Path) -> str:
        whole = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
        return Path(os.path.relpath(whole, home.resolve())).as_posix()

    lone = given[0] if len(given) == 1 and given[0].exists() else None
    if lone and not options:
        return from_home(lone)
    parts: dict[str, list[str]] = {}
    for key, path in ({SEVERAL: lone} if lone and lone.is_dir() else files).items():
        parts.setdefault(key.partition("/")[0], []).append(from_home(path))
    dataset: dict[str, object] = {p: each if each[1:] else each[0] for p, each in parts.items()}
    return dataset | ({"options": options} if options else {})
