"""Rewrite docs/openapi.json, unless that would break a program written against it."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tacline.service.api.app import create_app
from tacline.service.settings import Settings

COMMITTED = Path(__file__).parents[1] / "docs/openapi.json"
Node = dict[str, Any]
_FLOORS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_CEILINGS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def current() -> Node:
    return json.loads(json.dumps(create_app(Settings()).openapi()))


def breaks(old: Node, new: Node) -> list[str]:
    """Each way in which a request that `old` allows, or a reply that it promises, has changed."""
    sent, read = _Schemas(old, new, sent=True), _Schemas(old, new, sent=False)
    found = []
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            place = f"{method.upper()} {path}"
            if (after := new["paths"].get(path, {}).get(method)) is None:
                found.append(f"{place} is gone")
                continue
            if any(before[name] != after[name] for name in ("operationId", "security")):
                found.append(f"{place} has another id or other security")
            found += (f"{place}{why}" for why in sent.compare(_request(before), _request(after)))
            found += (f"{place}{why}" for why in read.compare(_replies(before), _replies(after)))
    return found


def _request(operation: Node) -> Node:
    """Its parameters and bodies, as the fields of one object."""
    given = {f"{each['in']} {each['name']}": each for each in operation.get("parameters", ())}
    body = operation.get("requestBody", {})
    required = [name for name, each in given.items() if each.get("required")]
    fields = {name: each["schema"] for name, each in (given | body.get("content", {})).items()}
    return {"properties": fields, "required": required + ["body"] * body.get("required", False)}


def _replies(operation: Node) -> Node:
    return {
        "properties": {
            f"{status} {media}": content.get("schema", {})
            for status, reply in operation["responses"].items()
            for media, content in reply.get("content", {"": {}}).items()
        }
    }


class _Schemas:
    def __init__(self, old: Node, new: Node, *, sent: bool) -> None:
        self._documents, self._sent = (old, new), sent
        self._known: dict[tuple[int, int], list[str]] = {}

    def compare(self, old: Node, new: Node) -> Iterator[str]:
        olds, news = map(_branches, (old, new), self._documents)
        for branch in olds:
            yield from min((self._remembered(branch, other) for other in news), key=_distance)
        kinds = [{branch.get("type") for branch in each} for each in (olds, news)]
        if not self._sent and None not in kinds[0] and kinds[1] - kinds[0]:
            yield ": may be of a new type"

    def _remembered(self, old: Node, new: Node) -> list[str]:
        if "title" not in old:  # only named schemas are worth it, and only they outlive this call
            return list(self._differences(old, new))
        if (key := (id(old), id(new))) not in self._known:
            self._known[key] = []  # a schema may hold itself
            self._known[key] = list(self._differences(old, new))
        return self._known[key]

    def _differences(self, old: Node, new: Node) -> Iterator[str]:
        if "type" in old and new.get("type", old["type"]) != old["type"]:
            yield ": has another type"
            return
        values = [
            each.get("enum", [each["const"]] if "const" in each else None) for each in (old, new)
        ]
        if values[1] and (not set(values[0]) <= set(values[1]) if values[0] else self._sent):
            yield ": has lost values"
        yield from self._limits(old, new) if self._sent else ()
        required = [set(each.get("required", ())) for each in (old, new)]
        for name in required[1] - required[0] if self._sent else required[0] - required[1]:
            yield f" > {name}: is {'now' if self._sent else 'no longer'} required"
        for name, field in old.get("properties", {}).items():
            if (other := new.get("properties", {}).get(name)) is None:
                yield f" > {name}: is gone"
                continue
            if self._sent and not _extends(field.get("default"), other.get("default")):
                yield f" > {name}: has another default"
            yield from (f" > {name}{why}" for why in self.compare(field, other))
        for name in ("items", "additionalProperties"):
            if isinstance(old.get(name), dict) and isinstance(new.get(name), dict):
                yield from self.compare(old[name], new[name])
        for pattern, field in old.get("patternProperties", {}).items():
            yield from self.compare(
                field, new.get("patternProperties", {}).get(pattern, {"type": ""})
            )

    def _limits(self, old: Node, new: Node) -> Iterator[str]:
        for names, sign in ((_FLOORS, 1), (_CEILINGS, -1)):
            for name in (name for name in names if name in new):
                if name not in old or sign * new[name] > sign * old[name]:
                    yield f": has a tighter {name}"
        if new.get("pattern") not in (None, old.get("pattern")):
            yield ": has another pattern"


def _branches(schema: Node, document: Node) -> list[Node]:
    if "$ref" in schema:
        return _branches(document["components"]["schemas"][schema["$ref"].split("/")[-1]], document)
    options = schema.get("anyOf") or schema.get("oneOf")
    return [b for option in options for b in _branches(option, document)] if options else [schema]


def _distance(found: list[str]) -> tuple[bool, int]:
    """A branch of another type is the worst match."""
    return found == [": has another type"], len(found)


def _extends(old: Any, new: Any) -> bool:
    if isinstance(old, dict) and isinstance(new, dict):
        return all(_extends(value, new.get(name)) for name, value in old.items())
    return old is None or old == new


if __name__ == "__main__":
    document = current()
    if COMMITTED.exists() and (found := breaks(json.loads(COMMITTED.read_text()), document)):
        sys.exit("\n".join(found))
    COMMITTED.write_text(json.dumps(document, indent=1, ensure_ascii=False) + "\n")
