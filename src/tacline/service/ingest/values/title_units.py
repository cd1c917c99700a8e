"""Weighing what the titles and notes say of a unit against the header and the options."""

import re
from collections.abc import Iterator

from tacline.service.ingest.schema import units
from tacline.service.ingest.schema.units import Unit, UnitError
from tacline.service.ingest.values.titles import Said


def with_titles(own: Unit, said: Said, option: Unit | None, advice: str, *, is_catch: bool) -> Unit:
    """`own` is the header's unit, and `option` is catch_unit."""
    refuse_doubts(said, advice)
    if own.kind:
        if differs := _differing(own, said):
            way_out = f"{differs.text!r} if that applies, or " * (
                not differs.kind and own.times == 1
            )
            raise UnitError(
                f"The unit is given as {own.text!r}, but a title or note says {differs.text!r}. Mend "
                f"the one that is wrong, or give the column in the option units: {way_out}"
                f"{own.text!r} if the header is right."
            )
        return own
    if said.stated:
        unit = units.reconciled([own, *said.stated])
        if option and unit.kind and unit.size != option.size:
            raise UnitError(
                f"A title or note says {unit.text!r}, but catch_unit is {option.text!r}."
            )
        return unit
    if said.hinted and not (option and not any(map(units.has_multiplier, said.hinted))):
        if is_catch and re.fullmatch(r"(?i)\W*(kgs?|kilo\w+s)\W*", said.hinted[0]):
            advice = "Set the option catch_unit."
        raise UnitError(
            f"A title or note speaks of {said.hinted[0]!r}, and the column names no unit. {advice}"
        )
    return own


def refuse_doubts(said: Said, advice: str) -> None:
    if said.doubted:
        raise UnitError(
            f"A title or note says {said.doubted[0]!r}, which leaves the unit in doubt. {advice}"
        )


def overruled(unit: Unit, said: Said) -> Iterator[str]:
    """What the titles say, or may say, that the unit in which a column is read does not."""
    yield from said.doubted
    if not said.doubted and (differs := _differing(unit, said)):
        yield differs.text
    for text in said.hinted:
        if (hint := units.parse(text)) and hint.times not in (1, unit.times):
            yield text


def _differing(unit: Unit, said: Said) -> Unit | None:
    """A bare multiplier is held against the multiplier alone: a thousand is not a tonne."""
    named = [each for each in said.stated if each.kind]
    if named and unit.amount not in [each.amount for each in named]:
        scales = [each.times for each in said.stated if not each.kind]
        if not any(unit.amount == each.amount * times for each in named for times in scales):
            return named[0]
        return None
    return next((each for each in said.stated if not each.kind and each.times != unit.times), None)
