"""All that there is to say of a procedure on real data, for advice and for a simulation alike."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from tacline.core.data.observations import Observations
from tacline.core.estimators.production.fit import ProductionFit
from tacline.core.estimators.production.start import start_cautions
from tacline.core.findings import on_rules
from tacline.core.findings.warned import Warned
from tacline.core.model.record import Record
from tacline.core.procedures.defaults import data_defaults
from tacline.core.procedures.formula.commas import comma_notes
from tacline.core.procedures.formula.rule import Formula
from tacline.core.procedures.procedure import Procedure, decide
from tacline.core.procedures.slips import outcome_slips, setting_slips
from tacline.core.specs.base import DataError


def standing_notes(procedure: Procedure, seen: Observations) -> Iterator[Warned]:
    """Those that need no decision."""
    if isinstance(procedure.rule, Formula):
        yield from comma_notes(procedure.rule.program)
    yield from setting_slips(procedure, seen)
    yield from data_defaults(procedure, seen)


def procedure_notes(procedure: Procedure, record: Record, tac_year: int) -> list[Warned]:
    """On the procedure itself, and on what it makes of the record for `tac_year`, if anything."""
    last = procedure.last_data_year(tac_year)
    seen = record.as_known_in(last, record.observations).up_to(last)
    found = [*standing_notes(procedure, seen)]
    if not all(map(seen.has, procedure.rule.sources())):
        return found
    caught = seen.catch.total(seen.catch.years)[0] if seen.catch else np.zeros(0)
    tac = record.tac.get(tac_year - 1) or float(next(iter(caught[caught > 0][::-1]), 0))
    with suppress(DataError):  # the caller says why there is no advice
        decision = decide(procedure.started_in(tac_year), seen, tac_year, np.array([tac or 1.0]))
        if decision.failed[0]:
            return found
        # With no TAC or catch on record, the size of what the rule gives means nothing.
        found += (each for each in decision.notes if tac or each.code != on_rules.BELOW_ZERO.name)
        found += outcome_slips(procedure, seen, decision, tac) if tac else ()
        for fit in decision.sound_fits:
            found += start_cautions(fit) if isinstance(fit, ProductionFit) else ()
    return found
