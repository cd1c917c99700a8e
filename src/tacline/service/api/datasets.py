"""/v1/datasets"""

from fastapi import Response
from fastapi.responses import JSONResponse

from tacline.service.api.common import (
    CsvResponse,
    NameFilter,
    Page,
    Pager,
    Service,
    csv_download,
    plainly,
    router,
)
from tacline.service.api.idempotency import Once
from tacline.service.api.uploads import Received
from tacline.service.errors import NotFoundError
from tacline.service.ingest import datasets
from tacline.service.ingest.datasets import Dataset, Preview
from tacline.service.ingest.schema.rows import TABLES
from tacline.service.store import datasets as store
from tacline.service.store import deletion
from tacline.service.store.base import fetch
from tacline.service.store.datasets import DatasetRow
from tacline.service.work.examples import DATASETS

routes = router("/v1/datasets", "datasets")

_BODIES = {
    "multipart/form-data": {"schema": {"$ref": "#/components/schemas/FileUpload"}},
    "application/json": {
        "schema": {"$ref": "#/components/schemas/JsonUpload"},
        "examples": DATASETS,
    },
}


@routes.post(
    "",
    status_code=201,
    response_model=Dataset,
    responses={200: {"model": Preview, "description": "A dry run"}},
    openapi_extra={"requestBody": {"required": True, "content": _BODIES}},
)
def create_dataset(
    received: Received, service: Service, once: Once, response: Response, dry_run: bool = False
) -> Dataset | JSONResponse:
    """Check and store tables. If any row is wrong, nothing is stored."""
    name = received.upload.name
    service.caller.require_dataset(name)
    checked = received.check(service.database)
    if dry_run or received.upload.dry_run:
        return JSONResponse(datasets.preview(name, checked).model_dump(mode="json"))
    dataset = once(received.content, Dataset, datasets.saving(name, checked))
    response.headers["Location"] = f"/v1/datasets/{dataset.id}"
    return dataset


@routes.get("")
def list_datasets(pager: Pager, name: NameFilter = None) -> Page[Dataset]:
    """Newest first."""
    return pager.rows(DatasetRow, plainly(Dataset), name=name)


@routes.get("/{id}")
def get_dataset(id: str, service: Service) -> Dataset:
    with service.database.read() as session:
        return Dataset.model_validate(fetch(session, DatasetRow, id))


@routes.delete("/{id}", status_code=204)
def delete_dataset(id: str, service: Service) -> None:
    """Delete one version. It gives 409 if a job, a fishery or a stored model rests on it."""
    service.caller.require("admin")
    with service.database.write() as session:
        deletion.remove(session, DatasetRow, id)


@routes.get("/{id}/tables/{table}.csv", response_class=CsvResponse, status_code=200)
def download_dataset_table(id: str, table: str, service: Service) -> CsvResponse:
    """A table as it was understood, in the standard layout."""
    with service.database.read() as session:
        tables = store.tables(session, fetch(session, DatasetRow, id).id)
    if table not in tables:
        raise NotFoundError(f"The dataset has no table {table!r}; it has {', '.join(tables)}.")
    used = {name for row in tables[table] for name in row}
    return csv_download(table, tables[table], [n for n in TABLES[table].model_fields if n in used])
