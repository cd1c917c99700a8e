"""A warning that knows its weight. It imports little, as the remote commands use it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, get_args

Level = Literal["unusable", "serious", "note"]
LEVELS: tuple[Level, ...] = get_args(Level)
# How a conclusion opens, if it has a finding of that level.
LEADS = {"unusable": "Do not act on this result.", "serious": "This result may mislead."}
Stored = Mapping[str, Any]


class Warned(str):
    """It is its message, so a caller who knows warnings only as text is none the wiser.

    Make one by calling a `Code`. Joining it to other text gives plain text, so use `after`.
    """

    code: str
    level: Level
    procedure: str | None  # the label of the only procedure that it concerns

    def __new__(
        cls, message: str, code: str = "", level: Level = "note", procedure: str | None = None
    ) -> Self:
        self = super().__new__(cls, message)
        self.code, self.level, self.procedure = code, level, procedure
        return self

    @classmethod
    def of(cls, stored: Stored) -> Self:
        return cls(stored["message"], stored["code"], stored["level"], stored.get("procedure"))

    def stored(self) -> dict[str, Any]:
        """As JSON, which would otherwise keep only the text."""
        return {"code": self.code, "level": self.level, "message": str(self)} | vars(self)

    def but(self, **changes: Any) -> Self:
        """With another `message`, `level` or `procedure`."""
        return self.of(self.stored() | changes)

    def after(self, prefix: str) -> Self:
        return self.but(message=prefix + self)

    def serious_if(self, matters: object) -> Self:
        """For a fault whose size decides: it is otherwise a note."""
        return self.but(level="serious" if matters else "note")

    @property
    def is_grave(self) -> bool:
        return self.level != "note"

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> Any:
        from pydantic_core import core_schema

        def kept(given: object, as_text: Any) -> Warned:
            return given if isinstance(given, Warned) else NOT_WEIGHED(as_text(given))

        return core_schema.no_info_wrap_validator_function(kept, core_schema.str_schema())


@dataclass(frozen=True)
class Code:
    """One kind of finding. The reference lists each, from the modules `on_*`."""

    name: str
    level: Level
    meaning: str
    action: str  # what the user should do about it

    def __call__(self, message: str) -> Warned:
        return Warned(message, self.name, self.level)


NOT_WEIGHED = Code(
    "not_weighed",
    "note",
    "A warning with no weight: one stored before 0.3.0, or a caution that you wrote in a model.",
    "Read it, as it may be grave; pages never fold it away. Upload or run again to have it weighed.",
)


def gravest_first(warnings: Iterable[Warned]) -> list[Warned]:
    """Those of one level keep their order."""
    return sorted(warnings, key=lambda each: LEVELS.index(each.level))


def weighed(messages: Iterable[str], findings: Iterable[Stored] | None) -> list[Warned]:
    """Messages that were stored as text, with the weights that were stored beside them."""
    known = {each["message"]: Warned.of(each) for each in findings or ()}
    return [
        known.get(each) or (each if isinstance(each, Warned) else NOT_WEIGHED(each))
        for each in messages
    ]


def as_fields(warnings: Iterable[Warned]) -> dict[str, list[Any]]:
    """`warnings` and `findings` for a stored document."""
    ordered = gravest_first(dict.fromkeys(warnings))
    return {"warnings": [*map(str, ordered)], "findings": [each.stored() for each in ordered]}


def folded(warnings: Iterable[Warned]) -> list[list[Warned]]:
    """Gravest first, with those together that differ only in their place and their figures."""
    groups: dict[object, list[Warned]] = {}
    for each in gravest_first(warnings):
        words = re.sub(r"^([^.:]*: )+|[-+−]?\d[\d,.]*", "", each)
        groups.setdefault((each.code, each.level, words), []).append(each)
    return [*groups.values()]


def is_shown(warning: Warned) -> bool:
    """Whether a reader must see it without asking."""
    return warning.is_grave or warning.code == NOT_WEIGHED.name
