"""What the reader makes of a table: its rows, and an account of how it read them."""

from dataclasses import dataclass, field

from pydantic import BaseModel

from tacline.service.errors import Fault
from tacline.service.ingest.measuring.scales import UnitConversion
from tacline.service.ingest.shapes import LayoutName
from tacline.service.ingest.tables import Rows


class Reading(BaseModel):
    """How a table was read."""

    format: str
    encoding: str | None
    delimiter: str | None
    sheet: str | None
    decimal: str | None
    date_order: str | None
    header_row: int | None
    layout: LayoutName
    columns: dict[str, str]
    unused_columns: list[str]
    rows_read: int
    rows_left_out: dict[str, int]
    under_min_days_at_liberty: int
    conversions: list[UnitConversion] = []
    columns_left_out: dict[str, str] = {}


@dataclass
class Parsed:
    rows: Rows = field(default_factory=list)
    numbers: list[int | None] = field(default_factory=list)  # of each row, in its source
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    reading: Reading | None = None
    used: set[str] = field(default_factory=set)  # headers, which other tables need not explain
    unexplained: list[str] = field(default_factory=list)  # headers neither read nor ignored
    acted: set[tuple[str, str]] = field(default_factory=set)  # each option's entries that did
