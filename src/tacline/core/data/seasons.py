"""Fishing seasons, which need not follow the calendar."""

from typing import Annotated, Any, Literal

from pydantic import Field

from tacline.core.specs.base import Spec

# Any day that every year has.
MonthDay = Annotated[
    str,
    Field(
        pattern=r"^((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)$",
        examples=["12-01"],
    ),
]


def month_and_day(text: str) -> tuple[int, int]:
    return int(text[:2]), int(text[3:])


class Season(Spec):
    """A fishing season, which need not follow the calendar."""

    start: MonthDay = "01-01"
    """The season's first day, as MM-DD."""
    named_for: Literal["first", "last"] = "first"
    """Which calendar year labels a season that spans two."""

    @property
    def _ahead(self) -> int:
        return int(self.named_for == "last" and self.start != "01-01")

    def first_day(self, season: int) -> tuple[int, int, int]:
        return season - self._ahead, *month_and_day(self.start)

    def containing(self, year: Any, month: Any, day: Any) -> Any:
        """Of one date, or of arrays of them."""
        first_month, first_day = month_and_day(self.start)
        return year - (100 * month + day < 100 * first_month + first_day) + self._ahead
