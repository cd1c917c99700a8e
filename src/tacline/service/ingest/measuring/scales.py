"""Each column's unit, from all that the file and the options say, and the factor that converts it."""

import re
from decimal import Decimal
from typing import Any

from pydantic import BaseModel

from tacline.service.ingest import headers, vocabulary
from tacline.service.ingest.cells import as_text
from tacline.service.ingest.headers import CATCHES
from tacline.service.ingest.measuring import units
from tacline.service.ingest.measuring.measures import default_unit, kind_of, stored_unit
from tacline.service.ingest.measuring.titles import said_of
from tacline.service.ingest.measuring.unit_text import heading
from tacline.service.ingest.measuring.units import ONE, Unit, UnitError
from tacline.service.ingest.options import TableOptions
from tacline.service.ingest.records import Records
from tacline.service.ingest.shapes import Layout

_KINDS = {
    "mass": "a weight",
    "length": "a length",
    "count": "a count",
    "share": "a share",
    "age": "an age",
}
_EXAMPLES = {
    "mass": "kg or 1000 t",
    "length": "mm",
    "count": "thousands, or 1",
    "share": "%",
    "age": "years",
}


class UnitConversion(BaseModel):
    """A column's figures were in `unit`, and were multiplied by `factor` to give `stored_as`."""

    column: str
    unit: str
    stored_as: str
    factor: float


class ScaleError(Exception):
    def __init__(self, position: int, message: str, *, of_row: bool) -> None:
        self.position, self.message, self.of_row = position, message, of_row


class Scales:
    def __init__(self, table: str, layout: Layout, records: Records, options: TableOptions) -> None:
        self._table, self._layout, self._records, self._options = table, layout, records, options
        self.fields = [name for name in records.fields if kind_of(table, name) or name == "index"]
        self.assumed: set[str] = set()
        self.told: set[str] = set()  # the fields whose unit an option gave
        self.defaulted: set[str] = set()  # and those whose unit nothing gave
        self._conversions: dict[tuple[str, str], UnitConversion] = {}
        self._known: dict[tuple[Any, ...], Decimal | ScaleError] = {}
        self._index_units: set[str] = set()
        self._beside = {
            name: [
                (at, records.index(at))
                for at, owner in layout.unit_columns.items()
                if owner == name
            ]
            for name in self.fields
        }
        # A row of catch may carry its unit in its fleet's name, as in "Trawl (kg)".
        self._labels = [i for i, name in enumerate(layout.columns) if name in ("fleet", "region")]
        self._lines = [*layout.titles, *records.notes[:50], layout.grid.sheet or ""]

    @property
    def conversions(self) -> list[UnitConversion]:
        return list(self._conversions.values())

    def may_rescale(self, name: str) -> bool:
        if name not in self.fields:
            return False
        wide = self._layout.spread if name == self._layout.value else [None]
        try:
            blank = (None,) * (len(self._records.fields) + len(self._records.extras))
            return bool(self._beside[name]) or any(self.factor(name, at, blank) != 1 for at in wide)
        except ScaleError:
            return True

    def factor(self, name: str, at: int | None, cells: tuple[Any, ...]) -> Decimal:
        """For one field of a record. `at` is the position of a wide layout's cell."""
        position = self._layout.columns.get(name, at)
        assert position is not None
        beside = [(where, cells[index]) for where, index in self._beside[name]]
        labels = (
            [cells[index] for index in self._labels] if name in CATCHES or at is not None else []
        )
        key = (name, position, *beside, *labels)
        if (found := self._known.get(key)) is None:
            try:
                found = self._factor(name, position, beside, labels)
            except ScaleError as error:
                found = error
            self._known[key] = found
        if isinstance(found, ScaleError):
            raise found.with_traceback(None)
        return found

    def _factor(
        self, name: str, at: int, beside: list[tuple[int, Any]], labels: list[Any]
    ) -> Decimal:
        header, kind = self._layout.header[at], kind_of(self._table, name)
        found, told = heading(header), self._told(name, at)
        # Brackets in a fleet's or a region's name are not a unit.
        is_name = at in self._layout.spread and vocabulary.names_a_fleet(header)
        said, unclear = list(found.units), None if is_name else found.unclear
        in_labels = (
            heading(label).units for label in labels if isinstance(label, str) and "(" in label
        )
        said += [unit for each in in_labels for unit in each if unit.kind in (None, kind)]
        if kind is None:
            return self._index_factor(at, told, beside)
        place, of_row = at, False
        for place, cell in beside:
            of_row = True
            if cell is None and not (told or any(said)):
                raise ScaleError(place, "The unit is missing.", of_row=True)
            if (unit := units.parse(as_text(cell))) is None:
                unclear = as_text(cell)
            said.append(unit or Unit())
        try:
            unit = self._settled(name, at, said, unclear, told)
        except UnitError as error:
            raise ScaleError(place, str(error), of_row=of_row) from None
        stored = stored_unit(self._table, name)
        assert stored
        return self._noted(header, unit.text, stored.text, unit.amount / stored.amount)

    def _noted(self, header: str, unit: str, stored_as: str, factor: Decimal) -> Decimal:
        if factor != 1:
            self._conversions[header, unit] = UnitConversion(
                column=header, unit=unit, stored_as=stored_as, factor=float(factor)
            )
        return factor

    def _told(self, name: str, at: int) -> Unit | None:
        """What the option units says of the column, by its header or else by our name."""
        given = self._options.units
        ours = CATCHES if name in CATCHES else (name,)
        keys = [key for key in given if at in headers.positions(self._layout.header, key)]
        keys += [key for key in given if key in ours]
        if not keys:
            return None
        self._records.acted.add(("units", keys[0]))
        self.told.add(name)
        return units.parse(given[keys[0]], any_number=True)

    def _settled(
        self, name: str, at: int, said: list[Unit], unclear: str | None, told: Unit | None
    ) -> Unit:
        kind, default = kind_of(self._table, name), default_unit(self._table, name)
        assert kind
        assert default
        for unit in (*said, told or Unit()):
            if unit.kind and unit.kind != kind:
                raise UnitError(
                    f"{unit.text!r} is {_KINDS[unit.kind]}, but this column holds {_KINDS[kind]}."
                )
        if unclear and (kind == "age" or re.search(r"(?i)/\D*$|/ ?\d+ ?[a-z]|\bper\b", unclear)):
            raise UnitError(
                f"The unit {unclear!r} cannot be converted to {_KINDS[kind]} as we store it."
            )
        if unclear and (told is None or (told.times == 1 and units.has_multiplier(unclear))):
            raise UnitError(f"The unit {unclear!r} is not understood. {self._advice(name, at)}")
        if told is not None:
            # A spreadsheet shows 0.21 as 21%, so a header's % may not be true of its cells.
            unit = told if kind == "share" else units.reconciled([*said, told])
        else:
            unit = self._with_titles(name, at, units.reconciled(said))
        if unit.kind is None:
            self.defaulted.update([name] * (told is None))
            unit = units.reconciled([unit, self._unstated(name, at, told) or default])
        elif name in CATCHES and (option := units.parse(self._options.catch_unit or "")):
            self._note_overruled(option, unit, at)
        if re.search(r"\bMt\b", unit.text):
            self.assumed.add("Mt is taken as metric tons, and not as millions of tonnes.")
        return unit

    def _note_overruled(self, option: Unit, unit: Unit, at: int) -> None:
        if option != unit and self._table == "catch":
            self.assumed.add(
                f"{self._layout.header[at]!r} is read in {unit.text}, as the file says, and not in the "
                f"{option.text} of the option catch_unit."
            )

    def _with_titles(self, name: str, at: int, own: Unit) -> Unit:
        said = said_of(self._table, name, self._records.fields, self._lines)
        option = units.parse(self._options.catch_unit or "") if name in CATCHES else None
        if own.kind:
            differs = [unit for unit in said.stated if unit.times != own.times or unit.kind]
            if differs and own.amount not in [unit.amount for unit in said.stated]:
                raise UnitError(
                    f"The unit is given as {own.text!r}, but a title or note says {differs[0].text!r}. "
                    "Mend the one that is wrong."
                )
            return own
        if said.stated:
            unit = units.reconciled([own, *said.stated])
            if said.is_inferred and unit != default_unit(self._table, name):
                self.assumed.add(
                    f"A title or note says {unit.text!r}, which is taken as the table's unit."
                )
            if option and unit.kind and unit.size != option.size:
                raise UnitError(
                    f"A title or note says {unit.text!r}, but catch_unit is {option.text!r}."
                )
            return unit
        if said.hinted and not (option and not any(map(units.has_multiplier, said.hinted))):
            plain_kg = name in CATCHES and re.fullmatch(
                r"(?i)\W*(kgs?|kilo\w+s)\W*", said.hinted[0]
            )
            advice = "Set the option catch_unit." if plain_kg else self._advice(name, at)
            raise UnitError(
                f"A title or note speaks of {said.hinted[0]!r}, and the column names no unit. {advice}"
            )
        return own

    def _unstated(self, name: str, at: int, told: Unit | None) -> Unit | None:
        """The unit of a weight that the file leaves open, if not the one in our name for it."""
        layout, options = self._layout, self._options
        if kind_of(self._table, name) != "mass":
            return None
        is_mapped = name in options.columns and name != "catch"
        option = units.parse(options.catch_unit or "") if name in CATCHES else None
        if option and not (is_mapped and name == "catch_kg"):
            return option
        if is_mapped or (name == "catch_kg" and headers.plain(layout.header[at]).endswith("kg")):
            return None
        if name == "catch_kg":
            raise UnitError(f"The column names no unit. {self._advice(name, at)}")
        for where, text in enumerate(layout.header):
            other = heading(text)
            alike = (
                where in layout.spread
                or vocabulary.names_catch(text)
                or "tac" in vocabulary.words(text)
            )
            if (
                where != at
                and alike
                and told is None
                and any(_is_not_tonnes(unit) for unit in other.units)
            ):
                raise UnitError(
                    f"The column names no unit, and {text!r} is not in tonnes. {self._advice(name, at)}"
                )
        if name == "catch":
            self.assumed.add(
                "The catch names no unit, and is taken as tonnes; the option units says otherwise."
            )
        return None

    def _index_factor(self, at: int, told: Unit | None, beside: list[tuple[int, Any]]) -> Decimal:
        """An index stays in its own unit, such as kg per hook. Only a bare multiplier is applied."""
        titled = said_of(self._table, "index", self._records.fields, self._lines).stated
        said = [*heading(self._layout.header[at]).units, *(titled if told is None else [told])]
        for place, cell in beside:
            unit = units.parse(text := as_text(cell))
            said.append(unit or Unit())
            if text and (unit is None or unit.kind):
                self._index_units.add(
                    str((unit.kind, unit.amount.normalize())) if unit else text.casefold()
                )
            if len(self._index_units) > 1:
                raise ScaleError(
                    place,
                    f"The index changes its unit to {text!r}. Put it all in one.",
                    of_row=True,
                )
        if told and told.kind:
            raise ScaleError(
                at, "An index keeps its own unit, so it takes only a multiplier.", of_row=False
            )
        try:
            unit = units.reconciled([unit for unit in said if unit.kind is None])
        except UnitError as error:
            raise ScaleError(at, str(error), of_row=False) from None
        return self._noted(self._layout.header[at], unit.text, "index", unit.times if unit else ONE)

    def _advice(self, name: str, at: int) -> str:
        key = (
            name
            if at in self._layout.spread and self._layout.across.endswith("year")
            else self._layout.header[at]
        )
        example = _EXAMPLES[kind_of(self._table, name) or "count"]
        return f"Set the option units to give {key!r} its whole unit, such as {example}."


def _is_not_tonnes(unit: Unit) -> bool:
    return unit.kind in (None, "mass") and unit != units.parse("t")
