"""One version of a dataset as it was, with a later version's newer rows."""

from tacline.core.specs.base import DataError
from tacline.service.ingest.schema.rows import Tables, known_in
from tacline.service.ingest.tables import checks
from tacline.service.ingest.tables.reader import Parsed


def spliced(old: Tables, new: Tables, last_old_year: int) -> Tables:
    tables = {
        name: [row for row in old.get(name, []) if known_in(name, row) <= last_old_year]
        + [row for row in new.get(name, []) if known_in(name, row) > last_old_year]
        for name in old.keys() | new.keys()
    }
    tables = {name: rows for name, rows in tables.items() if rows}
    if faults := checks.faults({n: Parsed(r, [0] * len(r)) for n, r in tables.items()}):
        raise DataError(f"The new rows do not fit the old rows as they were. {faults[0].message}")
    return tables
