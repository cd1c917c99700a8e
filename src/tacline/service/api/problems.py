"""Every error as RFC 9457 problem details."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from tacline.service.errors import Fault, InvalidError, ServiceError, validation_faults
from tacline.service.store.database import UNAVAILABLE

MEDIA_TYPE = "application/problem+json"

log = logging.getLogger(__name__)


class Problem(BaseModel, use_attribute_docstrings=True):
    """An error, as RFC 9457 problem details."""

    type: str = "about:blank"
    """The kind of problem. It is `about:blank`, as the status says it."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status code. Unit: none."""
    detail: str
    """What went wrong, in words."""
    errors: list[Fault] = []
    """Each fault, with its place. The first 100 are listed."""


def problem(
    status: int, detail: str, faults: Sequence[Fault] = (), headers: Mapping[str, str] | None = None
) -> Response:
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, errors=[*faults])
    return Response(body.model_dump_json(exclude_none=True), status, headers, MEDIA_TYPE)


def answer(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        given = {"body": error.body, "query": dict(request.query_params)}
        faults = validation_faults(error.errors(), given | {"header": dict(request.headers)})
        for fault in faults:
            place, _, field = (fault.field or "").partition(".")
            fault.field = field or place or None
        error = InvalidError(*faults)
    if isinstance(error, HTTPException) and isinstance(error.__cause__, ServiceError):
        error = error.__cause__  # FastAPI wraps whatever is raised while it reads a body
    if isinstance(error, ServiceError):
        return problem(error.status, error.detail, error.faults, _headers(request, error.status))
    if isinstance(error, HTTPException):
        return problem(error.status_code, error.detail, headers=error.headers)
    if isinstance(error, UNAVAILABLE):
        log.warning("The database cannot be reached: %s", error)
        return problem(503, "The database cannot be reached.", headers={"Retry-After": "5"})
    return problem(500, "The service met a fault of its own. Its log has the cause.")


def _headers(request: Request, status: int) -> dict[str, str]:
    if status == HTTPStatus.UNAUTHORIZED:
        browser = "text/html" in request.headers.get("accept", "")
        return {"WWW-Authenticate": 'Basic realm="Tacline"' if browser else "Bearer"}
    return {"Retry-After": "10"} if status == HTTPStatus.TOO_MANY_REQUESTS else {}


def answer_errors_as_problems(app: FastAPI) -> None:
    for kind in (ServiceError, RequestValidationError, HTTPException, *UNAVAILABLE, Exception):
        app.add_exception_handler(kind, answer)
