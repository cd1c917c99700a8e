"""Dotted paths into a specification, as `set`, tuning and scenarios use them."""

from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from typing import Any, TypeVar

from pydantic import ValidationError

from tacline.core.specs.base import DataError, Spec
from tacline.core.specs.faults import field_faults

S = TypeVar("S", bound=Spec)
Keys = tuple[str | int, ...]


def locate(document: Any, path: str) -> tuple[Keys, Any]:
    """The keys that a path stands for, and the value there. A list item may go by its name."""
    keys: list[str | int] = []
    for part in path.split("."):
        keys.append(_key(document, part, path))
        document = document[keys[-1]]
    return tuple(keys), document


def has_paths(document: Any, paths: list[str]) -> bool:
    try:
        for path in paths:
            locate(document, path)
    except DataError:
        return False
    return True


def expanded(document: Any, pattern: str) -> list[str]:
    """The paths that exist among those that a pattern stands for. A `*` is any name or position."""
    before, star, after = f".{pattern}.".partition(".*.")
    if not star:
        return [pattern]
    node, found = locate(document, before[1:])[1] if before else document, []
    for key in (
        node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    ):
        is_entry = isinstance(node, list) and isinstance(node[key], dict)
        name = node[key].get("name", ".") if is_entry else "."
        with suppress(DataError):
            paths = expanded(
                document, f"{before}.{key if '.' in name else name}.{after}".strip(".")
            )
            found += [path for path in paths if has_paths(document, [path])]
    if not found:
        raise DataError(f"{pattern!r} matches nothing in the model.")
    return found


def assign(document: Any, path: str, value: Any) -> None:
    keys, _ = locate(document, path)
    for key in keys[:-1]:
        document = document[key]
    document[keys[-1]] = deepcopy(value)


def assign_all(document: Any, values: Mapping[str, Any]) -> None:
    """A whole is set before its parts, whatever their order, so that no value is lost."""
    done: dict[Keys, str] = {}  # each place that has been set, or that holds one
    for path in sorted(values, key=lambda path: sum(p in values for p in _wholes(path))):
        if any(whole in values for whole in _wholes(path)):
            _make_room(document, path)
        keys, _ = locate(document, path)
        if keys in done:
            raise DataError(f"{path!r} would undo {done[keys]!r}. Give only one of them.")
        assign(document, path, values[path])
        done |= {keys[: at + 1]: path for at in range(len(keys))}


def covers(whole: Keys, part: Keys) -> bool:
    """Whether `part` is `whole`, or lies within it."""
    return part[: len(whole)] == whole


def rebuilt(model: type[S], document: Any) -> S:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        faults = field_faults(error.errors(), document)
        raise DataError("; ".join(f"{at}: {why}" if at else why for at, why in faults)) from error


def with_changes(spec: S, changes: Mapping[str, Any]) -> S:
    """A validated copy with new values."""
    document = spec.model_dump(mode="json")
    assign_all(document, changes)
    return rebuilt(type(spec), document)


def _make_room(document: Any, path: str) -> None:
    """A whole that was just set lacks its defaults. Validation will refuse a field that is unknown."""
    for part in path.split("."):
        if isinstance(document, dict):
            document.setdefault(part, {})
        document = document[_key(document, part, path)]


def _wholes(path: str) -> list[str]:
    return [path[:at] for at, char in enumerate(path) if char == "."]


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
