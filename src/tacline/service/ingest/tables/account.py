"""What the reader makes of a table: its rows, and an account of how it read them."""

from dataclasses import dataclass, field

from pydantic import BaseModel

from tacline.core.findings.warned import Warned
from tacline.service.errors import Fault
from tacline.service.ingest.layout.shapes import LayoutName
from tacline.service.ingest.schema.rows import Rows
from tacline.service.ingest.values.scales import UnitConversion


class Reading(BaseModel, use_attribute_docstrings=True):
    """How a table was read."""

    format: str
    """The kind of file that held the table."""
    encoding: str | None
    """The text encoding; null unless it was a text file."""
    delimiter: str | None
    """The character between cells; null unless it was a text file."""
    sheet: str | None
    """The sheet that was read; null unless it was a workbook."""
    decimal: str | None
    """The decimal mark, where one was given or found."""
    date_order: str | None
    """The order of day and month in dates, where one was given or found."""
    header_row: int | None
    """The number of the file's row that holds the headers, from 1. Unit: none."""
    layout: LayoutName
    """How the figures were arranged: in `rows`, as a `matrix`, one row `per_fish`, or with a column
    for each fleet or series, region, year, or class of age or length."""
    columns: dict[str, str]
    """From our name for each column that was read to the file's header."""
    unused_columns: list[str]
    """The headers of the columns that were not read."""
    rows_read: int
    """The rows of data that were read from the file. Unit: count."""
    rows_left_out: dict[str, int]
    """The rows that were left out, by reason. Unit: count."""
    under_min_days_at_liberty: int
    """The recaptures moved to their season of release by `min_days_at_liberty`. Unit: count."""
    conversions: list[UnitConversion] = []
    """The columns whose figures were converted to our units."""
    columns_left_out: dict[str, str] = {}
    """The columns left out as sums of others: from each header to the reason."""
    series: str | None = None
    """The name given to the only series of a file or sheet of `indices` that names none."""


@dataclass
class Parsed:
    rows: Rows = field(default_factory=list)
    numbers: list[int | None] = field(default_factory=list)  # of each row, in its source
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Warned] = field(default_factory=list)
    reading: Reading | None = None
    more_readings: list[Reading] = field(default_factory=list)
    used: set[str] = field(default_factory=set)  # headers, which other tables need not explain
    unexplained: list[str] = field(default_factory=list)  # headers neither read nor ignored
    acted: set[tuple[str, str]] = field(default_factory=set)  # each option's entries that did
