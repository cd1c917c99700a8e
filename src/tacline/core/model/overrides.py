"""`set` on a preset or a stored model: new values that replace the old ones and their draws."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from tacline.core.model.operating_model import MOST_CAUTIONS, OperatingModel
from tacline.core.model.stock_size import BIOMASS, size_notes
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import Keys, assign_all, covers, locate, rebuilt


def with_set(model: OperatingModel, values: Mapping[str, Any]) -> OperatingModel:
    """A validated copy. What the new values put in doubt is added to its `cautions`."""
    document = model.model_dump(mode="json")
    given = _located(document, values)
    drawn = _located(document, model.uncertainty.paths())
    fixed = [
        path
        for path, keys in drawn.items()
        if _is_replaced(path, keys, given) and not _is_drawn_anew(path, values)
    ]
    assign_all(document, values)
    changed = rebuilt(OperatingModel, document)
    changed = changed.model_copy(update={"uncertainty": changed.uncertainty.without(fixed)})

    notes = list(_later_replaced(changed, given))
    biomass = locate(document, BIOMASS)[0]
    if not any(covers(keys, biomass) for keys in given.values()):
        with suppress(DataError):  # a model that cannot be built is refused where it is checked
            notes += size_notes(model, changed)
    cautions = [*dict.fromkeys([*changed.cautions, *notes])][:MOST_CAUTIONS]
    return rebuilt(OperatingModel, changed.model_dump(mode="json") | {"cautions": cautions})


def _located(document: Any, paths: Mapping[str, Any] | list[str]) -> dict[str, Keys]:
    """Without the paths that lead nowhere yet, as another value must make room for them."""
    found = {}
    for path in paths:
        with suppress(DataError):
            found[path] = locate(document, path)[0]
    return found


def _is_replaced(path: str, drawn: Keys, given: Mapping[str, Keys]) -> bool:
    if any(covers(keys, drawn) for keys in given.values()):
        return True
    for other, keys in given.items():
        if covers(drawn, keys):
            raise DataError(f"{other!r} is a part of the drawn {path!r}; set all of it.")
    return False


def _is_drawn_anew(path: str, values: Mapping[str, Any]) -> bool:
    """Draws that the same `set` gives are wanted, and stand."""

    def names(node: Any) -> bool:
        if isinstance(node, dict):
            return path in node or any(map(names, node.values()))
        return isinstance(node, list) and any(map(names, node))

    return any(names(v) for name, v in values.items() if name.split(".")[0] == "uncertainty")


def _later_replaced(model: OperatingModel, given: Mapping[str, Keys]) -> Iterator[str]:
    if any(keys[0] == "changes" for keys in given.values()):
        return
    document = model.model_dump(mode="json")
    later = [(change, _located(document, change.set).values()) for change in model.changes]
    for path, keys in given.items():
        for change, places in later:
            if any(covers(place, keys) for place in places):
                first = max(change.span(model.first_tac_year)[0], model.years[0])
                yield f"The model's own `changes` replace the new value of {path} from {first}."
                break
