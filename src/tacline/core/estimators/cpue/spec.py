"""The settings of a CPUE standardisation (Brandão and Butterworth 2021, appendix A)."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, field_validator, model_validator

from tacline.core.data.seasons import Season
from tacline.core.specs.base import Label, Spec, Year, require_distinct

Factor = Literal["year", "month", "area", "vessel"]
_FACTOR = f"({'|'.join(get_args(Factor))})"


def _as_term(given: Any) -> Any:
    if isinstance(given, list) and all(isinstance(part, str) for part in given):
        given = ":".join(given)
    return re.sub(r"\s*[:*×]\s*", ":", given) if isinstance(given, str) else given


def _as_code(given: Any) -> Any:
    return str(given) if type(given) is int else given


Term = Annotated[str, Field(pattern=rf"^{_FACTOR}(:{_FACTOR}){{0,3}}$"), BeforeValidator(_as_term)]
Area = Annotated[Label, BeforeValidator(_as_code)]


class Standardisation(Spec):
    """ln(CPUE + δ) on fixed factors and random terms, by REML."""

    fixed: Annotated[list[Factor], Field(max_length=4)] = ["year", "vessel", "month", "area"]
    """The factors that have fixed effects. Year is always one of them."""
    random: Annotated[list[Term], Field(max_length=8)] = ["year:area", "year:month", "month:area"]
    """The random terms: factors, or interactions such as `year:area`."""
    reference_year: Year | None = None
    """The year whose index is 1. By default the first. Unit: year."""
    drop_years: Annotated[list[Year], Field(max_length=150)] = []
    """The fishing years whose sets are left out. Unit: year."""
    merge_areas: Annotated[dict[Label, Area], Field(max_length=1000)] = {}
    """Areas to merge: from an area's name to that of the one that it joins."""
    areas: Annotated[list[Area], Field(min_length=1, max_length=1000)] | None = None
    """The areas to keep, after merging. By default all."""
    season: Season = Season(start="12-01", named_for="last")
    """Gives the fishing year of a set that has a date and no year."""
    years_from_dates: bool = False
    """Take the fishing year from the date even where the table has a year."""
    catch: Literal["catch_kg", "catch_n"] | None = None
    """The column that holds the catch. By default `catch_kg`, unless over twice as many sets have
    `catch_n`."""
    effort: Literal["trotline", "hooks"] | None = None
    """The measure of effort. By default `trotline` (line length over dropper spacing, times
    clusters per dropper), unless over twice as many sets have `hooks`."""
    delta_share: Annotated[float, Field(ge=0, le=10)] = 0.1
    """The constant δ that is added to CPUE before its logarithm is taken, over the mean CPUE.
    Unit: share."""

    @field_validator("fixed")
    @classmethod
    def _year_first(cls, fixed: list[Factor]) -> list[Factor]:
        require_distinct("term", fixed)
        return ["year", *(factor for factor in fixed if factor != "year")]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_distinct("term", (":".join(sorted(set(t.split(":")))) for t in self.random))
        if self.reference_year in self.drop_years:
            raise ValueError("reference_year is one of drop_years")
        for area, joined in self.merge_areas.items():
            if self.merge_areas.get(joined, joined) != joined:
                raise ValueError(f"area {area!r} joins {joined!r}, which itself joins another")
        return self

    @property
    def factors(self) -> list[str]:
        return list(dict.fromkeys(":".join([*self.fixed, *self.random]).split(":")))
