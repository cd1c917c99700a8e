"""JSON bodies, read so that nothing ambiguous gets through."""

import json
from collections import Counter
from collections.abc import Callable, Coroutine
from typing import Any, NoReturn

from fastapi import Request, Response
from fastapi.routing import APIRoute

from tacline.service.errors import invalid
from tacline.service.limits import MAX_JSON_DEPTH


def parse_json(content: bytes, field: str | None = None) -> Any:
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


def _check_depth(document: Any) -> None:
    level = [document]
    for _ in range(MAX_JSON_DEPTH):
        inside = (
            node.values() if isinstance(node, dict) else node
            for node in level
            if isinstance(node, dict | list)
        )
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
        return parse_json(await self.body())


class StrictJsonRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler = super().get_route_handler()

        async def handle(request: Request) -> Response:
            return await handler(_StrictRequest(request.scope, request.receive))

        return handle
