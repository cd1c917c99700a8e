"""Each column's unit, from all that the file and the options say, and the factor that converts it."""

import re
from decimal import Decimal
from typing import Any

from pydantic import BaseModel

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.ingest.files.cells import as_text, is_percent
from tacline.service.ingest.layout import headers, vocabulary
from tacline.service.ingest.layout.body import Body
from tacline.service.ingest.layout.headers import CATCHES
from tacline.service.ingest.layout.shapes import Layout
from tacline.service.ingest.layout.unit_columns import as_unit
from tacline.service.ingest.layout.unit_text import heading
from tacline.service.ingest.schema import units
from tacline.service.ingest.schema.measures import SHARES, default_unit, kind_of, stored_unit
from tacline.service.ingest.schema.options import TableOptions
from tacline.service.ingest.schema.units import ONE, Unit, UnitError
from tacline.service.ingest.values import title_units
from tacline.service.ingest.values.titles import Said, said_of
from tacline.service.ingest.values.unlisted import unlisted_unit
from tacline.service.ingest.values.unstated import assumption, unstated_weight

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


class UnitConversion(BaseModel, use_attribute_docstrings=True):
    """A column's figures were in `unit`, and were multiplied by `factor` to give `stored_as`."""

    column: str
    """The column's header in the file."""
    unit: str
    """The unit that its figures were in."""
    stored_as: str
    """The unit in which they are stored."""
    factor: float
    """What the figures were multiplied by. Unit: none."""


class ScaleError(Exception):
    def __init__(self, position: int, message: str, *, of_row: bool) -> None:
        self.position, self.message, self.of_row = position, message, of_row


class Scales:
    def __init__(self, table: str, layout: Layout, body: Body, options: TableOptions) -> None:
        self._table, self._layout, self._body, self._options = table, layout, body, options
        self.fields = [name for name in body.fields if kind_of(table, name) or name == "index"]
        self.assumed: set[Warned] = set()
        self.unitless: dict[str, Warned] = {}  # by header, what was assumed of a weight
        self.told: set[str] = set()  # the fields whose unit an option gave
        self.defaulted: set[str] = set()  # and those whose unit nothing gave
        self._conversions: dict[tuple[str, str], UnitConversion] = {}
        self._known: dict[tuple[Any, ...], Decimal | ScaleError] = {}
        self._said: dict[str, Said] = {}
        self._index_units: set[str] = set()
        owners = layout.unit_columns.items()
        self._beside = {
            name: [(at, body.index(at)) for at, owner in owners if owner == name]
            for name in self.fields
        }
        # A row of catch may carry its unit in its fleet's name, as in "Trawl (kg)".
        self._labels = [i for i, name in enumerate(layout.columns) if name in ("fleet", "region")]
        self._shares = {name: i for i, name in enumerate(body.fields) if name in SHARES}
        self._with_signs = {
            layout.place(name, at)
            for name, i in self._shares.items()
            for _, at, cells in body.items
            if is_percent(cells[i])
        }
        self._lines = [*layout.titles, *body.notes[:50], layout.grid.sheet or ""]

    @property
    def conversions(self) -> list[UnitConversion]:
        return list(self._conversions.values())

    def may_rescale(self, name: str) -> bool:
        if name not in self.fields:
            return False
        wide = self._layout.spread if name not in self._layout.columns else [None]
        try:
            blank = (None,) * (len(self._body.fields) + len(self._body.extras))
            return bool(self._beside[name]) or any(self.factor(name, at, blank) != 1 for at in wide)
        except ScaleError:
            return True

    def factor(self, name: str, at: int | None, cells: tuple[Any, ...]) -> Decimal:
        """For one field of an item. `at` is the position of a wide layout's cell."""
        position = self._layout.place(name, at)
        assert position is not None
        if name in self._shares and is_percent(cells[self._shares[name]]):
            return self._noted(self._layout.header[position], "%", "fraction", Decimal("0.01"))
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
        if found == 1 and name in self._shares and position in self._with_signs:
            text = as_text(cells[self._shares[name]])
            if not re.match(r"0?[.,]|0$", text):
                message = f"Other cells have a %, and {text} has none. Write them alike."
                raise ScaleError(position, message, of_row=True)
        return found

    def _factor(
        self, name: str, at: int, beside: list[tuple[int, Any]], labels: list[Any]
    ) -> Decimal:
        header, kind = self._layout.header[at], kind_of(self._table, name)
        found, told = heading(header), self._told(name, at)
        # Brackets in a fleet's or a region's name are not a unit.
        is_name = at in self._layout.spread and vocabulary.names_a_fleet(header)
        said, unclear = list(found.units), None if is_name else found.unclear
        if unlisted_unit(header):
            if told is None:
                message = f"The unit in {header!r} is in doubt. {self._advice(name, at)}"
                raise ScaleError(at, message, of_row=False)
            said, unclear = [], None
        beside = [(where, as_unit(self._layout.header[where], cell)) for where, cell in beside]
        in_labels = (
            heading(label).units for label in labels if isinstance(label, str) and "(" in label
        )
        said += [unit for each in in_labels for unit in each if unit.kind in (None, kind)]
        if kind is None:
            return self._index_factor(at, said, told, beside)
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
        self._body.acted.add(("units", keys[0]))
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
        titled = self._titled(name)
        option = units.parse(self._options.catch_unit or "") if name in CATCHES else None
        if told is not None:
            # A spreadsheet shows 0.21 as 21%, so a header's % may not be true of its cells.
            unit = told if kind == "share" else units.reconciled([*said, told])
        else:
            own, advice = units.reconciled(said), self._advice(name, at)
            unit = title_units.with_titles(own, titled, option, advice, is_catch=name in CATCHES)
            if titled.is_inferred and titled.stated and not own.kind and unit != default:
                self.assumed.add(
                    on_tables.UNIT_ASSUMED(
                        f"A title or note says {unit.text!r}, which is taken as the table's unit."
                    )
                )
        if unit.kind is None:
            self.defaulted.update([name] * (told is None))
            unit = units.reconciled([unit, self._unstated(name, at, told) or default])
        elif option:
            self._note_overruled(option, unit, at)
        self._note_titles(unit, titled, at, told)
        if re.search(r"\bMt\b", unit.text):
            self.assumed.add(
                on_tables.UNIT_ASSUMED("Mt is taken as metric tons, and not as millions of tonnes.")
            )
        return unit

    def _note_overruled(self, option: Unit, unit: Unit, at: int) -> None:
        if option != unit and self._table == "catch":
            self.assumed.add(
                on_tables.UNIT_IN_DOUBT(
                    f"{self._layout.header[at]!r} is read in {unit.text}, as the file says, and not in the "
                    f"{option.text} of the option catch_unit."
                )
            )

    def _titled(self, name: str) -> Said:
        if name not in self._said:
            self._said[name] = said_of(self._table, name, self._body.fields, self._lines)
        return self._said[name]

    def _note_titles(self, unit: Unit, titled: Said, at: int, told: Unit | None) -> None:
        how = "" if told is None else ", as the option units says"
        code = on_tables.UNIT_IN_DOUBT if told is None else on_tables.UNIT_ASSUMED
        self.assumed.update(
            code(
                f"{self._key(at)!r} is read in {unit.text or 'ones'}{how}, "
                f"though a title or note says {text!r}."
            )
            for text in title_units.overruled(unit, titled)
        )

    def _unstated(self, name: str, at: int, told: Unit | None) -> Unit | None:
        """The unit of a weight that the file leaves open, if not the one in our name for it."""
        if kind_of(self._table, name) != "mass":
            return None
        layout, options = self._layout, self._options
        unit = unstated_weight(layout, options, name, at, told, self._advice(name, at))
        if unit is None and (note := assumption(layout, options, name, at)):
            self.unitless[layout.header[at]] = on_tables.UNIT_ASSUMED(note)
        return unit

    def _index_factor(
        self, at: int, own: list[Unit], told: Unit | None, beside: list[tuple[int, Any]]
    ) -> Decimal:
        """An index stays in its own unit, such as kg per hook. Only a bare multiplier is applied."""
        titled = self._titled("index")
        said = [*own, *(titled.stated if told is None else [told])]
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
            if told is None:
                title_units.refuse_doubts(titled, self._advice("index", at))
            unit = units.reconciled([unit for unit in said if unit.kind is None])
        except UnitError as error:
            raise ScaleError(at, str(error), of_row=False) from None
        if told is not None:
            self._note_titles(unit, titled, at, told)
        return self._noted(self._layout.header[at], unit.text, "index", unit.times if unit else ONE)

    def _key(self, at: int, name: str = "") -> str:
        """What the option units would call the column."""
        layout = self._layout
        if at in layout.spread and layout.name == "class_columns":
            return layout.across if name == layout.across else layout.value
        by_year = at in layout.spread and layout.across.endswith("year")
        return layout.value if by_year else layout.header[at]

    def _advice(self, name: str, at: int) -> str:
        example = _EXAMPLES[kind_of(self._table, name) or "count"]
        return f"Set the option units to give {self._key(at, name)!r} its whole unit, such as {example}."
