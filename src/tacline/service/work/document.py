"""A report as data. Charts are drawn only for HTML, so its tables are cheap to download."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol, Self

from tacline.core.findings.warned import Warned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Row = Mapping[str, object]
Panel = Callable[["Axes"], object]


@dataclass(frozen=True)
class Link:
    text: str
    href: str

    @classmethod
    def to(cls, resource: str, id: str, text: str) -> Self:
        """The page of one of the `jobs`, `fisheries` or `datasets`."""
        return cls(text, f"/v1/{resource}/{id}/report")

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Table:
    name: str  # of its CSV file
    rows: Sequence[Row]
    shown: bool = True  # a long table is only offered for download
    offered: bool = True  # a view of another table has no file of its own
    # Plain words for a column, or None to leave it off the page. The file keeps its columns.
    headings: Mapping[str, str | None] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.rows)


@dataclass(frozen=True)
class Chart:
    caption: str
    panels: Sequence[tuple[str, Panel]]  # each with its title
    share_y: bool = False
    least_height: float = 0  # of a row of panels, in inches

    def __bool__(self) -> bool:
        return bool(self.panels)


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[str | Table | Chart]
    folded: bool = False  # it is shown, and printed, only once the reader opens it

    @property
    def anchor(self) -> str:
        return "-".join(self.title.lower().split())


class Opening(Protocol):
    """A first page with a template of its own, which also places the findings."""

    @property
    def template(self) -> str: ...


@dataclass(frozen=True)
class Report:
    title: str
    headline: Mapping[str, str] = field(default_factory=dict)
    sections: Sequence[Section] = ()
    finding: Sequence[str] = ()
    opening: Opening | None = None
    names_its_subject: bool = False  # in its opening, so no line under the title need do so
    warnings: Sequence[Warned] = ()  # of a page that shows no result

    def tables(self) -> dict[str, Table]:
        parts = (part for section in self.sections for part in section.parts)
        return {p.name: p for p in parts if isinstance(p, Table) and p.rows and p.offered}


def columns(**values: Sequence[object]) -> list[Row]:
    """Rows from columns of one length."""
    return [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]
