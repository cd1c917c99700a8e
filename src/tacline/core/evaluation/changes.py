"""Changes to an operating model over some years, and scenarios made of them."""

from typing import Annotated, Any, Self

from pydantic import Field, JsonValue, model_validator

from tacline.core.paths import assign, locate
from tacline.core.spec import DataError, Spec, Year, require_in_order, within


class Change(Spec):
    """New values by dotted path. With no years given it holds always, also when unfished."""

    from_year: Year | None = None
    to_year: Year | None = None
    """Inclusive."""
    years: Annotated[int, Field(ge=1, le=300)] | None = None
    """How long it lasts, from `from_year` or else from the first TAC year."""
    set: dict[str, JsonValue] = {}
    scale: dict[str, Annotated[float, Field(ge=0, le=1e6)]] = {}
    """Factors on numbers, or on lists of them."""

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        if self.to_year and self.years:
            raise ValueError("give to_year or years, not both")
        require_in_order(self.from_year, self.to_year)
        return self

    @property
    def timed(self) -> bool:
        return bool(self.from_year or self.to_year or self.years)

    def holds_in(self, year: int, first_tac_year: int) -> bool:
        if self.years:
            return 0 <= year - (self.from_year or first_tac_year) < self.years
        return within(year, self.from_year, self.to_year)

    def apply(self, document: dict[str, Any]) -> None:
        for path, value in self.set.items():
            assign(document, path, value)
        for path, factor in self.scale.items():
            assign(document, path, _scaled(locate(document, path)[1], factor, path))


class Scenario(Change):
    """A robustness test: one change, or several."""

    description: Annotated[str, Field(max_length=2000)] = ""
    changes: Annotated[list[Change], Field(max_length=300)] = []

    def all_changes(self) -> list[Change]:
        own = Change.model_validate(self.model_dump(include={*Change.model_fields}))
        return [change for change in (own, *self.changes) if change.set or change.scale]


def _scaled(value: Any, factor: float, path: str) -> Any:
    if isinstance(value, list):
        return [_scaled(item, factor, path) for item in value]
    if not isinstance(value, float):
        raise DataError(f"{path!r} cannot be scaled: it is {value!r}. Use `set`.")
    return value * factor
