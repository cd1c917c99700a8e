"""The tables that a dataset may hold. Each row model is the validation and the schema."""

from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field

from tacline.core.observations import ALL_REGIONS
from tacline.core.spec import Label, Tonnes, Year

Count = Annotated[int, Field(ge=0, le=10**12)]
_NAMES = ("region", "fleet", "sex")
Rows = list[dict[str, Any]]
Tables = dict[str, Rows]


class Row(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, use_attribute_docstrings=True)

    key: ClassVar[tuple[str, ...]]  # no two rows may agree in all of these
    additive: ClassVar[tuple[str, ...]] = ()  # what is summed where rows are merged

    @classmethod
    def is_text(cls, column: str) -> bool:
        return column in cls.model_fields and column.endswith(_NAMES)

    @classmethod
    def is_count(cls, column: str) -> bool:
        field = cls.model_fields.get(column)
        return bool(field and field.annotation in (int, Count | None) and not is_year(column))

    @classmethod
    def missing_columns(cls, have: set[str]) -> list[str]:
        return [
            name
            for name, field in cls.model_fields.items()
            if field.is_required() and name not in have
        ]


class Release(Row):
    key = ("year", "region")
    additive = ("released",)
    year: Year
    region: Label = ALL_REGIONS
    released: Count


class Recapture(Row):
    key = ("release_year", "release_region", "recapture_year", "recapture_region")
    additive = ("recaptured",)
    release_year: Year
    release_region: Label = ALL_REGIONS
    recapture_year: Year
    recapture_region: Label = ALL_REGIONS
    recaptured: Count


class Catch(Row):
    key = ("year", "region", "fleet")
    additive = ("catch_t", "catch_n")
    year: Year
    region: Label = ALL_REGIONS
    fleet: Label = "all"
    catch_t: Tonnes
    catch_n: Count | None = None


class Tac(Row):
    key = ("year",)
    year: Year
    tac_t: Tonnes


class Cpue(Row):
    key = ("year",)
    year: Year
    index: Annotated[float, Field(ge=0, le=1e12)]
    cv: Annotated[float, Field(ge=0, le=100)] | None = None


class _Measured(Row):
    year: Year | None = None
    region: Label = ALL_REGIONS
    sex: Label = "all"
    length_cm: Annotated[float, Field(gt=0, le=3000)]


class LengthFrequency(_Measured):
    key = ("year", "region", "sex", "length_cm")
    additive = ("measured",)
    measured: Count


class AgeLength(_Measured):
    key = ("year", "region", "sex", "length_cm", "age")
    additive = ("aged",)
    age: Annotated[int, Field(ge=0, le=150)]
    aged: Count


TABLES: dict[str, type[Row]] = {
    "releases": Release,
    "recaptures": Recapture,
    "catch": Catch,
    "tac": Tac,
    "cpue": Cpue,
    "length_frequency": LengthFrequency,
    "age_length": AgeLength,
}


def is_year(column: str) -> bool:
    return column.endswith("year")


def known_in(table: str, row: dict[str, Any]) -> int:
    """The year in which a row could first be known. A row without a year always was."""
    return row["recapture_year"] if table == "recaptures" else row.get("year", 0)
