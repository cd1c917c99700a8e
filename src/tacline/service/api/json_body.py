"""JSON bodies, read so that nothing ambiguous gets through."""

import json
from collections import Counter
from collections.abc import Callable, Coroutine
from typing import Any, NoReturn

from fastapi import Request, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool

from tacline.service.errors import TooLargeError, invalid
from tacline.service.limits import (
    MAX_JSON_CONTAINERS,
    MAX_JSON_DEPTH,
    MAX_JSON_VALUES,
    MAX_LIST_ITEMS,
    MAX_OBJECT_FIELDS,
)


def parse_json(content: bytes, field: str | None = None) -> Any:
    containers = content.count(b"[") + content.count(b"{")
    if containers > MAX_JSON_CONTAINERS or containers + content.count(b",") > MAX_JSON_VALUES:
        raise TooLargeError(
            f"JSON may hold {MAX_JSON_VALUES:,} values, and {MAX_JSON_CONTAINERS:,} lists and objects."
        )
    try:
        document = json.loads(content, object_pairs_hook=_object, parse_constant=_constant)
        _check_depth(document)
        # Refuses half of a surrogate pair and a number too large to store.
        json.dumps(document, ensure_ascii=False, allow_nan=False).encode()
    except RecursionError as error:
        raise invalid(f"JSON may nest {MAX_JSON_DEPTH} levels deep.", field=field) from error
    except ValueError as error:
        raise invalid(f"This is not valid JSON: {error}", field=field) from error
    return document


def bounded(document: Any, path: str = "") -> Any:
    """The document, unless one of its lists or objects is longer than any request needs."""
    is_list = isinstance(document, list)
    if not (is_list or isinstance(document, dict)):
        return document
    noun, most = ("A list", MAX_LIST_ITEMS) if is_list else ("An object", MAX_OBJECT_FIELDS)
    if len(document) > most:
        message = f"{noun} may have {most:,} items, and this has {len(document):,}."
        raise invalid(message, field=path[:300] or None)
    for key, item in enumerate(document) if is_list else document.items():
        if isinstance(item, list | dict):
            bounded(item, f"{path}.{key}" if path else str(key))
    return document


def _check_depth(document: Any) -> None:
    level = [document]
    for _ in range(MAX_JSON_DEPTH):
        containers = [node for node in level if isinstance(node, dict | list)]
        inside = (node.values() if isinstance(node, dict) else node for node in containers)
        level = [
            child for children in inside for child in children if isinstance(child, dict | list)
        ]
    if level:
        raise RecursionError


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        name, _ = Counter(name for name, _ in pairs).most_common(1)[0]
        raise ValueError(f"the key {name!r} appears twice in one object")
    return result


def _constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a number")


class _StrictRequest(Request):
    async def json(self) -> Any:
        body = await self.body()
        return await run_in_threadpool(lambda: bounded(parse_json(body)))


class StrictJsonRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler = super().get_route_handler()

        async def handle(request: Request) -> Response:
            return await handler(_StrictRequest(request.scope, request.receive))

        return handle
