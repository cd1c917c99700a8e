"""What an upload may say about its files, to settle what they leave open."""

import codecs
from typing import Annotated, Literal

from pydantic import Field, field_validator

from tacline.core.data.seasons import Season
from tacline.core.specs.base import Label, Spec, Year
from tacline.service.ingest.schema.rows import TABLES
from tacline.service.ingest.schema.units import parse
from tacline.service.limits import MAX_COLUMNS

Labels = Annotated[list[Label], Field(max_length=MAX_COLUMNS)]


class TableOptions(Spec):
    """What an upload may say about a table, to settle what its file leaves open."""

    encoding: Label | None = None
    """The text encoding, such as cp1252, mac_roman or shift_jis. A byte-order mark overrides it."""
    delimiter: Literal[",", ";", "\t", "|", " "] | None = None
    """The character between the cells of a text file. By default it is detected."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. By default it is detected."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether the day (`dmy`) or the month (`mdy`) comes first in a date such as 03/04/2020."""
    missing_values: Annotated[list[str], Field(max_length=50)] | None = None
    """What stands for an empty cell, in place of NA, NULL and the like."""
    sheet: Label | None = None
    """The name of the workbook's sheet to read."""
    columns: dict[Label, Label] = {}
    """From our name for a column to the file's header."""
    season: Season | None = None
    """Turns dates, and labels such as 1995/96, into years."""
    min_days_at_liberty: Annotated[int, Field(ge=0, le=3650)] = 0
    """A fish recaptured sooner than this counts as recaptured in its season of release. Unit: days."""
    last_year: Year | None = None
    """The last season that a recapture table covers, if it may have had no returns. Unit: year."""
    taxon: Label | None = None
    """The species to keep, where a file has several."""
    catch_unit: Literal["t", "kg"] | None = None
    """The unit of the catch columns whose headers name none."""
    units: dict[Label, Label] = {}
    """From a column's header, or our name for it, to its unit, such as `kt` or `25 kg`."""
    fleet_columns: Labels = []
    """The headers of the columns that each hold one fleet's catch, or one series of `indices`."""
    region_columns: Labels = []
    """The headers of the columns that each hold one region's releases or catch."""
    totals: Labels = []
    """The labels of rows or columns that are sums of others, and are to be left out."""
    not_totals: Labels = []
    """The labels of rows or columns that are data, though they look like sums."""
    keep: dict[Label, Label | int | Labels] = {}
    """From a column's header to the value, or values, of the rows to read. Unit: the quantity's."""
    ignore_columns: Labels = []
    """The headers of columns that mean nothing to the table."""
    regions: dict[Label, Label] = {}
    """New names for area codes. Rows that come to share a name are added up."""
    fleet_regions: dict[Label, Label] = {}
    """Each fleet's region, for a catch table that has none."""
    sum_rows: bool = False
    """Add up rows of the same year, region and fleet, which are otherwise refused."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"a\0\0\0".decode(name or "utf-8", "ignore")
            codecs.getincrementaldecoder(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("it is not the name of a text encoding") from None
        return name

    @field_validator("units")
    @classmethod
    def _known_units(cls, units: dict[str, str]) -> dict[str, str]:
        for text in units.values():
            if parse(text, any_number=True) is None:
                raise ValueError(f"{text!r} is not a unit such as t, kg, lb, mm, % or thousands")
        return units


class ReadOptions(TableOptions):
    """What an upload may say about all of its tables, to settle what the files leave open."""

    tables: dict[str, TableOptions] = {}
    """Options for single tables, by name. They override those for all."""
    ignore_files: Labels = []
    """The names of files and sheets that are not to be read, though they may look like tables."""

    @field_validator("tables")
    @classmethod
    def _known_tables(cls, tables: dict[str, TableOptions]) -> dict[str, TableOptions]:
        for name in tables.keys() - TABLES.keys():
            raise ValueError(f"there is no table {name!r}")
        return tables

    def of(self, table: str) -> TableOptions:
        own = self.tables.get(table, TableOptions())
        return self.model_copy(update={name: getattr(own, name) for name in own.model_fields_set})
