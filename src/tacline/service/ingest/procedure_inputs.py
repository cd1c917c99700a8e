"""Which of a dataset's tables a procedure reads, and the CPUE that it makes of raw sets."""

from collections.abc import Collection

from tacline.core.estimators.cpue.fit import CpueFit, standardise
from tacline.core.procedures.procedure import Procedure
from tacline.service.ingest.observations import to_sets
from tacline.service.ingest.tables import Tables


def needed_tables(procedure: Procedure, tac_year: int, have: Collection[str]) -> dict[str, int]:
    """Each table that the procedure reads, and the year that it must reach; 0 if any will do."""
    rule = procedure.rule
    needs = {"releases": 0} if "tags" in rule.sources() else {}
    needs |= rule.needs(procedure.last_data_year(tac_year))
    if "cpue" in needs and _from_sets(procedure, have):
        needs["sets"] = needs.pop("cpue")
    return needs


def standardised(procedure: Procedure, tables: Tables, last_year: int) -> CpueFit | None:
    """None unless the procedure's CPUE comes from this dataset's sets."""
    if procedure.standardisation is None or not _from_sets(procedure, tables):
        return None
    return standardise(procedure.standardisation, to_sets(tables["sets"]), last_year)


def scale_notes(procedure: Procedure, tables: Tables) -> list[str]:
    """On a `cpue` table that stands in for the procedure's own standardisation."""
    if procedure.standardisation is None or "cpue" not in tables:
        return []
    year = procedure.standardisation.reference_year
    notes = ["The cpue table was used, and the sets table was not."] * ("sets" in tables)
    index = next((row["index"] for row in tables["cpue"] if row["year"] == year), None)
    if index is None or abs(index - 1) > 0.01:
        notes.append(
            f"The CPUE of {year} is {'not given' if index is None else f'{index:g}'}. The procedure's "
            "scale makes it 1, but the table was used as it is."
        )
    return notes


def _from_sets(procedure: Procedure, have: Collection[str]) -> bool:
    return procedure.standardisation is not None and "sets" in have and "cpue" not in have
