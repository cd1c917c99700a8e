"""`tacline new`"""

import os
from pathlib import Path
from typing import Annotated

import typer

from tacline.cli import documents
from tacline.cli.common import REFUSED, stop, warn
from tacline.core.specs.unfilled import FILL_IN
from tacline.service.client.given_data import UnusableError
from tacline.service.client.new_request import Kind, Starter
from tacline.service.errors import ServiceError
from tacline.service.ingest.layout.sources import from_files
from tacline.service.ingest.schema.options import ReadOptions
from tacline.service.ingest.tables.assembly import check_dataset

commands = typer.Typer()


@commands.command()
def new(
    folder: Annotated[Path, typer.Argument(exists=True, help="A folder of data, or one file.")],
    kind: Annotated[Kind | None, typer.Option(show_default="one that suits the data")] = None,
    output: Annotated[
        Path | None, typer.Option(help="The file to write.", show_default="KIND.toml")
    ] = None,
) -> None:
    """Write a starting request that fits a folder of data."""
    if output and output.suffix.lower() != ".toml":
        stop(f"The name of {output} must end in .toml.", REFUSED)
    try:
        files = {part: path.read_bytes() for part, path in documents.table_files([folder]).items()}
        checked = check_dataset(from_files(files, ReadOptions()), ReadOptions(), {})
        home = output.parent if output else Path()
        starter = Starter(checked.tables, os.path.relpath(folder.resolve(), home.resolve()))
        kind = kind or starter.default_kind()
        text, output = starter.request(kind), output or Path(f"{kind}.toml")
        with output.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        stop(f"{output} is already there. Give another name with --output.", REFUSED)
    except ServiceError as error:
        stop("\n".join(map(str, error.faults)) or error.detail, REFUSED)
    except (UnusableError, OSError) as error:
        stop(str(error), REFUSED)
    warn(*checked.warnings)
    count = text.count(f'"{FILL_IN}"')
    first = f'Give a value for each "{FILL_IN}" ({count}), and then' if count else "Now"
    typer.echo(f"Wrote {output}. {first}: tacline run {output}")
