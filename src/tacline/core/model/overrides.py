"""`set` on a preset or a stored model: new values that replace the old ones and their draws."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import takewhile
from typing import Any

from tacline.core.findings import on_changes
from tacline.core.findings.warned import Warned
from tacline.core.model.changes import Change
from tacline.core.model.dating import all_dated, dated, is_for_the_future
from tacline.core.model.moved_past import moved_past_notes
from tacline.core.model.operating_model import OperatingModel, cautioned
from tacline.core.model.record import Record
from tacline.core.model.stock_size import BIOMASS, size_notes
from tacline.core.specs.base import DataError
from tacline.core.specs.paths import Keys, assign_all, covers, locate, rebuilt

# `set` comes before a request's size is checked, and each change may need a model to be built.
_MOST_NEW_CHANGES = 20


def with_set(
    model: OperatingModel,
    values: Mapping[str, Any],
    records: Callable[[str], Record] | None = None,
    *,
    keep_past: bool = True,
) -> OperatingModel:
    """A validated copy. What the new values put in doubt is added to its `cautions`.

    An assessed model keeps its past, unless it is to be fitted again. `records` gives a dataset by
    its id, to measure how far a value for all time moves that past.
    """
    changed, notes = _replaced(model, values)
    old, new = model.history, changed.history
    same_past = (old.deviations, old.recruits) == (new.deviations, new.recruits)
    if keep_past and model.is_assessed and same_past:
        changed, notes, reaching = _with_its_past(model, changed, values)
        with suppress(DataError):  # a model that cannot be built is refused where it is checked
            record = _record(model, changed, records) if reaching else None
            notes += moved_past_notes(model, changed, reaching, record)
    document = changed.model_dump(mode="json")
    biomass = locate(document, BIOMASS)[0]
    if not any(covers(keys, biomass) for keys in _located(document, values).values()):
        with suppress(DataError):
            notes += size_notes(model, changed)
    return rebuilt(OperatingModel, document | cautioned([*changed.warnings, *notes]))


def _replaced(
    model: OperatingModel, values: Mapping[str, Any]
) -> tuple[OperatingModel, list[Warned]]:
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
    return changed, list(_later_replaced(changed, given))


def _with_its_past(
    model: OperatingModel, plain: OperatingModel, values: Mapping[str, Any]
) -> tuple[OperatingModel, list[Warned], list[Change]]:
    """The model keeps the values that it was fitted with, and changes bring in the new ones.

    `plain` has them for all time. Last comes what still acts on the past.
    """
    start, drawn = plain.first_tac_year, plain.uncertainty.paths()
    document = model.model_dump(mode="json")
    anew = [path for path in drawn if plain.uncertainty.of(path) != model.uncertainty.of(path)]
    redrawn = _located(document, [*filter(is_for_the_future, anew)])
    own = {
        p: values[p] for p, keys in _located(document, values).items() if keys in redrawn.values()
    }
    rest = Change(set={path: value for path, value in values.items() if path not in own})
    kept, ahead = dated(rest, model.model_copy(update={"first_tac_year": start}))
    changed, notes = _replaced(model, kept.set | own)

    # An earlier `set` left its changes first, and the model's own act on what both give.
    earlier = [*takewhile(lambda each: _is_from_set(each, start), changed.changes)]
    later = [
        part
        for each in changed.changes[len(earlier) :]
        for part in ([each] if each in model.changes else all_dated([each], changed))
    ]
    undrawn = {path: locate(document, path)[1] for path in redrawn}
    held = [Change(to_year=start - 1, set=undrawn)] if undrawn and changed.history_years else []
    if paths := [path for each in ahead for path in each.paths]:
        beyond = changed.model_copy(update={"changes": later})
        notes += _later_replaced(beyond, _located(document, paths))
        said = f"The new {', '.join(paths)} holds from {start}, so the assessed past stands."
        notes.append(on_changes.SET_FOR_THE_FUTURE(said))
    undone = {
        p for c in earlier for p, k in _located(document, c.set).items() if k in redrawn.values()
    }
    earlier = [rest for each in earlier if (rest := each.only({*each.set} - undone)).paths]
    changed = changed.model_copy(update={"changes": [*earlier, *ahead, *held, *later]})
    always = kept.only([path for path in kept.set if path.split(".")[0] != "changes"])
    return changed, notes, [e for e in (always, *later) if e.paths and e not in model.changes]


def _is_from_set(change: Change, start: int) -> bool:
    plain = change == Change(from_year=start, set=change.set)
    return plain and all(map(is_for_the_future, change.set))


def _record(
    old: OperatingModel, new: OperatingModel, records: Callable[[str], Record] | None
) -> Record | None:
    if len(new.changes) > len(old.changes) + _MOST_NEW_CHANGES:
        return None
    if not (dataset := new.history.dataset):
        return Record()
    return records(dataset) if records else None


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


def _later_replaced(model: OperatingModel, given: Mapping[str, Keys]) -> Iterator[Warned]:
    if any(keys[0] == "changes" for keys in given.values()):
        return
    document = model.model_dump(mode="json")
    later = [(change, _located(document, change.set).values()) for change in model.changes]
    for path, keys in given.items():
        for change, places in later:
            if any(covers(place, keys) for place in places):
                first = max(change.span(model.first_tac_year)[0], model.years[0])
                yield on_changes.SET_REPLACED(
                    f"The model's own `changes` replace the new value of {path} from {first}."
                )
                break
