"""Pydantic's errors in a user's words, placed by the dotted paths that a user would write."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from typing import Any, get_args

from tacline.core.specs.base import Spec
from tacline.core.specs.unfilled import FILL_IN

Error = Mapping[str, Any]
_OBJECT, _WHOLE = "an object with named fields", "a whole number"
# By pydantic's type of error, what the value must be.
_SHAPES = {
    **dict.fromkeys(("model_type", "model_attributes_type", "dict_type", "mapping_type"), _OBJECT),
    **dict.fromkeys(("is_instance_of", "dataclass_type"), _OBJECT),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), _WHOLE),
    **dict.fromkeys(("float_type", "float_parsing"), "a number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "true or false"),
    **dict.fromkeys(("list_type", "tuple_type", "set_type"), "a list"),
    **dict.fromkeys(("date_type", "date_parsing"), "a date such as 2024-03-31"),
    "date_from_datetime_parsing": "a date such as 2024-03-31",
    "string_type": "text",
    "finite_number": "a finite number",
    "none_required": "null",
    "invalid-json-value": "a number, text, a list or an object",
}
_BOUNDS = {
    "greater_than": "greater than",
    "greater_than_equal": "greater than or equal to",
    "less_than": "less than",
    "less_than_equal": "less than or equal to",
    "multiple_of": "a multiple of",
}
# By a pattern's start, what it asks for.
_PATTERNS = {
    r"^[^\x00-\x20\x7f]": "one line of text, with no space at either end",
    r"^[^/\x00-\x20\x7f]": "one line of text, with no slash and no space at either end",
    "^([01][0-9]|2[0-3]):": "a time of day such as 06:00",
    "^((0[1-9]|1[0-2])-": "a month and day such as 04-15, which every year has",
    "^[a-z][a-z_]{0,29}$": "up to 30 small letters and underscores, with a letter first",
    r"^[^\x00]": "text with no null character",
}
_LONGEST_SHOWN, _MOST_LISTED = 60, 12


def field_faults(errors: Iterable[Error], document: Any) -> list[tuple[str, str]]:
    """The path and message of each error in `document`."""
    found = [(_path(error, document), error) for error in errors]
    # A union reports every branch; the one of the right shape is the one that was meant.
    explained = {path for path, error in found if not error["type"].endswith("_type")}
    explained |= {path[:at] for path, _ in found for at, char in enumerate(path) if char == "."}
    kept = [(p, e) for p, e in found if not (e["type"].endswith("_type") and p in explained)]
    shapes: dict[str, dict[str, None]] = {}
    for path, error in kept:
        if shape := _shape(error):
            shapes.setdefault(path, {})[shape] = None
    faults = (
        (path, _must_be(" or ".join(shapes[path]), error))
        if _shape(error)
        else (path, _message(error, document))
        for path, error in kept
    )
    return list(dict.fromkeys(faults))


def _path(error: Error, node: Any) -> str:
    return ".".join(_walk(error, node)[0])


def _walk(error: Error, node: Any) -> tuple[list[str], Any]:
    """The error's location, less the names of a union's branches, and what holds its last part."""
    parts, parent = [], None
    for position, part in enumerate(error["loc"], start=1):
        if isinstance(node, dict | list) and part in (
            node if isinstance(node, dict) else range(len(node))
        ):
            parent, node = node, node[part]
        elif not (position == len(error["loc"]) and error["type"] == "missing"):
            continue
        parts.append(str(part))
    return parts, parent


def _shape(error: Error) -> str | None:
    if error["type"] in ("literal_error", "enum"):
        return error.get("ctx", {}).get("expected")
    return _SHAPES.get(error["type"])


def _must_be(what: str, error: Error) -> str:
    given = error.get("input")
    if isinstance(given, str) and given == FILL_IN:
        return f"It has still to be filled in, with {what}."
    hint = _hint(given, re.findall(r"'([^']*)'", what)) if isinstance(given, str) else ""
    return f"It must be {what}, not {_shown(given)}.{hint}"


def _message(error: Error, document: Any) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind in _BOUNDS and context:
        [bound] = context.values()
        number = f"{bound:,.15g}" if isinstance(bound, float) else bound
        return _must_be(f"{_BOUNDS[kind]} {number}", error)
    match kind:
        case "missing":
            return "It is required."
        case "extra_forbidden":
            return _unknown_field(error, document)
        case "union_tag_not_found":
            name = _tag_name(context)
            tags = _tags(name, _walk(error, document)[0])
            return f"It needs a `{name}`" + (f": {_either(tags)}." if tags else ".")
        case "union_tag_invalid":
            tags, given = re.findall(r"'([^']*)'", context["expected_tags"]), context["tag"]
            hint = _hint(given, tags)
            return f"There is no {_tag_name(context)} {_shown(given)}.{hint} Use {_either(tags)}."
        case "string_pattern_mismatch":
            return _must_be(_form(context["pattern"]), error)
        case "too_short" | "string_too_short" if context["min_length"] == 1:
            return "It cannot be empty."
        case "too_short" | "string_too_short" | "too_long" | "string_too_long":
            unit = "characters" if kind.startswith("string") else "items"
            if "min_length" in context:
                return f"It must have at least {context['min_length']} {unit}."
            return f"It may have at most {context['max_length']} {unit}."
        case "recursion_loop":
            return "It is nested too deeply."
    return error["msg"].removeprefix("Value error, ").removeprefix("Assertion failed, ")


def _form(pattern: str) -> str:
    for start, words in _PATTERNS.items():
        if pattern.startswith(start):
            return words
    if choices := re.match(r"\^\((?:\?:)?([\w|]+)\)\(:", pattern):
        return f"{_either(choices[1].split('|'))}, or up to four of them joined by colons"
    return "in the form that the manual gives for this field"


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return repr(value[:_LONGEST_SHOWN] + "…" * (len(value) > _LONGEST_SHOWN))
    if value is None or isinstance(value, int | float):
        return json.dumps(value)[:_LONGEST_SHOWN]
    return "a list" if isinstance(value, list) else "an object"


def _either(names: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _hint(given: str, choices: list[str]) -> str:
    given = given[:_LONGEST_SHOWN].lower()
    longer = [name for name in choices if name.startswith(f"{given}_")]  # linf, for linf_cm
    close = longer if len(longer) == 1 else get_close_matches(given, choices, 1, 0.7)
    return f" Did you mean {close[0]!r}?" if close else ""


def _tag_name(context: Mapping[str, Any]) -> str:
    return "kind" if "kind" in context["discriminator"] else "type"


def _specs(base: type[Spec] = Spec) -> Iterator[type[Spec]]:
    for each in base.__subclasses__():
        yield each
        yield from _specs(each)


def _within(annotation: Any) -> Iterator[type[Spec]]:
    if isinstance(annotation, type) and issubclass(annotation, Spec):
        yield annotation
    for part in get_args(annotation):
        yield from _within(part)


def _expected_at(path: list[str]) -> list[type[Spec]]:
    """The specs that can stand there. An error does not name its class, so this goes by the field.

    The path's last part may be a position or a user's label, and then the one before is the field.
    """
    for name in path[:-3:-1]:
        fields = (spec.model_fields[name] for spec in _specs() if name in spec.model_fields)
        if found := [spec for field in fields for spec in _within(field.annotation)]:
            return found
    return []


def _tags(name: str, path: list[str]) -> list[str]:
    specs = _specs() if name == "kind" else _expected_at(path)
    tags = (spec.model_fields[name].default for spec in specs if name in spec.model_fields)
    return sorted({tag for tag in tags if isinstance(tag, str)})


def _unknown_field(error: Error, document: Any) -> str:
    name, (path, given) = str(error["loc"][-1]), _walk(error, document)
    if path[-1:] != [name] or not isinstance(given, dict):
        return f"There is no field {_shown(name)}."
    # A reference to a spec stands in its place, and has other fields.
    expected = [] if given.keys() & {"id", "preset", "job"} else _expected_at(path[:-1])
    specs = [
        spec
        for spec in expected or _specs()
        if name not in spec.model_fields
        and all(
            spec.model_fields[tag].default == given[tag]
            for tag in ("kind", "type")
            if tag in given and tag in spec.model_fields
        )
    ]
    shared = {spec: sum(field in given for field in spec.model_fields) for spec in specs}
    most = max(shared.values(), default=0)
    likeliest = [spec for spec in shared if shared[spec] == most]
    sure = bool(most or expected)
    fields = list(dict.fromkeys(f for spec in likeliest if sure for f in spec.model_fields))
    hint = _hint(name, [field for field in fields if field not in given])
    if not hint and len(likeliest) == 1 and 0 < len(fields) <= _MOST_LISTED:
        hint = f" Use {_either(fields)}."
    return f"There is no such field.{hint}"
