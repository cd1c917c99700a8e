"""Changes to an operating model over some years, and scenarios made of them."""

from collections.abc import Collection
from typing import Annotated, Any, Self

from pydantic import Field, JsonValue, model_validator

from tacline.core.specs.base import FIRST_YEAR, LAST_YEAR, DataError, Spec, Year, require_in_order
from tacline.core.specs.paths import assign, assign_all, locate

# A projection may run on past the last year that can be named.
_BEYOND = 2 * LAST_YEAR
_LASTING_YEARS = 20


class Change(Spec):
    """New values by dotted path. With no years given it holds always, also when unfished."""

    from_year: Year | None = None
    """The first year in which it holds. Unit: year."""
    to_year: Year | None = None
    """The last year in which it holds, inclusive. Give this or `years`, or neither for no end.
    Unit: year."""
    years: Annotated[int, Field(ge=1, le=300)] | None = None
    """How long it lasts, from `from_year` or else from the first TAC year. Unit: years."""
    set: dict[str, JsonValue] = {}
    """New values, by dotted path into the model, such as `stock.natural_mortality`."""
    scale: dict[str, Annotated[float, Field(ge=0, le=1e6)]] = {}
    """Factors on numbers, or on lists of them, by dotted path into the model. They act after `set`.
    Unit: none."""

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        if self.to_year and self.years:
            raise ValueError("give to_year or years, not both")
        require_in_order(self.from_year, self.to_year)
        return self

    @property
    def timed(self) -> bool:
        return bool(self.from_year or self.to_year or self.years)

    @property
    def paths(self) -> list[str]:
        return [*self.set | self.scale]

    def span(self, start: int | None) -> range:
        """The years in which it holds. `years` with no `from_year` count from `start`."""
        if not self.years:
            return range(self.from_year or FIRST_YEAR, (self.to_year or _BEYOND) + 1)
        if not (first := self.from_year or start):
            raise DataError("A number of years needs from_year, or the model's first TAC year.")
        return range(first, first + self.years)

    def holds_in(self, year: int, first_tac_year: int) -> bool:
        return year in self.span(first_tac_year)

    def lasts(self, first_tac_year: int) -> bool:
        """Whether it is a regime, and no passing event."""
        return len(self.span(first_tac_year)) >= _LASTING_YEARS

    def only(self, paths: Collection[str]) -> Self:
        parts: dict[str, dict[str, Any]] = {"set": self.set, "scale": self.scale}
        kept = {name: {p: v for p, v in own.items() if p in paths} for name, own in parts.items()}
        return self.model_copy(update=kept)

    def apply(self, document: dict[str, Any]) -> None:
        assign_all(document, self.set)
        for path, factor in self.scale.items():
            assign(document, path, _scaled(locate(document, path)[1], factor, path))


class Scenario(Change):
    """A robustness test: one change, or several."""

    description: Annotated[str, Field(max_length=2000)] = ""
    """Your own note on what the scenario tests."""
    changes: Annotated[list[Change], Field(max_length=300)] = []
    """More changes. They act only within the scenario's own years, and their `years` count from its
    start."""

    def all_changes(self, first_tac_year: int | None = None) -> list[Change]:
        own = Change.model_validate(self.model_dump(include={*Change.model_fields}))
        nested = (self._confined(change, first_tac_year) for change in self.changes if change.paths)
        return [own] * bool(own.paths) + list(nested)

    def _confined(self, change: Change, first_tac_year: int | None) -> Change:
        if not self.timed:
            return change
        if not change.timed:
            dates = self.model_dump(include={"from_year", "to_year", "years"})
            return change.model_copy(update=dates)
        outer, inner = self.span(first_tac_year), change.span(self.from_year or first_tac_year)
        first, last = max(outer[0], inner[0]), min(outer[-1], inner[-1])
        if last < first:
            raise DataError(
                f"The change to {', '.join(change.paths)} lies outside its scenario's years."
            )
        dates = {"from_year": first, "to_year": None if last == _BEYOND else last, "years": None}
        return change.model_copy(update=dates)


def _scaled(value: Any, factor: float, path: str) -> Any:
    if isinstance(value, list):
        return [_scaled(item, factor, path) for item in value]
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise DataError(f"{path!r} cannot be scaled: it is {value!r}. Use `set`.")
    return value * factor
