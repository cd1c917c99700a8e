"""Dotted paths into a specification, as `set`, tuning and scenarios use them."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, TypeVar

from tacline.core.spec import DataError, Spec

S = TypeVar("S", bound=Spec)


def value_at(spec: Spec, path: str) -> Any:
    parent, key = _locate(spec.model_dump(mode="json"), path)
    if isinstance(parent, dict) and key not in parent:
        raise DataError(f"There is no {path!r}; the choices there are {', '.join(parent)}.")
    return parent[key]


def with_changes(spec: S, changes: Mapping[str, Any]) -> S:
    """A validated copy with new values. An item of a list goes by its position or its name."""
    return type(spec).model_validate(changed_document(spec, changes))


def changed_document(spec: Spec, changes: Mapping[str, Any]) -> dict[str, Any]:
    document = spec.model_dump(mode="json")
    for path, value in changes.items():
        parent, key = _locate(document, path)
        parent[key] = deepcopy(value)
    return document


def _locate(document: Any, path: str) -> tuple[Any, str | int]:
    *parents, last = path.split(".")
    for part in parents:
        key = _key(document, part, path)
        if isinstance(document, dict) and key not in document:
            raise DataError(f"{path!r} has no {part!r}; the choices are {', '.join(document)}.")
        document = document[key]
    return document, _key(document, last, path)


def _key(node: Any, part: str, path: str) -> str | int:
    if isinstance(node, dict):
        return part
    if not isinstance(node, list):
        raise DataError(f"{path!r} cannot go on to {part!r}: what comes before it is {node!r}.")
    for index, item in enumerate(node):
        if isinstance(item, dict) and item.get("name") == part:
            return index
    if part.isdecimal() and len(part) < 9 and int(part) < len(node):
        return int(part)
    raise DataError(f"{path!r} has no item {part!r} in a list of {len(node)}.")
