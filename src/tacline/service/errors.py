"""Errors that are the caller's to mend, and the faults that they list."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

from pydantic import BaseModel

from tacline.service.limits import MAX_FAULTS_LISTED


class Fault(BaseModel):
    """One thing wrong, with its place: a field of the request, or a table, row and column."""

    message: str
    field: str | None = None
    table: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [self.field, self.table, self.row and f"row {self.row}", self.column]
        where = ", ".join(str(part) for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class ServiceError(Exception):
    status: ClassVar[int]

    def __init__(self, detail: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(detail)
        self.detail, self.faults = detail, list(faults)


class NotFoundError(ServiceError):
    status = 404


class ConflictError(ServiceError):
    status = 409


class UnsupportedError(ServiceError):
    status = 415


class InvalidError(ServiceError):
    status = 422

    def __init__(self, *faults: Fault) -> None:
        more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
        super().__init__(f"{faults[0]}{more}", faults[:MAX_FAULTS_LISTED])


def invalid(message: str, **place: Any) -> InvalidError:
    return InvalidError(Fault(message=message, **place))


def validation_faults(errors: Iterable[Mapping[str, Any]], document: Any) -> list[Fault]:
    """Pydantic's errors about `document`, with dotted paths that a user would write."""
    found = [(_path(error, document), error) for error in errors]

    def wrong_branch(path: str, error: Mapping[str, Any]) -> bool:
        # A union reports every branch; the one of the right shape is the one that was meant.
        return error["type"].endswith("_type") and any(
            other.startswith(f"{path}.") or (other == path and not e["type"].endswith("_type"))
            for other, e in found[:MAX_FAULTS_LISTED]
        )

    return [
        Fault(field=path or None, message=error["msg"].removeprefix("Value error, "))
        for path, error in found
        if not wrong_branch(path, error)
    ]


def _path(error: Mapping[str, Any], node: Any) -> str:
    """The error's location, less the names that pydantic inserts for a union's branches."""
    parts = []
    for position, part in enumerate(error["loc"], start=1):
        if (isinstance(node, dict) and part in node) or (
            isinstance(node, list) and isinstance(part, int) and part < len(node)
        ):
            node = node[part]
        elif not (position == len(error["loc"]) and error["type"] == "missing"):
            continue
        parts.append(str(part))
    return ".".join(parts)
