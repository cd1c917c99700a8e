"""/v1/imports"""

import hashlib
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import TypeAdapter, create_model
from starlette.datastructures import UploadFile

from tacline.service import limits
from tacline.service.api.common import NameFilter, Page, Pager, Service, plainly, router
from tacline.service.api.idempotency import Once
from tacline.service.api.json_body import bounded, parse_json
from tacline.service.api.pages import html_page
from tacline.service.api.uploads import BinaryFile, media_type
from tacline.service.errors import UnsupportedError, invalid
from tacline.service.imports import importing
from tacline.service.imports.files import FIELD
from tacline.service.imports.importing import Import, NewImport
from tacline.service.pages.imports import import_report
from tacline.service.store.base import fetch
from tacline.service.store.imports import ImportRow
from tacline.service.work.references import validate

routes = router("/v1/imports", "imports")

_NEW = TypeAdapter(NewImport)
ImportForm = create_model(
    "ImportForm", __base__=NewImport, files=list[BinaryFile], runs=(str, "{}")
)
_BODY = {"multipart/form-data": {"schema": {"$ref": "#/components/schemas/ImportForm"}}}


@dataclass(frozen=True)
class _Sent:
    new: NewImport
    files: list[tuple[str, bytes]]


async def _receive(request: Request) -> _Sent:
    if media_type(request) != "multipart/form-data":
        raise UnsupportedError("Send multipart/form-data, with a name and the files or one zip.")
    fields: dict[str, Any] = {}
    files = []
    async with request.form(max_files=limits.MAX_IMPORT_FILES, max_fields=30) as form:
        for name, part in form.multi_items():
            if isinstance(part, UploadFile):
                files.append((part.filename or name, await part.read()))
            elif name == FIELD:
                raise invalid(f"Send it as a file; with curl, -F {name}=@FILE.", field=name)
            elif name in fields:
                raise invalid("The part is sent twice.", field=name)
            elif part:
                fields[name] = parse_json(part.encode(), name) if name == "runs" else part
    return _Sent(validate(_NEW, bounded(fields)), files)


@routes.post(
    "", status_code=201, openapi_extra={"requestBody": {"required": True, "content": _BODY}}
)
def create_import(
    sent: Annotated[_Sent, Depends(_receive)], service: Service, once: Once, response: Response
) -> Import:
    """Store a Stock Synthesis or Casal2 run as an operating model and a dataset."""
    service.caller.require_dataset(sent.new.name)
    prepared = importing.prepare(service.database, sent.new, sent.files)
    hashes = [[name, hashlib.sha256(content).hexdigest()] for name, content in sent.files]
    found = once([sent.new.model_dump(), hashes], Import, importing.saving(sent.new.name, prepared))
    response.headers["Location"] = f"/v1/imports/{found.id}"
    return found


@routes.get("")
def list_imports(pager: Pager, name: NameFilter = None) -> Page[Import]:
    """Newest first."""
    return pager.rows(ImportRow, plainly(Import), name=name)


@routes.get("/{id}")
def get_import(id: str, service: Service) -> Import:
    with service.database.read() as session:
        return Import.model_validate(fetch(session, ImportRow, id))


@routes.get("/{id}/report", response_class=HTMLResponse)
def get_import_report(id: str, service: Service) -> HTMLResponse:
    """Our model beside its source, in one file."""
    found = get_import(id, service)
    return html_page("import.html", found=found, report=import_report(found))
