"""One table of indices from several files or sheets."""

from collections.abc import Iterator

from tacline.core.findings import on_tables
from tacline.core.findings.warned import Warned
from tacline.service.errors import Fault
from tacline.service.ingest.files.cells import listed
from tacline.service.ingest.schema.rows import Rows, Tables
from tacline.service.ingest.tables.account import Parsed

Piece = tuple[str, object, Parsed]  # a table's name, the file or sheet, and what was read from it


def joined(pieces: list[Parsed]) -> Parsed:
    if not pieces[1:]:
        return pieces[0]
    return Parsed(
        rows=[row for each in pieces for row in each.rows],
        numbers=[number for each in pieces for number in each.numbers],
        warnings=[*dict.fromkeys(warning for each in pieces for warning in each.warnings)],
        reading=pieces[0].reading,
        more_readings=[each.reading for each in pieces[1:] if each.reading],
        acted={entry for each in pieces for entry in each.acted},
    )


def repeats(pieces: list[Piece]) -> Iterator[Fault]:
    seen: set[str] = set()
    for own in (_series(piece.rows) for table, _, piece in pieces if table == "indices"):
        if twice := own & seen:
            message = (
                f"Two files or sheets hold the series {listed(twice)}. Rename one, or join them."
            )
            yield Fault(table="indices", message=message)
        seen |= own


def lost_series(base: Tables, tables: Tables) -> Iterator[Warned]:
    """A table is replaced whole, which one who sends a single survey may not expect."""
    if lost := _series(base.get("indices", [])) - _series(tables.get("indices", [])):
        yield on_tables.DATA_NOT_USED(
            f"The base version has the series {listed(lost)}, and this one does not. To keep a "
            "series, send it with the others."
        )


def _series(rows: Rows) -> set[str]:
    return {row["series"] for row in rows}
