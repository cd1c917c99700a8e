"""Pydantic's errors, placed by the dotted paths that a user would write."""

from collections.abc import Iterable, Mapping
from typing import Any


def field_faults(errors: Iterable[Mapping[str, Any]], document: Any) -> list[tuple[str, str]]:
    """The path and message of each error in `document`."""
    found = [(_path(error, document), error) for error in errors]
    # A union reports every branch; the one of the right shape is the one that was meant.
    explained = {path for path, error in found if not error["type"].endswith("_type")}
    explained |= {path[:at] for path, _ in found for at, char in enumerate(path) if char == "."}
    return [
        (path, error["msg"].removeprefix("Value error, "))
        for path, error in found
        if not (error["type"].endswith("_type") and path in explained)
    ]


def _path(error: Mapping[str, Any], node: Any) -> str:
    """The error's location, less the names that pydantic inserts for a union's branches."""
    parts = []
    for position, part in enumerate(error["loc"], start=1):
        if isinstance(node, dict | list) and part in (
            node if isinstance(node, dict) else range(len(node))
        ):
            node = node[part]
        elif not (position == len(error["loc"]) and error["type"] == "missing"):
            continue
        parts.append(str(part))
    return ".".join(parts)
