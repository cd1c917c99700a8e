"""Errors that are the caller's to mend, and the faults that they list."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar

from pydantic import BaseModel

from tacline.core.specs.base import DataError
from tacline.core.specs.faults import field_faults
from tacline.service.limits import MAX_FAULTS_LISTED


class Fault(BaseModel, use_attribute_docstrings=True):
    """One thing wrong, with its place: a field of the request, or a table, row and column."""

    message: str
    """What is wrong, in words."""
    field: str | None = None
    """The dotted path of the request's field that is at fault."""
    table: str | None = None
    """The data table that is at fault."""
    row: int | None = None
    """The number of the row at fault, in the table as it was sent. Unit: none."""
    column: str | None = None
    """The column at fault."""

    def __str__(self) -> str:
        place = [self.field, self.table, self.row and f"row {self.row}", self.column]
        where = ", ".join(str(part) for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class ServiceError(Exception):
    status: ClassVar[int]

    def __init__(self, detail: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(detail)
        self.detail, self.faults = detail, list(faults)


class UnauthorisedError(ServiceError):
    status = 401


class ForbiddenError(ServiceError):
    status = 403


class NotFoundError(ServiceError):
    status = 404


class ConflictError(ServiceError):
    status = 409


class TooLargeError(ServiceError):
    status = 413


class TooManyError(ServiceError):
    status = 429


class UnsupportedError(ServiceError):
    status = 415


class InvalidError(ServiceError):
    status = 422

    def __init__(self, *faults: Fault) -> None:
        more = f" (and {len(faults) - 1} or more others)" if len(faults) > 1 else ""
        super().__init__(f"{faults[0]}{more}", faults[:MAX_FAULTS_LISTED])


def invalid(message: str, **place: Any) -> InvalidError:
    return InvalidError(Fault(message=message, **place))


def validation_faults(errors: Iterable[Mapping[str, Any]], document: Any) -> list[Fault]:
    return [Fault(field=at or None, message=why) for at, why in field_faults(errors, document)]


@contextmanager
def at_field(field: str) -> Iterator[None]:
    """Report the core's objections as faults of one field of the request."""
    try:
        yield
    except DataError as error:
        raise invalid(str(error), field=field) from error
