"""The checks of `core.data`, for an upload and again for each job on it."""

from collections.abc import Iterable

from tacline.core.data.checks import data_findings
from tacline.core.findings import on_data
from tacline.core.findings.warned import Code, Warned
from tacline.service.ingest.arrays.observations import to_observations
from tacline.service.ingest.schema.rows import INDEX_TABLES, Tables

_CODES = {each.name for each in vars(on_data).values() if isinstance(each, Code)}


def rechecked(said: Iterable[Warned], tables: Tables, until: int | None = None) -> list[Warned]:
    """With those findings made afresh, as an earlier release stored none of them."""
    read = {name: tables[name] for name in ("catch", "gene_tags", *INDEX_TABLES) if name in tables}
    kept = [each for each in said if each.code not in _CODES]
    return [*kept, *data_findings(to_observations(read), until)]
