"""Which of a dataset's tables a procedure reads, and the CPUE that it makes of raw sets."""

from collections.abc import Collection
from dataclasses import dataclass, field
from math import isnan, nan

from tacline.core.data.observations import Observations
from tacline.core.estimators.brownie.spec import Brownie
from tacline.core.estimators.cpue.fit import CpueFit, standardise
from tacline.core.findings import on_rules
from tacline.core.findings.warned import Warned
from tacline.core.model.record import Record
from tacline.core.procedures.formula.rule import Formula
from tacline.core.procedures.procedure import Procedure
from tacline.core.procedures.tag_rule import TagRule

_KEPT_FITS = 21  # one for each year of the longest `data_lag`


@dataclass(frozen=True)
class RecordWithFits(Record):
    """It keeps the standardisations of its sets. One made from it by `replace` starts with none."""

    fits: dict[tuple[str, int], CpueFit] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )


def needed_tables(procedure: Procedure, tac_year: int, have: Collection[str]) -> dict[str, int]:
    """Each table that the procedure reads, and the year that it must reach; 0 if any will do."""
    rule = procedure.rule
    needs = {"releases": 0} if "tags" in rule.sources() else {}
    needs |= rule.needs(procedure.last_data_year(tac_year))
    if "cpue" in needs and procedure.standardisation and "sets" in have and "cpue" not in have:
        needs["sets"] = needs.pop("cpue")
    if "cpue" in needs and "cpue" not in have and "indices" in have:
        needs["indices"] = max(needs.pop("cpue"), needs.get("indices", 0))
    return needs


def require_series(procedure: Procedure, observations: Observations) -> None:
    """That the data have each index and each fleet's lengths that the rule names."""
    for kind, _, name in (source.partition(".") for source in procedure.rule.sources()):
        if name:
            (observations.require_index if kind == "indices" else observations.require_lengths)(
                name
            )


def weighed_by_cv(procedure: Procedure) -> list[str]:
    """The series whose CVs it reads."""
    rule = procedure.rule
    indices = rule.indices.values() if isinstance(rule, Formula) else [getattr(rule, "index", None)]
    return [name for each in indices if each and each.by_cv for name in each.weights]


def tag_estimator(procedure: Procedure) -> tuple[Brownie, str] | None:
    """Its tag model, and that model's path within it."""
    if isinstance(rule := procedure.rule, TagRule):
        return rule.estimator, "rule.estimator"
    return (rule.brownie, "rule.brownie") if isinstance(rule, Formula) and rule.brownie else None


def standardised(procedure: Procedure, record: Record, last_year: int) -> CpueFit | None:
    """None unless the procedure's CPUE comes from this dataset's sets."""
    if not (procedure.standardisation and record.sets) or record.observations.cpue:
        return None
    fits = record.fits if isinstance(record, RecordWithFits) else {}
    if (key := (procedure.standardisation.model_dump_json(), last_year)) not in fits:
        if len(fits) >= _KEPT_FITS:
            del fits[next(iter(fits))]
        fits[key] = standardise(procedure.standardisation, record.sets, last_year)
    return fits[key]


def scale_notes(procedure: Procedure, record: Record) -> list[Warned]:
    """On a `cpue` table that stands in for the procedure's own standardisation."""
    if procedure.standardisation is None or (cpue := record.observations.cpue) is None:
        return []
    year = procedure.standardisation.reference_year
    notes = [on_rules.DATA_UNREAD("The cpue table was used, and the sets table was not.")] * bool(
        record.sets
    )
    index = cpue.over(range(year, year + 1)).item() if year else nan
    if not abs(index - 1) <= 0.01:
        notes.append(
            on_rules.OFF_SCALE(
                f"The CPUE of {year} is {'not given' if isnan(index) else f'{index:g}'}. The procedure's "
                "scale makes it 1, but the table was used as it is."
            )
        )
    return notes
