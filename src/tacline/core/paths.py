"""Dotted paths into a specification, as `set`, tuning and scenarios use them."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, TypeVar

from pydantic import ValidationError

from tacline.core.faults import field_faults
from tacline.core.spec import DataError, Spec

S = TypeVar("S", bound=Spec)
Keys = tuple[str | int, ...]


def locate(document: Any, path: str) -> tuple[Keys, Any]:
    """The keys that a path stands for, and the value there. A list item may go by its name."""
    keys: list[str | int] = []
    for part in path.split("."):
        keys.append(_key(document, part, path))
        document = document[keys[-1]]
    return tuple(keys), document


def assign(document: Any, path: str, value: Any) -> None:
    keys, _ = locate(document, path)
    for key in keys[:-1]:
        document = document[key]
    document[keys[-1]] = deepcopy(value)


def rebuilt(model: type[S], document: Any) -> S:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        faults = field_faults(error.errors(), document)
        raise DataError("; ".join(f"{at}: {why}" if at else why for at, why in faults)) from error


def with_changes(spec: S, changes: Mapping[str, Any]) -> S:
    """A validated copy with new values."""
    document = spec.model_dump(mode="json")
    for path, value in changes.items():
        assign(document, path, value)
    return rebuilt(type(spec), document)


def _key(node: Any, part: str, path: str) -> str | int:
    if isinstance(node, dict):
        if part not in node:
            raise DataError(f"{path!r} has no {part!r}; the choices are {', '.join(node)}.")
        return part
    if not isinstance(node, list):
        raise DataError(f"{path!r} cannot go on to {part!r}: what comes before it is {node!r}.")
    for index, item in enumerate(node):
        if isinstance(item, dict) and item.get("name") == part:
            return index
    if part.isdecimal() and len(part) < 9 and int(part) < len(node):
        return int(part)
    names = ", ".join(
        str(item["name"]) for item in node if isinstance(item, dict) and "name" in item
    )
    raise DataError(
        f"{path!r} has no item {part!r} in a list of {len(node)}{f': {names}' * bool(names)}."
    )
