"""The two bodies of POST /v1/datasets: JSON rows, and files in a multipart form."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from fastapi import Depends, Request
from pydantic import TypeAdapter, WithJsonSchema, create_model
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from tacline.service.api.json_body import bounded, parse_json
from tacline.service.errors import UnsupportedError, invalid
from tacline.service.ingest.datasets import Upload, check_files, check_rows
from tacline.service.ingest.files.names import FOLDER, SEVERAL, WORKBOOK, with_file_name
from tacline.service.ingest.schema.rows import TABLES
from tacline.service.ingest.tables.assembly import Checked
from tacline.service.store.database import Database
from tacline.service.work.references import validate

_UPLOAD = TypeAdapter(Upload)

# These two describe the bodies in the OpenAPI document; the table reader does the checking.
_rows: dict[str, Any] = {name: (list[row], []) for name, row in TABLES.items()}  # type: ignore[valid-type]
JsonUpload = create_model("JsonUpload", __base__=Upload, tables=create_model("Tables", **_rows))
BinaryFile = Annotated[
    bytes, WithJsonSchema({"type": "string", "contentMediaType": "application/octet-stream"})
]
_files: dict[str, Any] = dict.fromkeys([*TABLES, WORKBOOK, SEVERAL, FOLDER], (BinaryFile, b""))
_files["options"] = (str, "{}")
FileUpload = create_model("FileUpload", __base__=Upload, **_files)


@dataclass(frozen=True)
class _Received:
    upload: Upload
    check: Callable[[Database], Checked]
    content: object  # stands for the request under an Idempotency-Key


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


async def _receive(request: Request) -> _Received:
    if media_type(request) == "application/json":
        return await run_in_threadpool(_from_json, await request.body())
    if media_type(request) == "multipart/form-data":
        return await _from_form(request)
    raise UnsupportedError("Send multipart/form-data with a file per table, or application/json.")


def _from_json(body: bytes) -> _Received:
    document = parse_json(body)
    if not isinstance(document, dict) or not isinstance(document.get("tables"), dict):
        raise invalid("Give an object that maps each table's name to its rows.", field="tables")
    fields = {key: value for key, value in document.items() if key != "tables"}
    upload = validate(_UPLOAD, bounded(fields))
    return _Received(
        upload, partial(check_rows, upload=upload, tables=document["tables"]), document
    )


async def _from_form(request: Request) -> _Received:
    fields: dict[str, Any] = {}
    files: dict[str, bytes] = {}
    async with request.form(max_files=30, max_fields=30) as form:
        for name, part in form.multi_items():
            if isinstance(part, UploadFile):
                name = with_file_name(name, part.filename)
            if name in fields or name in files:
                raise invalid("The part is sent twice.", field=name)
            if name in ("options", "dry_run") and part:
                text = await part.read() if isinstance(part, UploadFile) else part.encode()
                fields[name] = parse_json(text.lower() if name == "dry_run" else text, name)
            elif isinstance(part, UploadFile):
                files[name] = await part.read()
            elif name in (*TABLES, WORKBOOK, SEVERAL, FOLDER) and part:
                raise invalid(f"Send it as a file; with curl, -F {name}=@FILE.", field=name)
            elif part:
                fields[name] = part
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    upload = validate(_UPLOAD, bounded(fields))
    return _Received(upload, partial(check_files, upload=upload, files=files), [fields, hashes])


Received = Annotated[_Received, Depends(_receive)]
