"""Which page each schema stands on, and its table of fields."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from tools.openapi import Node
from tools.reference.markdown import anchor, literal, prose, table
from tools.reference.units import parted

_TYPES = {"string": "text", "boolean": "true or false", "integer": "whole number"}
_FORMATS = {"date": "date", "date-time": "date and time"}


def references(node: Any) -> Iterator[str]:
    """The names of the schemas that it refers to directly, in order."""
    if isinstance(node, dict) and isinstance(node.get("$ref"), str):
        yield node["$ref"].rpartition("/")[2]
    elif isinstance(node, dict | list):
        for part in node.values() if isinstance(node, dict) else node:
            yield from references(part)


def heading(name: str) -> str:
    """Classes that share a name are told apart by their package."""
    name, _, mode = name.partition("-")
    if paged := re.fullmatch(r"Page_(\w+)_", name):
        return f"Page of {paged[1]}"
    *path, name = name.split("__")
    notes = " ".join([*path[-2:-1], mode.lower()]).strip()
    return f"{name} ({notes})" if notes else name


class Schemas:
    def __init__(self, document: Node, roots: Mapping[str, list[str]], rest: str) -> None:
        """A schema goes on the first page whose `roots` lead to it, or else on the page `rest`."""
        self.all: dict[str, Node] = document["components"]["schemas"]
        self.page = {name: page for page, names in roots.items() for name in names}
        for page, names in roots.items():
            self.page |= {n: page for n in self._reached(names) if n not in self.page}
        self.page |= {name: rest for name in self.all if name not in self.page}
        bodies = [
            o.get("requestBody") for path in document["paths"].values() for o in path.values()
        ]
        self._sent = self._reached([*references(bodies)])

    def _reached(self, names: list[str]) -> list[str]:
        found = dict.fromkeys(names)

        def visit(name: str) -> None:
            for other in references(self.all[name]):
                if other not in found:
                    found[other] = None
                    visit(other)

        for name in names:
            visit(name)
        return list(found)

    def link(self, name: str, here: str) -> str:
        page = self.page[name]
        return f"[{heading(name)}]({page * (page != here)}#{anchor(heading(name))})"

    def sections(self, page: str) -> Iterator[str]:
        """The roots come first, and each other schema soon after its first use."""
        for name in (name for name, own in self.page.items() if own == page):
            schema = self.all[name]
            yield f"## {heading(name)}"
            yield from map(prose, schema.get("description", "").split("\n\n"))
            if "properties" not in schema:
                yield f"It is {self.type_of(schema, page)}."
            yield table(
                self.row(
                    field, found, field in schema.get("required", ()), page, sent=name in self._sent
                )
                for field, found in schema.get("properties", {}).items()
            )

    def row(
        self, name: str, field: Node, required: bool, page: str, *, sent: bool = True
    ) -> dict[str, str]:
        """In three columns, as more leave a manual's page no room for the words."""
        words, unit = parted(field.get("description", ""))
        default = self._default(field)
        given = "**required**" if required else default and f"default: {default}"
        takes = [self.type_of(field, page), "; ".join(dict.fromkeys(_limits(field))), given * sent]
        return {
            "Field": f"**{name}**",  # the theme would break code in mid-word
            "Type": "<br>".join(filter(None, takes)),
            "Description": prose(words) + f" **Unit: {unit}.**" * bool(unit),
        }

    def type_of(self, node: Node, page: str, *, nested: bool = False) -> str:
        if "$ref" in node:
            return self.link(next(references(node)), page)
        if options := _options(node):
            *first, last = dict.fromkeys(
                literal(each["const"]) if "const" in each else self.type_of(each, page)
                for each in options
            )
            listed = f"{', '.join(first)} or {last}" if first else last
            return f"({listed})" if nested and first else listed
        if "contentMediaType" in node:
            return "file"
        if isinstance(node.get("items"), dict):
            return f"list of {self.type_of(node['items'], page, nested=True)}"
        if values := _values(node):
            return f"map to {self.type_of(values, page, nested=True)}"
        kind = node.get("type", "any JSON value")
        return _FORMATS.get(node.get("format", ""), _TYPES.get(kind, kind))

    def _default(self, field: Node) -> str:
        if "default" not in field or "contentMediaType" in field:
            return ""
        default, named = field["default"], [*references(field)]
        if not (default and isinstance(default, dict) and len(named) == 1):
            return literal(default)
        usual = self.all[named[0]].get("properties", {})
        own = {n: value for n, value in default.items() if value != usual.get(n, {}).get("default")}
        return literal(own) if own else "that of each field"


def _options(node: Node) -> list[Node]:
    if "const" in node:
        return [node]
    if "enum" in node:
        return [{"const": value} for value in node["enum"]]
    given = node.get("anyOf") or node.get("oneOf") or []
    return [option for each in given for option in _options(each) or [each]]


def _values(node: Node) -> Node | None:
    """The schema of a map's values."""
    given = [*node.get("patternProperties", {}).values(), node.get("additionalProperties")]
    return given[0] if isinstance(given[0], dict) else None


def leaves(node: Node) -> Iterator[Node]:
    """It, and all that it holds in lists, maps and alternatives. References are not followed."""
    yield node
    for part in (*node.get("anyOf", ()), *node.get("oneOf", ()), node.get("items"), _values(node)):
        if isinstance(part, dict):
            yield from leaves(part)


def _limits(field: Node) -> Iterator[str]:
    for node in leaves(field):
        ends = (
            ("≥", "minimum"),
            (">", "exclusiveMinimum"),
            ("≤", "maximum"),
            ("&lt;", "exclusiveMaximum"),
            ("a multiple of", "multipleOf"),
        )
        if found := [f"{sign} {_number(node[key])}" for sign, key in ends if key in node]:
            yield ", ".join(found)
        for key, noun in (("Items", "items"), ("Properties", "entries"), ("Length", "characters")):
            least, most = node.get(f"min{key}"), node.get(f"max{key}")
            if least and most:
                yield f"{least} {noun}" if least == most else f"{least} to {most} {noun}"
            elif least or most:
                yield f"{least} or more {noun}" if least else f"up to {most} {noun}"


def _number(value: float | str) -> str:
    if isinstance(value, str):
        return value
    short = f"{value:g}"
    return re.sub(r"e\+?(-?)0*", r"e\1", short) if float(short) == value else f"{value:.16g}"
