"""What the name of a file or a part says it holds. A caller imports this, so it imports little."""

from collections.abc import Iterable
from pathlib import Path

WORKBOOK, SEVERAL = "workbook", "tables"
# Those of `schema.rows`, which takes too long to import. A test holds them equal.
TABLE_NAMES = (
    *("releases", "recaptures", "catch", "tac", "cpue", "sets", "gene_tags", "parent_offspring"),
    *("half_siblings", "length_frequency", "age_length", "indices", "age_frequency"),
    *("releases_at_length", "recaptures_at_length", "adult_ages"),
)
DATA_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".tab", ".dat"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".zip"),
)


def is_hidden(parts: Iterable[str]) -> bool:
    """What a Mac or Excel leaves beside the real files."""
    return any(p.startswith((".", "__MACOSX", "~$")) and p not in (".", "..") for p in parts)


def is_data_file(path: Path) -> bool:
    letters = "".join(filter(str.isalnum, path.stem.casefold()))
    return path.suffix.lower() in DATA_SUFFIXES and not letters.startswith(("readme", "licen"))
