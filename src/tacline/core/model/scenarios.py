"""From the scenarios that a job names to lists of changes."""

from collections.abc import Mapping, Sequence

from tacline.core.model.changes import Change, Scenario
from tacline.core.specs.base import DataError

BASE = "base"


def scenario_changes(
    asked: Mapping[str, Scenario | str] | Sequence[str],
    library: Mapping[str, Scenario],
    first_tac_year: int | None = None,
) -> dict[str, list[Change]]:
    """By label, starting with the unchanged model. Names joined by `+` are crossed."""
    wanted = asked if isinstance(asked, Mapping) else {name: name for name in asked}
    own = {label: given for label, given in wanted.items() if isinstance(given, Scenario)}
    known = {BASE: Scenario(), **library, **own}

    def changes(given: Scenario | str) -> list[Change]:
        if isinstance(given, Scenario):
            return given.all_changes(first_tac_year)
        names = [given] if given in known else [name.strip() for name in given.split("+")]
        for name in set(names) - set(known):
            raise DataError(f"There is no scenario {name!r}. Use {', '.join(known)}.")
        return [change for name in names for change in known[name].all_changes(first_tac_year)]

    found = {label: changes(given) for label, given in wanted.items()}
    base = next((label for label, each in found.items() if not each), BASE)
    if found.get(base):
        raise DataError(f"The label {BASE!r} is kept for the unchanged model.")
    return {base: [], **found}
