"""Uploading a dataset, and what the API shows of one."""

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from typing import Any

from pydantic import BaseModel, ConfigDict, TypeAdapter

from tacline.core.spec import Label, Spec
from tacline.service.errors import NotFoundError, invalid
from tacline.service.ingest.dataset import Checked, TableSummary, check_dataset
from tacline.service.ingest.sources import Source, from_csv
from tacline.service.ingest.tables import Tables
from tacline.service.references import validate
from tacline.service.store import datasets
from tacline.service.store.base import fetch
from tacline.service.store.database import Database, Session
from tacline.service.store.datasets import DatasetRow


class Upload(Spec):
    name: Label
    """The same name again makes a new version."""
    base: int | str | None = None
    """The version whose other tables carry over: its number, its id, or `latest`."""


class Dataset(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: str
    name: str
    version: int
    sha256: str
    tables: dict[str, TableSummary]
    warnings: list[str]
    created_at: datetime


def from_files(
    fields: Mapping[str, Any], files: Mapping[str, bytes]
) -> tuple[Upload, dict[str, Callable[[], Source]]]:
    tables = {name: partial(from_csv, name, content) for name, content in files.items()}
    return validate(TypeAdapter(Upload), fields), dict(tables)


def check(
    database: Database, upload: Upload, sources: Mapping[str, Callable[[], Source]]
) -> Checked:
    base: Tables = {}
    if upload.base is not None:
        with database.read() as session:
            base = datasets.tables(session, _base(session, upload.name, str(upload.base)).id)
    return check_dataset(sources, base)


def save(session: Session, name: str, checked: Checked) -> Dataset:
    row = DatasetRow(
        name=name,
        sha256=checked.sha256,
        tables={table: summary.model_dump() for table, summary in checked.summaries.items()},
        warnings=checked.warnings,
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
