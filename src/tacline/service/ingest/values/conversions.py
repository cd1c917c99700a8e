"""From an item in one of this field's layouts to a row of our table."""

from typing import Any

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.errors import invalid
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.ingest.schema.rows import is_year
from tacline.service.ingest.values.plus_groups import GROUPED

Row = dict[str, Any]
_MAY_LACK = {
    "catch": "catch_t",
    "tac": "tac_t",
    "cpue": "index",
    "indices": "index",
    "gene_tags": "matches",
}
NOT_POSSIBLE, EMPTY_CELL, NO_VALUE = "no recapture possible", "empty cell", "no value"
_GENETIC, _NO_ESTIMATE = ("gene_tags", "parent_offspring", "half_siblings"), -11


class LeftOutError(Exception):
    """The row is sound, but not wanted."""


class RowError(Exception):
    def __init__(self, column: str, message: str) -> None:
        self.column, self.message = column, message


class Conversion:
    def __init__(
        self, table: str, layout: Layout, options: TableOptions, *, has_adult_ages: bool = False
    ) -> None:
        self._has_adult_ages = has_adult_ages
        self._table, self._layout, self._options = table, layout, options
        self.assumed: set[Warned] = set()
        self.too_soon = 0
        self.empty_years: set[int] = set()  # the recapture years of a matrix that have empty cells
        self._taxa: set[str] = set()
        columns = layout.columns
        self._dates = [name for name in columns if name.endswith("date") and table != "sets"]
        hauls = table == "catch" and layout.has_hauls
        self.adds_up = layout.name == "per_fish" or bool(self._dates) or hauls or options.sum_rows

        undated = [name for name in self._dates if name.replace("date", "year") not in columns]
        if undated and options.season is None:
            example = '{"start": "12-01", "named_for": "last"}'
            self._refuse(
                f"Dates need the option season, such as {example}, to become years.", undated[0]
            )
        if table == "recaptures" and options.min_days_at_liberty and len(self._dates) < 2:
            self._refuse(
                "min_days_at_liberty needs the dates of release and recapture.", "release_date"
            )
        if layout.across and "single_tagged" in columns:
            self._refuse("single_tagged needs a row for each year and region.", "single_tagged")
        if layout.name == "per_fish" and not columns.keys() & {"released", "recaptured"}:
            self.assumed.add(on_tables.LAYOUT_ASSUMED("Each row is taken as one fish."))

    def select(self, row: Row, *, nil: bool) -> None:
        """Leave out what is not wanted. With `nil`, a wide layout's cell is empty or a dash."""
        self._filter(row)
        if self._table in _GENETIC:
            self._genetic(row)
        if self._layout.name == "matrix":
            years = row["release_year"], row["recapture_year"]
            # The package fishmethods fills these cells with -1.
            if row["recaptured"] in (None, -1) and None not in years and years[1] <= years[0]:
                raise LeftOutError(NOT_POSSIBLE)
            if nil and years[1]:
                self.empty_years.add(years[1])
        if nil and self._table not in _MAY_LACK:
            self.assumed.add(on_tables.EMPTY_CELLS("Empty cells are taken as zero."))
            raise LeftOutError(EMPTY_CELL)

    def __call__(self, row: Row) -> Row:
        if self._table == "recaptures":
            self._recapture(row)
        elif self._table == "catch":
            self._catch(row)
        elif (
            (day := row.get("date")) and self._table == "sets" and (season := self._options.season)
        ):
            row["year"] = row.get("year") or season.containing(day.year, day.month, day.day)
        self._seasons(row)
        if self._layout.series:
            row["series"] = self._layout.series
        if self._layout.name == "per_fish":
            row.setdefault("released" if self._table == "releases" else "recaptured", 1)
        if row.get("single_tagged", 0) is None:
            raise RowError("single_tagged", "The value is missing. If there were none, write 0.")
        if row.get(_MAY_LACK.get(self._table, ""), 0) is None:
            self.assumed.add(
                on_tables.ROWS_LEFT_OUT(
                    "Rows with no value are left out, which is not the same as a zero."
                )
            )
            raise LeftOutError(NO_VALUE)
        return row

    def mark_plus(self, row: Row, signed: list[str]) -> None:
        """`signed` are the fields whose cells end in a +."""
        grouped = GROUPED.get(self._table)
        if grouped and (grouped in signed or "plus_group" in row):
            row["plus_group"] = grouped in signed or row["plus_group"] or None
        for name in signed:
            if name != grouped:
                self.assumed.add(
                    on_tables.PLUS_DROPPED(
                        f"The {name} {row[name]:g}+ is read as {row[name]:g}, as this column "
                        "has no plus group."
                    )
                )

    def _filter(self, row: Row) -> None:
        if row.pop("quarantined", None):
            raise LeftOutError("quarantined")
        if row.pop("mismatched", None):
            raise LeftOutError("tag link mismatch")
        if "taxon" in row:
            taxon, wanted = (row.pop("taxon") or "").upper(), (self._options.taxon or "").upper()
            if wanted and taxon != wanted:
                raise LeftOutError("another taxon")
            self._taxa.add(taxon)
            if len(self._taxa) > 1:
                self._refuse(
                    f"There are several taxa, such as {sorted(self._taxa)}. Set the option taxon.",
                    "taxon",
                )

    def _seasons(self, row: Row) -> None:
        for name in self._dates:
            day, season = row.pop(name, None), self._options.season
            if season and day:
                row[name.replace("date", "year")] = season.containing(day.year, day.month, day.day)
            elif name.replace("date", "year") not in row:
                raise RowError(name, "The date is missing.")

    def _recapture(self, row: Row) -> None:
        released, recaptured = row.get("release_date"), row.get("recapture_date")
        least = self._options.min_days_at_liberty
        if released and recaptured:
            if recaptured < released:
                raise RowError(
                    "recapture_date", f"The recapture on {recaptured} is before its release."
                )
            if (recaptured - released).days < least:
                # As a same-season recapture it leaves its cohort, and is not fitted.
                self.too_soon += 1
                for name in ("date", "year"):
                    if f"release_{name}" in row:
                        row[f"recapture_{name}"] = row[f"release_{name}"]
        elif least:
            raise RowError("recapture_date" if released else "release_date", "The date is missing.")
        years = row.get("release_year"), row.get("recapture_year")
        if row.get("recaptured", 0) in (None, -1) and None not in years and years[1] <= years[0]:  # type: ignore[operator]
            raise LeftOutError(NO_VALUE)  # the empty half of a matrix that was made long

    def _genetic(self, row: Row) -> None:
        if any(value == _NO_ESTIMATE and not is_year(name) for name, value in row.items()):
            raise LeftOutError("marked -11, for no estimate")
        if self._table == "parent_offspring":
            self._adult(row)
        if row.get("cohort1") and row.get("cohort2") and row["cohort1"] > row["cohort2"]:
            row["cohort1"], row["cohort2"] = row["cohort2"], row["cohort1"]

    def _adult(self, row: Row) -> None:
        """Its age or else its length class. The CCSBT's switch says which its one column holds."""
        if row.get("by_length", False) is None:
            raise RowError(
                "by_length", "The value is missing, so the row could be by age or length."
            )
        if row.pop("by_length", None) and row.get("length_class") is None:
            row["length_class"], row["capture_age"] = row.get("capture_age"), None
        if row.get("capture_age") is not None:
            if row.pop("length_class", None) is not None:
                self.assumed.add(
                    on_tables.LAYOUT_ASSUMED(
                        "Where a row has both an age and a length, only the age is used."
                    )
                )
        elif row.get("length_class") is None:
            column = "capture_age" if "capture_age" in self._layout.columns else "length_class"
            raise RowError(column, "The value is missing.")
        elif not self._has_adult_ages:
            self.assumed.add(
                on_tables.KIN_ROWS_UNUSED(
                    "To use the rows by length, send this table with one of adult_ages."
                )
            )
            raise LeftOutError("by length, not age")
        elif "by_length" in self._layout.columns:
            self.assumed.add(
                on_tables.LAYOUT_ASSUMED(
                    "Where the switch is 1, the covariate is taken as a length_class of adult_ages, "
                    "and not as centimetres. Such rows of one cohort, year and class are added up."
                )
            )

    def may_repeat(self, row: Row) -> bool:
        """The CCSBT's file has several rows for the lengths within one bin."""
        return "by_length" in self._layout.columns and "length_class" in row

    def _catch(self, row: Row) -> None:
        row["catch_t"] = row.pop("catch_kg", row.pop("catch", row.get("catch_t")))  # now in tonnes
        if self._options.fleet_regions and "region" not in row:
            if row.get("fleet") not in self._options.fleet_regions:
                self._refuse(
                    f"The option fleet_regions lacks the fleet {row.get('fleet')!r}.", "fleet"
                )
            row["region"] = self._options.fleet_regions[row["fleet"]]

    def _refuse(self, message: str, column: str) -> None:
        raise invalid(
            message, table=self._table, row=self._layout.header_row or None, column=column
        )
