"""The tables that a dataset may hold. Each row model is the validation and the schema."""

import datetime
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator

from tacline.core.data.observations import ALL_REGIONS, JUVENILE_AGE
from tacline.core.specs.base import LAST_YEAR, Age, Label, Tonnes, Year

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
        fields = cls.model_fields.items()
        return [name for name, field in fields if field.is_required() and name not in have]


def _at_most(*columns: str) -> AfterValidator:
    def check(value: int, info: ValidationInfo) -> int:
        for name in columns:
            if value > info.data.get(name, value):
                raise ValueError(f"It cannot be more than {name}, which is {info.data[name]}")
        return value

    return AfterValidator(check)


class Release(Row):
    """The fish tagged and released in one year and region."""

    key = ("year", "region")
    additive = ("released", "single_tagged")
    year: Year
    """The fishing year of release. Unit: year."""
    region: Label = ALL_REGIONS
    """The region of release."""
    released: Count
    """The fish tagged and released. Unit: fish."""
    single_tagged: Count | None = None
    """How many of the fish released were given only one tag. Unit: fish."""

    @model_validator(mode="after")
    def _singles_among_released(self) -> Self:
        if (self.single_tagged or 0) > self.released:
            raise ValueError(
                f"single_tagged cannot be more than released, which is {self.released}"
            )
        return self


class Recapture(Row):
    """The tagged fish of one release that were recaptured in one year and region."""

    key = ("release_year", "release_region", "recapture_year", "recapture_region")
    additive = ("recaptured",)
    release_year: Year
    """The fishing year in which the fish were released. Unit: year."""
    release_region: Label = ALL_REGIONS
    """The region in which the fish were released."""
    recapture_year: Year
    """The fishing year in which the fish were recaptured. Unit: year."""
    recapture_region: Label = ALL_REGIONS
    """The region in which the fish were recaptured."""
    recaptured: Count
    """The tagged fish that were recaptured and reported. An absent row is a zero. Unit: fish."""


class Catch(Row):
    """The catch of one fleet in one year and region."""

    key = ("year", "region", "fleet")
    additive = ("catch_t", "catch_n")
    year: Year
    """The fishing year of the catch. Unit: year."""
    region: Label = ALL_REGIONS
    """The region of the catch."""
    fleet: Label = "all"
    """The fleet that took the catch."""
    catch_t: Tonnes
    """The weight of the catch. A year with no fishing needs a row with a zero. Unit: tonnes."""
    catch_n: Count | None = None
    """The number of fish caught. Unit: fish."""


class Tac(Row):
    """The TAC that was in force in one year."""

    key = ("year",)
    year: Year
    """The fishing year in which the TAC was in force. Unit: year."""
    tac_t: Tonnes
    """The total allowable catch. Unit: tonnes."""


class Cpue(Row):
    """One year's value of the main index of abundance."""

    key = ("year",)
    year: Year
    """The fishing year of the value. Unit: year."""
    index: Amount
    """The index of abundance, such as a standardised CPUE, on any one scale. Unit: the index's."""
    cv: Annotated[float, Field(ge=0, le=100)] | None = None
    """The CV of the value. Unit: CV."""


class IndexValue(Row):
    """One year's value of a named index of abundance."""

    key = ("year", "series")
    year: Year
    """The fishing year of the value. Unit: year."""
    series: Label
    """The name of the index, such as that of a survey."""
    index: Amount
    """The index of abundance, on any one scale for each series. Unit: the index's."""
    cv: Annotated[float, Field(ge=0, le=100)] | None = None
    """The CV of the value. Unit: CV."""


class Set(Row):
    """One set of a line. An incomplete record is stored, and counted by the job that leaves it out."""

    key = ()
    year: Year | None = None
    """The fishing year of the set. Without it, the date gives it. Unit: year."""
    month: Annotated[int, Field(ge=1, le=12)] | None = None
    """The calendar month of the set. Without it, the date gives it. Unit: month."""
    date: Annotated[datetime.date, Field(lt=datetime.date(LAST_YEAR, 1, 1))] | None = None
    """The date of the set."""
    area: Label | None = None
    """The name or code of the area fished."""
    vessel: Label | None = None
    """The name or code of the vessel."""
    catch_kg: Amount | None = None
    """The weight of the set's catch. Unit: kg."""
    catch_n: Count | None = None
    """The number of fish in the set's catch. Unit: fish."""
    hooks: Amount | None = None
    """The hooks that were set. Unit: count."""
    line_length_m: Amount | None = None
    """The length of a trotline. Unit: metres."""
    dropper_spacing_m: Amount | None = None
    """The distance between a trotline's droppers. Unit: metres."""
    clusters_per_dropper: Amount | None = None
    """The clusters of hooks on each dropper of a trotline. Unit: count."""

    @classmethod
    def missing_columns(cls, have: set[str]) -> list[str]:
        trotline = ["line_length_m", "dropper_spacing_m", "clusters_per_dropper"]
        effort = trotline if "hooks" not in have and have & set(trotline) else ["hooks"]
        needed = ["year", *effort, "catch_n" if "catch_n" in have else "catch_kg"]
        return [name for name in needed if name not in have]


class GeneTag(Row):
    """One year's gene tags, and the matches found among the fish scanned later."""

    key = ("year",)
    year: Year
    """The year of release. Unit: year."""
    released: Count
    """The fish that were genotyped and released. Unit: fish."""
    scanned: Count
    """The fish of that cohort that were later genotyped in the catch. Unit: fish."""
    matches: Annotated[Count, _at_most("released", "scanned")]
    """The scanned fish that matched a released one. Unit: fish."""


class ParentOffspring(Row):
    """The comparisons of one cohort of juveniles with one group of adults."""

    key = ("cohort", "capture_year", "capture_age", "length_class")
    additive = ("comparisons", "pairs")
    cohort: Year
    """The juveniles' year of birth. Unit: year."""
    capture_year: Year
    """The year in which the adults were caught. Unit: year."""
    capture_age: Age | None = None
    """The adults' age when they were caught. Give this or `length_class`. Unit: years."""
    comparisons: Count
    """The pairs of a juvenile and an adult that were compared. Unit: count."""
    pairs: Annotated[Count, _at_most("comparisons")]
    """The comparisons that were found to be parent and offspring. Unit: count."""
    length_class: LengthClass | None = None
    """The length class of adults that were not aged, named as in `adult_ages`. Unit: length class."""

    @classmethod
    def missing_columns(cls, have: set[str]) -> list[str]:
        lacks_both = have.isdisjoint({"capture_age", "length_class"})
        return super().missing_columns(have) + ["capture_age"] * lacks_both


class AdultAge(Row):
    """The key from which a parent's age is inferred, where only its length is known."""

    key = ("year", "length_class", "age")
    additive = ("aged",)
    year: Year
    """The year in which the adults were caught. Unit: year."""
    length_class: LengthClass
    """A length or the number of a bin. It is only matched with that of `parent_offspring`.
    Unit: length class."""
    age: Age
    """The adults' age when they were caught. Unit: years."""
    aged: Amount
    """The adults of this age in the year and class. Their share of it will do too. Unit: fish."""


class HalfSiblings(Row):
    """The comparisons between two cohorts of juveniles."""

    key = ("cohort1", "cohort2")
    additive = ("comparisons", "pairs")
    cohort1: Year
    """The older cohort's year of birth. Unit: year."""
    cohort2: Year
    """The younger cohort's year of birth. Unit: year."""
    comparisons: Count
    """The pairs of juveniles that were compared. Unit: count."""
    pairs: Annotated[Count, _at_most("comparisons")]
    """The comparisons that were found to be half-siblings. Unit: count."""


class _Measured(Row):
    year: Year | None = None
    """The fishing year of the sample. Unit: year."""
    region: Label = ALL_REGIONS
    """The region of the sample."""
    sex: Label = "all"
    """The sex of the fish; `all` if they were not sexed."""
    length_cm: Length
    """The length of the fish. Unit: cm."""
    fleet: Label | None = None
    """The fleet or survey that caught the fish."""
    sample_size: SampleSize | None = None
    """The effective size of this year and fleet's whole sample. By default, the fish counted.
    Unit: fish."""


class LengthFrequency(_Measured):
    """The fish of one length in a sample."""

    key = ("year", "region", "sex", "cage", "length_cm", "fleet")
    additive = ("measured", "raised")
    measured: Count | None = None
    """The fish of this length that were measured. Give this or `raised`. Unit: fish."""
    raised: Amount | None = None
    """The fish of this length in the whole catch, which may be a fraction. Give this or `measured`.
    Unit: fish."""
    cage: Label | None = None
    """The name of the tow cage that was sampled."""
    cage_count: Annotated[Count, Field(gt=0)] | None = None
    """All the fish in the tow cage, measured or not. Unit: fish."""
    plus_group: bool | None = None
    """Whether the row also holds all longer fish. In a file, write the class as 120+."""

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
    """The aged fish of one length and age."""

    key = ("year", "region", "sex", "length_cm", "age", "fleet")
    additive = ("aged",)
    age: Age
    """The age that was read. Unit: years."""
    aged: Count
    """The fish of this length that were found to be of this age. Unit: fish."""
    plus_group: bool | None = None
    """Whether the row also holds all older fish. In a file, write the class as 17+."""


class AgeFrequency(Row):
    """The fish of one age in a fleet's sample."""

    key = ("year", "fleet", "sex", "age")
    additive = ("aged",)
    year: Year
    """The fishing year of the sample. Unit: year."""
    fleet: Label = "all"
    """The fleet or survey that caught the fish."""
    sex: Label = "all"
    """The sex of the fish; `all` if they were not sexed."""
    age: Age
    """The age that was read. Unit: years."""
    aged: Amount | None = None
    """The fish of this age in the sample. Give this or `share`. Unit: fish."""
    share: Annotated[float, Field(ge=0, le=100)] | None = None
    """This age's share of the year and fleet's sample, where `aged` is not given. Over both sexes
    the shares must sum to 1, or to 100 if they are percentages. Unit: share."""
    sample_size: SampleSize | None = None
    """The effective size of this year and fleet's whole sample. Shares need it; by default, it is
    the fish aged. Unit: fish."""
    plus_group: bool | None = None
    """Whether the row also holds all older fish. In a file, write the class as 17+."""

    @classmethod
    def missing_columns(cls, have: set[str]) -> list[str]:
        return super().missing_columns(have) + ["aged"] * have.isdisjoint({"aged", "share"})

    @model_validator(mode="after")
    def _has_a_figure(self) -> Self:
        if self.aged is None and self.share is None:
            raise ValueError("The row needs a value for aged or for share")
        return self


class ReleaseAtLength(Row):
    """The fish of one length that were tagged and released."""

    key = ("year", "region", "fleet", "length_cm")
    additive = ("released",)
    year: Year
    """The fishing year of release. Unit: year."""
    region: Label = ALL_REGIONS
    """The region of release."""
    fleet: Label = "all"
    """The fleet that tagged the fish."""
    length_cm: Length
    """The length at release. Unit: cm."""
    released: Amount
    """The fish of this length that were tagged and released. Unit: fish."""


class RecaptureAtLength(Row):
    """The tagged fish of one release that were found among those scanned at one length."""

    key = ("release_year", "release_region", "recapture_year", "recapture_region", "length_cm")
    additive = ("recaptured", "scanned")
    release_year: Year
    """The fishing year in which the fish were released. Unit: year."""
    release_region: Label = ALL_REGIONS
    """The region in which the fish were released."""
    recapture_year: Year
    """The fishing year in which the fish were recaptured. Unit: year."""
    recapture_region: Label = ALL_REGIONS
    """The region in which the fish were recaptured."""
    length_cm: Length
    """The length at recapture. Unit: cm."""
    recaptured: Amount
    """The tagged fish of this release that were found at this length. Unit: fish."""
    scanned: Amount
    """All the fish of that length that were searched for tags in that year and region. Unit: fish."""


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
