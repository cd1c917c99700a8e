"""The parts of the OpenAPI document that FastAPI cannot infer from the routes."""

from typing import Any

from fastapi import FastAPI
from pydantic.json_schema import models_json_schema

from tacline.service.api.descriptions import describe
from tacline.service.api.guard import PUBLIC
from tacline.service.api.imports import ImportForm
from tacline.service.api.problems import MEDIA_TYPE, Problem
from tacline.service.api.uploads import FileUpload, JsonUpload
from tacline.service.queue.kinds import KINDS

_REFERENCE = "#/components/schemas/{model}"


def complete_openapi(app: FastAPI) -> None:
    inferred = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            _complete(inferred())
        return inferred()

    app.openapi = openapi  # type: ignore[method-assign]


def _complete(document: dict[str, Any]) -> None:
    schemas = document["components"]["schemas"]
    models = (Problem, FileUpload, JsonUpload, ImportForm)
    _, extra = models_json_schema([(m, "validation") for m in models], ref_template=_REFERENCE)
    schemas |= extra["$defs"]
    jobs = {kind: _REFERENCE.format(model=job.__name__) for kind, job in KINDS.items()}
    body = document["paths"]["/v1/jobs"]["post"]["requestBody"]
    body["content"]["application/json"]["schema"] = {
        "oneOf": [{"$ref": reference} for reference in jobs.values()],
        "discriminator": {"propertyName": "kind", "mapping": jobs},
    }
    for job in KINDS.values():
        schemas[job.__name__]["required"].append("kind")
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    describe(document)
    content = {MEDIA_TYPE: {"schema": {"$ref": _REFERENCE.format(model="Problem")}}}
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            operation["security"] = [] if path in PUBLIC else [{"key": []}]
            operation["responses"].pop("422", None)
            operation["responses"] |= {
                "4XX": {"description": "The request is at fault", "content": content},
                "503": {"description": "Try again shortly", "content": content},
            }
