"""Uploading a dataset, and what the API shows of one."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

from pydantic import ConfigDict

from tacline.core.findings.output import Warns
from tacline.core.findings.warned import Warned, as_fields, weighed
from tacline.core.specs.base import Label, Spec
from tacline.service.errors import NotFoundError, invalid
from tacline.service.ingest.arrays.rechecking import rechecked
from tacline.service.ingest.files.grid import from_json
from tacline.service.ingest.layout.sources import Sources, from_files
from tacline.service.ingest.schema.options import ReadOptions
from tacline.service.ingest.schema.rows import Tables
from tacline.service.ingest.tables.assembly import Checked, TableSummary, check_dataset
from tacline.service.store import datasets
from tacline.service.store.base import fetch
from tacline.service.store.database import Database, Session, serialised
from tacline.service.store.datasets import DatasetRow


class Upload(Spec):
    name: Label
    """The dataset's name. The same name again makes a new version."""
    base: int | str | None = None
    """The version whose other tables carry over: its number, its id, or `latest`. Unit: none."""
    options: ReadOptions = ReadOptions()
    """How to read the files. In a form, give it as JSON text."""
    dry_run: bool = False
    """Read and check the tables, but store nothing."""


class Preview(Warns):
    """What a dry run found."""

    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)

    name: str
    """The dataset's name."""
    sha256: str
    """The hash of the tables' contents, which is the same for the same data in any layout."""
    tables: dict[str, TableSummary]
    """What each table holds and how it was read, by its name."""
    warnings: list[Warned]
    """The message of each finding, in the same order."""


class Dataset(Preview):
    """One version of a stored dataset."""

    id: str
    """The id of this version, by which jobs refer to it."""
    version: int
    """The number of this version of the name, from 1. Unit: none."""
    created_at: datetime
    """When it was stored."""


def check_files(database: Database, upload: Upload, files: Mapping[str, bytes]) -> Checked:
    return _check(database, upload, from_files(files, upload.options))


def check_rows(database: Database, upload: Upload, tables: Mapping[str, Any]) -> Checked:
    sources = Sources({name: partial(from_json, name, rows) for name, rows in tables.items()})
    return _check(database, upload, sources)


def _check(database: Database, upload: Upload, sources: Sources) -> Checked:
    base: Tables = {}
    warnings: list[Warned] = []
    if upload.base is not None:
        with database.read() as session:
            row = _base(session, upload.name, str(upload.base))
            base, warnings = datasets.tables(session, row.id), weighed(row.warnings, row.findings)
    checked = check_dataset(sources, upload.options, base, warnings)
    return replace(checked, warnings=rechecked(checked.warnings, checked.tables))


def preview(name: str, checked: Checked) -> Preview:
    return Preview(
        name=name, sha256=checked.sha256, tables=checked.summaries, warnings=checked.warnings
    )


def saving(name: str, checked: Checked) -> Callable[[Session], Dataset]:
    """`save`, with the slow part done before its transaction starts."""
    ready = replace(checked, tables={table: serialised(r) for table, r in checked.tables.items()})
    return lambda session: save(session, name, ready)


def save(session: Session, name: str, checked: Checked) -> Dataset:
    row = DatasetRow(
        name=name,
        sha256=checked.sha256,
        tables={table: summary.model_dump() for table, summary in checked.summaries.items()},
        **as_fields(checked.warnings),
    )
    return Dataset.model_validate(datasets.add(session, row, checked.tables))


def _base(session: Session, name: str, base: str) -> DatasetRow:
    try:
        if base != "latest" and not (base.isdecimal() and len(base) < 9):
            return fetch(session, DatasetRow, base)
    except NotFoundError as error:
        raise invalid(error.detail, field="base") from error
    row = datasets.named(session, name, None if base == "latest" else int(base))
    if row is None:
        raise invalid(f"The dataset {name!r} has no version {base}.", field="base")
    return row
