"""From a table's cells to values, under the conventions that the whole table shows."""

import re
from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from datetime import date
from functools import lru_cache, partial
from typing import Any

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.ingest.files import cells
from tacline.service.ingest.files.cells import CellError, listed
from tacline.service.ingest.files.grid import Grid
from tacline.service.ingest.files.text_files import in_doubt
from tacline.service.ingest.layout.body import Body
from tacline.service.ingest.schema.measures import SHARES
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.ingest.schema.rows import TABLES, is_year
from tacline.service.ingest.values.plus_groups import CLASSES, has_plus

_FLAGS = ("quarantined", "mismatched", "by_length", "plus_group")
_YES, _NO = ("y", "yes", "true", "t", "1"), ("n", "no", "false", "f", "0")


class Values:
    def __init__(
        self,
        table: str,
        grid: Grid,
        body: Body,
        options: TableOptions,
        scaled: Container[str] = (),
    ) -> None:
        """A count that is `scaled`, such as one in thousands, may have a fraction."""
        self._grid, self._options, model = grid, options, TABLES[table]
        self.assumed: set[Warned] = set()  # what was taken for granted, in words
        self.marked_years: set[str] = set()  # such as 2003*
        self.marked_figures: set[str] = set()  # such as 398¹
        self.marked_classes: set[str] = set()
        self.accented: set[str] = set()  # names whose reading rests on a guessed encoding
        kinds = {name: self._kind(name, model.is_text(name)) for name in body.fields}

        def texts(wanted: Callable[[str], bool]) -> set[str]:
            places = [at for at, name in enumerate(body.fields) if wanted(name)]
            found = {
                c for _, _, row in body.items for at in places if isinstance(c := row[at], str)
            }
            return {cells.without_raised_mark(text.rstrip("%+ ")) for text in found}

        def is_whole(name: str) -> bool:
            return model.is_count(name) and name not in scaled

        figures = (self._number, self._share, self._class)
        self.decimal = options.decimal or cells.decimal_mark(
            texts(lambda name: kinds[name] in figures and not is_whole(name)),
            texts(is_whole),
            grid.delimiter,
        )
        self.date_order = options.date_order or cells.date_order(
            texts(lambda n: n.endswith("date"))
        )
        cached = partial(lru_cache, maxsize=100_000, typed=True)
        self.parsers = [cached()(kinds[name]) for name in body.fields]

    def notes(self) -> Iterator[Warned]:
        yield from self.assumed
        if self.marked_years:
            yield on_tables.YEARS_ASSUMED(
                f"Some years have a footnote, and are read like the rest: {listed(self.marked_years)}."
            )
        if figures := self.marked_figures - self.marked_classes:
            yield on_tables.FOOTNOTE_DROPPED(
                f"Some figures are read without their footnotes: {listed(figures)}."
            )
        if self.marked_classes:
            yield on_tables.FOOTNOTE_DROPPED(
                f"Some classes are read without their footnotes: {listed(self.marked_classes)}. "
                "If that marks a plus group, write a + in its place. If not, take it off."
            ).but(level="serious")
        if self.accented:
            yield on_tables.ENCODING_GUESSED(
                f"The file is not UTF-8, and was read as {self._grid.encoding} (Windows-1252), which gives "
                f"{listed(self.accented)}. If that is wrong, set the option encoding."
            )

    def _kind(self, name: str, is_text: bool) -> Callable[[Any], Any]:
        if name in _FLAGS:
            return self._flag
        if name.endswith("date"):
            return self._date
        if name == "month":
            return self._month
        if is_text or name == "taxon":
            return self._text
        if name in CLASSES:
            return self._class
        if name in SHARES:
            return self._share
        return self._year if is_year(name) else self._number

    def _number(self, cell: Any) -> float:
        if isinstance(cell, str) and (bare := cells.without_raised_mark(cell)) != cell:
            with suppress(CellError):  # a refusal quotes the whole cell
                value = cells.number(bare, self.decimal, self._grid.delimiter)
                self.marked_figures.add(cell)
                return value
        return cells.number(cell, self.decimal, self._grid.delimiter)

    def _class(self, cell: Any) -> float:
        """Also a plus group, such as 16+, whose sign the reader sees to."""
        size = self._number(cell[:-1].strip() if has_plus(cell) else cell)
        if cell in self.marked_figures:
            self.marked_classes.add(cell)
        return size

    def _share(self, cell: Any) -> float:
        """Also 25%, whose sign the scales see to."""
        return self._number(cell[:-1].strip() if cells.is_percent(cell) else cell)

    def _date(self, cell: Any) -> date:
        return cells.as_date(cell, self.date_order)

    def _month(self, cell: Any) -> float:
        try:
            return cells.month_number(cell) if isinstance(cell, str) else self._number(cell)
        except ValueError:
            return self._number(cell)

    def _year(self, cell: Any) -> float:
        if isinstance(cell, date):
            raise CellError(
                f"It is the date {cell:%Y-%m-%d}. Did a spreadsheet convert a season's label?"
            )
        if isinstance(cell, str) and (bare := cells.without_footnote(cell)) != cell:
            year = self._year(bare)
            self.marked_years.add(cell)
            return year
        if isinstance(cell, str) and cell[0].isalpha():
            raise CellError(
                f"{cell!r} is not a number. If the row sums up the others, as a mean does, name "
                "it in the option totals."
            )
        if not (isinstance(cell, str) and (years := cells.season_years(cell))):
            # No year is a fraction, so either mark can only part its thousands.
            grouped = (
                isinstance(cell, str) and len(cell) == 5 and cell[1] in ".," and cell[0] in "12"
            )
            return self._number(cell[0] + cell[2:] if grouped else cell)
        if self._options.season is None:
            self.assumed.add(
                on_tables.YEARS_ASSUMED(
                    "A season such as 1995/96 is named for its first year; the option season says otherwise."
                )
            )
        return years[bool(self._options.season and self._options.season.named_for == "last")]

    def _text(self, cell: Any) -> str:
        if isinstance(cell, bool | date):
            raise CellError(f"It is {cell}, not a name. Did a spreadsheet convert it?")
        text = cells.as_text(cell)
        if cells.is_error(text) or re.fullmatch(r"\d([.,]\d+)?[eE]\+\d+", text):
            raise CellError(f"It is {text}, not a name. Did a spreadsheet convert it?")
        if whole := re.fullmatch(r"(\d+)[.,]0", text):
            return whole[1]  # a data frame writes the area code 483 as 483.0
        if self._grid.encoding_guessed and not text.isascii():
            if readings := in_doubt(text):
                raise CellError(
                    f"The file is not UTF-8, and this could be {readings}. Set the option encoding."
                )
            self.accented.add(text)
        return text

    def _flag(self, cell: Any) -> bool:
        text = cells.as_text(cell).casefold()
        if text not in _YES + _NO:
            raise CellError(f"{text!r} is not Y or N.")
        return text in _YES
