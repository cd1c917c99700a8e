"""A rule from a Python package that an operator has installed."""

from functools import cache
from importlib.metadata import entry_points
from typing import Annotated, Literal, Self

from pydantic import Field, JsonValue

from tacline.core.data.observations import Observations
from tacline.core.findings import on_rules
from tacline.core.findings.warned import Warned
from tacline.core.procedures.rule import BaseRule
from tacline.core.procedures.working import Working
from tacline.core.replicates.arrays import Floats
from tacline.core.specs.base import DataError, Label
from tacline.core.specs.paths import rebuilt

ENTRY_POINTS = "tacline.rules"


class Installed(BaseRule):
    """A rule from an installed package. It is loaded only when used, so stored advice opens without
    it."""

    type: Literal["installed"] = "installed"
    name: Label
    """The name of the rule's entry point in the group `tacline.rules`."""
    settings: Annotated[dict[str, JsonValue], Field(max_length=200)] = {}
    """The rule's own fields."""
    package: Label | None = None
    """The package that provides the rule. It is filled in when a request is accepted."""
    version: Label | None = None
    """The package's version, filled in when a request is accepted. No other version will then run
    the rule."""

    def ready(self) -> Self:
        _, package, version = _loaded(self.name)
        settings = self._rule().ready().model_dump(mode="json")
        return self.model_copy(
            update={"settings": settings, "package": package, "version": version}
        )

    def sources(self) -> tuple[str, ...]:
        return self._rule().sources()

    def needs(self, last_data_year: int) -> dict[str, int]:
        return self._rule().needs(last_data_year)

    def fit_seconds(self, years: int, regions: int) -> float:
        return self._rule().fit_seconds(years, regions)

    def targets(self) -> dict[str, float | str]:
        return self._rule().targets()

    def triggers(self) -> tuple[str, ...]:
        return self._rule().triggers()

    @property
    def fixes_at_start(self) -> bool:
        return self._rule().fixes_at_start

    def propose(self, observations: Observations, working: Working) -> Floats:
        self._rule().propose(observations, working)
        said: list[str] = [*working.notes]  # a package may give plain text
        working.notes[:] = (
            each if isinstance(each, Warned) else on_rules.INSTALLED_RULE_WARNS(each)
            for each in said
        )
        if "proposed_tac" not in working.steps:
            raise DataError(f"The installed rule {self.name!r} did not call working.propose.")
        return working.value("proposed_tac")

    def _rule(self) -> BaseRule:
        kind, package, version = _loaded(self.name)
        if (self.package or package, self.version or version) != (package, version):
            raise DataError(
                f"The rule {self.name!r} is from {self.package or package} {self.version}, but "
                f"{package} {version} is installed. Install that one, or change the rule's version."
            )
        try:
            return rebuilt(kind, self.settings)
        except DataError as error:
            raise DataError(f"In the settings of the rule {self.name!r}, {error}") from error


@cache
def _loaded(name: str) -> tuple[type[BaseRule], str, str]:
    """The class, its package and that package's version, as they were when it was imported."""
    offered = entry_points(group=ENTRY_POINTS)
    found = [(entry, entry.dist) for entry in offered if entry.name == name and entry.dist]
    if not found:
        others = ", ".join(sorted(offered.names)) or "none"
        raise DataError(f"No rule named {name!r} is installed. The installed rules are: {others}.")
    if found[1:]:
        packages = " and ".join(package.name for _, package in found)
        raise DataError(f"The packages {packages} each provide a rule named {name!r}.")
    [(entry, package)] = found
    try:
        kind = entry.load()
    except Exception as error:
        raise DataError(f"The rule {name!r} of {package.name} does not load: {error!r}") from error
    if not (isinstance(kind, type) and issubclass(kind, BaseRule)):
        raise DataError(
            f"The entry point {name!r} of {package.name} is not a subclass of BaseRule."
        )
    return kind, package.name, package.version
