"""The base of every specification, and the field types that specifications share."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, GetCoreSchemaHandler

FIRST_YEAR, LAST_YEAR = 1, 2300

Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
Age = Annotated[int, Field(ge=0, le=150)]
Tonnes = Annotated[float, Field(ge=0, le=1e9)]
PositiveTonnes = Annotated[float, Field(gt=0, le=1e9)]
Proportion = Annotated[float, Field(ge=0, le=1)]
PositiveProportion = Annotated[float, Field(gt=0, le=1)]
# One line of text with no control characters and no space at either end.
Label = Annotated[
    str,
    Field(
        min_length=1,
        max_length=200,
        pattern=r"^[^\x00-\x20\x7f]([^\x00-\x1f\x7f]*[^\x00-\x20\x7f])?$",
    ),
]


def _fail_fast(schema: Any, owner: type) -> None:
    """Stop each list and map at its first bad item. An error costs far more than its input."""
    if isinstance(schema, dict):
        inner = schema.get("cls") if schema.get("type") == "model" else owner
        if inner is not owner and isinstance(inner, type) and issubclass(inner, Spec):
            return  # it has seen to its own
        if schema.get("type") in ("list", "dict"):
            schema["fail_fast"] = True
        schema = [part for name, part in schema.items() if name not in ("default", "metadata")]
    for part in schema if isinstance(schema, list | tuple) else ():
        _fail_fast(part, owner)


class Spec(BaseModel):
    """One definition that is the validation, the OpenAPI schema and the stored form."""

    # Strict, or `true` would pass for a mortality of 1.
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> Any:
        schema = handler(source)
        _fail_fast(schema, cls)
        return schema


class Output(BaseModel):
    """A part of a result. A number that does not exist is null, never NaN."""

    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)


class DataError(ValueError):
    """The data or settings cannot answer the question. The message is written for the user."""


def applied_defaults(value: object, path: str = "") -> list[str]:
    """The dotted path of every field that was left to its default."""
    if isinstance(value, BaseModel):
        given = value.model_fields_set | {"type", "kind"}
        paths = []
        for name, item in value:
            paths += applied_defaults(item, f"{path}{name}.") if name in given else [path + name]
        return paths
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        inner = ((key, item) for key, item in items if isinstance(item, BaseModel | dict | list))
        return [found for key, item in inner for found in applied_defaults(item, f"{path}{key}.")]
    return []


def require_distinct(noun: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"the {noun} {name!r} is given twice")


def require_in_order(from_year: int | None, to_year: int | None) -> None:
    if from_year and to_year and to_year < from_year:
        raise ValueError("to_year is before from_year")


def within(year: int, from_year: int | None, to_year: int | None) -> bool:
    """Both ends count, and an absent one is open."""
    return (from_year or year) <= year <= (to_year or year)
