"""The tables that a dataset may hold. Each row model is the validation and the schema."""

import datetime
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator

from tacline.core.observations import ALL_REGIONS, JUVENILE_AGE
from tacline.core.spec import LAST_YEAR, Age, Label, Tonnes, Year

Count = Annotated[int, Field(ge=0, le=10**12)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
_NAMES = ("region", "fleet", "sex", "area", "vessel", "cage", "series")
Length = Annotated[float, Field(gt=0, le=3000)]
LengthClass = Annotated[float, Field(ge=0, le=30_000)]
SampleSize = Annotated[float, Field(gt=0, le=1e9)]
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
        return bool(
            field and field.annotation in (int, Count | None, Age | None) and not is_year(column)
        )

    @classmethod
    def missing_columns(cls, have: set[str]) -> list[str]:
        return [
            name
            for name, field in cls.model_fields.items()
            if field.is_required() and name not in have
        ]


def _at_most(*columns: str) -> AfterValidator:
    def check(value: int, info: ValidationInfo) -> int:
        for name in columns:
            if value > info.data.get(name, value):
                raise ValueError(f"It cannot be more than {name}, which is {info.data[name]}")
        return value

    return AfterValidator(check)


class Release(Row):
    key = ("year", "region")
    additive = ("released", "single_tagged")
    year: Year
    region: Label = ALL_REGIONS
    released: Count
    single_tagged: Count | None = None
    """How many of the fish released were given only one tag."""

    @model_validator(mode="after")
    def _singles_among_released(self) -> Self:
        if (self.single_tagged or 0) > self.released:
            raise ValueError(
                f"single_tagged cannot be more than released, which is {self.released}"
            )
        return self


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
    index: Amount
    cv: Annotated[float, Field(ge=0, le=100)] | None = None


class IndexValue(Row):
    key = ("year", "series")
    year: Year
    series: Label
    index: Amount
    cv: Annotated[float, Field(ge=0, le=100)] | None = None


class Set(Row):
    """An incomplete record is stored, and counted by the job that leaves it out."""

    key = ()
    year: Year | None = None
    month: Annotated[int, Field(ge=1, le=12)] | None = None
    date: Annotated[datetime.date, Field(lt=datetime.date(LAST_YEAR, 1, 1))] | None = None
    area: Label | None = None
    vessel: Label | None = None
    catch_kg: Amount | None = None
    catch_n: Count | None = None
    hooks: Amount | None = None
    line_length_m: Amount | None = None
    dropper_spacing_m: Amount | None = None
    clusters_per_dropper: Amount | None = None

    @classmethod
    def missing_columns(cls, have: set[str]) -> list[str]:
        trotline = ["line_length_m", "dropper_spacing_m", "clusters_per_dropper"]
        effort = trotline if "hooks" not in have and have & set(trotline) else ["hooks"]
        needed = ["year", *effort, "catch_n" if "catch_n" in have else "catch_kg"]
        return [name for name in needed if name not in have]


class GeneTag(Row):
    key = ("year",)
    year: Year
    """Of release."""
    released: Count
    scanned: Count
    matches: Annotated[Count, _at_most("released", "scanned")]


class ParentOffspring(Row):
    key = ("cohort", "capture_year", "capture_age", "length_class")
    additive = ("comparisons", "pairs")
    cohort: Year
    capture_year: Year
    capture_age: Age | None = None
    comparisons: Count
    pairs: Annotated[Count, _at_most("comparisons")]
    length_class: LengthClass | None = None
    """Of an adult that was not aged, named as in `adult_ages`."""

    @classmethod
    def missing_columns(cls, have: set[str]) -> list[str]:
        lacks_both = have.isdisjoint({"capture_age", "length_class"})
        return super().missing_columns(have) + ["capture_age"] * lacks_both


class AdultAge(Row):
    """The key from which a parent's age is inferred, where only its length is known."""

    key = ("year", "length_class", "age")
    additive = ("aged",)
    year: Year
    """Of capture."""
    length_class: LengthClass
    """A length or the number of a bin. It is only matched with that of `parent_offspring`."""
    age: Age
    aged: Amount
    """Fish, or their share of the year and class."""


class HalfSiblings(Row):
    key = ("cohort1", "cohort2")
    additive = ("comparisons", "pairs")
    cohort1: Year
    cohort2: Year
    comparisons: Count
    pairs: Annotated[Count, _at_most("comparisons")]


class _Measured(Row):
    year: Year | None = None
    region: Label = ALL_REGIONS
    sex: Label = "all"
    length_cm: Length
    fleet: Label | None = None
    sample_size: SampleSize | None = None
    """The effective size of this year and fleet's whole sample. By default, the fish counted."""


class LengthFrequency(_Measured):
    key = ("year", "region", "sex", "cage", "length_cm", "fleet")
    additive = ("measured", "raised")
    measured: Count | None = None
    """The fish that were measured."""
    raised: Amount | None = None
    """Or else the numbers in the whole catch that they stand for, which may be fractions."""
    cage: Label | None = None
    cage_count: Annotated[Count, Field(gt=0)] | None = None
    """All the fish in that tow cage."""

    @classmethod
    def missing_columns(cls, have: set[str]) -> list[str]:
        return super().missing_columns(have) + ["measured"] * have.isdisjoint(cls.additive)

    @model_validator(mode="after")
    def _has_one_figure(self) -> Self:
        if (self.measured is None) == (self.raised is None):
            raise ValueError("The row needs a value for either measured or raised")
        if self.raised is not None and self.cage:
            raise ValueError("A tow cage needs the fish measured, and not raised numbers")
        return self


class AgeLength(_Measured):
    key = ("year", "region", "sex", "length_cm", "age", "fleet")
    additive = ("aged",)
    age: Age
    aged: Count


class AgeFrequency(Row):
    key = ("year", "fleet", "sex", "age")
    additive = ("aged",)
    year: Year
    fleet: Label = "all"
    sex: Label = "all"
    age: Age
    aged: Amount | None = None
    share: Annotated[float, Field(ge=0, le=100)] | None = None
    """Of this year and fleet's sample, over both sexes. It is used where `aged` is not given."""
    sample_size: SampleSize | None = None

    @classmethod
    def missing_columns(cls, have: set[str]) -> list[str]:
        return super().missing_columns(have) + ["aged"] * have.isdisjoint({"aged", "share"})

    @model_validator(mode="after")
    def _has_a_figure(self) -> Self:
        if self.aged is None and self.share is None:
            raise ValueError("The row needs a value for aged or for share")
        return self


class ReleaseAtLength(Row):
    key = ("year", "region", "fleet", "length_cm")
    additive = ("released",)
    year: Year
    region: Label = ALL_REGIONS
    fleet: Label = "all"
    length_cm: Length
    released: Amount


class RecaptureAtLength(Row):
    key = ("release_year", "release_region", "recapture_year", "recapture_region", "length_cm")
    additive = ("recaptured", "scanned")
    release_year: Year
    release_region: Label = ALL_REGIONS
    recapture_year: Year
    recapture_region: Label = ALL_REGIONS
    length_cm: Length
    """At recapture."""
    recaptured: Amount
    scanned: Amount
    """All the fish of that length that were searched for tags in that year and region."""


TABLES: dict[str, type[Row]] = {
    "releases": Release,
    "recaptures": Recapture,
    "catch": Catch,
    "tac": Tac,
    "cpue": Cpue,
    "sets": Set,
    "gene_tags": GeneTag,
    "parent_offspring": ParentOffspring,
    "half_siblings": HalfSiblings,
    "length_frequency": LengthFrequency,
    "age_length": AgeLength,
    "indices": IndexValue,
    "age_frequency": AgeFrequency,
    "releases_at_length": ReleaseAtLength,
    "recaptures_at_length": RecaptureAtLength,
    "adult_ages": AdultAge,
}
INDEX_TABLES = ("cpue", "indices")


def is_year(column: str) -> bool:
    return column.endswith("year") or column.startswith("cohort")


def known_in(table: str, row: dict[str, Any]) -> int:
    """The year in which a row could first be known. A row without a year always was."""
    match table:
        case "recaptures" | "recaptures_at_length":
            return row["recapture_year"]
        case "gene_tags":
            return row["year"] + 1
        case "parent_offspring":
            return max(row["capture_year"], row["cohort"] + JUVENILE_AGE)
        case "half_siblings":
            return row["cohort2"] + JUVENILE_AGE
    return row.get("year") or int(row.get("date", "0")[:4])


def cage_of(row: dict[str, Any]) -> object:
    """What tells tow cages apart, as their names recur by year and region."""
    return row.get("year"), row["region"], row.get("cage")
